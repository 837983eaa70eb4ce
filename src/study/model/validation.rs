//! How well the model predicts each result from the others.

use super::options::{ModelOptions, WIDTH};
use crate::math::extremes;
use crate::math::gp::Predictive;
use crate::math::regression::Fit;
use crate::math::warp::Warp;
use crate::study::sheet::Observation;

#[derive(Debug, Clone, Copy)]
pub struct Validation {
    /// The share of the results' variance that is explained, on the model's scale. It is 0 for their mean, and may be below.
    pub explained: f64,
    /// The share of results outside their 95% band.
    pub outside: f64,
}

/// One result beside what all the others predict of it.
#[derive(Debug, Clone, Copy)]
pub struct Check {
    /// Its position among the goal's results.
    pub index: usize,
    pub value: f64,
    pub predicted: Predictive,
}

impl Check {
    /// In deviations.
    pub fn miss(&self) -> f64 {
        (self.value - self.predicted.mean).abs() / self.predicted.std
    }
}

/// A limit such as `<0.1` has none. A pass or a fail is held against its chance.
pub fn checks(fit: &Fit, observations: &[Observation], sign: f64) -> Vec<Check> {
    if let Warp::Step { low } = fit.warp {
        let check = |(index, latent): (usize, Predictive)| {
            let (mean, _) = fit.warp.mean_and_slope(latent.mean, latent.with_noise(1.0).std);
            let std = ((mean - low) * (low + 1.0 - mean)).sqrt();
            Check { index, value: sign * observations[index].result, predicted: Predictive { mean, std } }
        };
        return fit.process.left_out(&fit.entries).into_iter().enumerate().map(check).collect();
    }
    let all = fit.left_out().into_iter().enumerate().filter(|(index, _)| observations[*index].side.is_eq());
    all.map(|(index, predicted)| Check { index, value: fit.entries[index].value, predicted }).collect()
}

/// None for too few results, or for results that are all alike.
pub fn validate(checks: &[Check], options: ModelOptions) -> Option<Validation> {
    let (count, values) = (checks.len() as f64, checks.iter().map(|check| check.value));
    let (low, high) = extremes(values.clone());
    if checks.len() <= options.fewest_others || low == high {
        return None;
    }
    let mean = values.clone().sum::<f64>() / count;
    let errors: f64 = checks.iter().map(|check| (check.value - check.predicted.mean).powi(2)).sum();
    // The mean, too, must predict each result from the others.
    let scatter = values.map(|value| (value - mean).powi(2)).sum::<f64>() * (count / (count - 1.0)).powi(2);
    let outside = checks.iter().filter(|check| check.miss() > WIDTH).count() as f64 / count;
    Some(Validation { explained: 1.0 - errors / scatter, outside })
}
