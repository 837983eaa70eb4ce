//! What is believed of one action, with the doubt in the model's hyperparameters.

use super::validation::Validation;
use crate::engine::{FragilitySolver, Learner, Question, Registry, Value};
use crate::error::Result;
use crate::math::distance::Reference;
use crate::math::gp::{self, Ensemble, JointPredictive};
use crate::math::random::{Random, Stream};
use crate::math::{first_greatest, weighted_sum};
use crate::study::spec::study::Study;

/// Deviations on either side of an interval of 95%.
pub const WIDTH: f64 = 1.96;
/// The action that comes out on top is partly the one whose errors flatter it most. A true model would allow for
/// that by itself. This one is only near the truth, so its deviations are widened.
pub const STRETCH: f64 = 1.3;
/// Real results have cliffs that a smooth model glides over, even between trials that it fits well. So each cell
/// keeps this share of the variance that the model fails to predict: a third, as a deviation.
const ROUGH_SHARE: f64 = 1.0 / 9.0;
/// Draws of the hyperparameters. Each costs a factorisation, and a large sheet leaves little doubt in them, so
/// past these sizes the fitted ones serve alone.
const MOST_SITES: usize = 500;
const MOST_CONTEXTS: usize = 300;
/// Steps of the search for the most damaging shift. It seldom moves after the second.
const SHIFT_STEPS: usize = 3;

/// Three readings of the posterior.
#[derive(Debug, Clone, Copy)]
pub struct Readings<T> {
    pub pessimistic: T,
    pub likely: T,
    pub optimistic: T,
}

/// All in rewards.
#[derive(Debug, Clone)]
pub struct Assessment {
    pub action: Vec<f64>,
    /// By context.
    pub likely: Vec<f64>,
    /// The values behind the pessimistic fragility, or the pessimistic expectation if that is infinite.
    pub pessimistic: Vec<f64>,
    /// Under the reference. The outer two are the interval.
    pub expectation: Readings<f64>,
    /// At least 0.
    pub fragility: Readings<f64>,
    /// That the expectation meets the threshold.
    pub chance: f64,
}

pub struct Assessor<'a> {
    study: &'a Study,
    registry: &'a Registry,
    reference: Reference<'a>,
    ensemble: Ensemble,
    /// What noise adds to the logarithm of a mean, under `transform: log`.
    noise_lift: f64,
    /// The variance that each cell keeps, apart from all others, however sure the model is.
    nugget: f64,
}

/// One action's rewards as its expectation under some weights turns out better or worse.
struct Swing {
    /// How far each context's modelled value moves for each deviation of the expectation.
    moves: Vec<f64>,
    std: f64,
}

impl<'a> Assessor<'a> {
    pub fn new(
        study: &'a Study,
        registry: &'a Registry,
        learner: &Learner,
        reference: Reference<'a>,
        validation: Option<Validation>,
    ) -> Self {
        let (model, mode, sites) = (study.model(), learner.hyperparameters(), &learner.grid().process.sites);
        let mut draws = vec![mode.clone()];
        if model.is_fitted() && sites.len() <= MOST_SITES && model.contexts.count() <= MOST_CONTEXTS {
            let random = &mut Random::new(study.seed, 0, Stream::Doubt);
            draws.extend(gp::sample_hyperparameters(
                &model.fixed,
                sites,
                (&model.actions, &model.contexts),
                mode,
                gp::HmcOptions::default(),
                random,
            ));
        }
        let noise_lift = if study.goal.is_log { study.goal.sign * 0.5 * mode.noise_std.powi(2) } else { 0.0 };
        let ensemble = Ensemble::new(draws, &learner.grid().process);
        Self {
            study,
            registry,
            reference,
            ensemble,
            noise_lift,
            nugget: ROUGH_SHARE * validation.map_or(0.0, |found| found.nugget),
        }
    }

    pub fn assess(&self, action: &[f64]) -> Result<Assessment> {
        let (goal, weights, outlook) = (&self.study.goal, self.reference.weights(), self.ensemble.at(action));
        let mut solver = self.registry.create_solver(&Value::Null)?;
        let swing = self.swing(&outlook, weights);
        let [low, likely, high] = [-WIDTH, 0.0, WIDTH].map(|deviations| self.rewards(&outlook, &swing, deviations));
        let expectation = Readings {
            pessimistic: weighted_sum(weights, &low),
            likely: weighted_sum(weights, &likely),
            optimistic: weighted_sum(weights, &high),
        };
        let margin = goal.modelled(expectation.likely) - goal.modelled_tau();
        let chance = match swing.std > 0.0 {
            true => 0.5 * libm::erfc(-margin / (swing.std * std::f64::consts::SQRT_2)),
            false => f64::from(margin >= 0.0),
        };
        let mut fragility_of = |values: &[f64]| Ok::<_, crate::Error>(self.fragility(&mut *solver, values)?.0);
        let (likely_fragility, optimistic) = (fragility_of(&likely)?, fragility_of(&high)?);
        let (worst, pessimistic) = self.pessimistic_fragility(&mut *solver, &outlook, low)?;
        let fragility = Readings {
            pessimistic: worst.max(likely_fragility),
            likely: likely_fragility,
            optimistic: optimistic.min(likely_fragility),
        };
        Ok(Assessment { action: action.to_vec(), likely, pessimistic, expectation, fragility, chance })
    }

    /// An action's expectation under each of several distributions.
    pub fn expectations(&self, action: &[f64], distributions: &[&[f64]]) -> Vec<Readings<f64>> {
        let outlook = self.ensemble.at(action);
        let under = |weights: &&[f64]| {
            let swing = self.swing(&outlook, weights);
            let [pessimistic, likely, optimistic] = [-WIDTH, 0.0, WIDTH]
                .map(|deviations| weighted_sum(weights, &self.rewards(&outlook, &swing, deviations)));
            Readings { pessimistic, likely, optimistic }
        };
        distributions.iter().map(under).collect()
    }

    /// The fragility if each shifted expectation lay at the low end of its own interval, with the values that give it.
    ///
    /// A shift has its pessimistic values, and those have their most damaging shift, so the two are found in turn:
    /// from the reference, and from the context that looks most dangerous alone.
    fn pessimistic_fragility(
        &self,
        solver: &mut dyn FragilitySolver,
        outlook: &JointPredictive,
        low: Vec<f64>,
    ) -> Result<(f64, Vec<f64>)> {
        let (mut worst, witness) = self.fragility(solver, &low)?;
        let mut values = low;
        if worst.is_infinite() {
            return Ok((worst, values));
        }
        let danger = |(context, std): (usize, f64)| {
            let reach = self.reference.reach(context);
            let shortfall = self.study.goal.tau
                - self.study.goal.reward(outlook.mean[context] - WIDTH * STRETCH * (std * std + self.nugget).sqrt());
            if reach > 0.0 && reach.is_finite() { shortfall / reach } else { f64::NEG_INFINITY }
        };
        let mut vertex = vec![0.0; values.len()];
        vertex[first_greatest(&outlook.rough_stds().into_iter().enumerate().map(danger).collect::<Vec<_>>())] = 1.0;
        for mut shift in [witness, vertex] {
            for _ in 0..SHIFT_STEPS {
                let lowered = self.rewards(outlook, &self.swing(outlook, &shift), -WIDTH);
                let (fragility, witness) = self.fragility(solver, &lowered)?;
                if fragility <= worst {
                    break;
                }
                (worst, values, shift) = (fragility, lowered, witness);
            }
        }
        Ok((worst, values))
    }

    fn fragility(&self, solver: &mut dyn FragilitySolver, values: &[f64]) -> Result<(f64, Vec<f64>)> {
        let answer = Question::Fragility { tau: self.study.goal.tau }.answer(solver, &self.reference, values)?;
        Ok((answer.solution.value.max(0.0), answer.witness))
    }

    fn swing(&self, outlook: &JointPredictive, weights: &[f64]) -> Swing {
        let mut weights = weights.to_vec();
        if self.study.goal.is_log {
            // The logarithm of an expectation moves with each context by that context's share of it.
            weights.iter_mut().zip(&outlook.mean).for_each(|(weight, mean)| *weight *= self.study.goal.reward(*mean));
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        let mut covariances = outlook.covariances(&weights);
        covariances.iter_mut().zip(&weights).for_each(|(covariance, weight)| *covariance += self.nugget * weight);
        let std = weighted_sum(&weights, &covariances).max(0.0).sqrt();
        let moves = covariances.iter().map(|covariance| if std > 0.0 { STRETCH * covariance / std } else { 0.0 });
        Swing { moves: moves.collect(), std: STRETCH * std }
    }

    fn rewards(&self, outlook: &JointPredictive, swing: &Swing, deviations: f64) -> Vec<f64> {
        let modelled =
            outlook.mean.iter().zip(&swing.moves).map(|(mean, moves)| mean + self.noise_lift + deviations * moves);
        modelled.map(|value| self.study.goal.reward(value)).collect()
    }
}
