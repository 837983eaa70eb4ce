//! Joint samples of the posterior, by pathwise conditioning (Wilson et al., 2020).
//!
//! A prior sample is `Φₓᵀ Z Φ꜀`, with one basis for the actions and one for the contexts, so no matrix
//! of the grid's order is factored. Its misfit to the observations is then regressed away.

use super::sites::Slots;
use super::{Posterior, factors};
use crate::math::basis::Basis;
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::Random;
use crate::math::simd;

/// A basis, and its features at each slot.
#[derive(Debug, Clone)]
struct Side {
    basis: Basis,
    at_slots: Vec<Vector>,
}

impl Side {
    fn cover(&mut self, slots: &Slots) {
        for slot in self.at_slots.len()..slots.listed.len() {
            self.at_slots.push(match slots.listed[slot] {
                Some(index) => self.basis.at_listed(index),
                None => self.basis.cover(slots.at(slot)),
            });
        }
    }
}

/// Serves one posterior for as long as its prior stays the same.
#[derive(Debug, Clone)]
pub struct Sampler {
    actions: Side,
    contexts: Side,
    /// `Zᵀ`, in the reward's unit.
    normals: Matrix,
    /// `Z Φ꜀`.
    by_context: Matrix,
    /// For a fitted model in a box: by context, the prior sample as weights of the pivots' correlations.
    by_pivot: Option<Matrix>,
    misfit: Vector,
    correction: Vector,
    scratch: Vector,
    mixed: Matrix,
}

impl Sampler {
    pub fn new(posterior: &Posterior) -> Self {
        let side = |axis: &super::Axis| {
            let basis = if posterior.is_blocked && axis.space.is_continuous() { Basis::in_order } else { Basis::new };
            Side { basis: basis(&axis.kernel, &axis.space), at_slots: Vec::new() }
        };
        Self {
            actions: side(&posterior.actions),
            contexts: side(&posterior.contexts),
            normals: Matrix::default(),
            by_context: Matrix::default(),
            by_pivot: None,
            misfit: Vector::default(),
            correction: Vector::default(),
            scratch: Vector::default(),
            mixed: Matrix::default(),
        }
    }

    /// Draws a new sample, and writes its values on the grid.
    pub fn draw(&mut self, posterior: &Posterior, random: &mut Random, out: &mut Matrix) {
        let (sites, hyperparameters) = (&posterior.sites, &posterior.hyperparameters);
        self.actions.cover(&sites.actions);
        self.contexts.cover(&sites.contexts);
        let (actions, contexts) = (&self.actions.basis, &self.contexts.basis);
        self.normals.reset(contexts.len(), actions.len());
        for row in 0..contexts.len() {
            self.normals.row_mut(row).fill_with(|| hyperparameters.signal_std * random.normal());
        }
        self.by_context.reset(actions.len(), contexts.listed.columns());
        simd::add_product(&self.normals, &contexts.listed, 1.0, &mut self.by_context);
        out.reset(actions.listed.columns(), contexts.listed.columns());
        simd::add_product(&actions.listed, &self.by_context, 1.0, out);

        let mut by_pivot = (posterior.is_blocked && posterior.actions().is_continuous())
            .then(|| self.by_context.transposed(self.by_context.columns()));

        self.misfit.reset(sites.len());
        for (site, (action, context)) in sites.slots().enumerate() {
            let drawn = match (sites.actions.listed[action], sites.contexts.listed[context]) {
                (Some(row), Some(column)) => out.row(row)[column],
                (None, Some(column)) if let Some(by_feature) = &by_pivot => {
                    simd::dot(by_feature.blocks(column), self.actions.at_slots[action].blocks())
                }
                _ => {
                    self.scratch.reset(contexts.len());
                    simd::row_dots(&self.normals, self.actions.at_slots[action].blocks(), &mut self.scratch);
                    simd::dot(self.scratch.blocks(), self.contexts.at_slots[context].blocks())
                }
            };
            let noise =
                hyperparameters.signal_std * hyperparameters.noise_of(sites.counts[site]).sqrt() * random.normal();
            self.misfit[site] = sites.means[site] - hyperparameters.mean - drawn - noise;
        }
        by_pivot.iter_mut().for_each(|by_feature| actions.weigh_pivots(by_feature));
        self.by_pivot = by_pivot;
        posterior.factor.solve(&self.misfit, &mut self.correction);
        let (left, right) =
            factors(sites, &posterior.actions.columns, &posterior.contexts.columns, &self.correction, &mut self.mixed);
        simd::add_product(left, right, 1.0, out);
        for row in 0..out.rows() {
            out.row_mut(row).iter_mut().for_each(|value| *value += hyperparameters.mean);
        }
    }

    /// The last sample at any action. Away from the listed and observed actions, its prior part is
    /// the kernel interpolant of its values at them.
    pub fn values(&self, posterior: &Posterior, action: &[f64], out: &mut Vector) {
        if let Some(by_pivot) = &self.by_pivot {
            simd::row_dots(by_pivot, self.actions.basis.nearness(action).correlations.blocks(), out);
            out.iter_mut().for_each(|value| *value += posterior.hyperparameters.mean);
        } else {
            out.fill(posterior.hyperparameters.mean);
            let features = self.actions.basis.at(action);
            let every_feature: Vec<usize> = (0..features.len()).collect();
            simd::add_rows(&self.by_context, &every_feature, &features, out.blocks_mut());
        }
        let to_actions = posterior.correlations_with(action);
        let sites = posterior.sites.slots().zip(&*self.correction);
        let weights: Vec<f64> = sites.map(|((slot, _), correction)| to_actions[slot] * correction).collect();
        simd::add_rows(&posterior.contexts.columns, &posterior.sites.contexts.of_site, &weights, out.blocks_mut());
    }

    /// Adds the gradient of `Σ weights · values` by the action.
    pub fn add_gradient(&self, posterior: &Posterior, action: &[f64], weights: &[f64], gradient: &mut [f64]) {
        let (basis, mut by_feature) = (&self.actions.basis, Vector::zeros(self.by_context.rows()));
        if let Some(by_pivot) = &self.by_pivot {
            simd::add_rows(by_pivot, &(0..weights.len()).collect::<Vec<_>>(), weights, by_feature.blocks_mut());
            basis.add_pivot_gradient(&basis.nearness(action), by_feature, gradient);
            let by_site = posterior.over_contexts(&self.correction, weights);
            return posterior.add_site_gradient(&posterior.nearness(action), &by_site, gradient);
        }
        simd::row_dots(&self.by_context, Vector::from(weights).blocks(), &mut by_feature);
        basis.add_gradient(action, &mut by_feature, gradient);
        posterior.add_expansion_gradient(
            &posterior.nearness(action),
            weights,
            |site, _| self.correction[site],
            gradient,
        );
    }
}
