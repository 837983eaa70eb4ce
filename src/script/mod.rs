//! The Rhai front end.

mod arithmetic;
mod closure;
mod convert;
mod diagnosis;
mod experiments;
mod helpers;
mod host;
mod objectives;
mod outputs;
mod parameters;
mod policy;
mod session;

pub use parameters::Override;
pub use policy::register as register_policy;
pub use session::{Console, Options, run};

/// Signatures and documentation of the functions that scripts can call, for editors.
pub const DEFINITIONS: &str = include_str!("../../scripts/robos-lab.d.rhai");
