//! Whether a dimension has any effect at all. A fitted lengthscale always finds a little in the noise.

use super::fit::FitOptions;
use super::likelihood::Likelihood;
use super::{Hyperparameters, Process};

/// What a dimension explained becomes noise without it. These shares of the signal's variance are tried for that.
const GIVEN_UP: [f64; 4] = [0.0, 0.1, 0.3, 0.6];

impl Process {
    /// The chance that a dimension matters, from even odds and the Bayesian information criterion against the same
    /// process without it. Actions come first. A fit that could not look at all sites is taken at its word.
    pub fn relevance(&self, axis: usize) -> f64 {
        let (actions, contexts, all) = (self.actions(), self.contexts(), &self.hyperparameters);
        if self.sites.len() > FitOptions::default().most_sites {
            return 1.0;
        }
        let mut likelihood = Likelihood::new(&self.sites, actions, contexts);
        let mut cost = |own: &Hyperparameters| likelihood.cost_alone(own);
        let with_it = cost(all) + 0.5 * libm::log(self.sites.len() as f64 + self.sites.repeats());

        let dimensions: Vec<_> = actions.dimensions().iter().chain(contexts.dimensions()).collect();
        // Descriptors' lengthscales follow those of all dimensions.
        let described =
            dimensions.iter().enumerate().flat_map(|(axis, own)| std::iter::repeat_n(axis, own.descriptors.len()));
        let owners = (0..dimensions.len()).chain(described);
        let lengthscales: Vec<f64> = all
            .lengthscales
            .iter()
            .zip(owners)
            .map(|(own, owner)| if owner == axis { f64::INFINITY } else { *own })
            .collect();
        let without_it = GIVEN_UP.map(|share| {
            cost(&Hyperparameters {
                lengthscales: lengthscales.clone(),
                signal_std: all.signal_std * (1.0 - share).sqrt(),
                noise_std: libm::hypot(all.noise_std, all.signal_std * share.sqrt()),
                ..all.clone()
            })
        });
        1.0 / (1.0 + libm::exp(with_it - without_it.into_iter().fold(f64::INFINITY, f64::min)))
    }
}
