//! The inputs of a decision: the search space, the trials, and the posterior of each output.

use std::sync::Arc;

use super::failures::FailureModel;
use super::options::DecisionOptions;
use super::output::{Origin, Output};
use crate::engine::plugin::Registry;
use crate::math::distance::Reference;
use crate::math::random::{Random, Stream};
use crate::math::space::Space;
use crate::math::surrogate::GridPosterior;

/// The number of training inputs above which searches are shortened, because a variance costs its square.
const FULL_EFFORT_SIZE: f64 = 500.0;

type Predicate<'a> = dyn Fn(&[f64]) -> bool + Send + Sync + 'a;

#[derive(Clone)]
pub struct Problem<'a> {
    pub registry: &'a Registry,
    /// The posteriors at the fitted hyperparameters, which are fast enough to search. There is at least one.
    pub posteriors: Vec<&'a dyn GridPosterior>,
    pub outputs: Vec<Output<'a>>,
    pub reference: Reference<'a>,
    pub failures: &'a FailureModel,
    /// The actions of the search space that have a result, each once.
    pub tried: Vec<Vec<f64>>,
    /// Whether an action has been run under the reference distribution, which confirms it.
    pub has_been_run: Arc<Predicate<'a>>,
    /// By context, whether further trials can be expected there. See [`observable`](super::observable).
    pub is_observable: Vec<bool>,
    /// The seed and the number of completed trials, which determine all random choices.
    pub seed: (u64, usize),
    pub options: DecisionOptions,
}

impl<'a> Problem<'a> {
    pub fn actions(&self) -> &'a Space {
        self.posteriors[0].actions()
    }

    /// The outputs that have a posterior of their own.
    pub(super) fn modelled(&self) -> impl Iterator<Item = usize> {
        (0..self.outputs.len()).filter(|&index| matches!(self.outputs[index].origin, Origin::Model))
    }

    /// Whether the output at `index` is the one at `other`, or is derived from it.
    pub(super) fn depends(&self, index: usize, other: usize) -> bool {
        index == other
            || match &self.outputs[index].origin {
                Origin::Model => false,
                Origin::Formula(computed) => computed.results().contains(&other),
                Origin::Reliability { of, .. } => self.depends(*of, other),
            }
    }

    pub(super) fn random(&self, stream: Stream) -> Random {
        Random::new(self.seed.0, self.seed.1, stream)
    }

    /// The listed actions that are likely enough to succeed.
    pub(super) fn open(&self) -> Vec<usize> {
        (0..self.actions().count()).filter(|&index| self.failures.of_listed(index).is_some()).collect()
    }

    /// A continuous action with few enough digits to type in.
    pub fn rounded(&self, action: &[f64]) -> Vec<f64> {
        let actions = self.actions();
        if actions.is_continuous() {
            actions.region().rounded(action, self.options.resolution)
        } else {
            action.to_vec()
        }
    }

    /// The fraction of the usual number of posterior variances that a search can afford.
    pub(super) fn effort(&self) -> f64 {
        let size = self.posteriors.iter().map(|posterior| posterior.summary().size).max().unwrap_or(0);
        (FULL_EFFORT_SIZE / size as f64).powi(2).min(1.0)
    }
}
