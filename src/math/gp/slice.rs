//! The posterior at one action off the grid, over every listed context, with gradients by the action.

use super::Posterior;
use crate::math::kernel::Nearness;
use crate::math::matrix::Vector;
use crate::math::simd;

#[derive(Debug, Default)]
pub struct Slice {
    /// For each context: `(K + noise)⁻¹ k`, and the standard deviation as a share of the signal's.
    solved: Vec<(Vector, f64)>,
    column: Vector,
    near: Nearness,
}

impl Slice {
    /// Writes `mean + beta · std` for each context.
    pub fn bound(&mut self, posterior: &Posterior, action: &[f64], beta: f64, out: &mut [f64]) {
        self.near = posterior.nearness(action);
        let to_actions = &self.near.correlations;
        self.solved.resize_with(out.len(), Default::default);
        for (context, (value, (solved, std))) in out.iter_mut().zip(&mut self.solved).enumerate() {
            let columns = &posterior.contexts.columns;
            self.column.assign(posterior.sites.slots().map(|(a, c)| to_actions[a] * columns.row(c)[context]));
            *std = (1.0 - posterior.factor.solve(&self.column, solved)).max(0.0).sqrt();
            let mean = posterior.prior.mean + simd::dot(self.column.blocks(), posterior.dual.blocks());
            *value = mean + beta * posterior.prior.signal_std * *std;
        }
    }

    /// Adds the gradient of `Σ weights · bound`, at the action and `beta` last given to [`Self::bound`].
    pub fn add_gradient(&self, posterior: &Posterior, beta: f64, weights: &[f64], gradient: &mut [f64]) {
        let width = beta * posterior.prior.signal_std;
        let coefficient = |site: usize, context: usize| {
            let (solved, std) = &self.solved[context];
            posterior.dual[site] - if *std > 0.0 { width * solved[site] / std } else { 0.0 }
        };
        posterior.add_expansion_gradient(&self.near, weights, coefficient, gradient);
    }
}

impl Posterior {
    /// The correlation of an action with each action observed.
    pub(super) fn correlations_with(&self, action: &[f64]) -> Vector {
        self.actions.kernel.correlations(action, &self.actions.seen)
    }

    /// The same, with what a gradient needs.
    pub(super) fn nearness(&self, action: &[f64]) -> Nearness {
        self.actions.kernel.nearness(action, &self.actions.seen)
    }

    /// Adds the gradient of `Σ weights[context] · coefficient(site, context) · k((action, context), site)`,
    /// with the coefficients held fixed.
    pub(super) fn add_expansion_gradient(
        &self,
        near: &Nearness,
        weights: &[f64],
        coefficient: impl Fn(usize, usize) -> f64,
        gradient: &mut [f64],
    ) {
        for (site, (action_slot, context_slot)) in self.sites.slots().enumerate() {
            let terms = weights.iter().zip(self.contexts.columns.row(context_slot)).enumerate();
            let weight = terms
                .filter(|(_, (weight, _))| **weight != 0.0)
                .map(|(context, (weight, correlation))| weight * correlation * coefficient(site, context))
                .sum();
            self.actions.kernel.add_gradient(near, &self.actions.seen, action_slot, weight, gradient);
        }
    }
}
