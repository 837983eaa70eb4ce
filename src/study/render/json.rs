//! For programs.

use serde_json::{Value as Json, json};

use super::digits::ten_digits;
use crate::math::dimension::Dimension;
use crate::math::space::Space;
use crate::study::decide::{Assessment, GoalSummary, Proposed, RANKED, Recommendation};
use crate::study::model::{Estimate, Readings};
use crate::study::sheet::Warning;

pub fn json(advice: &Recommendation) -> Json {
    let only = if let [only] = &advice.goals[..] { Some(only) } else { None };
    let column = |goal: usize| &advice.goals[goal].goal.column;
    let batch: Vec<Json> = advice.batch.iter().map(|trial| proposed(advice, trial)).collect();
    let ranked = |found: &Assessment| assessed(advice, &found.action, Some(found), |all| all.pessimistic);
    let ranking: Vec<Json> = advice.ranking.iter().take(RANKED).map(ranked).collect();
    let conflict = advice.conflict.as_ref().map(|conflict| {
        let way_out = |(goal, found): &(usize, Assessment)| {
            json!({ "goal": column(*goal), "expected": ten_digits(found.estimates[*goal].expected), "action": point(&advice.actions, &found.action) })
        };
        json!({ "goals": conflict.goals.iter().map(|goal| column(*goal)).collect::<Vec<_>>(), "ways_out": conflict.ways_out.iter().map(way_out).collect::<Json>() })
    });
    let warning = |Warning { kind, lines, text }: &Warning| json!({ "kind": kind, "lines": lines, "text": text });
    json!({
        "next": batch[0],
        "batch": batch,
        "best": ranking.first(),
        "ranking": ranking,
        "observations": advice.goals.iter().map(|summary| summary.sufficiency.results).max(),
        "distinct_actions": advice.goals.iter().map(|summary| summary.sufficiency.actions).max(),
        "pending": advice.sheet.pending.len(),
        "pending_lines": advice.sheet.pending,
        "failed": advice.sheet.failed.len(),
        "failed_lines": advice.sheet.failed,
        "start": advice.start.iter().map(|action| point(&advice.actions, action)).collect::<Json>(),
        "tau_out_of_reach": advice.is_out_of_reach,
        "reachable_tau": advice.reach.map(|reach| ten_digits(reach.optimistic)),
        "likely_tau": advice.reach.map(|reach| ten_digits(reach.likely)),
        "assured_tau": advice.reach.map(|reach| ten_digits(reach.pessimistic)),
        "model": only.and_then(model),
        "leave_one_out": only.and_then(|only| only.validation).map(|found| json!({ "explained": ten_digits(found.explained), "outside": ten_digits(found.outside) })),
        "warnings": advice.warnings.iter().map(warning).collect::<Json>(),
        "notes": advice.notes,
        "conflict": conflict,
    })
}

fn point(space: &Space, point: &[f64]) -> Json {
    let entry = |(axis, &x): (&Dimension, &f64)| match axis.level(x) {
        _ if axis.is_off(point) => (axis.name.clone(), Json::Null),
        Some(level) => (axis.name.clone(), level.parse::<bool>().map_or(json!(level), Json::from)),
        None if x.fract() == 0.0 && x.abs() < 1e15 => (axis.name.clone(), json!(x as i64)),
        None => (axis.name.clone(), json!(x)),
    };
    space.dimensions().iter().zip(point).map(entry).collect()
}

fn model(summary: &GoalSummary) -> Option<Json> {
    let fitted = summary.hyperparameters.as_ref()?;
    Some(json!({
        "kernel": fitted.family.name(),
        "lengthscale": fitted.lengthscales.iter().copied().map(ten_digits).collect::<Json>(),
        "mean": ten_digits(fitted.mean),
        "signal_std": ten_digits(fitted.signal_std),
        "noise_std": ten_digits(fitted.noise_std),
        "transform": summary.transform,
    }))
}

fn proposed(advice: &Recommendation, trial: &Proposed) -> Json {
    let mut json = assessed(advice, &trial.action, trial.assessment.as_ref(), |all| all.optimistic);
    if let Some(context) = &trial.context {
        json["context"] = point(&advice.declared_contexts, context);
    }
    json
}

/// An infinite fragility becomes null.
fn assessed(advice: &Recommendation, action: &[f64], found: Option<&Assessment>, reading: fn(Readings) -> f64) -> Json {
    let estimate = |goal: usize| found.map(|found| &found.estimates[goal]);
    let expected = |goal: usize| estimate(goal).map(|found| ten_digits(found.expected));
    let interval = |goal: usize| {
        estimate(goal).filter(|_| advice.goals[goal].sufficiency.has_scale).map(|found| found.interval.map(ten_digits))
    };
    let goal = |(goal, summary): (usize, &GoalSummary)| {
        let bounded = estimate(goal).filter(|_| summary.has_chance());
        let figures = json!({
            "expected": expected(goal),
            "interval": interval(goal),
            "chance": bounded.map(Estimate::chance).map(ten_digits),
            "fragility": bounded.map(|found| ten_digits(reading(found.fragility()))),
        });
        (summary.goal.column.clone(), figures)
    };
    let only = (advice.goals.len() == 1).then_some(0);
    let bounded = found.filter(|_| advice.has_chances());
    json!({
        "action": point(&advice.actions, action),
        "expected_reward": only.and_then(expected),
        "interval": only.and_then(interval),
        "chance": bounded.map(|found| ten_digits(found.chance)),
        "fragility": bounded.map(|found| ten_digits(reading(found.fragility))),
        "likely_fragility": bounded.map(|found| ten_digits(found.fragility.likely)),
        "goals": advice.goals.iter().enumerate().map(goal).collect::<Json>(),
        "weakest_goal": bounded.and_then(|found| found.weakest).map(|goal| &advice.goals[goal].goal.column),
    })
}
