//! Builds search spaces from named parameters and constraints, for both studies and scripts.

mod built;
mod candidates;
mod constraint;
mod descriptors;
mod files;
mod implied;
mod parameter;
mod rows;
mod space;
mod spellings;
#[cfg(test)]
mod tests;
mod tolerance;

pub use built::build_space;
pub use files::{Files, read_table};
pub use implied::Implied;
pub use parameter::is_from_sheet;
pub use rows::{Rows, Unlisted};
pub use space::Design;
pub use spellings::Spellings;
pub use tolerance::{Tolerance, Tolerances};
