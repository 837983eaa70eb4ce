//! Spaces from named columns and constraints, for studies and scripts alike.

mod built;
mod candidates;
mod column;
mod constraint;
mod descriptors;
mod files;
mod implied;
mod rows;
mod space;
mod spellings;
#[cfg(test)]
mod tests;
mod tolerance;
pub mod traps;

pub use built::build_space;
pub use column::is_gathered;
pub use files::{Files, read_table};
pub use implied::Implied;
pub use rows::{Rows, Unlisted};
pub use space::Design;
pub use spellings::Spellings;
pub use tolerance::{Tolerance, Tolerances};
