//! A GP classifier of success and failure (Rasmussen and Williams, 2006, 3.6), which also allows for random failures.
//!
//! A trial succeeds with probability `rate · Φ(f(x, c))`. The latent function `f` describes the region in which trials
//! fail, and `1 − rate` is the share that fail anywhere. Expectation propagation (EP) fits `f`, with each failure
//! weighted by the probability that it is not random. Expectation maximisation fits `rate`.

use super::regression::{Censored, Noisy, merged};
use super::{Process, fit};
use crate::error::Result;
use crate::math::kernel::KernelFamily;
use crate::math::normal;
use crate::math::random::{Random, Stream};
use crate::math::space::Space;
use crate::math::surrogate::{Censoring, Datum, FixedHyperparameters, Hyperparameters, Predictive};

/// Hyperparameter fits, and the EP sweeps around each.
const FITS: usize = 4;
const SWEEPS: usize = 4;
/// A fold of the cross-validation, or an update with given hyperparameters, has only this many groups of sweeps.
const SHORT_FITS: usize = 2;
const FOLDS: usize = 5;
/// Simulators fail at sharp boundaries, so the latent function is far larger than the probit's unit noise.
const SIGNAL_STD: f64 = 20.0;
/// The prior on the share of random failures, as pseudo-counts of failures and of trials.
const PRIOR_COUNTS: [f64; 2] = [0.25, 5.0];

#[derive(Debug, Clone)]
pub struct Classifier {
    process: Process,
    /// The probability of success outside the failure region.
    rate: f64,
    /// The overall success rate, if that predicts the trials better than the GP does in cross-validation.
    constant: Option<f64>,
}

impl Classifier {
    /// A reward of 1 is a success, and 0 a failure. An `earlier` fit keeps its hyperparameters, and its finding that
    /// there is a region.
    pub fn fit(data: &[Datum], spaces: (&Space, &Space), earlier: Option<&Self>) -> Result<Self> {
        let given = earlier.map(|own| &own.process.hyperparameters);
        let mut fitted = Self::propagate(data, spaces, given, if given.is_some() { SHORT_FITS } else { FITS })?;
        if !earlier.is_some_and(Self::has_region) && Self::advantage_over_constant(data, spaces, given)? <= 0.0 {
            fitted.constant = Some(success_rate(data));
        }
        Ok(fitted)
    }

    /// Runs EP, and fits the hyperparameters unless they are `given`.
    fn propagate(
        data: &[Datum],
        spaces: (&Space, &Space),
        given: Option<&Hyperparameters>,
        fits: usize,
    ) -> Result<Self> {
        let fixed = FixedHyperparameters {
            signal_std: Some(SIGNAL_STD),
            noise_std: Some(1.0),
            ..FixedHyperparameters::all_fitted(KernelFamily::Matern52)
        };
        let side = |datum: &Datum| if datum.reward > 0.0 { Censoring::AtLeast } else { Censoring::AtMost };
        let start = |datum| (SIGNAL_STD * side(datum).sign(), Some(SIGNAL_STD * SIGNAL_STD));
        let mut values: Vec<Noisy> = data.iter().map(start).collect();
        let (mut hyperparameters, mut rate) = (given.cloned(), 1.0 - PRIOR_COUNTS[0] / PRIOR_COUNTS[1]);
        let (random, mut sweep) = (&mut Random::new(0, 0, Stream::Fit), 0);
        let last = fits * SWEEPS;
        loop {
            crate::stop::check()?;
            let (sites, entries) = merged(data, &values, spaces);
            let current = match hyperparameters {
                Some(kept) if given.is_some() || sweep % SWEEPS > 0 || sweep == last => kept,
                previous => fit(&fixed, &sites, spaces, previous.as_ref(), 0, random)?.hyperparameters,
            };
            let process = Process::new(current.clone(), sites, spaces.0, spaces.1);
            if sweep == last {
                return Ok(Self { process, rate, constant: None });
            }
            let [mut random_failures, mut outside_region] = PRIOR_COUNTS;
            for ((datum, value), cavity) in data.iter().zip(&mut values).zip(process.leave_one_out(&entries)) {
                let inside = 1.0 - probit(cavity);
                let weight = if datum.reward > 0.0 { 1.0 } else { inside / (inside + (1.0 - inside) * (1.0 - rate)) };
                let label = Censored { index: 0, side: side(datum), limit: 0.0, noise: None };
                *value = label.updated(*value, cavity, 1.0, weight);
                random_failures += 1.0 - weight;
                outside_region += datum.reward + 1.0 - weight;
            }
            rate = 1.0 - random_failures / outside_region;
            (hyperparameters, sweep) = (Some(current), sweep + 1);
        }
    }

    /// The cross-validated log probability of the trials, less that under a constant success rate. EP's own
    /// leave-one-out predictions would be too optimistic, because each failure raises the weights of its neighbours.
    fn advantage_over_constant(
        data: &[Datum],
        spaces: (&Space, &Space),
        given: Option<&Hyperparameters>,
    ) -> Result<f64> {
        let mut advantage = 0.0;
        for fold in (0..FOLDS.min(data.len())).filter(|_| data.len() > 1) {
            let part = |is_held_out: bool| {
                data.iter()
                    .enumerate()
                    .filter(move |(index, _)| (index % FOLDS == fold) == is_held_out)
                    .map(|own| *own.1)
            };
            let kept: Vec<Datum> = part(false).collect();
            let fitted = Self::propagate(&kept, spaces, given, SHORT_FITS)?;
            for datum in part(true) {
                let log_probability = |p: f64| libm::log(if datum.reward > 0.0 { p } else { 1.0 - p });
                advantage += log_probability(fitted.probability_at(&datum)) - log_probability(success_rate(&kept));
            }
        }
        Ok(advantage)
    }

    /// Whether failures are more likely at some actions or contexts than at others.
    pub fn has_region(&self) -> bool {
        self.constant.is_none()
    }

    /// The probability of success at one action and context.
    pub fn probability_at(&self, Datum { action, context, .. }: &Datum) -> f64 {
        let latent = || self.process.predictive_at(action.coordinates, context.coordinates);
        self.constant.unwrap_or_else(|| self.rate * probit(latent()))
    }

    /// The probability of success by listed context, at each of some points close to `action`, whose posterior variance
    /// they are taken to share.
    pub fn probabilities(&self, action: &[f64], points: &[Vec<f64>]) -> Vec<Vec<f64>> {
        if let Some(rate) = self.constant {
            return vec![vec![rate; self.process.contexts().count()]; points.len()];
        }
        let stds = self.process.predict(action).std;
        let at = |point: &Vec<f64>| {
            let means = self.process.mean_at(point);
            means.iter().zip(&stds).map(|(&mean, &std)| self.rate * probit(Predictive { mean, std })).collect()
        };
        points.iter().map(at).collect()
    }
}

/// `E[Φ(f)]` for a normal `f`.
fn probit(latent: Predictive) -> f64 {
    normal::cdf(latent.mean / latent.with_noise(1.0).std)
}

/// The posterior mean under Jeffreys' prior.
fn success_rate(data: &[Datum]) -> f64 {
    (data.iter().map(|datum| datum.reward).sum::<f64>() + 0.5) / (data.len() as f64 + 1.0)
}
