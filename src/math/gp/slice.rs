//! The posterior at one action off the grid, over every listed context, with gradients by the action.

use super::Posterior;
use super::joint::Solved;
use crate::math::kernel::Nearness;
use crate::math::matrix::{Matrix, Vector};
use crate::math::simd;

/// Up to so many contexts are solved for one by one.
const FEW_CONTEXTS: usize = 4;

#[derive(Debug, Default)]
pub struct Slice {
    /// For each context: `(K + noise)⁻¹ k`, and the standard deviation as a share of the signal's.
    solved: Vec<(Vector, f64)>,
    column: Vector,
    near: Nearness,
    /// In place of `solved` for a blocked posterior: a column for each context, and the deviations.
    whitened: Matrix,
    stds: Vector,
    /// In place of all that, for a joint band.
    pub joint: Solved,
}

impl Slice {
    /// Writes `mean + beta · std` for each context.
    pub fn bound(&mut self, posterior: &Posterior, action: &[f64], beta: f64, out: &mut [f64]) {
        self.near = posterior.nearness(action);
        let to_actions = &self.near.correlations;
        if posterior.is_blocked {
            self.whitened = posterior.whitened(to_actions);
            self.stds = simd::column_squares(&self.whitened);
            for ((value, mean), std) in out.iter_mut().zip(&*posterior.mean_near(to_actions)).zip(&mut *self.stds) {
                *std = (1.0 - *std).max(0.0).sqrt();
                *value = mean + beta * posterior.hyperparameters.signal_std * *std;
            }
            return;
        }
        self.solved.resize_with(out.len(), Default::default);
        for (context, (value, (solved, std))) in out.iter_mut().zip(&mut self.solved).enumerate() {
            let columns = &posterior.contexts.columns;
            self.column.assign(posterior.sites.slots().map(|(a, c)| to_actions[a] * columns.row(c)[context]));
            *std = (1.0 - posterior.factor.solve(&self.column, solved)).max(0.0).sqrt();
            let mean = posterior.hyperparameters.mean + simd::dot(self.column.blocks(), posterior.alpha.blocks());
            *value = mean + beta * posterior.hyperparameters.signal_std * *std;
        }
    }

    /// Adds the gradient of `Σ weights · bound`, at the action and `beta` last given to [`Self::bound`].
    pub fn add_gradient(&self, posterior: &Posterior, beta: f64, weights: &[f64], gradient: &mut [f64]) {
        let width = beta * posterior.hyperparameters.signal_std;
        if posterior.is_blocked {
            return self.add_blocked_gradient(posterior, width, weights, gradient);
        }
        let coefficient = |site: usize, context: usize| {
            let (solved, std) = &self.solved[context];
            posterior.alpha[site] - if *std > 0.0 { width * solved[site] / std } else { 0.0 }
        };
        posterior.add_expansion_gradient(&self.near, weights, coefficient, gradient);
    }

    /// Only the contexts that have weight are solved for.
    fn add_blocked_gradient(&self, posterior: &Posterior, width: f64, weights: &[f64], gradient: &mut [f64]) {
        let weighted: Vec<usize> =
            (0..weights.len()).filter(|&context| weights[context] != 0.0 && self.stds[context] > 0.0).collect();
        let (sites, columns) = (&posterior.sites, &posterior.contexts.columns);
        let mut by_site = posterior.over_contexts(&posterior.alpha, weights);

        let scale = |context: usize| width * weights[context] / self.stds[context];
        if weighted.len() <= FEW_CONTEXTS {
            for context in weighted {
                let solved =
                    posterior.factor.finish_solving_one((0..sites.len()).map(|site| self.whitened.row(site)[context]));
                for ((weight, solved), &slot) in by_site.iter_mut().zip(&*solved).zip(&sites.contexts.of_site) {
                    *weight -= scale(context) * solved * columns.row(slot)[context];
                }
            }
        } else {
            let scales: Vec<f64> = weighted.iter().map(|&context| scale(context)).collect();
            let mut solved = Matrix::from_fn(sites.len(), weighted.len(), |site, at| {
                scales[at] * self.whitened.row(site)[weighted[at]]
            });
            posterior.factor.finish_solving(&mut solved);
            for (site, (weight, &slot)) in by_site.iter_mut().zip(&sites.contexts.of_site).enumerate() {
                let correlations = columns.row(slot);
                *weight -= solved
                    .row(site)
                    .iter()
                    .zip(&weighted)
                    .map(|(solved, &context)| solved * correlations[context])
                    .sum::<f64>();
            }
        }
        posterior.add_site_gradient(&self.near, &by_site, gradient);
    }
}

impl Posterior {
    /// Each site's coefficient, times its context's correlation with the weighted contexts.
    pub(super) fn over_contexts(&self, coefficients: &[f64], weights: &[f64]) -> Vec<f64> {
        let by_slot = self.contexts.weighted_columns(&weights.into());
        self.sites.contexts.of_site.iter().zip(coefficients).map(|(&slot, own)| own * by_slot[slot]).collect()
    }

    /// Adds the gradient of the weighted sum of an action's correlations with the sites' actions.
    pub(super) fn add_site_gradient(&self, near: &Nearness, by_site: &[f64], gradient: &mut [f64]) {
        let mut by_slot = Vector::zeros(self.actions.seen.count);
        self.sites.actions.of_site.iter().zip(by_site).for_each(|(&slot, weight)| by_slot[slot] += weight);
        self.actions.kernel.add_total_gradient(near, &self.actions.seen, by_slot, gradient);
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
