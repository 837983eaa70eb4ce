//! The share of single results within limits, when each context's results are normal.
//!
//! A share saturates at 0 and 1, which makes it hard to search. So it is handled through *margins*: the distance of a
//! context's mean from a single limit that would give the same share. The overall margin is the amount by which all of
//! these could fall before the share is below the required one. For one limit, that is a quantile of the results.

use super::{extremes, normal};

/// Beyond this many standard deviations, a tail is negligible.
const FAR: f64 = 6.0;
/// Beyond this many, it is below the rounding error of a share.
const FLAT: f64 = 8.5;
const MAX_STEPS: usize = 80;
/// Equally likely contexts without noise can give exactly the required share, which rounding must not spoil.
const SLACK: f64 = 1e-10;

#[derive(Debug, Clone, Copy)]
pub struct Reliability {
    /// The lower and the upper limit. One may be infinite.
    pub limits: [f64; 2],
    /// The share of results that must lie between them.
    pub required: f64,
    /// It must be positive.
    pub noise_std: f64,
    /// The relative standard error of that noise.
    pub noise_error: f64,
}

impl Reliability {
    /// The least noise, as a fraction of the results' spread, which keeps the shares of noise-free results defined.
    pub const LEAST_NOISE: f64 = 1e-6;

    /// By context, from the means of the results.
    pub fn margins(self, means: &[f64]) -> Vec<f64> {
        let margin = |mean: &f64| {
            let (near, far) = extremes([mean - self.limits[0], self.limits[1] - mean]);
            let [near_z, far_z] = [near, far].map(|distance| distance / self.noise_std);
            if near_z.abs() > FAR || far_z > near_z.abs() + FAR {
                return near;
            }
            self.noise_std * normal::quantile(normal::cdf(near_z) - normal::cdf(-far_z))
        };
        means.iter().map(margin).collect()
    }

    /// The margins that give the same shares as these means do with other noise.
    pub fn margins_with_noise(self, means: &[f64], noise_std: f64) -> Vec<f64> {
        let margins = Self { noise_std, ..self }.margins(means);
        margins.into_iter().map(|margin| margin * self.noise_std / noise_std).collect()
    }

    /// By context, the share of results within the limits if each margin is raised by `shift`.
    pub fn shares(self, margins: &[f64], shift: f64) -> Vec<f64> {
        margins.iter().map(|margin| normal::cdf((margin + shift) / self.noise_std)).collect()
    }

    /// It is at least 0 exactly if the weighted share reaches the required one.
    pub fn overall_margin(self, margins: &[f64], weights: &[f64]) -> f64 {
        let possible = margins.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
        let (least, greatest) = extremes(possible.map(|(margin, _)| *margin));
        let allowance = self.noise_std * normal::quantile(self.required);
        let (mut met, mut missed) = (least - allowance, greatest - allowance);
        let (mut fall, tolerance) = (0.5 * (met + missed), 1e-12 * (missed - met));
        // Newton's method, with bisection where it would leave the bracket.
        for _ in 0..MAX_STEPS {
            let (mut surplus, mut density) = (SLACK - self.required, 0.0);
            for (margin, weight) in margins.iter().zip(weights) {
                let z = (margin - fall) / self.noise_std;
                surplus += weight * if z.abs() < FLAT { normal::cdf(z) } else { f64::from(z > 0.0) };
                density += weight * if z.abs() < FLAT { normal::density(z) } else { 0.0 };
            }
            *(if surplus >= 0.0 { &mut met } else { &mut missed }) = fall;
            let step = self.noise_std * surplus / density;
            if missed - met <= tolerance {
                break;
            }
            // The error after a Newton step is about the square of the step.
            if step.abs() <= 1e-5 * self.noise_std {
                return fall + step;
            }
            fall = if met < fall + step && fall + step < missed { fall + step } else { 0.5 * (met + missed) };
        }
        fall
    }

    /// The overall margin of a single context with this share.
    pub fn margin_of_share(self, share: f64) -> f64 {
        self.noise_std * (normal::quantile(share) - normal::quantile(self.required))
    }

    /// The uncertainty that the noise level adds to a margin.
    pub fn margin_error(self) -> f64 {
        normal::quantile(self.required) * self.noise_std * self.noise_error
    }

    /// The gradient of the `overall` margin with respect to each context's margin. It sums to 1.
    pub fn sensitivities(self, margins: &[f64], weights: &[f64], overall: f64) -> Vec<f64> {
        let log_density =
            |(margin, weight): (&f64, &f64)| libm::log(*weight) - 0.5 * ((margin - overall) / self.noise_std).powi(2);
        let logs: Vec<f64> = margins.iter().zip(weights).map(log_density).collect();
        let highest = extremes(logs.iter().copied()).1;
        let total: f64 = logs.iter().map(|own| libm::exp(own - highest)).sum();
        logs.iter().map(|own| libm::exp(own - highest) / total).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Random, Stream};
    use crate::math::weighted_sum;

    #[test]
    fn the_margin_from_one_limit_is_a_quantile() {
        let lower = Reliability { limits: [1.0, f64::INFINITY], required: 0.975, noise_std: 2.0, noise_error: 0.0 };
        let margin = lower.overall_margin(&lower.margins(&[10.0, -50.0]), &[1.0, 0.0]);
        assert!((margin - (9.0 - 2.0 * 1.959_963_984_540_054)).abs() < 1e-8);
        // Without noise, 95% allows one of 20 contexts to miss.
        let upper =
            Reliability { limits: [f64::NEG_INFINITY, 30.0], required: 0.95, noise_std: 1e-7, noise_error: 0.0 };
        let means: Vec<f64> = (1..=20).map(f64::from).collect();
        assert!((upper.overall_margin(&upper.margins(&means), &[0.05; 20]) - 11.0).abs() < 1e-5);
    }

    #[test]
    fn margins_give_the_share_between_two_limits_and_their_gradient() {
        let (mut random, weights) = (Random::new(1, 0, Stream::Noise), [0.1, 0.6, 0.3]);
        for _ in 0..200 {
            let own = Reliability {
                limits: [-1.0, 1.0],
                required: 0.9,
                noise_std: random.between(0.1, 1.0),
                noise_error: 0.0,
            };
            let means = [(); 3].map(|()| random.between(-1.5, 1.5));
            let exact = means.map(|mean| own.limits.map(|limit| normal::cdf((limit - mean) / own.noise_std)));
            let exact = weighted_sum(&weights, &exact.map(|[below, within]| within - below));
            let mut margins = own.margins(&means);
            assert!((weighted_sum(&weights, &own.shares(&margins, 0.0)) - exact).abs() < 1e-8);
            let overall = own.overall_margin(&margins, &weights);
            assert_eq!(overall >= 0.0, exact >= 0.9);
            let slope = own.sensitivities(&margins, &weights, overall)[1];
            margins[1] += 1e-5;
            assert!(((own.overall_margin(&margins, &weights) - overall) / 1e-5 - slope).abs() < 1e-2);
        }
    }
}
