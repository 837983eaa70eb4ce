//! Derives everything that the engine needs from a plugin's `fit` and `predict`.

mod fit;
mod grid;
mod inference;
mod model;
mod samples;

pub use model::Adapter;
