//! Presents a result's calibrated posterior to the engine, so that decisions use the numbers that the advice reports.

use super::outcome::Outcome;
use super::predictive::Predictive;
use crate::engine::{Bound, Direction, Expected, Marginals};
use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::weighted_sum;

impl Marginals for &Outcome<'_> {
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected> {
        let predictive = Predictive::new(self, action)?;
        let projection = predictive.projection(weights);
        let probability = |&(sign, tau): &(f64, f64)| {
            let direction = if sign == self.scale.sign { Direction::High } else { Direction::Low };
            predictive.chance(&projection, weights, Bound { direction, limit: direction.sign() * tau })
        };
        // The mean is not clamped to the goal's `range`, so that it still ranks the actions at an end of that range.
        let mean = self.scale.sign * weighted_sum(weights, &predictive.means(&projection));
        Ok(Expected { mean, probabilities: limits.iter().map(probability).collect() })
    }

    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        let [low, high] = self.goal.range;
        self.calibrated_samples(actions, pairs, random, |samples, _, noise_std| {
            for sample in 0..samples.rows() {
                for value in samples.row_mut(sample) {
                    *value = self.scale.sign * self.scale.mean_result(*value, noise_std).clamp(low, high);
                }
            }
        })
    }

    fn noise_std(&self, action: &[f64]) -> Result<f64> {
        Ok(self.fit.neighbourhood(action).1)
    }
}

impl Outcome<'_> {
    /// Joint samples: for each action, a matrix by sample and context. `convert` turns an action's calibrated modelled
    /// values into rewards, given its correlations with the results and its noise.
    pub(super) fn calibrated_samples(
        &self,
        actions: &[Vec<f64>],
        pairs: usize,
        random: &mut Random,
        convert: impl Fn(&mut Matrix, &[f64], f64),
    ) -> Result<Vec<Matrix>> {
        let mut all = self.marginal.samples_at(actions, pairs, random)?;
        for (action, samples) in actions.iter().zip(&mut all) {
            let (correlations, noise_std) = self.fit.neighbourhood(action);
            let (factor, count) = (self.calibration.factor(&correlations), samples.rows());
            for context in 0..samples.columns() {
                let mean = (0..count).map(|sample| samples.row(sample)[context]).sum::<f64>() / count as f64;
                for sample in 0..count {
                    let value = &mut samples.row_mut(sample)[context];
                    *value = mean + factor * (*value - mean);
                }
            }
            convert(samples, &correlations, noise_std);
        }
        Ok(all)
    }
}
