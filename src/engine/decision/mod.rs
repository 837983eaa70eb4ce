//! Decisions from the posterior, shared by studies and by the policy `suggest`.
//!
//! ```text
//! posteriors ─► candidates ─► joint samples ─► objective ─► ranking and stopping rule ─► next trial
//! ```

mod failures;
mod options;

pub use failures::{Attempt, FailureModel};
pub use options::{DecisionOptions, WIDTH};
