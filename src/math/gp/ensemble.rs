//! The fully Bayesian posterior: an equally weighted mixture of GPs, one for each hyperparameter sample.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::{Process, Weighting};
use crate::error::Result;
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::{Random, Stream};
use crate::math::surrogate::{Hyperparameters, JointPredictive, Marginal};
use crate::math::{point_key, weighted_sum};

/// Joint samples come from up to this many members, because each needs a factorisation over the sampled actions.
const SAMPLED_MEMBERS: usize = 8;
/// They also have at most this many sites in total. With more data, the members differ less.
const SAMPLED_SITES: usize = 800;

pub struct Ensemble {
    members: Vec<Process>,
    /// Full covariance matrices by action, for a single-member ensemble. The top-ranked actions are queried repeatedly.
    covariances: Mutex<HashMap<Vec<u64>, Arc<Matrix>>>,
}

/// The ensemble's joint prediction over contexts at one action.
struct Mixture<'a> {
    ensemble: &'a Ensemble,
    action: &'a [f64],
    /// The mixture's mean, by context.
    mean: Vec<f64>,
    /// Each member's mean minus the mixture's mean.
    deviations: Vec<Vector>,
    /// A single member's full covariance matrix, or `None` if it would not save time. It is computed for the second
    /// query, or for a query about every context.
    covariance: Option<OnceCell<Arc<Matrix>>>,
    was_queried: Cell<bool>,
    first_member_stds: OnceCell<Vec<f64>>,
}

impl Ensemble {
    /// Conditions one GP for each hyperparameter sample on the observations of `known`.
    pub fn new(draws: Vec<Hyperparameters>, known: &Process) -> Self {
        let member = |hyperparameters: Hyperparameters| match hyperparameters == known.hyperparameters {
            true => known.clone(),
            false => known.with_hyperparameters(hyperparameters),
        };
        Self { members: draws.into_par_iter().map(member).collect(), covariances: Mutex::default() }
    }

    fn means_at(&self, action: &[f64]) -> Vec<Vector> {
        self.members.iter().map(|member| member.mean_at(action)).collect()
    }

    fn first_covariance(&self, action: &[f64]) -> Arc<Matrix> {
        let (first, key) = (&self.members[0], point_key(action));
        let kept = || self.covariances.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(covariance) = kept().get(&key) {
            return covariance.clone();
        }
        let covariance = Arc::new(first.covariance(action, action));
        let mut kept = kept();
        if kept.len() >= first.crossovers.cached_covariances {
            kept.clear();
        }
        kept.insert(key, covariance.clone());
        covariance
    }
}

impl Marginal for Ensemble {
    fn at<'a>(&'a self, action: &'a [f64]) -> Result<Box<dyn JointPredictive + 'a>> {
        let mut deviations = self.means_at(action);
        let mean = average(&deviations);
        deviations.iter_mut().for_each(|own| own.iter_mut().zip(&mean).for_each(|(own, mean)| *own -= mean));
        let crossovers = self.members[0].crossovers;
        let use_full_covariance = self.members.len() == 1
            && self.members[0].sites.len() > crossovers.whole_covariance_sites
            && mean.len() <= crossovers.whole_covariance_contexts;
        let covariance = use_full_covariance.then(OnceCell::new);
        Ok(Box::new(Mixture {
            ensemble: self,
            action,
            mean,
            deviations,
            covariance,
            was_queried: Cell::new(false),
            first_member_stds: OnceCell::new(),
        }))
    }

    fn samples_at(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        if let [only] = &self.members[..] {
            return Ok(only.samples_at(actions, pairs, random));
        }
        let (all, seed) = (self.members.len(), random.seed());
        let count = (SAMPLED_SITES / self.members[0].sites.len().max(1)).clamp(1, SAMPLED_MEMBERS).min(all).min(pairs);
        let draw = |part: usize| {
            let share = (part + 1) * pairs / count - part * pairs / count;
            let member = &self.members[(part + 1) * all / count - 1];
            member.samples_at(actions, share, &mut Random::new(seed, part, Stream::Thompson))
        };
        let parts: Vec<Vec<Matrix>> = (0..count).into_par_iter().map(draw).collect();
        // Interleaved, so that the first few samples come from different members.
        let interleaved = |action: usize| {
            let rows = (0..2 * pairs).flat_map(|row| parts.iter().map(move |part| (&part[action], row)));
            let rows: Vec<&[f64]> =
                rows.filter(|(own, row)| *row < own.rows()).map(|(own, row)| own.row(row)).collect();
            Matrix::from_fn(rows.len(), rows[0].len(), |sample, context| rows[sample][context])
        };
        Ok((0..actions.len()).map(interleaved).collect())
    }
}

fn average(means: &[Vector]) -> Vec<f64> {
    (0..means[0].len())
        .map(|context| means.iter().map(|mean| mean[context]).sum::<f64>() / means.len() as f64)
        .collect()
}

impl Mixture<'_> {
    fn whole_covariance(&self) -> Option<&Matrix> {
        self.was_queried.set(true);
        Some(self.covariance.as_ref()?.get_or_init(|| self.ensemble.first_covariance(self.action)))
    }
}

impl JointPredictive for Mixture<'_> {
    fn mean(&self) -> &[f64] {
        &self.mean
    }

    fn covariance(&self) -> Matrix {
        self.whole_covariance()
            .cloned()
            .unwrap_or_else(|| self.ensemble.members[0].covariance(self.action, self.action))
    }

    /// The covariance of each context's reward with the expectation under `weights`: the mean covariance within members
    /// plus the covariance between their means. Also returns the first member's covariances.
    fn covariances(&self, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        if let Some(covariance) = self.was_queried.replace(true).then(|| self.whole_covariance()).flatten() {
            let own: Vec<f64> =
                (0..weights.len()).map(|context| weighted_sum(weights, covariance.row(context))).collect();
            return (own.clone(), own);
        }
        let (mut total, share) = (vec![0.0; weights.len()], 1.0 / self.deviations.len() as f64);
        let mut first = None;
        for (member, deviations) in self.ensemble.members.iter().zip(&self.deviations) {
            let own = member.covariances_with(&Weighting::new(member, weights), self.action);
            let expected_deviation = weighted_sum(weights, deviations);
            for ((total, own), deviation) in total.iter_mut().zip(&*own).zip(&**deviations) {
                *total += share * (own + deviation * expected_deviation);
            }
            first.get_or_insert_with(|| own.to_vec());
        }
        (total, first.unwrap_or_default())
    }

    /// The standard deviation by context under the first member only, which is much cheaper than under the mixture.
    fn stds(&self) -> &[f64] {
        self.first_member_stds.get_or_init(|| match self.whole_covariance() {
            Some(covariance) => (0..self.mean.len()).map(|context| covariance.row(context)[context].sqrt()).collect(),
            None => self.ensemble.members[0].predict(self.action).std,
        })
    }
}
