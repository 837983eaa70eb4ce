//! Presents a result's calibrated posterior to the engine, so that decisions use the numbers that the advice reports.

use rayon::prelude::*;

use super::outcome::{Outcome, Source};
use super::predictive::Predictive;
use super::projected::Projected;
use crate::engine::{Bound, Direction, Expected, Marginals, ResultMarginals};
use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::surrogate::Prediction;
use crate::math::weighted_sum;

impl Marginals for Outcome<'_> {
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected> {
        let predictive = Predictive::new(self, action, weights)?;
        let probability = |&(sign, tau): &(f64, f64)| {
            let direction = if sign == self.scale.sign { Direction::High } else { Direction::Low };
            predictive.chance(Bound { direction, limit: direction.sign() * tau })
        };
        // The mean is not clamped to the goal's `range`, so that it still ranks the actions at an end of that range.
        let mean = self.scale.sign * weighted_sum(weights, &predictive.means());
        Ok(Expected { mean, probabilities: limits.iter().map(probability).collect() })
    }

    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        let [low, high] = self.goal.range;
        self.calibrated_samples(actions, pairs, random, |samples, action| {
            let noise_std = self.source.noise_std(action)?;
            for sample in 0..samples.rows() {
                for value in samples.row_mut(sample) {
                    *value = self.scale.sign * self.scale.mean_result(*value, noise_std).clamp(low, high);
                }
            }
            Ok(())
        })
    }

    fn widening(&self, action: &[f64]) -> f64 {
        let Source::Measured(own) = &self.source else { return 1.0 };
        own.calibration.factor(&own.fit.neighbourhood(action).0)
    }

    fn prediction(&self, action: &[f64], weights: &[f64]) -> Result<Option<Prediction>> {
        let Source::Measured(own) = &self.source else { return Ok(None) };
        Ok(Some(Projected::new(self, own, action, weights)?.prediction()))
    }

    fn noise_std(&self, action: &[f64]) -> Result<f64> {
        self.source.noise_std(action)
    }
}

impl ResultMarginals for Outcome<'_> {
    fn stratified(&self, action: &[f64], weights: &[f64]) -> Result<Vec<Vec<f64>>> {
        let mut samples = Predictive::new(self, action, weights)?.samples();
        samples.iter_mut().flatten().for_each(|result| *result *= self.scale.sign);
        Ok(samples)
    }

    fn modelled_means(&self, action: &[f64]) -> Result<Vec<f64>> {
        match &self.source {
            Source::Measured(own) => own
                .fit
                .means(&own.contexts.points().map(|context| [action.to_vec(), context.to_vec()]).collect::<Vec<_>>()),
            Source::Formula(computed) => computed.modelled_means(action),
        }
    }
}

impl Outcome<'_> {
    /// Joint samples: for each action, a matrix by sample and context. `convert` turns an action's calibrated modelled
    /// values into rewards.
    pub(super) fn calibrated_samples(
        &self,
        actions: &[Vec<f64>],
        pairs: usize,
        random: &mut Random,
        convert: impl Fn(&mut Matrix, &[f64]) -> Result<()> + Sync,
    ) -> Result<Vec<Matrix>> {
        let mut all = match &self.source {
            Source::Measured(own) => own.marginal.samples_at(actions, pairs, random)?,
            Source::Formula(computed) => computed.samples(actions, pairs, random)?,
        };
        all.par_iter_mut().zip(actions).try_for_each(|(samples, action)| {
            if self.fit().is_some() {
                widen(samples, self.widening(action));
            }
            convert(samples, action)
        })?;
        Ok(all)
    }
}

/// Multiplies each column's deviations from its mean.
fn widen(samples: &mut Matrix, factor: f64) {
    let count = samples.rows();
    for context in 0..samples.columns() {
        let mean = (0..count).map(|sample| samples.row(sample)[context]).sum::<f64>() / count as f64;
        for sample in 0..count {
            let value = &mut samples.row_mut(sample)[context];
            *value = mean + factor * (*value - mean);
        }
    }
}
