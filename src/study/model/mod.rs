//! One fitted model for each result column: its scale, its outliers, its checks and its estimates.

mod estimate;
mod fitted;
mod learn;
mod options;
mod outcome;
mod outliers;
mod sufficiency;
mod validation;
mod warp;

pub use estimate::{AgainstBound, Depth, Estimate, Readings};
pub use fitted::Fitted;
pub use learn::next_round;
pub use options::WIDTH;
pub use outcome::Outcome;
pub use sufficiency::{Sufficiency, distinct, usual_start};
pub use validation::Validation;
