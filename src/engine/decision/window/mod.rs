//! The operating window: the largest axis-aligned box in which every action probably meets all limits.
//!
//! Trials that widen it are chosen by level-set estimation (Gotovos et al., 2013), within the larger box that an
//! optimistic reading of the posterior allows.

mod climb;
mod shape;

use self::climb::Climber;
pub use self::shape::{Side, Window};
use super::acquisition::{Taken, most_probable_trial, nearest_safe};
use super::improvement::Improvement;
use super::objective::Objective;
use super::options::WIDTH;
use super::problem::Problem;
use super::ranked::Ranked;
use super::samples::Averages;
use super::search::{Scorer, Search, better_first};
use crate::error::Result;
use crate::math::random::Stream;
use crate::math::surrogate::{Band, GridPosterior};
use crate::math::{extremes, normal};

/// The probability with which every action of a window meets all limits.
pub const WINDOW_PROBABILITY: f64 = 0.95;
/// The z-score of that probability for the optimistic window.
const OPTIMISTIC_Z: f64 = -0.5;
/// The most separate regions in which a window is grown, and the scaled distance between their starting points.
const STARTS: usize = 3;
const APART: f64 = 0.3;

pub struct Windows {
    pub confident: Option<Window>,
    /// What the window may yet grow to.
    pub optimistic: Option<Window>,
}

/// The z-score of the probability that an action meets all limits, or −∞ if the action is not allowed.
struct Judge<'a> {
    problem: &'a Problem<'a>,
    objective: &'a Objective,
    search: &'a Search<'a>,
    /// Whether an action must be clear of any failure region, and not merely worth trying.
    is_strict: bool,
}

impl Judge<'_> {
    /// By the posterior that is searched.
    fn quick(&self, action: &[f64]) -> Result<f64> {
        let Self { problem, .. } = self;
        let may_succeed =
            || if self.is_strict { problem.failures.is_clear(action) } else { problem.failures.of(action).is_some() };
        if !(problem.actions().region().holds(action) && may_succeed() && problem.may_be_safe(action)) {
            return Ok(f64::NEG_INFINITY);
        }
        let scorer = &mut Improvement::of_feasibility(problem, self.objective.limits.clone());
        Ok(normal::quantile(libm::exp(scorer.of(&self.search.calibrated_slices_at(action)?, 1.0)?.score)))
    }

    fn full(&self, action: &[f64]) -> Result<f64> {
        if self.quick(action)? == f64::NEG_INFINITY || !self.problem.is_safe(action) {
            return Ok(f64::NEG_INFINITY);
        }
        Ok(normal::quantile(Ranked::new(self.problem, self.objective, action, Averages::default())?.probability))
    }

    /// The most probable of the `actions` that reach a z-score, in up to [`STARTS`] places.
    fn starts(&self, actions: &[Vec<f64>], passes: impl Fn(&[f64], f64) -> Result<bool>) -> Result<Vec<Vec<f64>>> {
        let mut scored = actions.iter().map(|own| Ok((self.quick(own)?, own))).collect::<Result<Vec<_>>>()?;
        scored.sort_by(|a, b| better_first(&a.0, &b.0));
        let mut starts: Vec<Vec<f64>> = Vec::new();
        for (z, action) in scored {
            let is_apart = starts.iter().all(|own| self.problem.actions().scaled_distance(own, action) > APART);
            if starts.len() < STARTS && is_apart && passes(action, z)? {
                starts.push(action.clone());
            }
        }
        Ok(starts)
    }
}

impl Windows {
    /// Windows are grown from the `likely` actions, the tried ones, and the most probable listed ones.
    pub fn find(problem: &Problem, objective: &Objective, likely: &[Vec<f64>]) -> Result<Self> {
        let unproven = &problem.with_unproven();
        let mut search = Search::new(unproven)?;
        let scorer = &mut Improvement::of_feasibility(unproven, objective.limits.clone());
        let listed = search.best_listed(scorer, &unproven.open(), problem.options.shortlist)?;
        let (actions, required) = ([likely, &problem.tried, &listed].concat(), normal::quantile(WINDOW_PROBABILITY));
        let confident = || {
            let judge = Judge { problem, objective, search: &search, is_strict: true };
            let starts = judge.starts(&actions, |action, z| Ok(z >= required && judge.full(action)? >= required))?;
            let (quick, full) = (&|action: &[f64]| judge.quick(action), &|action: &[f64]| judge.full(action));
            Climber::new(problem.actions(), quick, required, problem.random(Stream::Policy))
                .largest(&starts, Some(full))
        };
        let optimistic = || {
            let judge = Judge { problem: unproven, objective, search: &search, is_strict: false };
            let (starts, quick) =
                (judge.starts(&actions, |_, z| Ok(z >= OPTIMISTIC_Z))?, &|action: &[f64]| judge.quick(action));
            Climber::new(problem.actions(), quick, OPTIMISTIC_Z, problem.random(Stream::Policy)).largest(&starts, None)
        };
        let (confident, optimistic) = rayon::join(confident, optimistic);
        Ok(Self { confident: confident?, optimistic: optimistic? })
    }

    /// The fraction by which the window's sides are shorter than they may become, on average.
    pub fn shortfall(&self) -> Option<f64> {
        let (confident, optimistic) = self.confident.as_ref().zip(self.optimistic.as_ref())?;
        Some(1.0 - (confident.volume() / optimistic.volume()).min(1.0).powf(1.0 / confident.varying() as f64))
    }

    /// The action of the optimistic window at which a limit is least decided: the straddle rule (Bryan et al., 2005).
    /// `believed` has the posteriors, conditioned on the pending trials.
    pub fn next_trial(
        &self,
        problem: &Problem,
        objective: &Objective,
        believed: Vec<&dyn GridPosterior>,
        taken: &Taken,
    ) -> Result<Vec<f64>> {
        let (space, search) = (problem.actions(), Search::of(problem, believed, Band::Joint(1.0))?);
        if let Some(window) = &self.optimistic {
            let action_at = |point: &[f64]| match space.is_continuous() {
                true => problem.rounded(point),
                false => space.point(space.nearest(point)).coordinates.to_vec(),
            };
            let decidedness = |point: &[f64]| {
                let action = action_at(point);
                if !taken.allows(problem, &action) {
                    return Ok(f64::INFINITY);
                }
                let slices = search.calibrated_slices_at(&action)?;
                let of_limit = objective.limits.iter().map(|limit| {
                    let (own, spread) = (slices[limit.output].expectation, problem.outputs[limit.output].spread);
                    limit.margin(problem, own.mean).abs() - WIDTH * own.std / spread
                });
                Ok(extremes(of_limit).0)
            };
            let probes = Climber::new(space, &decidedness, 0.0, problem.random(Stream::Policy)).lowest(window)?;
            if let Some(action) = nearest_safe(problem, &action_at(&window.point(&probes[0].1)), taken)? {
                return Ok(action);
            }
        }
        most_probable_trial(problem, search, objective, taken)
    }
}
