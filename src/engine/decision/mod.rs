//! Decisions from the posterior, shared by studies and by the policy `suggest`.
//!
//! ```text
//! posteriors ─► candidates ─► joint samples ─► objective ─► ranking and stopping rule ─► next trial
//! ```

mod acquisition;
mod candidates;
mod failures;
mod goals;
mod improvement;
mod margins;
mod objective;
mod observable;
mod options;
mod output;
mod problem;
mod ranking;
mod risky;
mod samples;
mod search;
mod slice;

pub use acquisition::{Proposer, Taken, by_confidence_bound, most_probable};
pub use candidates::optimum;
pub use failures::{Attempt, FailureModel};
pub use goals::Goals;
pub use margins::margins;
pub use objective::{Criterion, Limit, Objective, SPREAD_OF_SHARES, spread};
pub use observable::observable;
pub use options::{DecisionOptions, WIDTH};
pub use output::{Expected, Marginals, Origin, Output};
pub use problem::Problem;
pub use ranking::{Decision, Scope};
pub use search::value_at_means;
