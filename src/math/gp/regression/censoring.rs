//! Censored observations, by expectation propagation (EP; Rasmussen and Williams, 2006, 3.6).
//!
//! Each is replaced by a Gaussian pseudo-observation that gives the same posterior mean and variance.

use super::data::Noisy;
use crate::math::normal;
use crate::math::surrogate::{Censoring, Predictive};

/// The step size of the parallel EP updates. Damping keeps replicates from overshooting together.
const DAMPING: f64 = 0.6;
/// The minimum precision of a pseudo-observation that the other data already imply, relative to the predictive
/// precision.
const MIN_PRECISION: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub struct Censored {
    /// The observation's index in the data.
    pub index: usize,
    pub side: Censoring,
    pub limit: f64,
    /// The noise variance, or `None` if it is fitted.
    pub noise: Option<f64>,
}

impl Censored {
    /// The next pseudo-observation, given the cavity (leave-one-out) distribution of the noise-free value. It moves
    /// the posterior mean by the fraction `weight` of what the observation implies.
    pub fn updated(&self, (value, variance): Noisy, cavity: Predictive, noise_std: f64, weight: f64) -> Noisy {
        let (sign, total) = (self.side.sign(), cavity.with_noise(noise_std).std);
        let z = sign * (cavity.mean - self.limit) / total;
        let inverse_mills_ratio = normal::inverse_mills_ratio(z);
        // The fraction of the predictive variance that truncation at the limit removes.
        let removed = (inverse_mills_ratio * (z + inverse_mills_ratio)).clamp(MIN_PRECISION, 1.0 - MIN_PRECISION);
        let own_variance = total * total / (removed * weight.max(MIN_PRECISION)) - cavity.std * cavity.std;
        let own_value = cavity.mean + sign * total * inverse_mills_ratio / removed;
        let Some(variance) = variance else { return (own_value, Some(own_variance)) };
        let precision = DAMPING / own_variance + (1.0 - DAMPING) / variance;
        ((DAMPING * own_value / own_variance + (1.0 - DAMPING) * value / variance) / precision, Some(1.0 / precision))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pseudo_observation_matches_the_true_posterior_moments() {
        let (cavity, noise_std) = (Predictive { mean: 0.4, std: 1.5 }, 0.5);
        for (side, limit) in [(Censoring::AtMost, -1.0), (Censoring::AtLeast, -1.0), (Censoring::AtLeast, 6.0)] {
            let weight = |f: f64| {
                normal::density((f - cavity.mean) / cavity.std) * normal::cdf(side.sign() * (f - limit) / noise_std)
            };
            let moment = |power: i32| {
                (-15_000..15_000).map(|node| f64::from(node) / 1000.0).map(|f| f.powi(power) * weight(f)).sum::<f64>()
            };
            let (mean, square) = (moment(1) / moment(0), moment(2) / moment(0));

            let (value, variance) =
                Censored { index: 0, side, limit, noise: None }.updated((limit, None), cavity, noise_std, 1.0);
            let gain = cavity.std.powi(2) / (cavity.std.powi(2) + variance.unwrap());
            assert!((cavity.mean + gain * (value - cavity.mean) - mean).abs() < 1e-8);
            assert!(((1.0 - gain) * cavity.std.powi(2) - (square - mean * mean)).abs() < 1e-8);
        }
    }
}
