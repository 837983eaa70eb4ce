//! The GP's predictions at all listed actions and contexts.

mod cache;
mod memo;
mod products;
mod sample;
mod screen;

pub use cache::{Grid, factors};
pub use sample::Sampler;
