//! The contracts between the engine and its plugins, and their registry.

mod catalogue;
mod environment;
mod policy;
mod registry;
mod solver;

pub use catalogue::{Declared, Plugin};
pub use environment::{Configured, Environment, Episode, Rewards, Round, Run, Trial, check_spaces, set_distributions};
pub use policy::{Action, Choice, Policy, View};
pub use registry::{Registry, Settings};
pub use solver::{FragilitySolver, Solution, Status};
