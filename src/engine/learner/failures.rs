//! Keeps a learner's failure model up to date.

use std::sync::Arc;

use super::exclusion::Exclusion;
use crate::engine::decision::{Attempt, FailureModel};
use crate::engine::plugin::History;
use crate::error::Result;
use crate::math::surrogate::GridPosterior;

/// The classifier's hyperparameters are refitted when the trials have grown by `1 / GROWTH_DIVISOR`.
const GROWTH_DIVISOR: usize = 4;

#[derive(Clone)]
pub struct Failures {
    pub model: Arc<FailureModel>,
    source: Source,
}

#[derive(Clone)]
enum Source {
    /// The model was fitted elsewhere, and is final.
    Given,
    /// The numbers of trials at the latest failure, at the latest fit, and at the latest fit of the hyperparameters.
    Fitted {
        failed_at: usize,
        fitted_at: usize,
        tuned_at: usize,
    },
    Exclusion(Exclusion),
}

impl Failures {
    pub fn given(model: Arc<FailureModel>) -> Self {
        Self { model, source: Source::Given }
    }

    pub fn learned(is_fixed_and_listed: bool) -> Self {
        let fitted = Source::Fitted { failed_at: 0, fitted_at: 0, tuned_at: 0 };
        Self {
            model: Arc::default(),
            source: if is_fixed_and_listed { Source::Exclusion(Exclusion::default()) } else { fitted },
        }
    }

    /// Whether any action could be excluded.
    pub fn may_exclude(&self) -> bool {
        match &self.source {
            Source::Exclusion(rule) => rule.has_failures(),
            _ => self.model.has_failures(),
        }
    }

    /// Notes the latest trial of the history.
    pub fn record(&mut self, history: &History) {
        let latest = history.record(history.len() - 1);
        match &mut self.source {
            Source::Fitted { failed_at, .. } if latest.observation.is_none() => *failed_at = history.len(),
            Source::Exclusion(rule) if rule.has_failures() => rule.record(latest.x, latest.observation.is_some()),
            Source::Exclusion(rule) if latest.observation.is_none() => {
                history.iter().for_each(|trial| rule.record(trial.x, trial.observation.is_some()));
            }
            _ => {}
        }
    }

    pub fn review(&mut self, posterior: &dyn GridPosterior, round: usize) {
        if let Source::Exclusion(rule) = &mut self.source
            && rule.has_failures()
        {
            rule.review(posterior.actions(), round);
        }
    }

    /// Refits the classifier if that is due. A success can only widen the allowed region, so it need not cause a fit.
    pub fn refit(&mut self, posterior: &dyn GridPosterior, history: &History, reference: &[f64]) -> Result<()> {
        let Source::Fitted { failed_at: failed_at @ 1.., fitted_at, tuned_at } = &mut self.source else {
            return Ok(());
        };
        let count = history.len();
        let is_tuning_due = count > *tuned_at + *tuned_at / GROWTH_DIVISOR;
        if !is_tuning_due && *failed_at <= *fitted_at && count <= *fitted_at + *fitted_at / (4 * GROWTH_DIVISOR) {
            return Ok(());
        }
        let attempts: Vec<Attempt> = (history.iter())
            .map(|trial| Attempt {
                action: trial.x,
                context: Some(trial.c),
                has_succeeded: trial.observation.is_some(),
            })
            .collect();
        let earlier = (!is_tuning_due).then_some(&*self.model);
        self.model =
            FailureModel::fit(&attempts, (posterior.actions(), posterior.contexts()), reference, earlier)?.into();
        (*fitted_at, *tuned_at) = (count, if is_tuning_due { count } else { *tuned_at });
        Ok(())
    }

    pub fn is_open(&self, index: usize) -> bool {
        match &self.source {
            Source::Exclusion(rule) => rule.is_open(index),
            _ => self.model.of_listed(index).is_some(),
        }
    }

    pub fn allows(&self, action: &[f64]) -> bool {
        self.model.of(action).is_some()
    }
}
