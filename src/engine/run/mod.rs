//! Runs an experiment: the scenario, the loop, the threads and the rows.

mod checkpoint;
mod execute;
mod noise_free;
mod progress;
mod row;
mod rows;
mod runner;
mod scenario;
mod stage;

pub use checkpoint::{CheckpointStore, Evaluation, NoCheckpoints, Task};
pub use execute::{Outcome, Surface, execute, workload};
pub use row::{Column, Kind};
pub use rows::{Layout, Logged, Rows, layout, row_width};
