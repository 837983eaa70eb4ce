//! The posterior by which candidates are judged.

use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::random::{Random, Stream};
use crate::math::surrogate::{GridPosterior, Prediction};
use crate::math::{normal, weighted_sum};

/// The number of [stratified samples](ResultMarginals::stratified) of a posterior that has no options of its own.
const STRATA: usize = 200;

/// The posterior of one action's expected reward under the reference distribution.
pub struct Expected {
    pub mean: f64,
    /// The probability of meeting each of the limits that were asked about.
    pub probabilities: Vec<f64>,
}

pub trait Marginals: Send + Sync {
    /// Each limit `(sign, tau)` requires `sign · expectation ≥ tau`.
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected>;
    /// Joint samples of the noise-free rewards: for each action, a matrix by sample and context.
    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>>;
    /// The standard deviation of the noise at an action, on the modelled scale.
    fn noise_std(&self, action: &[f64]) -> Result<f64>;

    /// The factor by which calibration widens the searched posterior at an action.
    fn widening(&self, _action: &[f64]) -> f64 {
        1.0
    }

    /// By context, an action's posterior on the modelled scale, if it differs from the one that is searched.
    fn prediction(&self, _action: &[f64], _weights: &[f64]) -> Result<Option<Prediction>> {
        Ok(None)
    }
}

/// The posterior of a result.
pub trait ResultMarginals: Marginals {
    /// Samples of one action's rewards by context, whose expectations are evenly spaced quantiles in ascending order.
    fn stratified(&self, action: &[f64], weights: &[f64]) -> Result<Vec<Vec<f64>>>;
    /// By context, the mean on the modelled scale.
    fn modelled_means(&self, action: &[f64]) -> Result<Vec<f64>>;
}

impl Marginals for &dyn GridPosterior {
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected> {
        let link = self.summary().link;
        let mean = link.expectation(weights, &self.mean_at(action)?, 0.0);
        let std = self.expectation_std_at(weights, action)?.max(f64::MIN_POSITIVE);
        let probability = |&(sign, tau): &(f64, f64)| {
            normal::cdf(sign * (link.warp.modelled(mean) - link.warp.modelled(sign * tau)) / std)
        };
        Ok(Expected { mean, probabilities: limits.iter().map(probability).collect() })
    }

    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        let (link, mut samples) = (self.summary().link, self.samples_at(actions, pairs, random)?);
        for own in &mut samples {
            (0..own.rows()).for_each(|sample| link.apply(own.row_mut(sample)));
        }
        Ok(samples)
    }

    fn noise_std(&self, _: &[f64]) -> Result<f64> {
        // A plugin's noise may be unknown.
        Ok(self.summary().link.noise_std.max(0.0))
    }
}

impl ResultMarginals for &dyn GridPosterior {
    fn stratified(&self, action: &[f64], weights: &[f64]) -> Result<Vec<Vec<f64>>> {
        let (link, mean) = (self.summary().link, weighted_sum(weights, &self.mean_at(action)?));
        let covariances = self.covariances_with(weights, action)?;
        let variance = weighted_sum(weights, &covariances).max(f64::MIN_POSITIVE);
        let samples = self.samples_at(&[action.to_vec()], STRATA / 2, &mut Random::new(0, 0, Stream::Thompson))?;
        // Each sample is conditioned on the expectation of its stratum.
        let conditioned = |index: usize| {
            let (values, z) = (samples[0].row(index), normal::score(index, STRATA));
            let step = (mean + z * variance.sqrt() - weighted_sum(weights, values)) / variance;
            values.iter().zip(&covariances).map(|(value, own)| link.mean(value + step * own)).collect()
        };
        Ok((0..STRATA).map(conditioned).collect())
    }

    fn modelled_means(&self, action: &[f64]) -> Result<Vec<f64>> {
        self.mean_at(action)
    }
}
