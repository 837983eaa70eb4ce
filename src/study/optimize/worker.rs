//! Evaluates trials, with a study's simulator or by other means.

use super::job::Job;
use crate::engine::Value;
use crate::error::Result;
use crate::input::Record;
use crate::simulator::{Launch, Reply, Request, Simulator};
use crate::study::spec::Study;

/// Evaluates one trial at a time, on a thread of its own.
pub trait Worker {
    /// Returns the row from [`Job::completed`]. An error with [`Cause::Crashed`](crate::error::Cause::Crashed) is a
    /// failed trial, and any other error ends the optimisation.
    fn evaluate(&mut self, job: &Job) -> Result<Record>;

    /// A sentence that may explain why a reply reported a failure.
    fn error_output(&self) -> String {
        String::new()
    }
}

pub struct SimulatorWorker<'a> {
    launch: &'a Launch,
    policy: &'a str,
    process: Simulator,
}

impl<'a> SimulatorWorker<'a> {
    pub fn new(study: &'a Study, launch: &'a Launch) -> Self {
        Self { launch, policy: &study.policy.label, process: Simulator::default() }
    }
}

impl Worker for SimulatorWorker<'_> {
    fn evaluate(&mut self, job: &Job) -> Result<Record> {
        let [action, context] = [&job.action, &job.context].map(|cells| Value::Map(cells.clone()).json());
        let request =
            Request { action, context, seed: Some(job.seed), policy: Some(self.policy), run: 0, round: job.number };
        let read = |reply: &Reply| job.completed(&reply.cells()).map_err(|remedy| reply.invalid(&remedy));
        self.process.ask(self.launch, &request, read)
    }

    fn error_output(&self) -> String {
        self.process.error_output()
    }
}
