//! The distribution of the single result that one trial will give.

use super::outcome::Outcome;
use super::predictive::Predictive;
use crate::engine::{WIDTH, probability_by_bisection};
use crate::error::Result;
use crate::math::surrogate::Predictive as Normal;
use crate::math::warp::Warp;
use crate::math::{extremes, normal, weighted_sum};

#[derive(Debug, Clone, Copy)]
pub struct SingleResult {
    pub mean: f64,
    /// The 95% prediction interval, which includes the noise and any uncertainty about the context.
    pub interval: [f64; 2],
}

impl Outcome<'_> {
    /// `weights` is the distribution of the trial's context.
    pub fn single_result(&self, action: &[f64], weights: &[f64]) -> Result<SingleResult> {
        let predictive = Predictive::new(self, action, weights)?;
        let (mean, tail) = (weighted_sum(weights, &self.possible(predictive.means())), normal::cdf(-WIDTH));
        if matches!(self.scale.warp, Warp::Step { .. }) {
            return Ok(SingleResult { mean, interval: [mean > 1.0 - tail, mean >= tail].map(f64::from) });
        }
        let components = predictive.single_results()?;
        let ends = [tail, 1.0 - tail].map(|share| self.scale.result(quantile(&components, share)));
        let (low, high) = extremes(self.possible(ends.to_vec()));
        Ok(SingleResult { mean, interval: [low.min(mean), high.max(mean)] })
    }
}

/// The quantile of a weighted mixture of normal distributions.
fn quantile(components: &[(f64, Normal)], share: f64) -> f64 {
    let (low, high) = extremes(components.iter().map(|(_, own)| own.mean + normal::quantile(share) * own.std));
    let below = |x: f64| {
        let of_one =
            |(weight, own): &(f64, Normal)| weight * normal::cdf((x - own.mean) / own.std.max(f64::MIN_POSITIVE));
        components.iter().map(of_one).sum::<f64>()
    };
    let at = |fraction: f64| low + fraction * (high - low);
    at(probability_by_bisection(|z| below(at(normal::cdf(z))) < share))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_context_sets_the_tail_of_the_mixture() {
        let components = [(0.95, Normal { mean: 10.0, std: 1.0 }), (0.05, Normal { mean: -20.0, std: 2.0 })];
        assert!((quantile(&components, 0.025) + 20.0).abs() < 1e-6);
        assert!((quantile(&components, 0.525) - 10.0).abs() < 1e-6);
    }
}
