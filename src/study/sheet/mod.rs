//! The user's trials, read and checked once. The sheet is never written.

mod checks;
mod gathered;
mod read;
mod trials;
mod warning;

pub use trials::{Cell, Observation, Sheet, Trial};
pub use warning::Warning;
