//! The data for the report's figures, which compare the trials with the models.

use rayon::prelude::*;

use super::assessment::Assessment;
use super::breaks::conditions;
use super::options::AdviceOptions;
use super::recommendation::{Evidence, Profile};
use super::robustness;
use crate::error::Result;
use crate::math::dimension::{Dimension, switched};
use crate::math::extremes;
use crate::math::space::{Space, linspace};
use crate::study::model::Fitted;
use crate::study::sheet::Observation;

/// `ranking` is not empty.
pub fn gather(fitted: &Fitted, ranking: &[Assessment], options: AdviceOptions) -> Result<Evidence> {
    let (model, best) = (fitted.study.model(), &ranking[0].action);
    let results =
        fitted.sheet.measured().map(|trial| trial.cells.iter().map(|own| own.result().unwrap_or(f64::NAN)).collect());
    let mut evidence = Evidence { results: results.collect(), ..Evidence::default() };
    // With too few results, a curve would only show the prior.
    for (goal, outcome) in fitted.outcomes.iter().enumerate().filter(|(_, outcome)| outcome.sufficiency.is_enough) {
        let on = varying(&model.actions, options).filter(|&axis| !model.actions.dimensions()[axis].is_off(best));
        for axis in on {
            evidence.by_action.push(by_action(fitted, goal, best, axis, options)?);
        }
        for axis in varying(&fitted.study.declared_contexts, options) {
            evidence.by_context.push(by_context(fitted, goal, best, axis, options)?);
        }
        if outcome.validation.is_some() {
            let results: Vec<f64> = fitted.sheet.observations(goal).map(|found| found.result).collect();
            evidence.leave_one_out.push((
                goal,
                outcome.checks.iter().map(|check| [outcome.predicted(check), results[check.index]]).collect(),
            ));
        }
        // The curves show the fragility of an expected result, which a goal with a reliability does not have.
        let (least, most) = extremes(ranking[0].estimates[goal].by_context.iter().copied());
        let can_shift = model.contexts.count() > 1 && (least < most || !outcome.goal.is_exact());
        if can_shift && outcome.goal.reliability.is_none() && outcome.goal.has_requirement() {
            evidence.by_shift.extend(robustness::by_shift(fitted, goal, ranking, options)?);
        }
    }
    // A formula may not depend on a parameter at all.
    for profiles in [&mut evidence.by_action, &mut evidence.by_context] {
        profiles.retain(|own| !(fitted.outcomes[own.goal].goal.is_exact() && is_flat(own)));
    }
    if !evidence.by_shift.is_empty() {
        evidence.reference =
            varying(&fitted.study.declared_contexts, options).map(|axis| marginal(fitted, axis)).collect();
        evidence.by_threshold = robustness::by_threshold(fitted, ranking, options)?;
    }
    Ok(evidence)
}

fn is_flat(profile: &Profile) -> bool {
    let (least, most) = extremes(profile.curve.iter().map(|(_, [_, mean, _])| *mean));
    most - least <= 1e-12 * most.abs()
}

fn by_action(fitted: &Fitted, goal: usize, best: &[f64], axis: usize, options: AdviceOptions) -> Result<Profile> {
    let (actions, weights) = (&fitted.study.model().actions, fitted.reference().weights());
    let moved = |x: f64| {
        // A conditional parameter that this value activates is set to the middle of its range.
        let on = |(own, x): (&Dimension, &f64)| if own.is_off(best) { own.at_share(0.5) } else { *x };
        let mut action: Vec<f64> = actions.dimensions().iter().zip(best).map(on).collect();
        action[axis] = x;
        switched(actions.dimensions(), &action)
    };
    let at = |x: f64| match fitted.outcomes[goal].expectations(&moved(x), &[weights]) {
        // A formula may be undefined outside the constraints, which leaves a gap in the curve.
        Err(_) if !actions.admits(&moved(x)) => Ok((x, [f64::NAN; 3])),
        found => Ok((x, found?[0])),
    };
    let is_on = |found: &Observation| !actions.dimensions()[axis].is_off(found.action);
    let trials = fitted.sheet.observations(goal).filter(is_on).map(|found| {
        let x = found.action[axis];
        ([x, found.result], actions.scaled_distance(found.action, &moved(x)) <= options.drawn_as_near)
    });
    Ok(Profile {
        goal,
        dimension: actions.dimensions()[axis].clone(),
        curve: places(actions, axis, best[axis], options).into_par_iter().map(at).collect::<Result<_>>()?,
        trials: trials.collect(),
        best: Some(best[axis]),
    })
}

fn by_context(fitted: &Fitted, goal: usize, best: &[f64], axis: usize, options: AdviceOptions) -> Result<Profile> {
    let (actions, contexts) = (&fitted.study.model().actions, &fitted.study.model().contexts);
    let places = places(contexts, axis, contexts.point(0).coordinates[axis], options);
    let conditions = conditions(fitted, axis);
    let weights: Vec<&[f64]> =
        conditions.iter().filter(|(x, _)| places.contains(x)).map(|(_, weights)| &weights[..]).collect();
    let readings = fitted.outcomes[goal].expectations(best, &weights)?;
    let trials = fitted.sheet.observations(goal).map(|found| {
        ([found.context[axis], found.result], actions.scaled_distance(found.action, best) <= options.drawn_as_near)
    });
    Ok(Profile {
        goal,
        dimension: contexts.dimensions()[axis].clone(),
        curve: places.into_iter().zip(readings).collect(),
        trials: trials.collect(),
        best: None,
    })
}

fn marginal(fitted: &Fitted, axis: usize) -> (Dimension, Vec<[f64; 2]>) {
    let (contexts, weights) = (&fitted.study.model().contexts, fitted.reference().weights());
    let share = |x: f64| {
        contexts.points().zip(weights).filter(|(context, _)| context[axis] == x).map(|(_, weight)| weight).sum()
    };
    (contexts.dimensions()[axis].clone(), contexts.values_of(axis).into_iter().map(|x| [x, share(x)]).collect())
}

fn varying(space: &Space, options: AdviceOptions) -> impl Iterator<Item = usize> {
    let varies = |axis: &usize| space.points().any(|point| point[*axis] != space.point(0).coordinates[*axis]);
    (0..space.dimensions().len()).filter(varies).take(options.drawn_columns)
}

/// Coordinates of one column in ascending order, with `own` among them.
fn places(space: &Space, axis: usize, own: f64, options: AdviceOptions) -> Vec<f64> {
    let dimension = &space.dimensions()[axis];
    let all = match (&dimension.steps, dimension.warped_bounds()) {
        _ if !space.is_continuous() => space.values_of(axis),
        (Some(steps), _) => steps.to_vec(),
        (None, [low, high]) => {
            linspace(low, high, options.marks).into_iter().map(|warped| dimension.unwarp(warped)).collect()
        }
    };
    let spread = linspace(0.0, (all.len() - 1) as f64, options.marks.min(all.len()));
    let mut places: Vec<f64> = spread.into_iter().map(|index| all[index.round() as usize]).chain([own]).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    places
}
