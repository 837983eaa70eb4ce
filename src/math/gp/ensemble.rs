//! The posterior with the doubt in its hyperparameters: an even mixture of one posterior for each draw of them.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::{Hyperparameters, Process, Weighting};
use crate::math::matrix::{Matrix, Vector};
use crate::math::{point_key, weighted_sum};

pub struct Ensemble {
    members: Vec<Process>,
    /// A lone member's whole covariances, by action. The leaders of a ranking are asked about several times.
    covariances: Mutex<HashMap<Vec<u64>, Arc<Matrix>>>,
}

/// The ensemble at one action.
pub struct JointPredictive<'a> {
    ensemble: &'a Ensemble,
    action: &'a [f64],
    /// By context.
    pub mean: Vec<f64>,
    /// Each member's mean, less that.
    offsets: Vec<Vector>,
    /// Of a lone member, where it is worth having: from the second question on, or from one about every context.
    covariance: Option<OnceCell<Arc<Matrix>>>,
    was_asked: Cell<bool>,
    rough_stds: OnceCell<Vec<f64>>,
}

impl Ensemble {
    /// The draws are all to be applied to the observations of `known`.
    pub fn new(draws: Vec<Hyperparameters>, known: &Process) -> Self {
        let member = |hyperparameters: Hyperparameters| match hyperparameters == known.hyperparameters {
            true => known.clone(),
            false => known.with_hyperparameters(hyperparameters),
        };
        Self { members: draws.into_par_iter().map(member).collect(), covariances: Mutex::default() }
    }

    /// The mean by context.
    pub fn mean_at(&self, action: &[f64]) -> Vec<f64> {
        average(&self.means_at(action))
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
        if kept.len() >= first.crossovers.kept_covariances {
            kept.clear();
        }
        kept.insert(key, covariance.clone());
        covariance
    }

    pub fn at<'a>(&'a self, action: &'a [f64]) -> JointPredictive<'a> {
        let mut offsets = self.means_at(action);
        let mean = average(&offsets);
        offsets.iter_mut().for_each(|own| own.iter_mut().zip(&mean).for_each(|(own, mean)| *own -= mean));
        let crossovers = self.members[0].crossovers;
        let is_worth_it = self.members.len() == 1
            && self.members[0].sites.len() > crossovers.whole_covariance_sites
            && mean.len() <= crossovers.whole_covariance_contexts;
        let covariance = is_worth_it.then(OnceCell::new);
        JointPredictive {
            ensemble: self,
            action,
            mean,
            offsets,
            covariance,
            was_asked: Cell::new(false),
            rough_stds: OnceCell::new(),
        }
    }
}

fn average(means: &[Vector]) -> Vec<f64> {
    (0..means[0].len())
        .map(|context| means.iter().map(|mean| mean[context]).sum::<f64>() / means.len() as f64)
        .collect()
}

impl JointPredictive<'_> {
    fn whole_covariance(&self) -> Option<&Matrix> {
        self.was_asked.set(true);
        Some(self.covariance.as_ref()?.get_or_init(|| self.ensemble.first_covariance(self.action)))
    }

    /// The covariance of each context's reward with the expectation under `weights`: the members' own on
    /// average, and that of their disagreement. Also returns that of the first member alone.
    pub fn covariances(&self, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        if let Some(covariance) = self.was_asked.replace(true).then(|| self.whole_covariance()).flatten() {
            let own: Vec<f64> =
                (0..weights.len()).map(|context| weighted_sum(weights, covariance.row(context))).collect();
            return (own.clone(), own);
        }
        let (mut total, share) = (vec![0.0; weights.len()], 1.0 / self.offsets.len() as f64);
        let mut first = None;
        for (member, offsets) in self.ensemble.members.iter().zip(&self.offsets) {
            let own = member.covariances_with(&Weighting::new(member, weights), self.action);
            let disagreement = weighted_sum(weights, offsets);
            for ((total, own), offset) in total.iter_mut().zip(&*own).zip(&**offsets) {
                *total += share * (own + offset * disagreement);
            }
            first.get_or_insert_with(|| own.to_vec());
        }
        (total, first.unwrap_or_default())
    }

    /// The standard deviation by context under the first member alone, which is far cheaper than under all.
    pub fn rough_stds(&self) -> &[f64] {
        self.rough_stds.get_or_init(|| match self.whole_covariance() {
            Some(covariance) => (0..self.mean.len()).map(|context| covariance.row(context)[context].sqrt()).collect(),
            None => self.ensemble.members[0].predict(self.action).std,
        })
    }
}
