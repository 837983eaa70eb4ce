//! How far the model's doubt is to be trusted around an action.
//!
//! Each trial misses what the others predict of it by so many of their deviations. If the model is right, those misses
//! have a variance of 1. Here it is unknown and may vary by place, so it is estimated from the trials nearby. That
//! turns a normal interval into Student's.

use super::options::WIDTH;
use super::validation::Check;
use crate::math::warp::Warp;

/// The default leaves the model's doubt as it is.
#[derive(Default)]
pub struct Calibration {
    /// Each trial's site, and the square of its miss.
    misses: Vec<(usize, f64)>,
    /// The model's own doubt counts as so many trials.
    trust: f64,
}

impl Calibration {
    /// Misses are taken in the user's units: a curve that squeezes the rare high results would hide them.
    pub fn new(warp: Warp, checks: &[Check], site: impl Fn(&Check) -> usize, trust: f64) -> Self {
        let miss = |check: &Check| {
            let (mean, slope) = warp.mean_and_slope(check.predicted.mean, check.predicted.std);
            (site(check), ((warp.reward(check.value) - mean) / (slope * check.predicted.std)).powi(2))
        };
        Self { misses: checks.iter().map(miss).filter(|(_, square)| square.is_finite()).collect(), trust }
    }

    /// What the model's deviations are multiplied by, from an action's correlation with that of each site.
    pub fn factor(&self, correlations: &[f64]) -> f64 {
        if self.misses.is_empty() {
            return 1.0;
        }
        let (mut freedom, mut squares) = (self.trust, self.trust);
        for &(site, square) in &self.misses {
            let weight = correlations[site].powi(2);
            freedom += weight;
            squares += weight * square;
        }
        (squares / freedom).sqrt() * student_widening(freedom)
    }
}

/// Student's quantile as a multiple of the normal one, by Fisher's series: every action asks for one.
fn student_widening(freedom: f64) -> f64 {
    let square = WIDTH * WIDTH;
    1.0 + (square + 1.0) / (4.0 * freedom) + ((5.0 * square + 16.0) * square + 3.0) / (96.0 * freedom * freedom)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::gp::Predictive;

    /// Two sites: the trials of the first miss by `near` deviations, and those of the second by `far`.
    fn calibration(near: f64, far: f64) -> Calibration {
        let predicted = Predictive { mean: 0.0, std: 2.0 };
        let check = |index: usize| Check { index, value: 2.0 * [near, far][index % 2], predicted };
        Calibration::new(Warp::None, &(0..2000).map(check).collect::<Vec<_>>(), |check| check.index % 2, 4.0)
    }

    #[test]
    fn doubt_follows_the_misses_nearby() {
        let calibration = calibration(3.0, 0.5);
        assert!((calibration.factor(&[1.0, 0.0]) - 3.0).abs() < 0.01);
        assert!((calibration.factor(&[0.0, 1.0]) - 0.5).abs() < 0.01);
    }

    #[test]
    fn far_from_every_trial_the_interval_is_that_of_student() {
        // The tables give 2.776 for 4 degrees of freedom, and 2.228 for 10.
        assert!((WIDTH * calibration(3.0, 0.5).factor(&[0.0, 0.0]) / 2.776 - 1.0).abs() < 0.02);
        assert!((WIDTH * student_widening(10.0) / 2.228 - 1.0).abs() < 0.002);
    }
}
