//! Advice on a real experiment, from a study file and the user's sheet of trials. The stages run in this order: `spec`,
//! `sheet`, `model`, `decide` and `render`.

mod api;
mod decide;
mod handover;
mod model;
mod optimize;
mod render;
mod request;
#[cfg(feature = "python")]
mod saved;
mod sheet;
mod spec;
mod told;

pub use api::Study;
#[cfg(feature = "python")]
pub use optimize::{Job, Worker};
pub use optimize::{Optimisation, SimulatorWorker};
pub use render::advice::{ActionEstimate, Advice, Verdict, VerdictState, Warning};
#[cfg(feature = "python")]
pub use render::rows::{Rows, column_types};
pub use request::{Reply, Request, predict};
#[cfg(feature = "python")]
pub use saved::save;
pub use spec::{Draft, Study as Spec};
#[cfg(feature = "python")]
pub use told::{check, tell};

#[cfg(test)]
mod tests;
