//! Selects the actions that could be best, which are then sampled jointly.

use std::collections::HashSet;

use super::objective::{Criterion, Objective};
use super::options::WIDTH;
use super::problem::Problem;
use super::search::{AtBound, Scorer, Search};
use crate::error::Result;
use crate::math::dimension::by_name;
use crate::math::point_key;
use crate::math::random::Random;
use crate::math::space::Space;

/// The most values in one sample, and the most points with their offsets, unless that leaves too few candidates.
const MAX_VALUES: usize = 16_384;
const MAX_POINTS: usize = 1_024;
const MIN_CANDIDATES: usize = 32;
/// The range of a perturbation's standard deviation, as fractions of a parameter's range.
const PERTURBATIONS: [f64; 2] = [0.005, 0.2];
/// β for the limits and for the criterion: optimistic, neutral and pessimistic. The last two bracket the boundary of
/// the confidently feasible actions, which the full posterior may place differently.
const BOUNDS: [[f64; 2]; 3] = [[WIDTH, WIDTH], [0.0, 0.0], [-1.5 * WIDTH, 0.0]];

pub struct Candidates {
    pub actions: Vec<Vec<f64>>,
    /// The optimum at each confidence bound. These are among the actions.
    pub optima: Vec<Vec<f64>>,
}

/// The number of actions that can be sampled jointly.
pub fn budget(problem: &Problem, objective: &Objective) -> usize {
    let posterior = problem.posteriors[0];
    let points = MAX_POINTS / posterior.offsets().map_or(1, |offsets| offsets.moves.len());
    // Local search finds the optimum of an expectation, so such an objective depends less on the candidates.
    let is_searched = problem.actions().is_continuous() && objective.criterion != Criterion::Fragility;
    let share = problem.effort().min(if is_searched { 0.5 } else { 1.0 });
    let affordable = (share * problem.options.candidates as f64) as usize;
    affordable.min(MAX_VALUES / posterior.contexts().count()).min(points).max(MIN_CANDIDATES)
}

/// The best of the `open` listed actions and of the tried actions and, in a continuous space, the local optima and
/// random perturbations of them.
pub fn select(problem: &Problem, objective: &Objective, open: &[usize], random: &mut Random) -> Result<Candidates> {
    let (space, budget, mut search) = (problem.actions(), budget(problem, objective), Search::new(problem)?);
    // A risk measure has no cheap upper bound to screen by, so the expectation takes its place where β is not 0.
    let neutral =
        Objective { policy: objective.policy.clone().filter(|_| !objective.has_risk_measure()), ..objective.clone() };
    let mut actions =
        search.sorted(&mut AtBound::new(problem, objective, [0.0; 2])?, problem.tried.clone(), budget / 8)?;
    let (best_tried, mut optima) = (actions.first().cloned(), Vec::new());
    for (betas, share) in BOUNDS.into_iter().zip(if space.is_continuous() { [4, 16, 32] } else { [2, 4, 8] }) {
        if betas[0] < 0.0 && objective.limits.is_empty() {
            continue;
        }
        let scorer = &mut AtBound::new(problem, if betas == [0.0; 2] { objective } else { &neutral }, betas)?;
        let listed = search.best_listed(scorer, open, budget / share)?;
        let starts = listed.first().into_iter().chain(&best_tried).chain(&optima).cloned().collect();
        optima.extend(best_from(&search, scorer, starts)?);
        actions.extend(listed);
    }
    if space.is_continuous() {
        let centres: Vec<&Vec<f64>> = optima.iter().chain(&best_tried).collect();
        let count = budget.saturating_sub(actions.len());
        let nearby = centres.iter().cycle().take(count).filter_map(|centre| perturbed(space, centre, random));
        actions.extend(nearby.map(|action| problem.rounded(&action)));
    } else if open.len() <= budget {
        actions.extend(open.iter().map(|&index| space.point(index).coordinates.to_vec()));
    }
    actions.splice(0..0, optima.iter().cloned());
    Ok(Candidates { actions, optima })
}

/// The actions that maximise an objective at the confidence bounds with these values of β.
pub fn optimum(problem: &Problem, objective: &Objective, betas: &[f64]) -> Result<Vec<Vec<f64>>> {
    let (mut search, open, mut optima) = (Search::new(problem)?, problem.open(), Vec::new());
    for &beta in betas {
        let scorer = &mut AtBound::new(problem, objective, [beta; 2])?;
        let mut starts = search.best_listed(scorer, &open, 1)?;
        starts.extend(if scorer.needs_std() { &optima } else { &problem.tried }.iter().cloned());
        optima.extend(best_from(&search, scorer, starts)?);
    }
    Ok(optima)
}

/// The optimum with twice the usual pessimism about the limits, by a search from the best of the `starts`.
pub fn cautious_optimum(problem: &Problem, objective: &Objective, starts: &[Vec<f64>]) -> Result<Option<Vec<f64>>> {
    let scorer = &mut AtBound::new(problem, objective, BOUNDS[2].map(|beta| 2.0 * beta))?;
    best_from(&Search::new(problem)?, scorer, starts.to_vec())
}

/// Climbs from the best of the `starts`, and rounds the result. Rounding may cross a limit by a little, but never into a
/// region that may not be tried.
pub fn best_from(search: &Search, scorer: &mut dyn Scorer, starts: Vec<Vec<f64>>) -> Result<Option<Vec<f64>>> {
    let Some(start) = search.sorted(scorer, starts, 1)?.into_iter().next() else { return Ok(None) };
    let found = search.problem.rounded(&search.climb(scorer, &start, &|_| true)?);
    Ok(Some(if search.problem.success(&found).is_some() { found } else { start }))
}

/// A feasible point near `centre`. A categorical parameter changes with a probability equal to the scale.
pub fn perturbed(space: &Space, centre: &[f64], random: &mut Random) -> Option<Vec<f64>> {
    let scale = libm::exp(random.between(libm::log(PERTURBATIONS[0]), libm::log(PERTURBATIONS[1])));
    let mut point = centre.to_vec();
    for index in by_name(space.dimensions()) {
        let (axis, x) = (&space.dimensions()[index], &mut point[index]);
        *x = match axis.levels {
            _ if axis.is_off(centre) => *x,
            Some(_) if random.uniform() < scale => axis.at_share(random.uniform()),
            Some(_) => *x,
            None => axis.unwarp(axis.scale.warp(*x) + scale * axis.span() * random.normal()),
        };
    }
    space.region().repair(&point, &[])
}

/// The actions that may be tried among `count` random points near the safe trials.
pub fn near_safe_trials(problem: &Problem, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let origins = problem.safe.as_ref().map_or(&[][..], |safe| safe.origins());
    let nearby = origins.iter().cycle().take(count).filter_map(|origin| perturbed(problem.actions(), origin, random));
    distinct(problem, nearby.map(|action| problem.rounded(&action)).collect())
}

/// Keeps each action once, if it may be tried. The order does not depend on that of the parameters.
pub fn distinct(problem: &Problem, mut actions: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut seen = HashSet::new();
    actions.retain(|action| seen.insert(point_key(action)) && problem.success(action).is_some());
    let axes = by_name(problem.actions().dimensions());
    actions.sort_by(|a, b| {
        axes.iter().map(|&axis| a[axis].total_cmp(&b[axis])).fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
    });
    actions
}
