//! Compiles the expressions of constraints and formulas: text → Rhai syntax tree → typed tree.

mod engine;
mod formula;
mod names;
mod syntax;
pub mod traps;
mod tree;

pub use formula::Formula;
pub use names::{mentioned, refers_to};
pub use syntax::condition;
pub use tree::{Condition, Number};
