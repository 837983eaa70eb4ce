//! Decisions from the posterior, shared by studies and by the policy `suggest`.
//!
//! ```text
//! posteriors ─► candidates ─► joint samples ─► objective ─► ranking and stopping rule ─► next trial
//! ```

mod acquisition;
mod candidates;
mod failures;
mod formula;
mod front;
mod goals;
mod hypervolume;
mod improvement;
mod marginals;
mod margins;
mod objective;
mod observable;
mod options;
mod output;
mod pareto;
mod problem;
mod quantiles;
mod ranked;
mod ranking;
mod risky;
mod safety;
mod samples;
mod search;
mod slice;
mod steps;
mod window;

pub use acquisition::{Proposer, Taken, by_confidence_bound, most_probable};
pub use candidates::{near_safe_trials, optimum};
pub use failures::{Attempt, FailureModel};
pub use formula::{Computed, FormulaInput};
pub use goals::Goals;
pub use marginals::{Expected, Marginals, ResultMarginals};
pub use margins::margins;
pub use objective::{Criterion, Limit, Objective, Preference, SPREAD_OF_SHARES};
pub use observable::observable;
pub use options::{DecisionOptions, WIDTH};
pub use output::{Origin, Output};
pub use problem::{Evidence, Problem};
pub use quantiles::{Quantiles, probability_by_bisection, spread};
pub use ranking::{Decision, Scope};
pub use safety::{SafeTrial, Safety};
pub use search::value_at_means;
pub use slice::predictions;
pub use window::{Side, WINDOW_PROBABILITY, Window, Windows};
