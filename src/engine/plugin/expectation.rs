//! The posterior of an action's expectation, for policies that weigh their own doubt.

use super::View;
use crate::error::{Result, ensure};
use crate::math::gp::{Posterior, Weighting};
use crate::math::matrix::{Block, Vector};
use crate::math::simd;

/// What is believed of one action's expected reward under some distribution of the contexts.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Expectation {
    /// Its posterior mean.
    pub mean: f64,
    /// Its posterior standard deviation. That is less than the contexts' average, since their errors partly cancel.
    pub std: f64,
    /// The standard deviation of the posterior mean over the contexts.
    pub spread: f64,
}

/// Gives the [`Expectation`] of any action under one distribution.
#[non_exhaustive]
pub struct Expectations<'a> {
    posterior: &'a Posterior,
    weights: Vector,
    weighting: Weighting,
}

impl<'a> View<'a> {
    /// The posterior of expectations under `weights`, which sum to 1: the reference's, or any others.
    pub fn expectations(&self, weights: &[f64]) -> Result<Expectations<'a>> {
        let (found, count) = (weights.len(), self.contexts.count());
        ensure!(found == count, "found {found} weights for {count} contexts; give one for each");
        Ok(Expectations {
            posterior: self.posterior,
            weights: weights.into(),
            weighting: Weighting::new(self.posterior, weights),
        })
    }
}

impl Expectations<'_> {
    /// Of every listed action.
    pub fn listed(&self) -> Vec<Expectation> {
        let stds = self.posterior.expectation_stds(&self.weighting).into_iter().enumerate();
        stds.map(|(action, std)| self.of(self.posterior.mean.blocks(action), std)).collect()
    }

    /// Of any action, listed or not.
    pub fn at(&self, action: &[f64]) -> Result<Expectation> {
        self.posterior.actions().check_point(action)?;
        Ok(self.of(self.posterior.mean_at(action).blocks(), self.posterior.expectation_std_at(&self.weighting, action)))
    }

    fn of(&self, means: &[Block], std: f64) -> Expectation {
        let mean = simd::dot(means, self.weights.blocks());
        Expectation { mean, std, spread: simd::scatter(means, mean, self.weights.blocks()).sqrt() }
    }
}
