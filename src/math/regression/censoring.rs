//! Values that were only seen to lie on one side of a limit, by expectation propagation (Rasmussen and Williams, 2006, 3.6).
//!
//! Each becomes the normal observation that moves the posterior's mean and variance just as it does.

use super::data::{Censoring, Noisy};
use crate::math::gp::Predictive;
use crate::math::normal;

/// All are updated at once, so each moves only this share of the way, which keeps replicates from overshooting.
const DAMPING: f64 = 0.6;
/// One that the others imply already keeps this precision, as a share of theirs.
const LEAST_PRECISION: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub struct Censored {
    /// The position of its datum.
    pub index: usize,
    pub side: Censoring,
    pub limit: f64,
    /// The variance of its noise, unless that is fitted.
    pub noise: Option<f64>,
}

impl Censored {
    /// Its next stand-in, from what the others predict of its noise-free value.
    pub fn updated(&self, (value, variance): Noisy, cavity: Predictive, noise_std: f64) -> Noisy {
        let (sign, total) = (self.side.sign(), cavity.with_noise(noise_std).std);
        let z = sign * (cavity.mean - self.limit) / total;
        let hazard = normal::hazard(z);
        // The share of the total variance that the knowledge removes.
        let removed = (hazard * (z + hazard)).clamp(LEAST_PRECISION, 1.0 - LEAST_PRECISION);
        let own_variance = total * total / removed - cavity.std * cavity.std;
        let own_value = cavity.mean + sign * total * hazard / removed;
        let Some(variance) = variance else { return (own_value, Some(own_variance)) };
        let precision = DAMPING / own_variance + (1.0 - DAMPING) / variance;
        ((DAMPING * own_value / own_variance + (1.0 - DAMPING) * value / variance) / precision, Some(1.0 / precision))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stand_in_gives_the_moments_of_the_true_posterior() {
        let (cavity, noise_std) = (Predictive { mean: 0.4, std: 1.5 }, 0.5);
        for (side, limit) in [(Censoring::AtMost, -1.0), (Censoring::AtLeast, -1.0), (Censoring::AtLeast, 6.0)] {
            let weight = |f: f64| {
                normal::density((f - cavity.mean) / cavity.std) * normal::below(side.sign() * (f - limit) / noise_std)
            };
            let moment = |power: i32| {
                (-15_000..15_000).map(|node| f64::from(node) / 1000.0).map(|f| f.powi(power) * weight(f)).sum::<f64>()
            };
            let (mean, square) = (moment(1) / moment(0), moment(2) / moment(0));

            let (value, variance) =
                Censored { index: 0, side, limit, noise: None }.updated((limit, None), cavity, noise_std);
            let gain = cavity.std.powi(2) / (cavity.std.powi(2) + variance.unwrap());
            assert!((cavity.mean + gain * (value - cavity.mean) - mean).abs() < 1e-8);
            assert!(((1.0 - gain) * cavity.std.powi(2) - (square - mean * mean)).abs() < 1e-8);
        }
    }
}
