//! What follows from a known reward: the truth, regrets, their bounds, and each criterion's objective.

mod bounds;
mod objectives;
mod tally;
mod trail;
mod truth;

pub use bounds::{Bounds, RegretBounds};
pub use tally::{Best, Regret, Shortfalls, Totals, Yardstick};
pub use trail::Trail;
pub use truth::{Truth, mean_reward, worst_in_ball};
