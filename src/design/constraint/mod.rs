//! Turns a constraint into a Boolean formula of linear atoms.

mod linear;
mod written;

pub use written::Constraint;
