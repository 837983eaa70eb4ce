//! Finds goals that no action can meet together, and how far each would have to be relaxed.

use std::collections::HashMap;

use super::assessment::Assessment;
use super::options::AdviceOptions;
use super::problem;
use super::recommendation::Conflict;
use crate::engine::{Criterion, Decision, Objective, Problem, Scope, WIDTH, most_probable};
use crate::error::Result;
use crate::math::{normal, point_key};
use crate::study::model::{Depth, Fitted, default_initial_size};

/// Giving up needs a fit that has been cross-validated, a search that is under way, and a trial of every level.
fn can_rule_out(fitted: &Fitted, options: AdviceOptions) -> bool {
    let (Fitted { study, sheet, .. }, outcomes) = (fitted, fitted.measured());
    let fewest = options.designs_to_rule_out * default_initial_size(&study.actions);
    let is_checked = !study.model().is_fitted()
        || outcomes.iter().all(|outcome| outcome.validation.is_some() || outcome.sufficiency.is_flat)
            && (0..outcomes.len()).any(|goal| fitted.direct_results(goal, None).count() >= fewest);
    let is_tried = |axis: usize, level: usize| sheet.trials.iter().any(|trial| trial.action[axis] == level as f64);
    let mut levels = study.actions.dimensions().iter().map(|axis| axis.levels.as_ref().map_or(0, Vec::len)).enumerate();
    fitted.is_enough()
        && is_checked
        && levels.all(|(axis, count)| (0..count).all(|level| is_tried(axis, level)))
        && (0..outcomes.len()).all(|goal| !levels_may_hide_a_hit(fitted, goal, options))
}

/// If all parameters are categorical, a fit easily takes a rare hit for noise. So each level needs trials of its own,
/// and no action's own results may meet the goal.
fn levels_may_hide_a_hit(Fitted { study, sheet, .. }: &Fitted, goal: usize, options: AdviceOptions) -> bool {
    let counts: Option<Vec<usize>> =
        study.actions.dimensions().iter().map(|axis| axis.levels.as_ref().map(Vec::len)).collect();
    let Some(levels) = counts.and_then(|counts| counts.into_iter().max()).filter(|_| study.model().is_fitted()) else {
        return false;
    };
    let mut own: HashMap<Vec<u64>, Vec<f64>> = HashMap::new();
    sheet.observations(goal).for_each(|found| own.entry(point_key(found.action)).or_default().push(found.result));
    let meets_goal = |results: &Vec<f64>| {
        let mean = results.iter().sum::<f64>() / results.len() as f64;
        study.goals[goal].bounds.iter().all(|bound| bound.is_met_by(mean))
    };
    sheet.observations(goal).count() < options.trials_per_level * levels
        || (study.has_one_reward() && own.values().any(meets_goal))
}

/// Whether an action might still meet these goals. The intervals of a fixed model are not widened.
fn is_possible(fitted: &Fitted, found: &Assessment, goals: &[usize], options: AdviceOptions) -> bool {
    let multiple = if fitted.study.model().is_fitted() { options.interval_multiple } else { 1.0 };
    goals.iter().all(|&index| {
        let (goal, estimate) = (&fitted.study.goals[index], &found.estimates[index]);
        if estimate.share.is_some() {
            return estimate.chance() >= normal::cdf(-multiple * WIDTH);
        }
        let ends = estimate.reach.map(|end| estimate.expected + multiple * (end - estimate.expected));
        goal.bounds
            .iter()
            .all(|bound| [ends, goal.range].iter().all(|ends| ends.iter().any(|end| bound.is_met_by(*end))))
    })
}

/// `None` unless every action's intervals rule out that it meets all goals.
pub fn find(
    fitted: &Fitted,
    problem: &Problem,
    ranking: &[Assessment],
    options: AdviceOptions,
) -> Result<Option<Conflict>> {
    let Some(best) = ranking.first().filter(|_| can_rule_out(fitted, options)) else { return Ok(None) };
    let assess = |action: &[f64]| Assessment::new(fitted, action, Depth::Interval);
    let are_ruled_out = |goals: &[usize]| {
        if ranking.iter().any(|found| is_possible(fitted, found, goals, options)) {
            return Ok(false);
        }
        let likeliest =
            most_probable(problem, problem::goals(fitted).limits(|goal| goals.contains(&goal)), Some(&best.action))?;
        let likeliest = likeliest.as_deref().map(assess).transpose()?;
        Ok::<_, crate::Error>(!likeliest.is_some_and(|found| is_possible(fitted, &found, goals, options)))
    };
    let bounded: Vec<usize> =
        (0..fitted.outcomes.len()).filter(|&goal| !fitted.study.goals[goal].bounds.is_empty()).collect();
    if !are_ruled_out(&bounded)? {
        return Ok(None);
    }
    let mut goals = Vec::new();
    for &goal in &bounded {
        goals.extend((bounded.len() == 1 || are_ruled_out(&[goal])?).then_some(goal));
    }
    let is_each_impossible = !goals.is_empty();
    if !is_each_impossible {
        goals.clone_from(&bounded);
        for spared in bounded {
            let others: Vec<usize> = goals.iter().copied().filter(|goal| *goal != spared).collect();
            if others.len() > 1 && are_ruled_out(&others)? {
                goals = others;
            }
        }
    }
    let mut ways_out = Vec::new();
    for &goal in goals.iter().filter(|_| !fitted.study.has_one_reward()) {
        let criterion = Criterion::Margin(problem::goals(fitted).limits(|other| other == goal));
        let objective =
            Objective { limits: problem::goals(fitted).limits(|other| other != goal), criterion, policy: None };
        let decision = Decision::new(problem, &objective, Scope::Best, std::slice::from_ref(&best.action), None)?;
        let nearest = decision.ranking.first().map(|nearest| assess(&nearest.action)).transpose()?;
        let keeps_others = |found: &Assessment| {
            found.estimates.iter().enumerate().all(|(other, own)| other == goal || own.fragility().likely.is_finite())
        };
        ways_out.extend(nearest.filter(keeps_others).map(|found| (goal, found)));
    }
    Ok(Some(Conflict { goals, is_each_impossible, ways_out }))
}
