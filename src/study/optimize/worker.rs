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
}

pub struct SimulatorWorker<'a> {
    launch: &'a Launch,
    policy: &'a str,
    process: Simulator,
    has_replied: bool,
}

impl<'a> SimulatorWorker<'a> {
    pub fn new(study: &'a Study, launch: &'a Launch) -> Self {
        Self { launch, policy: &study.policy.label, process: Simulator::default(), has_replied: false }
    }
}

impl Worker for SimulatorWorker<'_> {
    fn evaluate(&mut self, job: &Job) -> Result<Record> {
        let [action, context] = [&job.action, &job.context].map(|cells| Value::Map(cells.clone()).json());
        let request =
            Request { action, context, seed: Some(job.seed), policy: Some(self.policy), run: 0, round: job.number };
        let read = |reply: &Reply| job.completed(&reply.cells()).map_err(|remedy| reply.invalid(&remedy));
        let row = self.process.ask(self.launch, &request, read)?;
        // A second line could otherwise arrive just after the next request, and be taken for its reply.
        if !std::mem::replace(&mut self.has_replied, true) {
            self.process.check_silent()?;
        }
        Ok(row)
    }
}
