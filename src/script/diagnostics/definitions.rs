//! What scripts can call.

/// Signatures and documentation of the functions, for editors and for the remedies of errors.
pub const DEFINITIONS: &str = include_str!("../../../scripts/robos-lab.d.rhai");
