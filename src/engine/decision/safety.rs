//! The safe set: the actions that are within a step of a safe trial, and confidently meet each `safe` bound in every
//! context (Sui et al., 2015).

use std::sync::OnceLock;

use rayon::prelude::*;

use super::goals::Goals;
use super::objective::Limit;
use super::problem::{Evidence, Problem, SafeSet};
use super::slice::{Slice, slices};
use super::steps::{Steps, towards};
use crate::error::Result;
use crate::math::surrogate::Prediction;
use crate::math::{extremes, first_greatest, normal};

/// The noise-free result must meet a bound by this many posterior standard deviations. It is high because trials
/// are drawn to the places where the model is too optimistic.
const WIDTH: f64 = 2.5;
/// A single noisy result must meet a bound with this probability, or with the goal's reliability if that is higher.
const SINGLE_PROBABILITY: f64 = 0.8;
/// Actions stay near the safest trial while untried contexts have this much of the reference distribution.
const UNTRIED_WEIGHT: f64 = 0.01;
/// The points at which the way to an unproven action is checked.
const WAYPOINTS: usize = 4;

/// A trial whose results kept within the `safe` bounds.
pub struct SafeTrial<'a> {
    pub action: &'a [f64],
    pub context: &'a [f64],
    /// Its least margin from those bounds, in spreads.
    pub margin: f64,
}

pub struct Safety<'a> {
    /// With the posteriors of the completed trials alone, since a pending trial proves nothing.
    problem: Problem<'a>,
    /// Each with the z-score that a single result needs.
    limits: Vec<(Limit, f64)>,
    /// The action and the context of each safe trial.
    trials: Vec<[Vec<f64>; 2]>,
    /// Around the safe trials, and around their contexts. They are `None` if all the safe goals are exact formulas.
    steps: Option<[Steps<'a>; 2]>,
    /// The safest trials, which are the only start for steps until a model has seen the likely contexts.
    starts: Option<Steps<'a>>,
    has_model: bool,
    /// By listed context.
    is_untried: Vec<bool>,
    /// The least slack of a member. It is below 0 if no safe trial's action is confidently safe.
    floor: f64,
    is_confident: bool,
    /// The index of the origin with the greatest slack.
    safest: usize,
    /// By kind of evidence.
    listed: [OnceLock<Vec<bool>>; 3],
}

impl<'a> Safety<'a> {
    /// There must be some safe `trials`, unless all the safe goals are exact. `met` has the context of every trial with
    /// a result, and `has_model` tells whether the results suffice for credible intervals.
    pub fn new(
        problem: Problem<'a>,
        goals: &Goals,
        trials: &[SafeTrial],
        met: Vec<Vec<f64>>,
        has_model: bool,
    ) -> Result<Self> {
        let safe =
            || goals.0.iter().enumerate().filter(|(_, (goal, _))| goal.is_safe).map(|(index, (goal, _))| (index, goal));
        let mut limits = Vec::new();
        for (index, goal) in safe().filter(|(_, goal)| has_model || goal.is_exact()) {
            let z = normal::quantile(goal.reliability.unwrap_or(0.0).max(SINGLE_PROBABILITY));
            limits.extend(goals.bounds(index).map(|limit| (limit, z)));
        }
        let (actions, contexts) = (problem.actions(), problem.posteriors[0].contexts());
        let around = |least: f64| {
            Steps::new(
                actions,
                trials.iter().filter(|own| own.margin >= least).map(|own| own.action.to_vec()).collect(),
            )
        };
        let steps = safe().any(|(_, goal)| !goal.is_exact()).then(|| {
            [around(f64::NEG_INFINITY), Steps::new(contexts, trials.iter().map(|own| own.context.to_vec()).collect())]
        });
        let met = Steps::new(contexts, met);
        let is_untried: Vec<bool> = contexts.points().map(|context| steps.is_some() && !met.spans(context)).collect();
        let weight: f64 =
            problem.reference.weights().iter().zip(&is_untried).map(|(weight, own)| weight * f64::from(*own)).sum();
        let starts = (steps.is_some() && (!has_model || weight >= UNTRIED_WEIGHT))
            .then(|| around(extremes(trials.iter().map(|own| own.margin)).1));
        let trials = trials.iter().map(|own| [own.action.to_vec(), own.context.to_vec()]).collect();
        let mut safety = Self {
            problem,
            limits,
            trials,
            steps,
            starts,
            has_model,
            is_untried,
            floor: 0.0,
            is_confident: true,
            safest: 0,
            listed: Default::default(),
        };
        let is_start = |action: &Vec<f64>| safety.starts.as_ref().is_none_or(|starts| starts.known.contains(action));
        let slacks = safety.origins().iter().map(|action| match is_start(action) {
            true => Ok(extremes(safety.slacks(action, Evidence::Full)?).0),
            false => Ok(f64::NEG_INFINITY),
        });
        let slacks = slacks.collect::<Result<Vec<f64>>>()?;
        safety.safest = first_greatest(&slacks);
        let best = slacks.get(safety.safest).map_or(0.0, |best| best.min(0.0));
        // A trial that is expected to miss a bound sets no standard.
        (safety.floor, safety.is_confident) = (if best.is_finite() { best } else { 0.0 }, best == 0.0);
        Ok(safety)
    }

    /// By context, the least amount by which a bound is met, in spreads. It is infinitely negative where the posterior
    /// mean misses a bound.
    fn slacks(&self, action: &[f64], evidence: Evidence) -> Result<Vec<f64>> {
        let (problem, weights) = (&self.problem, self.problem.reference.weights());
        let slices = slices(problem, action, |index| {
            let (output, posterior) = (&problem.outputs[index], problem.posteriors[index]);
            let is_needed =
                evidence != Evidence::Mean && self.limits.iter().any(|(own, _)| problem.depends(own.output, index));
            let full = if is_needed && evidence == Evidence::Full {
                output.marginals.prediction(action, weights)?
            } else {
                None
            };
            let Prediction { mean, std } = match full {
                Some(full) => full,
                None if is_needed => {
                    let (Prediction { mean, std }, factor) =
                        (posterior.predict(action)?, output.marginals.widening(action));
                    Prediction::new(mean, std.into_iter().map(|std| factor * std).collect())
                }
                None => Prediction::new(posterior.mean_at(action)?, vec![0.0; weights.len()]),
            };
            Ok(Slice::new(output, None, mean, std, weights))
        })?;
        let mut slacks = vec![f64::INFINITY; weights.len()];
        for &(limit, z) in &self.limits {
            let (output, slice) = (&problem.outputs[limit.output], &slices[limit.output]);
            let noise = output.marginals.noise_std(action)?;
            for ((slack, mean), std) in slacks.iter_mut().zip(&slice.means).zip(&slice.moves) {
                let (margin, needed) = (limit.margin(problem, *mean), (WIDTH * std).max(z * libm::hypot(*std, noise)));
                *slack = slack.min(if margin < 0.0 { f64::NEG_INFINITY } else { margin - needed / output.spread });
            }
        }
        Ok(slacks)
    }

    /// An action that cannot be predicted is not safe.
    fn has_slack(&self, action: &[f64], evidence: Evidence) -> bool {
        let is_enough = |slack: &f64| *slack >= self.floor && *slack > f64::NEG_INFINITY;
        self.limits.is_empty() || self.slacks(action, evidence).is_ok_and(|slacks| slacks.iter().all(is_enough))
    }
}

impl SafeSet for Safety<'_> {
    fn contains(&self, action: &[f64], evidence: Evidence) -> bool {
        let Some([steps, _]) = &self.steps else { return self.has_slack(action, Evidence::Mean) };
        if !steps.knows_levels(action) {
            return false;
        }
        let is_bound = evidence != Evidence::Mean || !self.has_model;
        if is_bound && self.starts.as_ref().is_some_and(|starts| !starts.reaches(action)) {
            return false;
        }
        if evidence != Evidence::Mean {
            let has_slack = |own: Evidence| self.has_slack(action, own);
            let is_confident =
                || has_slack(Evidence::Searched) && (evidence == Evidence::Searched || has_slack(Evidence::Full));
            return self.safest() == Some(action) && has_slack(Evidence::Full)
                || steps.reaches(action) && is_confident();
        }
        let waypoint = |index: usize| {
            towards(self.problem.actions(), steps.nearest(action), action, index as f64 / WAYPOINTS as f64)
        };
        self.has_slack(action, Evidence::Mean)
            && (steps.reaches(action) || (1..WAYPOINTS).all(|index| self.has_slack(&waypoint(index), Evidence::Mean)))
    }

    fn listed(&self, evidence: Evidence) -> &[bool] {
        let actions = self.problem.actions();
        let contains = |index: usize| self.contains(actions.point(index).coordinates, evidence);
        // No lock is held during the parallel work, whose threads may come back here.
        let kept = &self.listed[evidence as usize];
        kept.get().unwrap_or_else(|| {
            let all = (0..actions.count()).into_par_iter().map(contains).collect();
            kept.get_or_init(|| all)
        })
    }

    fn contexts(&self, action: &[f64]) -> Vec<bool> {
        let contexts = self.problem.posteriors[0].contexts();
        let (Some([of_actions, of_contexts]), Ok(slacks)) = (&self.steps, self.slacks(action, Evidence::Full)) else {
            return vec![true; contexts.count()];
        };
        // The action and the context together are one step from a safe trial, or else as near to that as possible.
        // Beside the safest trial the action has room to spare, so only the context counts.
        let steps_to = |context: &[f64]| {
            let from = |[x, c]: &[Vec<f64>; 2]| match self.starts {
                Some(_) => of_contexts.between(c, context),
                None => of_actions.between(x, action).hypot(of_contexts.between(c, context)),
            };
            if of_contexts.knows_levels(context) { extremes(self.trials.iter().map(from)).0 } else { f64::MAX }
        };
        let steps: Vec<f64> = contexts.points().map(steps_to).collect();
        let most = extremes(steps.iter().copied()).0.max(1.0);
        let near = |(slack, steps): (&f64, &f64)| if *steps <= most { slack.max(f64::MIN) } else { f64::NEG_INFINITY };
        let slacks: Vec<f64> = slacks.iter().zip(&steps).map(near).collect();
        let least = slacks[first_greatest(&slacks)].min(0.0);
        let allowed: Vec<bool> = slacks.iter().map(|slack| *slack >= least).collect();
        let untried: Vec<bool> = allowed.iter().zip(&self.is_untried).map(|(a, b)| *a && *b).collect();
        if self.starts.is_some() && untried.contains(&true) { untried } else { allowed }
    }

    fn origins(&self) -> &[Vec<f64>] {
        self.steps.as_ref().map_or(&[], |[steps, _]| &steps.known)
    }

    fn safest(&self) -> Option<&[f64]> {
        self.origins().get(self.safest).map(Vec::as_slice)
    }

    fn untried_context(&self) -> Option<usize> {
        self.is_untried.iter().rposition(|own| *own)
    }

    fn is_confident(&self) -> bool {
        self.is_confident
    }
}
