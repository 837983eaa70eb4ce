//! The trials, read and checked.

pub mod gathered;
pub mod trials;
pub mod warning;
