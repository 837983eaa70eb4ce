//! What the other observations say of each one: leave-one-out, in closed form (Rasmussen and Williams, 2006, 5.4.2).

use super::{Predictive, Process};
use crate::math::matrix::Vector;
use crate::math::simd;

impl Process {
    /// For each observation, given as its site and its value, what all the others predict of it, noise included.
    pub fn left_out(&self, observations: &[(usize, f64)]) -> Vec<Predictive> {
        let (sites, hyperparameters, inverse) = (&self.sites, &self.hyperparameters, self.factor.inverse_diagonal());
        let expected = |&(site, value): &(usize, f64)| {
            // First without the whole site, then with its other replicates.
            let count = sites.counts[site];
            let mut mean = sites.means[site] - self.alpha[site] / inverse[site];
            let mut variance = (1.0 / inverse[site] - hyperparameters.noise_of(count)).max(0.0);
            if count > 1.0 {
                let others = (count * sites.means[site] - value) / (count - 1.0);
                let gain = variance / (variance + hyperparameters.noise_of(count - 1.0));
                mean += gain * (others - mean);
                variance *= 1.0 - gain;
            }
            self.with_noise(mean, variance)
        };
        observations.iter().map(expected).collect()
    }

    /// What is predicted of a new observation at any point, noise included.
    pub fn predictive_at(&self, action: &[f64], context: &[f64]) -> Predictive {
        let to_actions = self.correlations_with(action);
        let to_contexts = self.contexts.kernel.correlations(context, &self.contexts.seen);
        let mut column = Vector::default();
        column.assign(self.sites.slots().map(|(action, context)| to_actions[action] * to_contexts[context]));
        let variance = (1.0 - self.factor.solve(&column, &mut Vector::default())).max(0.0);
        self.with_noise(self.hyperparameters.mean + simd::dot(column.blocks(), self.alpha.blocks()), variance)
    }

    fn with_noise(&self, mean: f64, variance: f64) -> Predictive {
        Predictive {
            mean,
            std: self.hyperparameters.signal_std * (variance + self.hyperparameters.noise_of(1.0)).sqrt(),
        }
    }
}
