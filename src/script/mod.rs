//! The Rhai front end.

mod bindings;
mod diagnostics;
mod language;
mod run;
mod runtime;

pub use bindings::policy::register as register_policy;
pub use diagnostics::definitions::DEFINITIONS;
pub use run::run;
pub use runtime::parameters::Override;
pub use runtime::session::Options;
