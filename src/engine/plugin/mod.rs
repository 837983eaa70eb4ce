//! The interfaces between the engine and its plugins, and the plugin registry.

mod catalogue;
mod choice;
mod environment;
mod expectation;
mod history;
mod policy;
mod registry;
mod schedule;
mod search;
mod solver;
mod view;

pub use catalogue::{Declared, Plugin};
pub use choice::{Action, Choice};
pub use environment::{
    Configured, Environment, Episode, FirstRound, Response, Rewards, Round, Run, Trial, check_spaces, output_positions,
    set_distributions, short_seed,
};
pub use expectation::{Expectation, Expectations};
pub use history::{History, Record};
pub use policy::{Adoption, Contenders, Policy, Score};
pub use registry::{GAUSSIAN_PROCESS, NativeMetric, Registry, Settings};
pub use schedule::Schedule;
pub use search::Refiner;
pub use solver::{FragilitySolver, Solution, Status};
pub use view::{Belief, Modelled, Outputs, OwnedView, RoundInputs, TauUse, View};
