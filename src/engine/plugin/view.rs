//! What a policy sees.

use std::sync::Arc;

use super::History;
use crate::math::distance::Reference;
use crate::math::gp::{Posterior, Slice};
use crate::math::matrix::{Matrix, Vector};
use crate::math::space::Space;

/// What a learner knows in a round. A [`View`] is its public face.
pub trait Belief: Send + Sync {
    fn posterior(&self) -> &Posterior;
    fn history(&self) -> &History;
    /// What policies optimise, at the listed actions.
    fn values(&self) -> &Matrix;
    /// The same at any action.
    fn values_at(&self, action: &[f64], slice: &mut Slice, out: &mut Vector);
    /// Adds the gradient of `Σ weights · values`, at the action last given to [`Self::values_at`].
    fn add_gradient(&self, action: &[f64], slice: &Slice, weights: &[f64], gradient: &mut [f64]);
    fn is_open(&self, action: usize) -> bool;
    fn allows(&self, action: &[f64]) -> bool;
}

/// What a round asks of a policy.
#[derive(Clone, Copy)]
pub struct Brief<'a> {
    /// From 1.
    pub round: usize,
    pub tau: f64,
    pub reference: Reference<'a>,
    pub true_shift: Option<f64>,
}

/// All that a policy may know in a round: neither the actual distribution nor the noise-free reward.
#[non_exhaustive]
pub struct View<'a> {
    /// From 1.
    pub round: usize,
    /// The threshold.
    pub tau: f64,
    /// The width of the confidence bounds, in standard deviations.
    pub beta: f64,
    /// The promised distribution, under this policy's distance.
    pub reference: Reference<'a>,
    /// What to optimise, by action and context: the upper confidence bound, or a Thompson sample.
    /// The rows of actions that are not [open](Self::is_open) lie below all others.
    pub values: &'a Matrix,
    /// The posterior mean, by action and context.
    pub mean: &'a Matrix,
    /// The rows' actions.
    pub actions: &'a Space,
    /// The columns' contexts.
    pub contexts: &'a Space,
    /// The distance from the reference to the actual distribution, if [asked for](Policy::sees_true_shift).
    pub true_shift: Option<f64>,
    /// The trials so far.
    pub history: &'a History,
    pub(crate) belief: &'a Arc<dyn Belief>,
    pub(crate) posterior: &'a Posterior,
}

impl<'a> View<'a> {
    pub(crate) fn new(belief: &'a Arc<dyn Belief>, brief: Brief<'a>, beta: f64) -> Self {
        let Brief { round, tau, reference, true_shift } = brief;
        let posterior = belief.posterior();
        Self {
            round,
            tau,
            beta,
            reference,
            true_shift,
            values: belief.values(),
            mean: &posterior.mean,
            actions: posterior.actions(),
            contexts: posterior.contexts(),
            history: belief.history(),
            belief,
            posterior,
        }
    }

    /// The posterior standard deviation of the noise-free reward.
    pub fn std(&self, action: usize, context: usize) -> f64 {
        self.posterior.std(action, context)
    }

    /// False while an action is set aside because evaluations at or near it keep failing.
    pub fn is_open(&self, action: usize) -> bool {
        self.belief.is_open(action)
    }
}
