//! Finds the most informative context for a trial, where contexts can be chosen.

use crate::engine::settings::Beta;
use crate::error::Result;
use crate::math::distance::Reference;
use crate::math::first_greatest;
use crate::math::surrogate::{GridPosterior, Prediction, Summary};

/// A threshold on the modelled scale.
#[derive(Clone, Copy)]
pub struct Threshold<'a> {
    pub tau: f64,
    /// −1 if τ is an upper bound, and otherwise 1.
    pub sign: f64,
    /// The prediction of a formula, if τ applies to that and not to the result that it reads.
    pub derived: Option<&'a Prediction>,
}

/// The weights of the expectation that determines an action's fragility: the reference distribution, mixed with the
/// worst context once the expectation probably meets τ.
pub fn decisive_weights(
    posterior: &dyn GridPosterior,
    action: &[f64],
    reference: &Reference,
    Threshold { tau, sign, derived }: Threshold,
) -> Result<Vec<f64>> {
    let mut weights = reference.weights().to_vec();
    let (prediction, std) = match derived {
        Some(own) => (own.clone(), reference.expectation(&own.std)),
        None => (posterior.predict(action)?, posterior.expectation_std_at(&weights, action)?),
    };
    let danger = |context: usize| {
        let shortfall = sign * tau - (sign * prediction.mean[context] - Beta::DEFAULT * prediction.std[context]);
        let reach = reference.reach(context);
        if reach > 0.0 { shortfall / reach } else { f64::NEG_INFINITY }
    };
    let dangers: Vec<f64> = (0..weights.len()).map(danger).collect();
    let worst = first_greatest(&dangers);
    if sign * reference.expectation(&prediction.mean) - std >= sign * tau && dangers[worst] > 0.0 {
        weights.iter_mut().for_each(|weight| *weight *= 0.5);
        weights[worst] += 0.5;
    }
    Ok(weights)
}

/// By context without its offset, how much a result at `tried` would lower the variance of an action's expectation.
pub fn gains(posterior: &dyn GridPosterior, action: &[f64], weights: &[f64], tried: &[f64]) -> Result<Vec<f64>> {
    let (covariances, stds) = posterior.against_expectation(weights, action, tried)?;
    let Summary { assumed_noise_std, signal_std, .. } = posterior.summary();
    // The floor prevents 0 / 0 in a context that is known exactly.
    let noise = assumed_noise_std.max(1e-4 * signal_std);
    let gain = |(covariance, std): (&f64, &f64)| covariance * covariance / (std * std + noise * noise);
    Ok(covariances.iter().zip(&stds).map(gain).collect())
}
