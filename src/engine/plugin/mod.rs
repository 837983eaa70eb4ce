//! The contracts between the engine and its plugins, and their registry.

mod environment;
mod policy;
mod registry;
mod settings;
mod solver;

pub use environment::{Environment, Episode, Rewards, Round, Run, Trial, check_spaces};
pub use policy::{Action, Choice, Policy, View};
pub use registry::{Configured, Plugin, Registry};
pub use settings::{Fields, Settings};
pub use solver::{FragilitySolver, Solution, Status};
