//! What settles a Gaussian process before any observation.

use crate::math::kernel::{Kernel, KernelFamily};
use crate::math::space::Space;

/// The least noise variance of a point, as a share of the signal's. It keeps the kernel matrix
/// positive definite in floating point when the model has no noise.
pub const NOISE_FLOOR: f64 = 1e-10;

#[derive(Debug, Clone, PartialEq)]
pub struct Hyperparameters {
    pub family: KernelFamily,
    /// One for each dimension, actions first.
    pub lengthscales: Vec<f64>,
    pub mean: f64,
    pub signal_std: f64,
    pub noise_std: f64,
}

impl Hyperparameters {
    /// The kernels of the actions and of the contexts.
    pub fn kernels(&self, actions: &Space, contexts: &Space) -> (Kernel, Kernel) {
        let (of_actions, rest) = self.lengthscales.split_at(actions.dimensions().len());
        // Fitted lengthscales go on with those of the actions' descriptors, and then the contexts'.
        let (of_contexts, rest) = rest.split_at(contexts.dimensions().len());
        let (first, second) = rest.split_at(actions.descriptor_count().min(rest.len()));
        (
            Kernel::described(self.family, actions, of_actions, first),
            Kernel::described(self.family, contexts, of_contexts, second),
        )
    }

    fn relative_noise(&self) -> f64 {
        let ratio = self.noise_std / self.signal_std;
        ratio * ratio
    }

    /// The noise variance of the mean of `count` observations, as a share of the signal's.
    pub(super) fn noise_of(&self, count: f64) -> f64 {
        (self.relative_noise() / count).max(NOISE_FLOOR)
    }
}
