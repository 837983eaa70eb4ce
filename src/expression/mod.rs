//! Compiles the expressions of constraints: text → Rhai syntax tree → typed tree.

mod engine;
mod names;
mod syntax;
pub mod traps;
mod tree;

pub use syntax::condition;
pub use tree::{Condition, Number};
