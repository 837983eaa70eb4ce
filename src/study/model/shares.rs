//! The posterior of the share of single results that meet a goal with a `reliability`.
//!
//! The share depends on the noise as much as on the mean, so the noise level is sampled too.

use super::estimate::{ByContext, Depth, Estimate, against_bound};
use super::noise::Noise;
use super::outcome::Outcome;
use super::predictive::Predictive;
use crate::engine::{Bound, Direction, Expected, FragilitySolver, Marginals, WIDTH};
use crate::error::Result;
use crate::math::distance::Reference;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::reliability::Reliability;
use crate::math::statistics;
use crate::math::{normal, weighted_sum};

/// Its multiples, modulo 1, are evenly spread and unrelated to the order of stratified samples.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

#[derive(Clone, Copy)]
pub struct Shares<'a> {
    outcome: &'a Outcome<'a>,
    /// On the modelled scale, with the noise that applies at most actions.
    pub usual: Reliability,
}

/// One action's posterior.
struct Posterior {
    /// With the action's own noise, and its margins at the posterior mean.
    own: Reliability,
    margins: Vec<f64>,
    /// The mean and standard deviation of the overall margin, which is taken to be normal.
    mean: f64,
    std: f64,
    /// By sample, the requirement with that sample's noise, and the margins by context.
    samples: Vec<(Reliability, Vec<f64>)>,
}

impl Posterior {
    /// By sample and context.
    fn shares(&self) -> Vec<Vec<f64>> {
        self.samples.iter().map(|(own, margins)| own.shares(margins, 0.0)).collect()
    }

    fn probability(&self) -> f64 {
        normal::cdf(self.mean / self.std.max(f64::MIN_POSITIVE))
    }
}

/// The logarithm of a standard deviation with ν degrees of freedom is about normal, with variance 1/2ν.
fn relative_error(degrees: f64) -> f64 {
    (0.5 / degrees.max(2.0)).sqrt()
}

impl<'a> Shares<'a> {
    /// `None` if the goal has no `reliability`.
    pub fn of(outcome: &'a Outcome<'a>) -> Option<Self> {
        let (required, mut limits) = (outcome.goal.reliability?, [f64::NEG_INFINITY, f64::INFINITY]);
        for bound in &outcome.goal.bounds {
            limits[usize::from(bound.sign() != outcome.scale.sign)] = outcome.scale.modelled(bound.limit);
        }
        // No result passes an end of the goal's `range`, whatever the tail of the normal noise says.
        if let [low, high] = outcome.goal.bounds[..]
            && let Some(bound) = [low, high].into_iter().find(|bound| outcome.goal.always_meets(*bound))
        {
            let side = bound.sign() * outcome.scale.sign;
            limits[usize::from(side < 0.0)] = -side * f64::INFINITY;
        }
        let Noise { std, degrees } = outcome.noise;
        let (noise_std, noise_error) = (std.max(Reliability::LEAST_NOISE * outcome.spread), relative_error(degrees));
        Some(Self { outcome, usual: Reliability { limits, required, noise_std, noise_error } })
    }

    fn with_noise(self, noise_std: f64) -> Reliability {
        Reliability { noise_std: noise_std.max(Reliability::LEAST_NOISE * self.outcome.spread), ..self.usual }
    }

    fn noise_at(self, action: &[f64]) -> Result<Noise> {
        let degrees = self.outcome.noise.degrees;
        let Some((correlations, own)) = self.outcome.fit().map(|fit| fit.neighbourhood(action)) else {
            return Ok(Noise { std: self.with_noise(self.outcome.source.noise_std(action)?).noise_std, degrees });
        };
        if own == self.outcome.link.noise_std {
            return Ok(Noise { std: self.usual.noise_std, degrees });
        }
        // Noise that differs from the usual was declared, or estimated from the action's own replicates.
        let replicates = correlations.iter().filter(|correlation| **correlation > 1.0 - 1e-12).count();
        let degrees = if degrees.is_finite() { replicates as f64 - 1.0 } else { degrees };
        Ok(Noise { std: self.with_noise(own).noise_std, degrees })
    }

    /// For each of `count` samples, the requirement with that sample's noise.
    fn sampled_noises(self, noise: Noise, count: usize) -> Vec<Reliability> {
        let log_std = relative_error(noise.degrees);
        let sample = |index: usize| {
            let z = normal::quantile((0.5 + GOLDEN_RATIO * index as f64).fract());
            self.with_noise(noise.std * libm::exp(log_std * (z + log_std)))
        };
        (0..count).map(sample).collect()
    }

    fn posterior(self, action: &[f64], weights: &[f64]) -> Result<Posterior> {
        let (predictive, noise) = (Predictive::new(self.outcome, action, weights)?, self.noise_at(action)?);
        let samples = predictive.modelled_samples();
        let noises = self.sampled_noises(noise, samples.len());
        let samples: Vec<_> = noises.into_iter().zip(samples).map(|(own, means)| (own, own.margins(&means))).collect();
        let overall: Vec<f64> = samples.iter().map(|(own, margins)| own.overall_margin(margins, weights)).collect();
        let (own, summary) = (self.with_noise(noise.std), statistics::Estimate::of(overall.iter().copied()));
        let std = summary.error * (overall.len() as f64).sqrt();
        Ok(Posterior { own, margins: own.margins(&predictive.modelled_means()), mean: summary.mean, std, samples })
    }

    /// The estimate of the share, as if it were a result that must reach the required share.
    pub fn estimate(
        self,
        action: &[f64],
        reference: &Reference,
        depth: Depth,
        solver: &mut dyn FragilitySolver,
    ) -> Result<Estimate> {
        let weights = reference.weights();
        let posterior = self.posterior(action, weights)?;
        let (Posterior { own, margins, mean, std, .. }, shares) = (&posterior, posterior.shares());
        // Shifting the margins to a quantile of the overall margin makes the interval agree with the probability.
        let at_means = own.overall_margin(margins, weights);
        let [low, likely, high] = [-WIDTH, 0.0, WIDTH].map(|z| own.shares(margins, mean + z * std - at_means));
        let evidence = ByContext { low: &low, likely: &likely, high: &high, samples: &|| &shares };
        let bound = Bound { direction: Direction::High, limit: own.required };
        let against = against_bound(bound, posterior.probability(), &evidence, reference, depth, solver)?;
        let [low, expected, high] = [&low, &likely, &high].map(|shares| weighted_sum(weights, shares).min(1.0));
        let interval = [low, high];
        Ok(Estimate { by_context: likely, expected, interval, reach: interval, bounds: vec![against], share: None })
    }

    /// By context, the posterior mean of the share.
    pub fn single_chances(self, action: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        let shares = self.posterior(action, weights)?.shares();
        let mean = |context: usize| shares.iter().map(|own| own[context]).sum::<f64>() / shares.len() as f64;
        Ok((0..weights.len()).map(mean).collect())
    }
}

/// The engine sees the margins.
impl Marginals for Shares<'_> {
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected> {
        let posterior = self.posterior(action, weights)?;
        Ok(Expected { mean: posterior.mean, probabilities: vec![posterior.probability(); limits.len()] })
    }

    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        self.outcome.calibrated_samples(actions, pairs, random, |samples, action| {
            let noises = self.sampled_noises(self.noise_at(action)?, samples.rows());
            for (sample, own) in noises.into_iter().enumerate() {
                let margins = self.usual.margins_with_noise(samples.row(sample), own.noise_std);
                samples.row_mut(sample).copy_from_slice(&margins);
            }
            Ok(())
        })
    }

    fn noise_std(&self, action: &[f64]) -> Result<f64> {
        Ok(self.noise_at(action)?.std)
    }
}
