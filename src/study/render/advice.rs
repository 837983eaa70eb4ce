//! The types that the advice and predictions are serialised from. The order of the fields is the order of the keys.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::Value as Json;

/// A verdict on a study, its next trials and its recommended action, from [`Study::ask`](crate::Study::ask).
///
/// It displays as the text that `robos-lab suggest` prints. It serialises as the output of `suggest --json`, which has
/// more keys than there are public fields.
///
/// # Examples
/// ```
/// use robos_lab::{Registry, VerdictState, json};
///
/// let settings = json!({ "actions": { "heat": [20, 40, 60, 80] }, "reward": "yield", "tau": 80 });
/// let advice = Registry::builtin().study(&settings)?.ask(2)?;
/// assert_eq!(advice.verdict.state, VerdictState::Start);
/// for trial in &advice.batch {
///     println!("run a trial at heat {}", trial.action["heat"]);
/// }
/// for warning in &advice.warnings {
///     eprintln!("{}", warning.text);
/// }
/// assert_eq!(json!(advice)["observations"], 0);
/// # Ok::<(), robos_lab::Error>(())
/// ```
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// Whether to continue the study.
    pub verdict: Verdict,
    /// The next trial to run, which is the first of `batch`.
    pub next: ActionEstimate,
    /// The proposed trials.
    pub batch: Vec<ActionEstimate>,
    /// The recommended action, or `None` until every goal has a result.
    pub best: Option<ActionEstimate>,
    /// Up to ten of the best actions, starting with `best`.
    pub ranking: Vec<ActionEstimate>,
    /// With several preferences, the Pareto front, from the best value of the first preference to the worst.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto: Option<Vec<ActionEstimate>>,
    /// The key is absent unless the window was asked for, and null if there is none yet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) window: Option<Option<Window>>,
    pub(super) breaks: Vec<Violation>,
    pub(super) importance: ByName<Option<ByName<f64>>>,
    pub(super) observations: Option<usize>,
    pub(super) distinct_actions: Option<usize>,
    pub(super) pending: usize,
    pub(super) pending_lines: Vec<usize>,
    pub(super) failed: usize,
    pub(super) failed_lines: Vec<usize>,
    pub(super) start: Vec<Json>,
    pub(super) tau_out_of_reach: bool,
    pub(super) reachable_tau: Option<f64>,
    pub(super) likely_tau: Option<f64>,
    pub(super) assured_tau: Option<f64>,
    pub(super) model: Option<Model>,
    pub(super) leave_one_out: Option<LeaveOneOut>,
    /// Problems that may make the advice unreliable.
    pub warnings: Vec<Warning>,
    /// Remarks on how the study was interpreted.
    pub notes: Vec<String>,
    pub(super) conflict: Option<Conflict>,
    #[serde(skip)]
    pub(super) text: String,
}

impl fmt::Display for Advice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.text.trim_end())
    }
}

/// Whether to continue a study, and why. See the example in [`Advice`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The stage that the study has reached.
    pub state: VerdictState,
    /// An explanation, whose wording may change.
    pub text: String,
    /// How much better the best action is expected to be than the recommended one: in the preferred result, or else
    /// in the fragility of the weakest goal. It is `None` if any action that meets the goals is good enough.
    pub expected_gain: Option<f64>,
    /// The greatest `expected_gain` at which the study may stop.
    pub gain_threshold: Option<f64>,
}

/// The stage that a study has reached. See the example in [`Advice`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum VerdictState {
    /// The initial design is incomplete.
    Start,
    /// More trials are needed.
    Continue,
    /// The recommended action is good enough, but has never been run.
    Confirm,
    /// The recommended action is good enough, and has been run.
    Done,
    /// No action is likely to meet the goals.
    OutOfReach,
}

/// A proposed or ranked action, with the model's estimates. An estimate is `None` if the data cannot support it yet.
/// See the example in [`Advice`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ActionEstimate {
    /// A JSON object of the parameter values, by name.
    pub action: Json,
    /// The posterior mean of the expected result. It is `None` with several goals.
    pub expected_reward: Option<f64>,
    /// The 95% credible interval of `expected_reward`.
    pub interval: Option<[f64; 2]>,
    /// The probability that the expected results meet the goals.
    pub chance: Option<f64>,
    /// Optimistic for a proposed trial, and pessimistic for a ranked action. Infinity is serialised as null in JSON.
    pub fragility: Option<f64>,
    pub(super) likely_fragility: Option<f64>,
    /// The 95% credible interval of the fragility.
    pub fragility_interval: Option<[f64; 2]>,
    /// The probability that a run does not fail. It is 1 until some trial has failed.
    pub success_chance: f64,
    pub(super) goals: ByName<GoalEstimate>,
    pub(super) weakest_goal: Option<String>,
    /// For a proposed trial of a study with `choose_contexts`, a JSON object of the context values to set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<Json>,
    /// Only a proposed trial has this key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) predicted: Option<ByName<Option<SingleResult>>>,
    /// A proposed trial lacks these keys.
    #[serde(flatten)]
    pub(super) runs: Option<Runs>,
}

/// A problem that may make the advice unreliable. See the example in [`Advice`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable identifier, such as `incomplete_row`. The manual lists them all.
    pub kind: String,
    /// The trials that it concerns, as lines of the sheet. Without a sheet, the first trial is line 2.
    pub lines: Vec<usize>,
    /// An explanation, whose wording may change.
    pub text: String,
}

#[derive(Serialize)]
pub struct Predicted {
    pub predictions: Vec<Prediction>,
    pub warnings: Vec<Warning>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Prediction {
    #[serde(flatten)]
    pub estimate: ActionEstimate,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Serialize)]
pub struct GoalEstimate {
    pub expected: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub chance: Option<f64>,
    pub fragility: Option<f64>,
    pub fragility_interval: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reliability: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reliability_interval: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Serialize)]
pub struct SingleResult {
    pub mean: f64,
    pub interval: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Window {
    /// By parameter: its two ends, or a list of levels.
    pub ranges: ByName<Json>,
    pub volume: f64,
    pub potential_volume: Option<f64>,
    pub centre: Json,
}

#[derive(Debug, Clone, Serialize)]
pub struct Runs {
    pub trials: usize,
    pub single_chance: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Violation {
    pub goal: String,
    pub limit: f64,
    /// By context variable: a range, a list of levels or a value.
    #[serde(rename = "where")]
    pub place: Json,
    pub trials: usize,
}

#[derive(Debug, Clone, Serialize)]
pub struct Model {
    pub kernel: Json,
    pub lengthscale: Vec<f64>,
    pub mean: f64,
    pub signal_std: f64,
    pub noise_std: f64,
    pub transform: &'static str,
}

#[derive(Debug, Clone, Serialize)]
pub struct LeaveOneOut {
    pub explained: f64,
    pub outside: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Conflict {
    pub goals: Vec<String>,
    pub ways_out: Vec<WayOut>,
}

#[derive(Debug, Clone, Serialize)]
pub struct WayOut {
    pub goal: String,
    pub expected: f64,
    pub action: Json,
}

/// A map that keeps the order in which the user declared the names.
#[derive(Debug, Clone)]
pub struct ByName<T>(pub Vec<(String, T)>);

impl<T: Serialize> Serialize for ByName<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
