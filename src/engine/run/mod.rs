//! Runs an experiment: the scenario, the loop, the threads and the rows.

mod execute;
mod runner;
mod scenario;
mod track;

pub use execute::{Evaluation, Keeper, NoKeeper, Task, execute};
pub use track::{Field, Kind, Outcome, Surface};
