//! Parses a study file into a [`Study`] with its goals.

mod draft;
mod given;
mod goal;
mod policy;
mod source;
mod spaces;
mod study;

pub use draft::Draft;
pub use goal::{Goal, Noise, Transform};
pub use source::Observations;
pub use study::Study;
