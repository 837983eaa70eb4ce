//! The level of the noise and how well it is known, for conclusions about single results.

use super::validation::Check;
use crate::math::normal;

#[derive(Debug, Clone, Copy)]
pub struct Noise {
    /// On the modelled scale.
    pub std: f64,
    /// The degrees of freedom, which are infinite if the user declared the noise.
    pub degrees: f64,
}

impl Noise {
    pub fn declared(std: f64) -> Self {
        Self { std, degrees: f64::INFINITY }
    }

    /// A fit to few results often explains them all as signal. So the `fitted` noise is pooled with one degree of
    /// freedom from the leave-one-out errors, which are what the noise would be if the model could learn no more.
    pub fn estimated(fitted: f64, checks: &[Check]) -> Self {
        // A result tells about the noise as far as the noise accounts for its leave-one-out variance.
        let degrees: f64 = checks.iter().map(|check| (fitted / check.predicted.std).min(1.0).powi(4)).sum();
        let mut errors: Vec<f64> = checks.iter().map(|check| (check.value - check.predicted.mean).abs()).collect();
        errors.sort_by(f64::total_cmp);
        let typical = errors.get(errors.len() / 2).map_or(fitted, |median| median / normal::quantile(0.75));
        let variance = (degrees * fitted.powi(2) + typical.max(fitted).powi(2)) / (degrees + 1.0);
        Self { std: variance.sqrt(), degrees }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::surrogate::Predictive;

    #[test]
    fn a_fit_that_interpolates_gets_the_noise_of_its_errors() {
        let checks = |std: f64| {
            let check = |index: usize| {
                let value = 3.0 * normal::score(index, 200);
                Check { index, value, predicted: Predictive { mean: 0.0, std }, mean_if_untried: 0.0 }
            };
            (0..200).map(check).collect::<Vec<_>>()
        };
        let (collapsed, sound) = (Noise::estimated(1e-3, &checks(3.0)), Noise::estimated(2.0, &checks(2.0)));
        assert!((collapsed.std - 3.0).abs() < 0.05 && collapsed.degrees < 1e-9, "{collapsed:?}");
        assert!((sound.std - 2.0).abs() < 0.01 && sound.degrees == 200.0, "{sound:?}");
    }
}
