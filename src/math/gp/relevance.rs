//! Whether a dimension has any effect at all. A fitted lengthscale always finds a little in the noise.

use super::fit::FitOptions;
use super::likelihood::Likelihood;
use super::{Hyperparameters, Process};

impl Process {
    /// By dimension, actions first: the chance that it matters, from even odds and the Bayesian information criterion
    /// against the same process without it.
    pub fn relevance(&self) -> Vec<f64> {
        let (actions, contexts) = (self.actions(), self.contexts());
        let sites = self.sites.thinned(FitOptions::default().most_sites, actions, contexts);
        let mut likelihood = Likelihood::new(&sites, actions, contexts);
        let mut cost = |own: &Hyperparameters| likelihood.cost(own, &mut vec![0.0; own.lengthscales.len() + 3]);
        let with_all = cost(&self.hyperparameters) + 0.5 * libm::log(sites.len() as f64 + sites.repeats());
        let dimensions: Vec<_> = actions.dimensions().iter().chain(contexts.dimensions()).collect();
        // Descriptors' lengthscales follow those of all dimensions.
        let described =
            dimensions.iter().enumerate().flat_map(|(axis, own)| std::iter::repeat_n(axis, own.descriptors.len()));
        let owners: Vec<usize> = (0..dimensions.len()).chain(described).collect();
        let chance = |axis: usize| {
            let mut without = self.hyperparameters.clone();
            let own = without.lengthscales.iter_mut().zip(&owners).filter(|(_, owner)| **owner == axis);
            own.for_each(|(lengthscale, _)| *lengthscale = f64::INFINITY);
            let odds_against = libm::exp(with_all - cost(&without));
            // Without it, results that have no noise contradict one another.
            if odds_against.is_nan() { 1.0 } else { 1.0 / (1.0 + odds_against) }
        };
        (0..dimensions.len()).map(chance).collect()
    }
}
