//! What we add to Rhai itself: sound arithmetic, arrays as vectors, and sorting.

pub mod arithmetic;
pub mod elementwise;
pub mod reductions;
pub mod scripted;
pub mod sorting;
