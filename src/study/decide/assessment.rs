//! One action against all goals.

use std::sync::Arc;

use crate::engine::{Bound, SPREAD_OF_SHARES, Value};
use crate::error::Result;
use crate::math::{extremes, weighted_sum};
use crate::study::model::{Depth, Estimate, Fitted, Outcome, Readings, Shares};

#[derive(Debug, Clone)]
pub struct Assessment {
    pub action: Vec<f64>,
    /// By goal.
    pub estimates: Vec<Estimate>,
    /// That it meets all goals, if their errors are independent.
    pub chance: f64,
    /// The greatest of the goals'. Where there are several, each is taken in the spread of its results, as that is near its bound.
    pub fragility: Readings,
    /// Of the goals with a bound, the most fragile, and then the least likely to be met.
    pub weakest: Option<usize>,
    /// The probability that a run does not fail.
    pub success_chance: f64,
}

impl Assessment {
    pub fn new(fitted: &Fitted, action: &[f64], depth: Depth) -> Result<Self> {
        crate::stop::check()?;
        let (outcomes, mut solver) = (&fitted.outcomes, fitted.registry.create_solver(&Value::Null)?);
        let estimate = |outcome: &Arc<Outcome>| {
            let share = Shares::of(outcome).map(|own| own.estimate(action, &fitted.reference(), depth, &mut *solver));
            let share = share.transpose()?.map(Box::new);
            Ok(Estimate { share, ..outcome.estimate(action, &fitted.reference(), depth, &mut *solver)? })
        };
        let estimates = outcomes.iter().map(estimate).collect::<Result<Vec<_>>>()?;
        let unit = |goal: usize, bound: Bound| if outcomes.len() > 1 { outcomes[goal].spread_at(bound) } else { 1.0 };
        let fragility_of = |goal: usize| {
            if let Some(share) = &estimates[goal].share {
                return Readings::all(0.0)
                    .max(share.fragility(), if outcomes.len() > 1 { SPREAD_OF_SHARES } else { 1.0 });
            }
            let against = outcomes[goal].goal.bounds.iter().zip(&estimates[goal].bounds);
            against.fold(Readings::all(0.0), |greatest, (bound, against)| {
                greatest.max(against.fragility, unit(goal, *bound))
            })
        };
        let bounded = || (0..outcomes.len()).filter(|&goal| !estimates[goal].bounds.is_empty());
        let weakness = |goal: usize| {
            let margins =
                outcomes[goal].goal.bounds.iter().map(|bound| outcomes[goal].margin(*bound, estimates[goal].expected));
            [fragility_of(goal).pessimistic, -estimates[goal].chance(), -extremes(margins).0]
        };
        Ok(Self {
            action: action.to_vec(),
            chance: estimates.iter().map(Estimate::chance).product(),
            fragility: bounded().fold(Readings::all(0.0), |greatest, goal| greatest.max(fragility_of(goal), 1.0)),
            weakest: bounded().reduce(|weakest, goal| if weakness(goal) > weakness(weakest) { goal } else { weakest }),
            estimates,
            success_chance: fitted.failures.probability(action),
        })
    }
}

/// What it is like to run an action.
#[derive(Debug, Clone)]
pub struct Practice {
    /// How often it has been tried, for the goal that it has the fewest results of.
    pub trials: usize,
    /// That one single result meets all goals, with its context and its noise.
    pub single_chance: f64,
    /// The same for each goal on its own.
    pub single_chances: Vec<f64>,
}

impl Practice {
    pub fn new(fitted: &Fitted, action: &[f64]) -> Result<Self> {
        let weights = fitted.reference().weights();
        let (mut chances, mut single_chances) = (weights.to_vec(), vec![1.0; fitted.outcomes.len()]);
        for (goal, outcome) in fitted.outcomes.iter().enumerate().filter(|(_, own)| !own.goal.bounds.is_empty()) {
            let own = match Shares::of(outcome) {
                Some(shares) => shares.single_chances(action, weights)?,
                None => outcome.single_chances(action, weights)?,
            };
            single_chances[goal] = weighted_sum(weights, &own);
            chances.iter_mut().zip(own).for_each(|(chance, own)| *chance *= own);
        }
        Ok(Self {
            trials: fitted.trials_of(action),
            single_chance: chances.iter().sum::<f64>().min(1.0),
            single_chances,
        })
    }
}
