//! The study file, as one [`Study`] with its goals.

mod given;
mod goal;
mod policy;
mod source;
mod spaces;
mod study;

pub use goal::{Bound, Direction, Goal};
pub use study::{Draft, Study};
