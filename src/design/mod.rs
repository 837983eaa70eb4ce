//! Spaces from named columns and constraints, for studies and scripts alike.

mod column;
mod constraint;
mod space;

pub use space::Design;
