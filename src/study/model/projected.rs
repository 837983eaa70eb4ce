//! The posterior of one action's results in the user's units, conditional on a quantile of their expectation.
//!
//! The modelled values are jointly normal, but a nonlinear output transformation makes the expectation non-normal. So
//! the values are conditioned on the linear projection that best explains the expectation, and each context's residual
//! uncertainty and noise are integrated out (Curran, 1994).

use super::outcome::{Outcome, Regression};
use crate::engine::Bound;
use crate::error::Result;
use crate::math::random::{Random, Stream};
use crate::math::surrogate::{JointPredictive, Prediction, Predictive};
use crate::math::warp::Warp;
use crate::math::{cholesky, normal, point_key, weighted_sum};

pub struct Projected<'a> {
    outcome: &'a Outcome<'a>,
    joint: Box<dyn JointPredictive + 'a>,
    /// The calibration multiplier of the posterior standard deviations at this action.
    factor: f64,
    noise_std: f64,
    /// The pooled noise, where the built-in model estimates the noise. Its fit may have taken noise for signal.
    least_single_std: f64,
    /// The context index and the result of each noise-free observation.
    exact: &'a [(usize, f64)],
    weights: &'a [f64],
    projection: Projection,
}

/// The projection of the modelled values on their weighted mean.
#[derive(Default)]
struct Projection {
    /// The change in each context's modelled value per standard deviation of the expectation.
    loadings: Vec<f64>,
    /// The same at the MAP hyperparameters.
    map_loadings: Vec<f64>,
    /// Each context's remaining standard deviation, including noise.
    residuals: Vec<f64>,
    std: f64,
}

impl<'a> Projected<'a> {
    pub fn new(
        outcome: &'a Outcome,
        regression: &'a Regression,
        action: &'a [f64],
        weights: &'a [f64],
    ) -> Result<Self> {
        let (correlations, noise_std) = regression.fit.neighbourhood(action);
        let is_estimated = regression.fit.hyperparameters().is_some() && outcome.noise.degrees.is_finite();
        let is_pooled = is_estimated && noise_std == outcome.link.noise_std && !outcome.is_noise_free;
        let own = Self {
            least_single_std: if is_pooled { outcome.noise.std } else { 0.0 },
            outcome,
            joint: regression.marginal.at(action)?,
            factor: regression.calibration.factor(&correlations),
            noise_std,
            exact: regression.exact.get(&point_key(action)).map_or(&[], Vec::as_slice),
            weights,
            projection: Projection::default(),
        };
        Ok(Self { projection: own.project(), ..own })
    }

    /// The calibrated standard deviation of the expectation, on the modelled scale.
    pub fn std(&self) -> f64 {
        self.projection.std
    }

    fn project(&self) -> Projection {
        let (warp, mut weights) = (self.outcome.scale.warp, self.weights.to_vec());
        let is_warped = warp != Warp::None && weights.len() > 1;
        if is_warped {
            // Linearise: a context's effect on the expectation is its weight times the slope of its result.
            for ((weight, mean), std) in weights.iter_mut().zip(self.joint.mean()).zip(self.joint.stds()) {
                *weight *= warp.mean_and_slope(*mean, libm::hypot(*std, self.noise_std)).1.max(1e-100);
            }
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        let along = |covariances: &[f64]| {
            let std = weighted_sum(&weights, covariances).max(0.0).sqrt();
            (
                covariances
                    .iter()
                    .map(|covariance| if std > 0.0 { covariance / std } else { 0.0 })
                    .collect::<Vec<f64>>(),
                std,
            )
        };
        let (of_all, of_first) = self.joint.covariances(&weights);
        let ((loadings, std), (map_loadings, _)) = (along(&of_all), along(&of_first));
        let mut residuals = vec![self.noise_std; weights.len()];
        if is_warped {
            for ((residual, std), loadings) in residuals.iter_mut().zip(self.joint.stds()).zip(&map_loadings) {
                *residual = libm::hypot(*residual, (std * std - loadings * loadings).max(0.0).sqrt());
            }
        }
        Projection { loadings, map_loadings, residuals, std: self.factor * std }
    }

    /// The posterior mean by context, not clamped to the goal's `range`.
    pub fn means(&self) -> Vec<f64> {
        self.by_context(|context| {
            (
                self.joint.mean()[context],
                libm::hypot(self.projection.residuals[context], self.projection.loadings[context]),
            )
        })
    }

    /// The results by context, given that the expected result is `z` standard deviations above its mean.
    pub fn results(&self, z: f64) -> Vec<f64> {
        let rise = self.outcome.scale.sign * z * self.factor;
        self.outcome.possible(self.by_context(|context| {
            (self.joint.mean()[context] + rise * self.projection.loadings[context], self.projection.residuals[context])
        }))
    }

    pub fn modelled_means(&self) -> &[f64] {
        self.joint.mean()
    }

    /// The results of [`Self::modelled_samples`].
    pub fn samples(&self) -> Vec<Vec<f64>> {
        let results = |values: Vec<f64>| self.outcome.possible(self.by_context(|at| (values[at], self.noise_std)));
        self.modelled_samples().into_iter().map(results).collect()
    }

    /// Samples of the modelled values by context, stratified by their expectation. The spread around that expectation
    /// comes from the MAP hyperparameters. Every action gets the same random numbers.
    pub fn modelled_samples(&self) -> Vec<Vec<f64>> {
        let (count, mut covariance) = (self.outcome.options.fragility_samples, self.joint.covariance());
        for (row, loading) in self.projection.map_loadings.iter().enumerate() {
            let others = covariance.row_mut(row).iter_mut().zip(&self.projection.map_loadings);
            others.for_each(|(entry, other)| *entry -= loading * other);
        }
        let residuals =
            cholesky::samples(&cholesky::factor(&covariance), count, &mut Random::new(0, 0, Stream::Thompson));
        let sample = |index: usize| {
            let z = normal::score(index, count);
            let value = |(context, mean): (usize, &f64)| {
                mean + self.factor * (z * self.projection.loadings[context] + residuals.row(index)[context])
            };
            self.joint.mean().iter().enumerate().map(value).collect()
        };
        (0..count).map(sample).collect()
    }

    /// The calibrated posterior by context, on the modelled scale. The standard deviations by context come from the MAP
    /// hyperparameters only, so the variance that other hyperparameters add to the expectation is added to each.
    pub fn prediction(&self) -> Prediction {
        let (of_all, of_first) = self.joint.covariances(self.weights);
        let added = (weighted_sum(self.weights, &of_all) - weighted_sum(self.weights, &of_first)).max(0.0);
        let stds = self.joint.stds().iter().map(|std| self.factor * (std * std + added).sqrt());
        Prediction::new(self.joint.mean().to_vec(), stds.collect())
    }

    /// By context, the distribution of a single noisy result on the modelled scale.
    pub fn single_results(&self) -> Vec<Predictive> {
        let Prediction { mean, std } = self.prediction();
        let single = |(mean, std)| {
            let own = Predictive { mean, std }.with_noise(self.factor * self.noise_std);
            Predictive { std: own.std.max(self.least_single_std), ..own }
        };
        mean.into_iter().zip(std).map(single).collect()
    }

    /// By context, the probability that a single noisy result meets a bound.
    pub fn single_chances(&self, bound: Bound) -> Vec<f64> {
        let scale = self.outcome.scale;
        let mut chances: Vec<f64> = if let Warp::Step { low } = scale.warp {
            let [if_low, if_high] = [low, low + 1.0].map(|reward| f64::from(bound.is_met_by(scale.sign * reward)));
            let chance = |expected: f64| if_low + (if_high - if_low) * (scale.sign * expected - low);
            self.means().into_iter().map(chance).collect()
        } else {
            let chance = |Predictive { mean, std }| {
                let margin = bound.sign() * scale.sign * (mean - scale.modelled(bound.limit));
                if std > 0.0 { normal::cdf(margin / std) } else { f64::from(margin >= 0.0) }
            };
            self.single_results().into_iter().map(chance).collect()
        };
        self.exact.iter().for_each(|&(context, result)| chances[context] = bound.is_met_by(result).into());
        if self.outcome.goal.always_meets(bound) {
            chances.fill(1.0);
        }
        chances
    }

    /// The mean result by context. `normal` gives the mean and standard deviation of a context's modelled value.
    fn by_context(&self, normal: impl Fn(usize) -> (f64, f64)) -> Vec<f64> {
        let result = |context| {
            let (mean, std) = normal(context);
            self.outcome.scale.mean_result(mean, std)
        };
        let mut results: Vec<f64> = (0..self.joint.mean().len()).map(result).collect();
        self.exact.iter().for_each(|&(context, result)| results[context] = result);
        results
    }
}
