//! Posterior estimates of one action's result, in the user's units.

use std::cell::OnceCell;

use super::outcome::Outcome;
use super::predictive::Predictive;
use crate::engine::{Bound, FragilitySolver, Question, WIDTH};
use crate::error::Result;
use crate::math::distance::Reference;
use crate::math::weighted_sum;

/// A quantity at the posterior mean, between the two ends of its 95% credible interval.
#[derive(Debug, Clone, Copy)]
pub struct Readings {
    pub pessimistic: f64,
    pub likely: f64,
    pub optimistic: f64,
}

impl Readings {
    pub fn all(value: f64) -> Self {
        Self { pessimistic: value, likely: value, optimistic: value }
    }

    /// The element-wise maximum, after dividing `other` by `unit`.
    pub fn max(self, other: Self, unit: f64) -> Self {
        Self {
            pessimistic: self.pessimistic.max(other.pessimistic / unit),
            likely: self.likely.max(other.likely / unit),
            optimistic: self.optimistic.max(other.optimistic / unit),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Estimate {
    pub by_context: Vec<f64>,
    /// The expected result under the reference distribution.
    pub expected: f64,
    /// The 95% credible interval, lower end first.
    pub interval: [f64; 2],
    /// The range of expectations that cannot be ruled out, which contains `interval`.
    pub reach: [f64; 2],
    /// By bound of the goal.
    pub bounds: Vec<AgainstBound>,
    /// With a `reliability`, the share of single results that meet the bounds. It then decides whether the goal is met.
    pub share: Option<Box<Estimate>>,
}

#[derive(Debug, Clone)]
pub struct AgainstBound {
    /// The probability that the expectation meets the bound.
    pub chance: f64,
    /// At least 0. The pessimistic estimate is finite if the whole credible interval meets the bound.
    pub fragility: Readings,
    /// The results by context that give the pessimistic fragility or, if that is infinite, the interval's worse end.
    pub pessimistic: Vec<f64>,
}

impl Estimate {
    /// The estimate that decides whether the goal is met.
    pub fn decisive(&self) -> &Self {
        self.share.as_deref().unwrap_or(self)
    }

    /// The probability of meeting the goal. Violations of the two bounds are disjoint, so their probabilities add.
    pub fn chance(&self) -> f64 {
        let chances = self.decisive().bounds.iter().map(|bound| bound.chance);
        chances.reduce(|a, b| (a + b - 1.0).max(0.0)).unwrap_or(1.0)
    }

    /// The greatest fragility over the goal's bounds.
    pub fn fragility(&self) -> Readings {
        self.decisive().bounds.iter().fold(Readings::all(0.0), |greatest, bound| greatest.max(bound.fragility, 1.0))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Depth {
    /// The interval of a fragility allows only for the uncertainty of the expectation, so it is too narrow.
    Interval,
    /// The interval of a fragility comes from posterior samples.
    Full,
}

/// The fragility of results against a bound.
fn fragility(solver: &mut dyn FragilitySolver, reference: &Reference, bound: Bound, results: &[f64]) -> Result<f64> {
    let rewards: Vec<f64> = results.iter().map(|result| bound.sign() * result).collect();
    Ok(Question::Fragility { tau: bound.tau() }.answer(solver, reference, &rewards)?.solution.value.max(0.0))
}

/// Results by context: at the ends of the expectation's credible interval, at its centre, and in posterior samples.
pub struct ByContext<'a> {
    pub low: &'a [f64],
    pub likely: &'a [f64],
    pub high: &'a [f64],
    pub samples: &'a dyn Fn() -> &'a [Vec<f64>],
}

pub fn against_bound(
    bound: Bound,
    chance: f64,
    results: &ByContext,
    reference: &Reference,
    depth: Depth,
    solver: &mut dyn FragilitySolver,
) -> Result<AgainstBound> {
    let (worse, better) = if bound.sign() > 0.0 { (results.low, results.high) } else { (results.high, results.low) };
    let mut of = |results: &[f64]| fragility(solver, reference, bound, results);
    let (mut ends, mut pessimistic) = ([of(better)?, of(worse)?], worse);
    if depth == Depth::Full && worse.len() > 1 && ends[0].is_finite() {
        let mut sorted = (results.samples)().iter().map(|own| Ok((of(own)?, &own[..]))).collect::<Result<Vec<_>>>()?;
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The expectation's interval decides which ends are finite, so that the two intervals agree.
        let (finite, tail) = (sorted.partition_point(|own| own.0.is_finite()), sorted.len() / 40);
        if let Some(last) = finite.checked_sub(1) {
            ends[0] = sorted[tail.min(last)].0;
            if ends[1].is_finite() {
                (ends[1], pessimistic) = sorted[(sorted.len() - 1 - tail).min(last)];
            }
        }
    }
    let likely = of(results.likely)?;
    let fragility = Readings { pessimistic: ends[1].max(likely), likely, optimistic: ends[0].min(likely) };
    Ok(AgainstBound { chance, fragility, pessimistic: pessimistic.to_vec() })
}

impl Outcome<'_> {
    /// It leaves out the `share`.
    pub fn estimate(
        &self,
        action: &[f64],
        reference: &Reference,
        depth: Depth,
        solver: &mut dyn FragilitySolver,
    ) -> Result<Estimate> {
        let weights = reference.weights();
        let predictive = Predictive::new(self, action, weights)?;
        let likely = self.possible(predictive.means());
        let [low, high] = [-WIDTH, WIDTH].map(|z| predictive.results(z));
        let samples = OnceCell::new();
        let samples = &|| &samples.get_or_init(|| predictive.samples())[..];
        let evidence = ByContext { low: &low, likely: &likely, high: &high, samples };
        let against =
            |&bound: &Bound| against_bound(bound, predictive.chance(bound), &evidence, reference, depth, solver);
        let bounds = self.goal.bounds.iter().map(against).collect::<Result<_>>()?;
        let [low, expected, high] = [&low, &likely, &high].map(|results| self.expectation(weights, results));
        // With a heavy tail, the mean can lie outside the quantiles.
        let (low, high) = (low.min(expected), high.max(expected));
        // A fitted transformation compresses values just beyond the best result, which is no evidence against better
        // results. So the range also covers the linearised interval.
        let plain = WIDTH * predictive.linearised_std();
        let reach = self.possible(vec![low.min(expected - plain), high.max(expected + plain)]);
        Ok(Estimate {
            by_context: likely,
            expected,
            interval: [low, high],
            reach: [reach[0], reach[1]],
            bounds,
            share: None,
        })
    }

    /// An action's expectation under each distribution, as [lower end, mean, upper end] of its credible interval.
    pub fn expectations(&self, action: &[f64], distributions: &[&[f64]]) -> Result<Vec<[f64; 3]>> {
        let under = |weights: &&[f64]| {
            let predictive = Predictive::new(self, action, weights)?;
            let readings = [predictive.results(-WIDTH), self.possible(predictive.means()), predictive.results(WIDTH)];
            Ok(readings.map(|results| self.expectation(weights, &results)))
        };
        distributions.iter().map(under).collect()
    }

    /// By context, the probability that a single result meets the goal.
    pub fn single_chances(&self, action: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        let predictive = Predictive::new(self, action, weights)?;
        let of_bounds = self.goal.bounds.iter().map(|bound| predictive.single_chances(*bound));
        let of_bounds = of_bounds.collect::<Result<Vec<_>>>()?.into_iter();
        // Violations of the two bounds are disjoint, so their probabilities add.
        Ok(of_bounds.reduce(|a, b| a.iter().zip(b).map(|(a, b)| (a + b - 1.0).max(0.0)).collect()).unwrap_or_default())
    }

    /// The weighted mean, clamped so that rounding cannot take it outside the goal's `range`.
    fn expectation(&self, weights: &[f64], results: &[f64]) -> f64 {
        weighted_sum(weights, results).clamp(self.goal.range[0], self.goal.range[1])
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::Value;
    use crate::study::tests::Lab;

    #[test]
    fn the_probability_of_two_bounds_is_the_mass_between_them_in_either_direction() {
        for prefer in ["", "prefer: low,"] {
            let study = format!(
                "actions: {{ x: [a, b] }}\ngoals: {{ y: {{ {prefer} at_least: 3, at_most: 6 }} }}\n\
                 model: {{ lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }}"
            );
            let lab = Lab::new(&study, "x,y\na,8\n");
            let (fitted, _) = lab.fitted();
            let mut solver = lab.registry.create_solver(&Value::Null).unwrap();
            let estimate =
                fitted.outcomes[0].estimate(&[0.0], &fitted.reference(), super::Depth::Full, &mut *solver).unwrap();
            // The posterior is normal, with mean 4 and variance 2.
            let std = 2.0_f64.sqrt();
            let below = |limit: f64| 0.5 * libm::erfc((4.0 - limit) / std / 2.0_f64.sqrt());
            assert!((estimate.chance() - (below(6.0) - below(3.0))).abs() < 1e-9);
            assert!((estimate.interval[0] - (4.0 - 1.96 * std)).abs() < 1e-9);
        }
    }
}
