//! The posterior with the doubt in its hyperparameters: an even mixture of one posterior for each draw of them.

use rayon::prelude::*;

use super::{Posterior, Prior, Sites, Weighting};
use crate::math::matrix::Vector;
use crate::math::space::Space;
use crate::math::weighted_sum;

pub struct Ensemble(Vec<Posterior>);

/// The ensemble at one action.
pub struct Outlook<'a> {
    ensemble: &'a Ensemble,
    action: &'a [f64],
    /// By context.
    pub mean: Vec<f64>,
    /// Each member's mean, less that.
    offsets: Vec<Vector>,
}

impl Ensemble {
    pub fn new(priors: Vec<Prior>, sites: &Sites, actions: &Space, contexts: &Space) -> Self {
        Self(priors.into_par_iter().map(|prior| Posterior::without_grid(prior, sites, actions, contexts)).collect())
    }

    pub fn at<'a>(&'a self, action: &'a [f64]) -> Outlook<'a> {
        let mut offsets: Vec<Vector> = self.0.iter().map(|member| member.mean_at(action)).collect();
        let average = |context: usize| offsets.iter().map(|mean| mean[context]).sum::<f64>() / offsets.len() as f64;
        let mean: Vec<f64> = (0..offsets[0].len()).map(average).collect();
        offsets.iter_mut().for_each(|own| own.iter_mut().zip(&mean).for_each(|(own, mean)| *own -= mean));
        Outlook { ensemble: self, action, mean, offsets }
    }
}

impl Outlook<'_> {
    /// The covariance of each context's reward with the expectation under `weights`: the members' own on
    /// average, and that of their disagreement.
    pub fn covariances(&self, weights: &[f64]) -> Vec<f64> {
        let (mut total, share) = (vec![0.0; weights.len()], 1.0 / self.offsets.len() as f64);
        for (member, offsets) in self.ensemble.0.iter().zip(&self.offsets) {
            let own = member.covariances_with(&Weighting::new(member, weights), self.action);
            let disagreement = weighted_sum(weights, offsets);
            for ((total, own), offset) in total.iter_mut().zip(&*own).zip(&**offsets) {
                *total += share * (own + offset * disagreement);
            }
        }
        total
    }

    /// The standard deviation by context under one member alone, which is far cheaper than under all.
    pub fn rough_stds(&self) -> Vec<f64> {
        self.ensemble.0[0].predict(self.action).std
    }
}
