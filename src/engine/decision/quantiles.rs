//! Summaries of samples, and one action's posterior when it is known only through them.

use crate::math::matrix::Matrix;
use crate::math::{extremes, misses, normal, weighted_sum};

/// Beyond this z-score the samples are too sparse, so quantiles continue linearly. Probabilities end at `MAX_Z`.
const TAIL: f64 = 2.0;
const MAX_Z: f64 = 8.5;
const BISECTIONS: usize = 36;

pub struct Quantiles {
    /// The rewards by sample and context, in ascending order of their expectation.
    pub samples: Vec<Vec<f64>>,
    expectations: Vec<f64>,
    weights: Vec<f64>,
}

/// The quantile of ascending values at a z-score.
fn quantile(sorted: &[f64], z: f64) -> f64 {
    let at = |z: f64| {
        let position = (normal::cdf(z) * sorted.len() as f64 - 0.5).clamp(0.0, (sorted.len() - 1) as f64);
        let [below, above] = [position.floor(), position.ceil()].map(|index| sorted[index as usize]);
        below + (above - below) * position.fract()
    };
    let end = z.clamp(-TAIL, TAIL);
    at(end) + (z - end).abs() * (at(end) - at(0.5 * end)) / (0.5 * TAIL)
}

fn ascending(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values
}

impl Quantiles {
    /// `table` has at least one row.
    pub fn new(table: &Matrix, weights: &[f64]) -> Self {
        let mut rows: Vec<_> =
            (0..table.rows()).map(|at| (weighted_sum(weights, table.row(at)), table.row(at).to_vec())).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (expectations, samples) = rows.into_iter().unzip();
        Self { samples, expectations, weights: weights.to_vec() }
    }

    pub fn median(values: Vec<f64>) -> Option<f64> {
        (!values.is_empty()).then(|| quantile(&ascending(values), 0.0))
    }

    /// The standard deviation that the interquartile range implies, unless that is 0.
    pub fn spread(values: Vec<f64>) -> Option<f64> {
        let (sorted, z) = (ascending(values), normal::quantile(0.75));
        let spread = (!sorted.is_empty()).then(|| (quantile(&sorted, z) - quantile(&sorted, -z)) / (2.0 * z));
        spread.filter(|spread| spread.is_normal())
    }

    /// The quantile of the expected reward at a z-score.
    pub fn expectation(&self, z: f64) -> f64 {
        quantile(&self.expectations, z)
    }

    /// The probability that `sign · expectation ≥ tau`.
    pub fn probability(&self, sign: f64, tau: f64) -> f64 {
        probability_by_bisection(|z| !misses(sign * self.expectation(-sign * z), tau))
    }

    /// Rewards by context with that expectation. Each context departs from its median in proportion to its own quantile.
    pub fn rewards(&self, z: f64) -> Vec<f64> {
        let of_context = |context: usize| {
            let sorted = ascending(self.samples.iter().map(|sample| sample[context]).collect());
            (quantile(&sorted, 0.0), quantile(&sorted, z) - quantile(&sorted, 0.0))
        };
        let (medians, steps): (Vec<f64>, Vec<f64>) = (0..self.weights.len()).map(of_context).unzip();
        let (shift, total) =
            (self.expectation(0.0) - weighted_sum(&self.weights, &medians), weighted_sum(&self.weights, &steps));
        let factor = if total == 0.0 { 0.0 } else { (self.expectation(z) - self.expectation(0.0)) / total };
        medians.iter().zip(steps).map(|(median, step)| median + shift + factor * step).collect()
    }
}

/// The standard deviation of an output's modelled values. If they are identical, their distance from the `limit`.
pub fn spread(values: &[f64], limit: f64) -> f64 {
    let (low, high) = extremes(values.iter().copied());
    if low < high {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        return (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    }
    let gap = (limit - low).abs();
    if gap.is_normal() { gap } else { 1.0 }
}

/// The probability of a condition that holds up to some z-score of a standard normal variable.
pub fn probability_by_bisection(holds: impl Fn(f64) -> bool) -> f64 {
    let (mut met, mut missed) = (-MAX_Z, MAX_Z);
    if !holds(met) || holds(missed) {
        return f64::from(holds(met));
    }
    for _ in 0..BISECTIONS {
        let halfway = 0.5 * (met + missed);
        *(if holds(halfway) { &mut met } else { &mut missed }) = halfway;
    }
    normal::cdf(0.5 * (met + missed))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stratified_normal_samples_give_normal_probabilities_far_into_the_tails() {
        let table = Matrix::from_fn(200, 2, |sample, context| [1.0, 3.0][context] * normal::score(199 - sample, 200));
        let quantiles = Quantiles::new(&table, &[0.5, 0.5]);
        for z in [-4.0, -1.0, 0.3, 3.0] {
            assert!((normal::quantile(quantiles.probability(1.0, -2.0 * z)) - z).abs() < 0.01);
            assert!((normal::quantile(quantiles.probability(-1.0, -2.0 * z)) - z).abs() < 0.01);
            assert!((quantiles.rewards(z)[1] - 3.0 * z).abs() < 0.03);
        }
    }
}
