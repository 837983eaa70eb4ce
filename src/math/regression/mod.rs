//! Fits a process to rewards as they really come: on a scale to be learned, with noise that may be known or uneven,
//! and some known only to lie beyond a limit.

mod censoring;
mod data;
mod drift;
mod fit;
mod scale;
mod uneven;

pub use data::{Censoring, Datum, Fit};
pub use drift::drift;
pub use fit::{Regression, Transform};
