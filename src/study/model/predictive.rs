//! One action's results in the user's units, as its expectation turns out better or worse.
//!
//! The modelled values are jointly normal, and a warp bends them. So an expectation is followed along the one
//! direction that moves it most, and the rest of each context's doubt is averaged over, with the noise (Curran, 1994).

use super::outcome::Outcome;
use crate::math::gp::JointPredictive;
use crate::math::warp::Warp;
use crate::math::{normal, point_key, weighted_sum};
use crate::study::spec::Bound;

/// The search for a chance goes out to so many deviations, and halves that so often.
const FARTHEST: f64 = 8.5;
const HALVINGS: usize = 36;

pub struct Predictive<'a> {
    outcome: &'a Outcome<'a>,
    joint: JointPredictive<'a>,
    /// What the model's deviations are multiplied by here.
    factor: f64,
    noise_std: f64,
    /// The contexts whose results are known, with those.
    exact: &'a [(usize, f64)],
}

/// The direction in which the expectation under some weights moves.
pub struct Swing {
    /// How far each context's modelled value moves for each deviation of the expectation.
    moves: Vec<f64>,
    /// How much it scatters apart from that, with its noise.
    scatters: Vec<f64>,
    /// The calibrated deviation of the expectation, on the model's scale.
    pub std: f64,
}

impl<'a> Predictive<'a> {
    pub fn new(outcome: &'a Outcome, action: &'a [f64]) -> Self {
        let correlations = outcome.fit.process.correlations_by_site(action);
        Self {
            outcome,
            joint: outcome.ensemble.at(action),
            factor: outcome.calibration.factor(&correlations),
            noise_std: outcome.fit.noise_std_near(&correlations),
            exact: outcome.exact.get(&point_key(action)).map_or(&[], Vec::as_slice),
        }
    }

    pub fn swing(&self, weights: &[f64]) -> Swing {
        let (warp, mut weights) = (self.outcome.scale.warp, weights.to_vec());
        let is_bent = warp != Warp::None && weights.len() > 1;
        if is_bent {
            // Each context moves the expectation by its weight, times how fast its result rises.
            for ((weight, mean), std) in weights.iter_mut().zip(&self.joint.mean).zip(self.joint.rough_stds()) {
                *weight *= warp.mean_and_slope(*mean, libm::hypot(*std, self.noise_std)).1.max(1e-100);
            }
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        let along = |covariances: &[f64]| {
            let std = weighted_sum(&weights, covariances).max(0.0).sqrt();
            (
                covariances
                    .iter()
                    .map(|covariance| if std > 0.0 { covariance / std } else { 0.0 })
                    .collect::<Vec<f64>>(),
                std,
            )
        };
        let (of_all, of_first) = self.joint.covariances(&weights);
        let (moves, std) = along(&of_all);
        let mut scatters = vec![self.noise_std; weights.len()];
        if is_bent {
            for ((scatter, std), moves) in scatters.iter_mut().zip(self.joint.rough_stds()).zip(along(&of_first).0) {
                *scatter = libm::hypot(*scatter, (std * std - moves * moves).max(0.0).sqrt());
            }
        }
        Swing { moves, scatters, std: self.factor * std }
    }

    /// The posterior mean by context, whatever the goal's `range`.
    pub fn means(&self, swing: &Swing) -> Vec<f64> {
        self.by_context(|context| {
            (self.joint.mean[context], libm::hypot(swing.scatters[context], swing.moves[context]))
        })
    }

    /// By context, if the expected result is so many deviations higher.
    pub fn results(&self, swing: &Swing, deviations: f64) -> Vec<f64> {
        let rise = self.outcome.scale.sign * deviations * self.factor;
        self.outcome.possible(
            self.by_context(|context| {
                (self.joint.mean[context] + rise * swing.moves[context], swing.scatters[context])
            }),
        )
    }

    /// By context, if each result alone is so many of its own deviations higher.
    pub fn pointwise(&self, deviations: f64) -> Vec<f64> {
        let (rise, stds) = (self.outcome.scale.sign * deviations * self.factor, self.joint.rough_stds());
        self.by_context(|context| (self.joint.mean[context] + rise * stds[context], self.noise_std))
    }

    /// That the expectation under the weights of `swing` meets a bound.
    pub fn chance(&self, swing: &Swing, weights: &[f64], bound: Bound) -> f64 {
        let expectation = |setback: f64| weighted_sum(weights, &self.results(swing, -bound.sign() * setback));
        let (mut met, mut missed) = (-FARTHEST, FARTHEST);
        if !bound.is_met_by(expectation(met)) {
            return 0.0;
        }
        if bound.is_met_by(expectation(missed)) {
            return 1.0;
        }
        for _ in 0..HALVINGS {
            let halfway = 0.5 * (met + missed);
            *(if bound.is_met_by(expectation(halfway)) { &mut met } else { &mut missed }) = halfway;
        }
        normal::below(0.5 * (met + missed))
    }

    /// By context, the chance that one result meets a bound, noise and all.
    pub fn single_chances(&self, bound: Bound, weights: &[f64]) -> Vec<f64> {
        let scale = self.outcome.scale;
        let mut chances: Vec<f64> = if let Warp::Step { low } = scale.warp {
            let [if_low, if_high] = [low, low + 1.0].map(|reward| f64::from(bound.is_met_by(scale.sign * reward)));
            let chance = |expected: f64| if_low + (if_high - if_low) * (scale.sign * expected - low);
            self.means(&self.swing(weights)).into_iter().map(chance).collect()
        } else {
            // The deviations by context are the first member's. The others add to each what they add to the expectation's.
            let stds = self.joint.rough_stds();
            let (of_all, of_first) = self.joint.covariances(weights);
            let added = weighted_sum(weights, &of_all) - weighted_sum(weights, &of_first);
            let chance = |(mean, std): (&f64, &f64)| {
                let std = self.factor * libm::hypot((std * std + added.max(0.0)).sqrt(), self.noise_std);
                let margin = bound.sign() * scale.sign * (mean - scale.modelled(bound.limit));
                if std > 0.0 { normal::below(margin / std) } else { f64::from(margin >= 0.0) }
            };
            self.joint.mean.iter().zip(stds).map(chance).collect()
        };
        self.exact.iter().for_each(|&(context, result)| chances[context] = bound.is_met_by(result).into());
        if self.outcome.goal.range.iter().all(|end| bound.margin(*end) >= 0.0) {
            chances.fill(1.0);
        }
        chances
    }

    /// `normal` gives the mean and the deviation of a context's modelled value.
    fn by_context(&self, normal: impl Fn(usize) -> (f64, f64)) -> Vec<f64> {
        let result = |context| {
            let (mean, std) = normal(context);
            self.outcome.scale.mean_result(mean, std)
        };
        let mut results: Vec<f64> = (0..self.joint.mean.len()).map(result).collect();
        self.exact.iter().for_each(|&(context, result)| results[context] = result);
        results
    }
}
