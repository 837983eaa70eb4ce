//! Spaces from named columns and constraints, for studies and scripts alike.

mod column;
mod constraint;
mod files;
mod space;

pub use files::Files;
pub use space::Design;
