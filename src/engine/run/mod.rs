//! Runs an experiment: the scenario, the loop, the threads and the rows.

mod checkpoint;
mod execute;
mod progress;
mod runner;
mod scenario;
mod track;

pub use checkpoint::{CheckpointStore, Evaluation, NoCheckpoints, Task};
pub use execute::execute;
pub use track::{Field, Kind, Outcome, Surface};
