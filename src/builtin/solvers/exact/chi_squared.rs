//! Fragility and worst case under Pearson's χ² divergence.
//!
//! At a price `k` for divergence, the worst distribution is `r · max(0, a − u) / 2k`: it keeps the contexts
//! whose values lie below a level `a`. While those stay the same, both questions have closed forms. So the
//! level is raised from one value to the next until it has passed the answer.

use crate::builtin::solvers::closed_form::Scaled;
use crate::engine::Solution;
use crate::math::distribution;

#[derive(Debug, Default)]
pub struct ChiSquared {
    /// The contexts of positive weight, from the least value up.
    order: Vec<usize>,
    /// The reference's weight from each position of that order on.
    tails: Vec<f64>,
}

/// The contexts that are kept, under the reference.
#[derive(Debug, Default)]
struct Kept {
    count: usize,
    weight: f64,
    /// The weight of the others, as a multiple of `weight`.
    odds: f64,
    top: f64,
    /// `Σ r · (top − u)`. Measured from the top, it keeps its precision however small the weights below are.
    depth: f64,
    /// `Σ r · (u − mean)²`.
    scatter: f64,
}

impl Kept {
    fn mean(&self) -> f64 {
        self.top - self.depth / self.weight
    }

    fn expectation(&self, price: f64) -> f64 {
        self.mean() - 0.5 * self.scatter / price
    }

    fn divergence(&self, price: f64) -> f64 {
        self.odds + 0.25 * self.scatter / price / price
    }
}

impl ChiSquared {
    pub fn fragility(&mut self, scaled: &Scaled, level: f64, witness: &mut [f64]) -> Solution {
        let kept =
            self.keep_until(scaled, |kept, price| kept.expectation(price) + price * kept.divergence(price) >= level);
        // The positive root of odds · k² + slack · k − scatter / 4, in whichever form does not cancel.
        let slack = kept.mean() - level;
        let root = (slack * slack + kept.odds * kept.scatter).sqrt();
        let price = if slack > 0.0 { 0.5 * kept.scatter / (slack + root) } else { 0.5 * (root - slack) / kept.odds };
        if !price.is_finite() {
            witness.copy_from_slice(&scaled.anchor);
            return Solution::INFEASIBLE;
        }
        self.write_witness(scaled, &kept, price, witness);
        Solution::exact(price)
    }

    pub fn worst_case(&mut self, scaled: &Scaled, radius: f64, witness: &mut [f64]) -> Solution {
        let kept = self.keep_until(scaled, |kept, price| kept.divergence(price) <= radius);
        let spare = (radius - kept.odds).max(0.0);
        // With one value kept, any price gives the same distribution.
        let price = if kept.scatter > 0.0 { 0.5 * (kept.scatter / spare).sqrt().min(f64::MAX) } else { 1.0 };
        self.write_witness(scaled, &kept, price, witness);
        Solution::exact((kept.mean() - (kept.scatter * spare).sqrt()).max(0.0))
    }

    /// Keeps ever more contexts, until `has_passed` holds at the price at which the next would join.
    fn keep_until(&mut self, scaled: &Scaled, has_passed: impl Fn(&Kept, f64) -> bool) -> Kept {
        let (weights, values) = (&scaled.anchor, &scaled.values);
        self.order.clear();
        self.order.extend((0..weights.len()).filter(|&context| weights[context] > 0.0));
        self.order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        self.tails.clear();
        self.tails.resize(self.order.len() + 1, 0.0);
        for (position, &context) in self.order.iter().enumerate().rev() {
            self.tails[position] = self.tails[position + 1] + weights[context];
        }
        let mut kept = Kept::default();
        for &context in &self.order {
            let depth = kept.depth + kept.weight * (values[context] - kept.top);
            if values[context] > kept.top && has_passed(&kept, 0.5 * depth) {
                break;
            }
            let (count, weight) = (kept.count + 1, kept.weight + weights[context]);
            let joining = if depth > 0.0 { depth / kept.weight * depth * (weights[context] / weight) } else { 0.0 };
            kept = Kept {
                count,
                weight,
                odds: self.tails[count] / weight,
                top: values[context],
                depth,
                scatter: kept.scatter + joining,
            };
        }
        kept
    }

    fn write_witness(&self, scaled: &Scaled, kept: &Kept, price: f64, witness: &mut [f64]) {
        // The share of the distribution that lies between the top and the level.
        let above = (1.0 - 0.5 * kept.depth / price).max(0.0);
        witness.fill(0.0);
        for &context in &self.order[..kept.count] {
            witness[context] =
                scaled.anchor[context] * (above / kept.weight + 0.5 * (kept.top - scaled.values[context]) / price);
        }
        if distribution::normalise(witness).is_err() {
            witness.copy_from_slice(&scaled.anchor);
        }
    }
}
