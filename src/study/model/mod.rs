//! One surrogate model per result column: output transformation, outliers, cross-validation and estimates.

mod calibration;
mod codes;
mod computed;
mod estimate;
mod fitted;
mod fitter;
mod learn;
mod marginals;
mod noise;
mod options;
mod outcome;
mod outliers;
mod predictive;
mod projected;
mod scale;
mod shares;
mod single;
mod sufficiency;
mod support;
mod validation;

pub use estimate::{Depth, Estimate, Readings};
pub use fitted::Fitted;
pub use learn::{aspiration, next_round};
pub use outcome::{Outcome, Source};
pub use shares::Shares;
pub use single::SingleResult;
pub use sufficiency::{Sufficiency, default_initial_size, distinct};
pub use validation::Validation;
