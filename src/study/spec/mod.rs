//! The study file.

pub mod given;
pub mod goal;
pub mod source;
pub mod spaces;
pub mod study;
