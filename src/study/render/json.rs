//! Converts the advice and predictions to the types that are serialised as JSON.

use serde_json::{Value as Json, json};

use super::advice::{
    ActionEstimate, Advice, ByName, Conflict, GoalEstimate, LeaveOneOut, Model, Predicted, Prediction, Runs,
    SingleResult, Verdict, VerdictState, Violation, Warning, WayOut, Window,
};
use super::digits::ten_digits;
use super::prose::verdict_text;
use crate::design::Spellings;
use crate::engine::{Side, kernel_setting};
use crate::math::space::Space;
use crate::study::decide::{
    self, Assessment, Basis, Break, GoalSummary, Place, Practice, Predictions, Proposed, Recommendation, WindowSummary,
};
use crate::study::model::{Estimate, Readings};
use crate::study::sheet;

pub fn advice(advice: &Recommendation, text: String) -> Advice {
    let basis = &advice.basis;
    let only = if let [only] = &basis.goals[..] { Some(only) } else { None };
    let column = |goal: usize| basis.goals[goal].goal.column.clone();
    let batch: Vec<_> = advice.batch.iter().map(|trial| proposed(basis, trial)).collect();
    let ranking: Vec<_> =
        advice.ranking.iter().zip(&advice.practice).map(|(found, own)| ranked(basis, found, own)).collect();
    let way_out = |(goal, found): &(usize, Assessment)| WayOut {
        goal: column(*goal),
        expected: ten_digits(found.estimates[*goal].decisive().expected),
        action: action(basis, &found.action),
    };
    let importance = |(goal, shares): (usize, &Option<Vec<decide::Importance>>)| {
        let rounded = |own: &decide::Importance| (own.name.clone(), ten_digits(own.share));
        (column(goal), shares.as_ref().map(|own| ByName(own.iter().map(rounded).collect())))
    };
    let state = match advice.verdict {
        decide::Verdict::Start => VerdictState::Start,
        decide::Verdict::Continue => VerdictState::Continue,
        decide::Verdict::Confirm(_) => VerdictState::Confirm,
        decide::Verdict::Done => VerdictState::Done,
        decide::Verdict::OutOfReach => VerdictState::OutOfReach,
    };
    Advice {
        verdict: Verdict {
            state,
            text: verdict_text(advice),
            expected_gain: advice.gain.map(|gain| ten_digits(gain.expected)),
            gain_threshold: advice.gain.map(|gain| ten_digits(gain.threshold)),
        },
        next: batch[0].clone(),
        batch: if advice.is_batch_unasked { Vec::new() } else { batch },
        best: ranking.first().cloned(),
        ranking,
        pareto: advice
            .front
            .as_ref()
            .map(|front| front.members.iter().map(|(found, own)| ranked(basis, found, own)).collect()),
        window: advice.window.as_ref().map(|own| window(basis, own)),
        breaks: advice.breaks.iter().map(|found| violation(basis, found)).collect(),
        importance: ByName(advice.importance.iter().enumerate().map(importance).collect()),
        observations: basis.goals.iter().map(|summary| summary.sufficiency.results).max(),
        distinct_actions: basis.goals.iter().map(|summary| summary.sufficiency.actions).max(),
        pending: basis.sheet.pending.len(),
        pending_lines: basis.sheet.pending.clone(),
        failed: basis.sheet.failed.len(),
        failed_lines: basis.sheet.failed.clone(),
        start: advice.start.iter().map(|own| action(basis, own)).collect(),
        tau_out_of_reach: advice.is_out_of_reach,
        reachable_tau: advice.reach.map(|reach| ten_digits(reach.optimistic)),
        likely_tau: advice.reach.map(|reach| ten_digits(reach.likely)),
        assured_tau: advice.reach.map(|reach| ten_digits(reach.pessimistic)),
        model: only.and_then(model),
        leave_one_out: only
            .and_then(|only| only.validation)
            .map(|found| LeaveOneOut { explained: ten_digits(found.explained), outside: ten_digits(found.outside) }),
        warnings: warnings(&basis.warnings),
        notes: [&basis.notes[..], &basis.model_notes].concat(),
        conflict: advice.conflict.as_ref().map(|conflict| Conflict {
            goals: conflict.goals.iter().copied().map(column).collect(),
            ways_out: conflict.ways_out.iter().map(way_out).collect(),
        }),
        text,
    }
}

pub fn predictions(Predictions { basis, actions }: &Predictions) -> Predicted {
    let predictions = actions.iter().map(|own| Prediction {
        estimate: ranked(basis, &own.assessment, &own.practice),
        warnings: warnings(&own.warnings),
    });
    Predicted {
        predictions: predictions.collect(),
        warnings: warnings(&basis.warnings),
        notes: [&basis.notes[..], &basis.model_notes].concat(),
    }
}

fn warnings(warnings: &[sheet::Warning]) -> Vec<Warning> {
    let convert = |sheet::Warning { kind, lines, text }| Warning { kind: kind.to_owned(), lines, text };
    warnings.iter().cloned().map(convert).collect()
}

fn point(space: &Space, spellings: &Spellings, point: &[f64]) -> Json {
    let columns = space.dimensions().iter().enumerate();
    columns.map(|(axis, dimension)| (&dimension.name, spellings.value(space, point, axis).json())).collect()
}

fn action(basis: &Basis, action: &[f64]) -> Json {
    point(&basis.actions, &basis.spellings[0], action)
}

fn window(basis: &Basis, summary: &WindowSummary) -> Option<Window> {
    let found = summary.found.as_ref()?;
    let range = |(axis, (side, _)): (usize, &(Side, f64))| {
        let coordinates = match side {
            Side::Range(ends) => &ends[..],
            Side::Levels(levels) => levels,
        };
        let values = coordinates.iter().map(|x| basis.spellings[0].of_coordinate(&basis.actions, axis, *x).json());
        (basis.actions.dimensions()[axis].name.clone(), values.collect())
    };
    Some(Window {
        ranges: ByName(found.sides.iter().enumerate().map(range).collect()),
        volume: ten_digits(found.volume),
        potential_volume: summary.potential.map(ten_digits),
        centre: action(basis, &found.centre.action),
    })
}

fn violation(basis: &Basis, Break { goal, bound, place, trials, .. }: &Break) -> Violation {
    let contexts = &basis.declared_contexts;
    let place = match place {
        Place::Stretch { axis, ends, .. } => {
            let [from, to] = ends.map(|end| end.map(ten_digits));
            json!({ &contexts.dimensions()[*axis].name: { "from": from, "to": to } })
        }
        Place::Names { axis, levels } => {
            let axis = &contexts.dimensions()[*axis];
            json!({ &axis.name: levels.iter().map(|level| axis.level(*level)).collect::<Vec<_>>() })
        }
        Place::Together(worst) => point(contexts, &basis.spellings[1], worst),
    };
    Violation { goal: basis.goals[*goal].goal.column.clone(), limit: bound.limit, place, trials: *trials }
}

fn ranked(basis: &Basis, found: &Assessment, practice: &Practice) -> ActionEstimate {
    let single_chance = basis.has_probabilities().then(|| ten_digits(practice.single_chance));
    let runs = Some(Runs { trials: practice.trials, single_chance });
    ActionEstimate { runs, ..assessed(basis, &found.action, Some(found), |all| all.pessimistic) }
}

fn model(summary: &GoalSummary) -> Option<Model> {
    let fitted = summary.hyperparameters.as_ref()?;
    Some(Model {
        kernel: kernel_setting(fitted.families).json(),
        lengthscale: fitted.lengthscales.iter().copied().map(ten_digits).collect(),
        mean: ten_digits(fitted.mean),
        signal_std: ten_digits(fitted.signal_std),
        noise_std: ten_digits(fitted.noise_std),
        transform: summary.transform,
    })
}

fn proposed(basis: &Basis, trial: &Proposed) -> ActionEstimate {
    let context = trial.context.as_ref().map(|context| point(&basis.declared_contexts, &basis.spellings[1], context));
    let success_chance = ten_digits(trial.success_chance);
    let predicted = |(goal, summary): (usize, &GoalSummary)| {
        let single = trial.predicted.get(goal).map(|own| SingleResult {
            mean: ten_digits(own.mean),
            interval: summary.sufficiency.has_scale.then(|| own.interval.map(ten_digits)),
        });
        (summary.goal.column.clone(), single)
    };
    ActionEstimate {
        predicted: Some(ByName(basis.goals.iter().enumerate().map(predicted).collect())),
        context,
        success_chance,
        ..assessed(basis, &trial.action, trial.assessment.as_ref(), |all| all.optimistic)
    }
}

/// An action with its estimates. `pick` selects which fragility estimate to report.
fn assessed(basis: &Basis, action: &[f64], found: Option<&Assessment>, pick: fn(Readings) -> f64) -> ActionEstimate {
    let estimate = |goal: usize| found.map(|found| &found.estimates[goal]);
    let expected = |goal: usize| estimate(goal).map(|found| ten_digits(found.expected));
    let interval = |goal: usize| {
        estimate(goal).filter(|_| basis.goals[goal].sufficiency.has_scale).map(|found| found.interval.map(ten_digits))
    };
    let ends = |all: Readings| [all.optimistic, all.pessimistic].map(ten_digits);
    let goal = |(goal, summary): (usize, &GoalSummary)| {
        let bounded = estimate(goal).filter(|_| summary.has_chance());
        let share = bounded.and_then(|found| found.share.as_deref());
        let statistics = GoalEstimate {
            reliability: share.map(|own| ten_digits(own.expected)),
            reliability_interval: share.map(|own| own.interval.map(ten_digits)),
            expected: expected(goal),
            interval: interval(goal),
            chance: bounded.map(Estimate::chance).map(ten_digits),
            fragility: bounded.map(|found| ten_digits(pick(found.fragility()))),
            fragility_interval: bounded.map(|found| ends(found.fragility())),
        };
        (summary.goal.column.clone(), statistics)
    };
    let only = (basis.goals.len() == 1).then_some(0);
    let bounded = found.filter(|_| basis.has_probabilities());
    ActionEstimate {
        action: self::action(basis, action),
        expected_reward: only.and_then(expected),
        interval: only.and_then(interval),
        chance: bounded.map(|found| ten_digits(found.chance)),
        fragility: bounded.map(|found| ten_digits(pick(found.fragility))),
        likely_fragility: bounded.map(|found| ten_digits(found.fragility.likely)),
        fragility_interval: bounded.map(|found| ends(found.fragility)),
        success_chance: found.map_or(1.0, |found| ten_digits(found.success_chance)),
        goals: ByName(basis.goals.iter().enumerate().map(goal).collect()),
        weakest_goal: bounded.and_then(|found| found.weakest).map(|goal| basis.goals[goal].goal.column.clone()),
        context: None,
        predicted: None,
        runs: None,
    }
}
