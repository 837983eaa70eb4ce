//! A constraint: from its text, through Rhai's syntax tree, to a typed condition, and from that to a formula.

mod condition;
mod engine;
mod linear;
mod names;
mod syntax;
mod written;

pub use written::Constraint;
