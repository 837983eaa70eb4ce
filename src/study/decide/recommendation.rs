//! All that a study concludes, as plain data in the user's units.

use std::path::PathBuf;

use super::assessment::{Assessment, Practice};
use super::breaks::Break;
use super::failed::FailedPart;
use super::front::Front;
use super::importance::Importance;
use super::survival::{Nominal, Survival};
use super::verdict::{Gain, Verdict};
use super::window::WindowSummary;
use crate::design::{Spellings, Tolerances};
use crate::engine::{Bound, Direction};
use crate::math::dimension::Dimension;
use crate::math::space::Space;
use crate::math::surrogate::Hyperparameters;
use crate::study::model::{Readings, SingleResult, Sufficiency, Validation};
use crate::study::sheet::Warning;
use crate::study::spec::Goal;

/// The number of top-ranked actions in the JSON and the report.
pub const RANKED: usize = 10;

/// The study, its sheet and its models, in summary.
pub struct Basis {
    pub actions: Space,
    pub declared_contexts: Space,
    pub tolerances: Tolerances,
    /// The contexts, with the offsets of any input noise.
    pub contexts: Space,
    /// The spellings of the actions' values, and of the contexts'.
    pub spellings: [Spellings; 2],
    /// The name of the distance that shifts are measured by.
    pub distance: &'static str,
    /// The context columns that are known today, with their values.
    pub given: Vec<(String, String)>,
    pub goals: Vec<GoalSummary>,
    /// Whether the goals are a single result with a single direction.
    pub has_one_reward: bool,
    pub sheet: SheetSummary,
    /// Whether there are enough results to predict untried actions.
    pub is_enough: bool,
    pub notes: Vec<String>,
    /// How the results are modelled, which is a detail.
    pub model_notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

impl Basis {
    /// Whether actions have a probability and a fragility: some goal has a bound, and each such goal has an interval.
    pub fn has_probabilities(&self) -> bool {
        let mut bounded = self.goals.iter().filter(|summary| !summary.goal.bounds.is_empty()).peekable();
        bounded.peek().is_some() && bounded.all(GoalSummary::has_chance)
    }

    pub fn can_shift(&self) -> bool {
        self.contexts.count() > 1
    }
}

pub struct Recommendation {
    pub basis: Basis,
    pub verdict: Verdict,
    /// The probability of meeting the goals at which a study without a preference stops.
    pub stopping_probability: f64,
    pub gain: Option<Gain>,
    /// The remaining trials of the initial design.
    pub start: Vec<Vec<f64>>,
    /// At least one trial.
    pub batch: Vec<Proposed>,
    /// Whether no trials were asked for, so that the batch is only an example.
    pub is_batch_unasked: bool,
    /// Whether the first trial only repeats a pending one.
    pub is_all_running: bool,
    /// Whether the first trial only repeats a noise-free one.
    pub is_exhausted: bool,
    /// The recommended action comes first. It is empty until every goal has a result.
    pub ranking: Vec<Assessment>,
    /// For the first [`RANKED`] actions of the ranking.
    pub practice: Vec<Practice>,
    /// With several preferences.
    pub front: Option<Front>,
    /// If the window was asked for.
    pub window: Option<WindowSummary>,
    /// That of the recommended action.
    pub survival: Option<Survival>,
    pub nominal: Option<Nominal>,
    /// Where the best action misses a goal.
    pub breaks: Vec<Break>,
    /// By goal, each parameter's importance, or `None` if the goal has too few results.
    pub importance: Vec<Option<Vec<Importance>>>,
    /// With one reward and enough results, the best expectation of any action.
    pub reach: Option<Readings>,
    /// Whether the intervals rule out that any action meets all goals.
    pub is_out_of_reach: bool,
    /// The goals that conflict, if there are several.
    pub conflict: Option<Conflict>,
    /// It is empty unless figures were asked for.
    pub evidence: Evidence,
}

impl Recommendation {
    pub fn best(&self) -> Option<&Assessment> {
        self.ranking.first()
    }

    /// The trials of the batch that are not mere repeats.
    pub fn new_trials(&self) -> &[Proposed] {
        if self.is_batch_unasked || self.is_all_running || self.is_exhausted { &[] } else { &self.batch }
    }
}

pub struct GoalSummary {
    pub goal: Goal,
    pub sufficiency: Sufficiency,
    /// The number of results at the categorical levels that the reference allows.
    pub direct_results: usize,
    pub validation: Option<Validation>,
    /// The range of the results.
    pub extent: f64,
    /// The name of the output transformation.
    pub transform: &'static str,
    /// On the modelled scale, with the mean in the result's own sign. `None` for a plugin, or without results.
    pub hyperparameters: Option<Hyperparameters>,
}

impl GoalSummary {
    /// Whether the results vary enough for a credible interval to mean anything.
    pub fn has_chance(&self) -> bool {
        self.sufficiency.has_scale && !self.goal.bounds.is_empty()
    }
}

pub struct SheetSummary {
    pub path: PathBuf,
    pub exists: bool,
    /// The required columns, with the results last.
    pub columns: Vec<String>,
    /// Line numbers.
    pub pending: Vec<usize>,
    pub failed: Vec<usize>,
    pub failed_part: Option<FailedPart>,
    /// By context variable, the declared levels that no result has.
    pub unseen: Vec<(String, Vec<String>)>,
    /// Whether any trial met a context beyond those of the study.
    pub has_other_contexts: bool,
}

pub struct Proposed {
    pub action: Vec<f64>,
    /// The context, if contexts are chosen.
    pub context: Option<Vec<f64>>,
    /// The probability that the trial does not fail.
    pub success_chance: f64,
    /// `None` until there are enough results to assess the action.
    pub assessment: Option<Assessment>,
    /// By goal, what this very trial should give. It is empty until then.
    pub predicted: Vec<SingleResult>,
}

pub struct Conflict {
    /// No action can meet all of these.
    pub goals: Vec<usize>,
    /// Whether none of them can be met even alone. Otherwise none of them can be left out of the conflict.
    pub is_each_impossible: bool,
    /// For each of them that can resolve it alone: the action that comes nearest while it meets all the others.
    pub ways_out: Vec<(usize, Assessment)>,
}

/// The numbers behind the figures.
#[derive(Default)]
pub struct Evidence {
    /// By trial with a result, each goal's result or NaN.
    pub results: Vec<Vec<f64>>,
    pub by_action: Vec<Profile>,
    pub by_context: Vec<Profile>,
    /// By context column, each value with the reference's weight on it.
    pub reference: Vec<(Dimension, Vec<[f64; 2]>)>,
    /// By goal, each result's cross-validated prediction, and the result.
    pub leave_one_out: Vec<(usize, Vec<[f64; 2]>)>,
    pub by_shift: Vec<ShiftCurves>,
    pub by_threshold: Option<ThresholdCurves>,
}

/// One goal's expected result along one column.
pub struct Profile {
    pub goal: usize,
    pub dimension: Dimension,
    /// Coordinates in ascending order, each with its expectation between the ends of its interval.
    pub curve: Vec<(f64, [f64; 3])>,
    /// Each trial's coordinate and result, and whether it is near enough to speak for the curve.
    pub trials: Vec<([f64; 2], bool)>,
    /// The best action's coordinate, along an action column.
    pub best: Option<f64>,
}

/// The curve of one ranked action.
pub struct Line {
    /// From 0.
    pub rank: usize,
    pub points: Vec<[f64; 2]>,
}

/// The worst expected result against the size of the shift.
pub struct ShiftCurves {
    pub goal: usize,
    pub direction: Direction,
    pub bound: Option<Bound>,
    pub lines: Vec<Line>,
    /// The best action's likely fragility, and the ends of the line of that slope.
    pub tangent: Option<(f64, [[f64; 2]; 2])>,
}

/// Fragility against the threshold.
pub struct ThresholdCurves {
    pub bound: Bound,
    pub likely: Vec<Line>,
    pub pessimistic: Vec<Line>,
}
