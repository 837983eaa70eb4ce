//! The Rhai front end.

mod arithmetic;
mod closure;
mod code;
mod conductor;
mod console;
mod convert;
mod diagnosis;
mod elementwise;
mod experiments;
mod frame;
mod generator;
mod habits;
mod helpers;
mod host;
mod identity;
mod mistakes;
mod objectives;
mod outputs;
mod parameters;
mod policy;
mod program;
mod properties;
mod reductions;
mod run;
mod scripted;
mod session;
mod sorting;
mod variables;
mod view;

pub use console::Console;
pub use parameters::Override;
pub use policy::register as register_policy;
pub use run::run;
pub use session::Options;
#[cfg(feature = "python")]
pub use {conductor::Conductor, generator::Generator};

/// Signatures and documentation of the functions that scripts can call, for editors.
pub const DEFINITIONS: &str = include_str!("../../scripts/robos-lab.d.rhai");
