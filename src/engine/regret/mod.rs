//! What follows from a known reward: the truth, regrets, their bounds, and each criterion's objective.

pub mod bounds;
mod objectives;
mod truth;

pub use bounds::Bounds;
pub use truth::Truth;
