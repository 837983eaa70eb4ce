//! The probability that a trial succeeds, and the actions that are too likely to fail.
//!
//! Weighting the acquisition function by that probability is not enough, because a failure region keeps its uncertainty
//! and so looks ever more attractive. Actions must also reach a floor, which is relative to the most reliable action so
//! that failures at random exclude nothing.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::options::{DecisionOptions, WIDTH};
use crate::error::Result;
use crate::math::dimension::Dimension;
use crate::math::gp::Classifier;
use crate::math::offsets::Offsets;
use crate::math::space::{Point, Space};
use crate::math::surrogate::Datum;
use crate::math::{extremes, normal, point_key, weighted_sum};

/// The classifier takes cubic time, so it sees at most this many of the latest trials, and as many of the earlier ones.
const MAX_TRIALS: usize = 150;
/// The prior probability that an action always fails, although the smooth classifier cannot tell it from its neighbours.
const ISOLATED_FAILURE: f64 = 0.01;

/// A completed trial.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub action: &'a [f64],
    pub context: Option<&'a [f64]>,
    pub has_succeeded: bool,
}

/// The default has seen no failure, and allows every action.
#[derive(Default)]
pub struct FailureModel {
    fitted: Option<Arc<Fitted>>,
    /// The least probability of success that an action may have at any of its offsets.
    floor: f64,
}

struct Fitted {
    classifier: Classifier,
    offsets: Option<Offsets>,
    /// The reference distribution, by distinct offset and then by the classifier's context.
    weights: Vec<Vec<f64>>,
    /// For each action that has only failed, the posterior probability that it can succeed at all.
    can_succeed: HashMap<Vec<u64>, f64>,
    /// The highest probability of success of any action.
    highest: f64,
    listed: Vec<Probabilities>,
}

#[derive(Clone, Copy)]
struct Probabilities {
    average: f64,
    at_worst_offset: f64,
}

impl FailureModel {
    /// Keeps the hyperparameters of an `earlier` model, if it is given.
    pub fn fit(
        attempts: &[Attempt],
        spaces: (&Space, &Space),
        reference: &[f64],
        earlier: Option<&Self>,
    ) -> Result<Self> {
        if attempts.iter().all(|attempt| attempt.has_succeeded) {
            return Ok(Self::default());
        }
        let (actions, contexts) = spaces;
        let (older, latest) = attempts.split_at(attempts.len().saturating_sub(MAX_TRIALS));
        let kept: Vec<&Attempt> = older.iter().step_by(older.len().div_ceil(MAX_TRIALS).max(1)).chain(latest).collect();
        // If any context is unknown, failures are explained by the action alone.
        let knows_contexts = kept.iter().all(|attempt| attempt.context.is_some());
        let offsets = Offsets::new(actions, contexts);
        let base = match offsets.as_ref().map_or(contexts, |own| &own.unmoved) {
            _ if !knows_contexts => Space::unnamed(&[vec![0.0]])?,
            base => base.clone().with_dimensions(
                base.dimensions().iter().map(|axis| Dimension { offset: None, ..axis.clone() }).collect(),
            ),
        };
        let input = |attempt: &&Attempt| {
            let reached = attempt
                .context
                .map_or_else(|| attempt.action.to_vec(), |own| actions.reached(attempt.action, contexts, own));
            [reached, attempt.context.filter(|_| knows_contexts).map_or(vec![0.0], |own| contexts.unmoved(own))]
        };
        let inputs: Vec<[Vec<f64>; 2]> = kept.iter().map(input).collect();
        let data: Vec<Datum> = (inputs.iter().zip(&kept))
            .map(|([x, c], attempt)| Datum::plain(Point::unlisted(x), Point::unlisted(c), attempt.has_succeeded.into()))
            .collect();
        let earlier = earlier.and_then(|own| Some(&own.fitted.as_ref()?.classifier));
        let classifier = Classifier::fit(&data, (actions, &base), earlier)?;

        let mut weights = vec![vec![0.0; base.count()]; offsets.as_ref().map_or(1, |own| own.moves.len())];
        for (context, weight) in reference.iter().enumerate() {
            let (moved, rest) = offsets.as_ref().map_or((0, context), |own| own.parts[context]);
            weights[moved][if knows_contexts { rest } else { 0 }] += weight;
        }
        let mut likelihoods: HashMap<Vec<u64>, f64> = HashMap::new();
        for (attempt, datum) in kept.iter().zip(&data).filter(|(attempt, _)| !attempt.has_succeeded) {
            *likelihoods.entry(point_key(attempt.action)).or_insert(1.0) *= 1.0 - classifier.probability_at(datum);
        }
        attempts.iter().filter(|own| own.has_succeeded).for_each(|own| _ = likelihoods.remove(&point_key(own.action)));
        let posterior = |likelihood: f64| likelihood / (likelihood + ISOLATED_FAILURE);
        let can_succeed = likelihoods.into_iter().map(|(action, likelihood)| (action, posterior(likelihood))).collect();
        let mut fitted = Fitted { classifier, offsets, weights, can_succeed, highest: 0.0, listed: Vec::new() };
        fitted.listed =
            (0..actions.count()).into_par_iter().map(|index| fitted.at(actions.point(index).coordinates)).collect();
        // The listed actions of a continuous space may all lie far from the successes.
        let successes = kept.iter().filter(|attempt| attempt.has_succeeded && actions.is_continuous());
        let all = fitted.listed.iter().copied().chain(successes.map(|attempt| fitted.at(attempt.action)));
        let best_listed = extremes(fitted.listed.iter().map(|own| own.at_worst_offset)).1;
        let highest = extremes(all.map(|own| own.at_worst_offset)).1;
        // The accepted risk falls with the number of trials, so that a long run does not keep failing at a fixed rate.
        let risk = DecisionOptions::default().failure_risk.min(1.0 / (attempts.len() as f64).sqrt());
        let floor = ((1.0 - risk) * highest).min(best_listed);
        Ok(Self { fitted: Some(Arc::new(Fitted { highest, ..fitted })), floor })
    }

    /// The same model, which excludes only the actions that are all but known to fail.
    pub fn relaxed(&self) -> Self {
        let highest = self.fitted.as_ref().map_or(1.0, |fitted| fitted.highest);
        Self { fitted: self.fitted.clone(), floor: self.floor.min(DecisionOptions::default().failure_risk * highest) }
    }

    fn if_allowed(&self, probabilities: Probabilities) -> Option<f64> {
        (probabilities.at_worst_offset >= self.floor).then_some(probabilities.average)
    }

    pub fn has_failures(&self) -> bool {
        self.fitted.is_some()
    }

    /// Whether failures are more likely at some actions or contexts than at others.
    pub fn has_region(&self) -> bool {
        self.fitted.as_ref().is_some_and(|fitted| fitted.classifier.has_region())
    }

    /// An action's probability of success, over the reference distribution and any offsets.
    pub fn probability(&self, action: &[f64]) -> f64 {
        self.fitted.as_ref().map_or(1.0, |fitted| fitted.at(action).average)
    }

    /// [`Self::probability`], or `None` if the action is too likely to fail at any of its offsets.
    pub fn of(&self, action: &[f64]) -> Option<f64> {
        self.fitted.as_ref().map_or(Some(1.0), |fitted| self.if_allowed(fitted.at(action)))
    }

    /// Whether an action lies outside any failure region with at least 97.5% probability.
    pub fn is_clear(&self, action: &[f64]) -> bool {
        self.fitted.as_ref().is_none_or(|fitted| fitted.at(action).average >= normal::cdf(WIDTH) * fitted.highest)
    }

    /// [`Self::of`] for a listed action.
    pub fn of_listed(&self, index: usize) -> Option<f64> {
        self.fitted.as_ref().map_or(Some(1.0), |fitted| self.if_allowed(fitted.listed[index]))
    }

    /// The probability that a trial at exactly this action succeeds, in each of the `count` contexts without offsets.
    pub fn by_context(&self, action: &[f64], count: usize) -> Vec<f64> {
        let Some(fitted) = &self.fitted else { return vec![1.0; count] };
        let probabilities = fitted.classifier.probabilities(action, &[action.to_vec()]);
        probabilities[0].iter().map(|own| own * fitted.can_succeed(action)).cycle().take(count).collect()
    }
}

impl Fitted {
    fn can_succeed(&self, action: &[f64]) -> f64 {
        self.can_succeed.get(&point_key(action)).copied().unwrap_or(1.0)
    }

    fn at(&self, action: &[f64]) -> Probabilities {
        let points = self.offsets.as_ref().map_or_else(|| vec![action.to_vec()], |own| own.around(action).collect());
        let (mut average, mut at_worst_offset) = (0.0, 1.0_f64);
        for (probabilities, weights) in self.classifier.probabilities(action, &points).iter().zip(&self.weights) {
            let part = self.can_succeed(action) * weighted_sum(weights, probabilities);
            average += part;
            at_worst_offset = at_worst_offset.min(part / weights.iter().sum::<f64>());
        }
        Probabilities { average, at_worst_offset }
    }
}
