//! The inputs of a decision: the search space, the trials, and the posterior of each output.

use std::sync::Arc;

use super::failures::FailureModel;
use super::options::DecisionOptions;
use super::output::{Origin, Output};
use super::steps::towards;
use crate::engine::plugin::Registry;
use crate::error::Error;
use crate::math::distance::Reference;
use crate::math::random::{Random, Stream};
use crate::math::space::Space;
use crate::math::surrogate::GridPosterior;

/// The number of training inputs above which searches are shortened, because a variance costs its square.
const FULL_EFFORT_SIZE: f64 = 500.0;

/// Each retreat from an unsafe action goes √2 times as far as the one before.
const RETREATS: i32 = 18;

type Predicate<'a> = dyn Fn(&[f64]) -> bool + Send + Sync + 'a;

#[derive(Clone)]
pub struct Problem<'a> {
    pub registry: &'a Registry,
    /// The posteriors at the fitted hyperparameters, which are fast enough to search. There is at least one.
    pub posteriors: Vec<&'a dyn GridPosterior>,
    pub outputs: Vec<Output<'a>>,
    pub reference: Reference<'a>,
    pub failures: &'a FailureModel,
    /// It is set if any goal is `safe`.
    pub safe: Option<Arc<dyn SafeSet + 'a>>,
    /// It is [`Evidence::Full`] for any action that is to be tried.
    pub evidence: Evidence,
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

/// What shows an action to be safe.
#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    /// The posterior mean, there and on the way from the nearest safe trial. Such an action may yet prove safe.
    Mean,
    /// The posterior that is searched, which is quick to ask.
    Searched,
    /// The full posterior too.
    Full,
}

/// The actions that may be tried under the `safe` goals.
pub trait SafeSet: Send + Sync {
    fn contains(&self, action: &[f64], evidence: Evidence) -> bool;
    /// [`Self::contains`], by listed action.
    fn listed(&self, evidence: Evidence) -> &[bool];
    /// The tried action that is most clearly safe.
    fn safest(&self) -> Option<&[f64]>;
    /// By listed context, whether a trial of an action of the set may choose it.
    fn contexts(&self, action: &[f64]) -> Vec<bool>;
    /// The actions of the trials that kept within the bounds, which the set grows from.
    fn origins(&self) -> &[Vec<f64>];
    /// Whether the model finds any action confidently safe. If not, the set holds the safest ones.
    fn is_confident(&self) -> bool;
    /// A listed context that lies beyond those of all trials, so that the model can only guess at it.
    fn untried_context(&self) -> Option<usize>;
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

    /// An action's probability of success, or `None` if it is too likely to fail or to be unsafe.
    pub fn success(&self, action: &[f64]) -> Option<f64> {
        self.failures.of(action).filter(|_| self.is_safe(action))
    }

    pub fn is_safe(&self, action: &[f64]) -> bool {
        self.safe.as_ref().is_none_or(|safe| safe.contains(action, self.evidence))
    }

    /// A quick test for searches, which passes every safe action.
    pub(super) fn may_be_safe(&self, action: &[f64]) -> bool {
        let evidence = if self.evidence == Evidence::Full { Evidence::Searched } else { self.evidence };
        self.safe.as_ref().is_none_or(|safe| safe.contains(action, evidence))
    }

    /// The action if it is safe once rounded, or else a point that is, on the way to the safest trial.
    pub(super) fn retreat(&self, action: Vec<f64>) -> Option<Vec<f64>> {
        let Some(safe) = self.safe.as_ref().filter(|_| !self.is_safe(&self.rounded(&action))) else {
            return Some(action);
        };
        let (space, safest) = (self.actions(), safe.safest()?);
        let mut points =
            (0..=RETREATS).rev().map(|step| towards(space, &action, safest, libm::exp2(-0.5 * f64::from(step))));
        points
            .find_map(|point| Some(self.rounded(&space.region().repair(&point, &[])?)).filter(|own| self.is_safe(own)))
    }

    /// The listed actions that may be tried.
    pub fn open(&self) -> Vec<usize> {
        let safe = self.safe.as_ref().map(|safe| safe.listed(self.evidence));
        let is_open = |&index: &usize| self.failures.of_listed(index).is_some() && safe.is_none_or(|own| own[index]);
        (0..self.actions().count()).filter(is_open).collect()
    }

    pub fn nothing_available(&self) -> Error {
        Error::new(match &self.safe {
            Some(safe) if safe.origins().is_empty() => "no action meets the `safe` bounds in every context; relax them",
            Some(_) => {
                "no action of the search space is near a safe trial and expected to meet the `safe` bounds in every \
                 context; add a trial of such an action that you know to be safe"
            }
            None => "no action is available",
        })
    }

    /// The same problem, which also allows the actions that may yet prove safe.
    pub fn with_unproven(&self) -> Self {
        Self { evidence: Evidence::Mean, ..self.clone() }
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
