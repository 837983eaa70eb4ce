//! GP regression with a learned output transformation, known or heteroscedastic noise, and censored observations.

mod censoring;
mod data;
mod drift;
mod fit;
mod scale;
mod uneven;

pub use censoring::Censored;
pub use data::{Fit, Noisy, merged};
pub use drift::drift;
pub use fit::Regression;
