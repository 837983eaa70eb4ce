//! Spaces from named columns and constraints, for studies and scripts alike.

mod built;
mod column;
mod constraint;
mod descriptors;
mod files;
mod space;
#[cfg(test)]
mod tests;
pub mod traps;

pub use built::build_space;
pub use files::Files;
pub use space::Design;
