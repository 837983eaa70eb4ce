//! Work that is kept as it is done, so that an experiment can be resumed or shared out.

use super::rows::{Layout, Rows};
use crate::error::Result;

/// One policy's run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Task {
    pub run: usize,
    pub policy: usize,
}

impl Task {
    /// Noise-free rewards are filed under a policy that no experiment has.
    pub const NO_POLICY: usize = u32::MAX as usize;
}

#[derive(Debug, Clone, PartialEq)]
pub struct Evaluation {
    /// From 0, counting the initial samples.
    pub step: usize,
    pub action: Vec<f64>,
    pub reward: f64,
}

/// Keeps work as it is done, and hands back what was kept before.
pub trait CheckpointStore: Sync {
    /// False for a run that is left to another process.
    fn is_assigned(&self, _run: usize) -> bool {
        true
    }

    /// With these columns, if the rows that were kept have them all.
    fn take_rows(&self, _task: Task, _layout: &Layout) -> Option<Rows> {
        None
    }

    /// In order of their steps.
    fn evaluations(&self, _task: Task) -> Vec<Evaluation> {
        Vec::new()
    }

    fn keep_rows(&self, _task: Task, _rows: &Rows) -> Result<()> {
        Ok(())
    }

    fn keep_evaluation(&self, _task: Task, _evaluation: &Evaluation) -> Result<()> {
        Ok(())
    }
}

pub struct NoCheckpoints;

impl CheckpointStore for NoCheckpoints {}
