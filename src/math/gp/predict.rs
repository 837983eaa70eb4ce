//! The joint posterior over the listed contexts, at any actions.

use super::Posterior;
use crate::math::matrix::{Matrix, Vector};
use crate::math::simd;

/// The posterior of the noise-free reward at one action.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prediction {
    /// The mean, by context.
    pub mean: Vec<f64>,
    /// The standard deviation, by context.
    pub std: Vec<f64>,
}

impl Posterior {
    pub fn predict(&self, action: &[f64]) -> Prediction {
        let whitened = self.whitened(action);
        let std = |context: usize| {
            let explained: f64 = (0..whitened.rows()).map(|site| whitened.row(site)[context].powi(2)).sum();
            self.prior.signal_std * (1.0 - explained).max(0.0).sqrt()
        };
        Prediction { mean: self.mean_at(action).to_vec(), std: (0..whitened.columns()).map(std).collect() }
    }

    /// The mean by context.
    pub fn mean_at(&self, action: &[f64]) -> Vector {
        let to_actions = self.correlations_with(action);
        let sites = self.sites.actions.of_site.iter().zip(&*self.dual);
        let weights: Vec<f64> = sites.map(|(&slot, dual)| to_actions[slot] * dual).collect();
        let mut mean = Vector::zeros(self.contexts().count());
        mean.fill(self.prior.mean);
        simd::add_rows(&self.contexts.columns, &self.sites.contexts.of_site, &weights, mean.blocks_mut());
        mean
    }

    /// With a row for each context at `first`, and a column for each at `second`.
    pub fn covariance(&self, first: &[f64], second: &[f64]) -> Matrix {
        let (between, signal) = (self.contexts.between_listed(), self.prior.signal_std.powi(2));
        let scale = signal * self.actions.kernel.correlation(first, second);
        let mut covariance = Matrix::from_fn(between.rows(), between.rows(), |i, j| scale * between.row(i)[j]);
        simd::add_product(&self.whitened(first), &self.whitened(second), -signal, &mut covariance);
        if first == second {
            // Rounding must not leave a variance below zero.
            for context in 0..covariance.rows() {
                let variance = &mut covariance.row_mut(context)[context];
                *variance = variance.max(0.0);
            }
        }
        covariance
    }

    /// The whitened correlations with the sites: a row for each site, and a column for each context.
    fn whitened(&self, action: &[f64]) -> Matrix {
        let to_actions = self.correlations_with(action);
        let mut columns = Matrix::zeros(0, self.contexts().count());
        for (action_slot, context_slot) in self.sites.slots() {
            for (entry, correlation) in columns.push_row().iter_mut().zip(self.contexts.columns.row(context_slot)) {
                *entry = to_actions[action_slot] * correlation;
            }
        }
        self.factor.whiten(&mut columns);
        columns
    }
}
