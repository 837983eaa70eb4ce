//! The verdict on whether to continue, from the engine's stopping rule.

use std::sync::Arc;

use super::assessment::Assessment;
use super::problem::goals;
use crate::engine::{Criterion, Decision, Objective, Problem};
use crate::study::model::{Fitted, Outcome, default_initial_size};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Start,
    Continue,
    /// The recommended action is good enough, but has never been run.
    Confirm(Confirmation),
    Done,
    OutOfReach,
}

/// Where the trial that would confirm it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Confirmation {
    Proposed,
    Running,
    /// The study reproduces an experiment, so only its policy proposes trials.
    LeftToUser,
    /// A simulator has run it, but not yet on both sides of each tolerance.
    Offsets,
}

/// The expected gain that the stopping rule tests, in the user's units.
#[derive(Debug, Clone, Copy)]
pub struct Gain {
    pub subject: Subject,
    pub expected: f64,
    pub threshold: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Subject {
    /// The result of this goal.
    Result(usize),
    /// The fragility, in the unit of this goal.
    Fragility(usize),
    /// The Pareto front, as a fraction of each preference's range on it.
    Front,
}

impl Gain {
    /// `None` if any action that meets the goals is good enough.
    pub fn of(
        fitted: &Fitted,
        problem: &Problem,
        objective: &Objective,
        decision: &Decision,
        best: &Assessment,
    ) -> Option<Self> {
        let (subject, unit) = match objective.criterion {
            Criterion::Preference(output) => (Subject::Result(output), 1.0),
            Criterion::Pareto(_) => decision.trade_off.as_ref().map(|_| (Subject::Front, 1.0))?,
            Criterion::Fragility => {
                let goal = best.weakest?;
                (
                    Subject::Fragility(goal),
                    Objective::fragility_unit(problem, goals(fitted).limits(|own| own == goal)[0]),
                )
            }
            Criterion::Margin(_) => return None,
        };
        Some(Self { subject, expected: unit * decision.gain, threshold: unit * decision.gain_threshold })
    }
}

/// Identical results cannot guide a search, but none is needed if they meet every goal.
fn needs_no_model(fitted: &Fitted) -> bool {
    let is_settled = |(goal, outcome): (usize, &Arc<Outcome>)| {
        outcome.goal.prefer.is_none()
            && fitted.is_constant_and_met(goal)
            && outcome.sufficiency.results > outcome.options.fewest_others
            && outcome.sufficiency.actions >= default_initial_size(&fitted.study.actions)
    };
    fitted.study.measured_goals().len() == fitted.outcomes.len() && fitted.outcomes.iter().enumerate().all(is_settled)
}

/// `is_exhausted` tells that every action's results are known exactly, so that the posterior mean must decide.
pub fn verdict(
    fitted: &Fitted,
    decision: &Decision,
    best: Option<&Assessment>,
    is_out_of_reach: bool,
    is_exhausted: bool,
) -> Verdict {
    let Fitted { study, sheet, .. } = fitted;
    let is_starting = !(fitted.is_enough() || (decision.is_good_enough && needs_no_model(fitted)))
        || study.initial_samples.is_some_and(|count| sheet.trials.len() < count);
    match best {
        _ if is_starting => Verdict::Start,
        _ if is_out_of_reach => Verdict::OutOfReach,
        Some(best) if is_exhausted && best.fragility.likely.is_finite() => Verdict::Done,
        _ if is_exhausted => Verdict::OutOfReach,
        Some(Assessment { action, .. }) if decision.is_good_enough => match fitted.trials_of(action) {
            0 if fitted.is_running(action) => Verdict::Confirm(Confirmation::Running),
            0 if study.follows_only_its_policy() => Verdict::Confirm(Confirmation::LeftToUser),
            0 => Verdict::Confirm(Confirmation::Proposed),
            _ => Verdict::Done,
        },
        _ => Verdict::Continue,
    }
}
