//! The marginal likelihood of merged observations, with its analytic gradient.

use super::sites::{Sites, Slots};
use super::{NOISE_FLOOR, Prior};
use crate::math::factor::Factor;
use crate::math::kernel::Kernel;
use crate::math::matrix::{Matrix, Vector};
use crate::math::space::Space;

/// The kernel between the distinct points of one side.
#[derive(Default)]
struct Gram {
    correlations: Matrix,
    slopes: Matrix,
    /// How much the cost changes with each correlation.
    influence: Matrix,
}

impl Gram {
    fn fill(&mut self, kernel: &Kernel, slots: &Slots) {
        let count = slots.listed.len();
        for matrix in [&mut self.correlations, &mut self.slopes, &mut self.influence] {
            matrix.reset(count, count);
        }
        for i in 0..count {
            self.correlations.row_mut(i)[i] = 1.0;
            for j in 0..i {
                let (correlation, slope) = kernel.shape.with_slope(kernel.squared_distance(slots.at(i), slots.at(j)));
                self.correlations.row_mut(i)[j] = correlation;
                self.correlations.row_mut(j)[i] = correlation;
                self.slopes.row_mut(i)[j] = slope;
            }
        }
    }

    fn add_gradient(&self, kernel: &Kernel, slots: &Slots, by_log_lengthscale: &mut [f64], by_descriptor: &mut [f64]) {
        for i in 0..slots.listed.len() {
            for j in 0..i {
                let weight = -2.0 * self.slopes.row(i)[j] * (self.influence.row(i)[j] + self.influence.row(j)[i]);
                for (entry, gap) in by_log_lengthscale.iter_mut().zip(kernel.gaps(slots.at(i), slots.at(j))) {
                    *entry += weight * gap * gap;
                }
                for (entry, gap) in by_descriptor.iter_mut().zip(kernel.descriptor_gaps(slots.at(i), slots.at(j))) {
                    *entry += weight * gap * gap;
                }
            }
        }
    }
}

pub struct Likelihood<'a> {
    sites: &'a Sites,
    spaces: (&'a Space, &'a Space),
    actions: Gram,
    contexts: Gram,
    factor: Factor,
    inverse: Matrix,
    column: Vector,
    solved: Vector,
}

impl<'a> Likelihood<'a> {
    pub fn new(sites: &'a Sites, actions: &'a Space, contexts: &'a Space) -> Self {
        Self {
            sites,
            spaces: (actions, contexts),
            actions: Gram::default(),
            contexts: Gram::default(),
            factor: Factor::default(),
            inverse: Matrix::default(),
            column: Vector::default(),
            solved: Vector::default(),
        }
    }

    /// The negative log likelihood, up to a constant. Adds its gradient by the log lengthscales, the log
    /// signal, the log noise and the mean, in that order.
    pub fn cost(&mut self, prior: &Prior, gradient: &mut [f64]) -> f64 {
        let sites = self.sites;
        let (action_kernel, context_kernel) = prior.kernels(self.spaces.0, self.spaces.1);
        self.actions.fill(&action_kernel, &sites.actions);
        self.contexts.fill(&context_kernel, &sites.contexts);
        let noises: Vec<f64> = sites.counts.iter().map(|count| prior.noise_of(*count)).collect();
        self.factor = Factor::of(&noises, |site, row| {
            let by_action = self.actions.correlations.row(sites.actions.of_site[site]);
            let by_context = self.contexts.correlations.row(sites.contexts.of_site[site]);
            row.iter_mut().zip(sites.slots()).for_each(|(entry, (a, c))| *entry = by_action[a] * by_context[c]);
        });
        self.column.assign(sites.means.iter().map(|mean| (mean - prior.mean) / prior.signal_std));
        let misfit = self.factor.solve(&self.column, &mut self.solved);
        self.factor.invert(&mut self.inverse);

        let dual = &*self.solved;
        let mut by_noise = 0.0;
        for (site, (action, context)) in sites.slots().enumerate() {
            let (by_action, by_context) =
                (self.actions.correlations.row(action), self.contexts.correlations.row(context));
            let (on_actions, on_contexts) =
                (self.actions.influence.row_mut(action), self.contexts.influence.row_mut(context));
            let inverse = self.inverse.row(site);
            for (((a, c), entry), other) in sites.slots().zip(&inverse[..site]).zip(dual) {
                let influence = entry - dual[site] * other;
                on_actions[a] += influence * by_context[c];
                on_contexts[c] += influence * by_action[a];
            }
            let noise = prior.noise_of(sites.counts[site]);
            if noise > NOISE_FLOOR {
                by_noise += noise * (inverse[site] - dual[site] * dual[site]);
            }
        }
        let (by_lengthscale, rest) = gradient.split_at_mut(prior.lengthscales.len());
        let (by_actions, others) = by_lengthscale.split_at_mut(self.spaces.0.dimensions().len());
        let (by_contexts, others) = others.split_at_mut(self.spaces.1.dimensions().len());
        let (first, second) = others.split_at_mut(self.spaces.0.descriptor_count().min(others.len()));
        self.actions.add_gradient(&action_kernel, &sites.actions, by_actions, first);
        self.contexts.add_gradient(&context_kernel, &sites.contexts, by_contexts, second);
        let count = sites.len() as f64;
        rest[0] += count - misfit - by_noise;
        rest[1] += by_noise;
        rest[2] -= dual.iter().sum::<f64>() / prior.signal_std;
        let mut cost = 0.5 * (misfit + self.factor.log_determinant()) + count * libm::log(prior.signal_std);

        // Repeats tell of the noise alone.
        if prior.noise_std > 0.0 {
            let repeats = sites.counts.iter().sum::<f64>() - count;
            let scatter = sites.scatters.iter().sum::<f64>() / (prior.noise_std * prior.noise_std);
            cost += repeats * libm::log(prior.noise_std) + 0.5 * scatter;
            rest[1] += repeats - scatter;
        }
        cost
    }
}
