//! The initial design, which lasts until the model can guide the search.
//!
//! It is a Latin hypercube, grown one trial at a time from allowed points, so that it suits any region and any trials
//! that the sheet already has.

use std::cmp::Reverse;

use super::actions::rounded;
use super::options::AdviceOptions;
use super::problem::goals;
use crate::engine::{Objective, Problem, near_safe_trials, value_at_means};
use crate::math::first_least;
use crate::math::random::{Random, Stream};
use crate::math::region::Formula;
use crate::math::space::{Point, Space};
use crate::study::model::{Fitted, default_initial_size, distinct};

/// The rest of the design, extended to `least` trials. It is empty once the design is complete or every action is taken.
pub fn start(fitted: &Fitted, problem: &Problem, least: usize, options: AdviceOptions) -> Vec<Vec<f64>> {
    let Fitted { study, sheet, .. } = fitted;
    let underway = sheet.trials.iter().filter(|trial| !trial.has_failed()).map(|trial| &trial.action[..]);
    let count = match study.initial_samples {
        Some(count) => count.saturating_sub(sheet.trials.len()),
        None if fitted.is_enough() => 0,
        None => default_initial_size(&study.actions).saturating_sub(distinct(underway)).max(least),
    };
    let taken: Vec<&[f64]> = sheet.trials.iter().map(|trial| &trial.action[..]).collect();
    spread(fitted, problem, &taken, count, options)
}

/// Up to `count` actions that complete a design which already has the `taken` actions.
pub fn spread(
    fitted: &Fitted,
    problem: &Problem,
    taken: &[&[f64]],
    count: usize,
    options: AdviceOptions,
) -> Vec<Vec<f64>> {
    if count == 0 {
        return Vec::new();
    }
    let (study, actions) = (fitted.study, &fitted.study.model().actions);
    let mut random = Random::new(study.seed, 0, Stream::Initial);
    let drawn = match &problem.safe {
        _ if !actions.is_continuous() => Vec::new(),
        Some(safe) if !safe.origins().is_empty() => near_safe_trials(problem, options.start_pool, &mut random),
        _ => actions.region().sample(options.start_pool, random.seed() as u32),
    };
    let mut pool: Vec<Point> = match drawn.is_empty() {
        true => (0..actions.count()).map(|index| actions.point(index)).collect(),
        false => drawn.iter().map(|point| Point::unlisted(point)).collect(),
    };
    pool.retain(|point| problem.is_safe(point.coordinates));
    // The bounds of an exact formula are known without a trial.
    let exact = Objective::margin(goals(fitted).limits(|goal| study.goals[goal].is_exact()));
    let is_feasible = |action: &[f64]| {
        exact.limits.is_empty() || value_at_means(problem, &exact, action).is_ok_and(|value| value.is_feasible())
    };
    let has_feasible = pool.iter().any(|point| is_feasible(point.coordinates));
    pool.retain(|point| !has_feasible || is_feasible(point.coordinates));
    let pool = likely_to_succeed(fitted, pool, taken, count);
    if pool.is_empty() {
        return Vec::new();
    }
    let mut design = Design::new(actions, &pool, taken.len() + count, &mut random, options);
    taken.iter().for_each(|action| design.take(action));
    let mut start = Vec::new();
    let mut next = if taken.is_empty() { Some(centre(actions, &pool)) } else { design.next() };
    while let Some(action) = next.filter(|_| start.len() < count) {
        design.take(&action);
        let action = rounded(study, &action);
        if !start.contains(&action)
            && !taken.contains(&&action[..])
            && problem.is_safe(&action)
            && (!has_feasible || is_feasible(&action))
        {
            start.push(action);
        }
        next = design.next();
    }
    start
}

/// The points that the failure model allows. If all of those are taken, the `count` other points most likely to succeed.
fn likely_to_succeed<'a>(fitted: &Fitted, pool: Vec<Point<'a>>, taken: &[&[f64]], count: usize) -> Vec<&'a [f64]> {
    let is_allowed = |point: &&Point| match point.index {
        Some(index) => fitted.failures.of_listed(index).is_some(),
        None => fitted.failures.of(point.coordinates).is_some(),
    };
    let allowed: Vec<&[f64]> = pool.iter().filter(is_allowed).map(|point| point.coordinates).collect();
    if allowed.iter().any(|point| !taken.contains(point)) {
        return allowed;
    }
    let untried = pool.iter().map(|point| point.coordinates).filter(|point| !taken.contains(point));
    let mut untried: Vec<(f64, &[f64])> = untried.map(|point| (fitted.failures.probability(point), point)).collect();
    untried.sort_by(|a, b| b.0.total_cmp(&a.0));
    untried.into_iter().take(count).map(|(_, point)| point).collect()
}

/// The centre of the search space, or the nearest feasible point.
fn centre(actions: &Space, pool: &[&[f64]]) -> Vec<f64> {
    let axes = actions.dimensions();
    let middle: Vec<f64> =
        axes.iter().map(|axis| axis.snap(axis.unwarp(0.5 * axis.warped_bounds().iter().sum::<f64>()))).collect();
    if actions.is_continuous() && actions.admits(&middle) {
        return middle;
    }
    pool[first_least(pool.iter().map(|point| actions.scaled_distance(point, &middle)))].to_vec()
}

struct Design<'a> {
    actions: &'a Space,
    pool: &'a [&'a [f64]],
    /// By parameter.
    strata: Vec<Strata>,
    /// The alternatives of the constraints that no trial has taken yet.
    unvisited: Vec<(&'a Formula, Vec<bool>)>,
    /// By point of the pool, the distance to the nearest trial, and a random factor for that distance.
    distances: Vec<f64>,
    jitter: Vec<f64>,
}

/// The parts of one parameter's range that should each get their share of the trials.
struct Strata {
    /// The lower end of each stratum.
    floors: Vec<f64>,
    quotas: Vec<usize>,
    counts: Vec<usize>,
    /// By point of the pool.
    members: Vec<usize>,
}

impl Strata {
    /// Each categorical level is a stratum. A numeric parameter has up to one per trial, of about equal size.
    fn new(coordinates: &[f64], is_categorical: bool, trials: usize) -> Self {
        let mut sorted = coordinates.to_vec();
        sorted.sort_by(f64::total_cmp);
        let floors = if is_categorical {
            sorted.clone()
        } else {
            (0..trials).filter_map(|rank| sorted.get(rank * sorted.len() / trials).copied()).collect()
        };
        let mut strata = Self::with_floors(floors, coordinates);
        if !is_categorical {
            let mut sizes = vec![0; strata.floors.len()];
            strata.members.iter().for_each(|&stratum| sizes[stratum] += 1);
            strata.quotas = sizes.iter().map(|size| (size * trials / sorted.len()).max(1)).collect();
        }
        strata
    }

    fn with_floors(mut floors: Vec<f64>, coordinates: &[f64]) -> Self {
        floors.dedup();
        let mut strata =
            Self { quotas: vec![1; floors.len()], counts: vec![0; floors.len()], floors, members: Vec::new() };
        strata.members = coordinates.iter().map(|x| strata.of(*x)).collect();
        strata
    }

    fn of(&self, x: f64) -> usize {
        self.floors.partition_point(|floor| *floor <= x).saturating_sub(1)
    }

    /// How often the stratum of a point of the pool has had its share.
    fn crowding(&self, point: usize) -> usize {
        self.counts[self.members[point]] / self.quotas[self.members[point]]
    }
}

impl<'a> Design<'a> {
    fn new(
        actions: &'a Space,
        pool: &'a [&'a [f64]],
        trials: usize,
        random: &mut Random,
        options: AdviceOptions,
    ) -> Self {
        let strata = actions.dimensions().iter().enumerate().map(|(axis, dimension)| {
            let coordinates: Vec<f64> = pool.iter().map(|point| point[axis]).collect();
            // A listed value counts once however wide a part of the log scale it covers, so the pool cannot set the strata.
            if dimension.scale.is_log() && !actions.is_continuous() {
                let floors = (0..trials).map(|rank| dimension.at_share(rank as f64 / trials as f64));
                return Strata::with_floors(floors.collect(), &coordinates);
            }
            Strata::new(&coordinates, dimension.levels.is_some(), trials)
        });
        let alternatives = actions.region().alternatives().into_iter().take(trials);
        Self {
            actions,
            pool,
            strata: strata.collect(),
            unvisited: alternatives.map(|own| (own, pool.iter().map(|point| own.holds(point)).collect())).collect(),
            distances: vec![f64::INFINITY; pool.len()],
            jitter: pool.iter().map(|_| random.between(1.0 - options.start_jitter, 1.0)).collect(),
        }
    }

    fn take(&mut self, action: &[f64]) {
        for ((strata, axis), x) in self.strata.iter_mut().zip(self.actions.dimensions()).zip(action) {
            let stratum = strata.of(*x);
            if strata.floors.get(stratum).is_some_and(|floor| axis.levels.is_none() || floor == x) {
                strata.counts[stratum] += 1;
            }
        }
        self.unvisited.retain(|(alternative, _)| !alternative.holds(action));
        for (distance, point) in self.distances.iter_mut().zip(self.pool) {
            *distance = distance.min(self.actions.scaled_distance(point, action));
        }
    }

    /// A new alternative counts first, then the rarest levels, then the emptiest strata, and then the distance.
    fn next(&self) -> Option<Vec<f64>> {
        let priority = |point: usize| {
            let crowding = |is_categorical: bool| {
                let columns = self.strata.iter().zip(self.actions.dimensions());
                columns
                    .filter(|(_, axis)| axis.levels.is_some() == is_categorical)
                    .map(|(strata, _)| strata.crowding(point))
                    .sum::<usize>()
            };
            let is_new = self.unvisited.iter().any(|(_, takes)| takes[point]);
            (
                (is_new, Reverse(crowding(true)), Reverse(crowding(false))),
                self.distances[point] * self.jitter[point],
                point,
            )
        };
        let open = (0..self.pool.len()).filter(|&point| self.distances[point] > 0.0).map(priority);
        open.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., point)| self.pool[point].to_vec())
    }
}
