//! Runs a study unattended, by asynchronous Bayesian optimisation.
//!
//! The calling thread proposes trials, with the running ones treated as pending. Each worker thread stores its own
//! results, so a slow proposal never delays the saving of a result.

mod job;
mod ledger;
mod queue;
mod run;
mod worker;

#[cfg(feature = "python")]
pub use job::Job;
pub use run::Optimisation;
pub use worker::SimulatorWorker;
#[cfg(feature = "python")]
pub use worker::Worker;
