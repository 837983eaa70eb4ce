//! The posterior of an action's expectation, for policies that weigh their own doubt.

use super::View;
use crate::error::{Result, ensure};
use crate::math::gp::{Grid, Weighting};
use crate::math::matrix::Vector;
use crate::math::{simd, weighted_sum};

/// What is believed of one action's expected reward under some distribution of the contexts.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Expectation {
    /// Its posterior mean.
    pub mean: f64,
    /// Its posterior standard deviation. That is less than the contexts' average, since their errors partly cancel.
    pub std: f64,
}

/// Gives the [`Expectation`] of any action under one distribution.
#[non_exhaustive]
pub struct Expectations<'a> {
    grid: &'a Grid,
    weights: Vector,
    weighting: Weighting,
}

impl<'a> View<'a> {
    /// The posterior of expectations under `weights`, which sum to 1: the reference's, or any others.
    pub fn expectations(&self, weights: &[f64]) -> Result<Expectations<'a>> {
        let (found, count) = (weights.len(), self.contexts.count());
        ensure!(found == count, "found {found} weights for {count} contexts; give one for each");
        Ok(Expectations {
            grid: self.grid,
            weights: weights.into(),
            weighting: Weighting::new(&self.grid.process, weights),
        })
    }
}

impl Expectations<'_> {
    /// Of every listed action.
    pub fn listed(&self) -> Vec<Expectation> {
        let stds = self.grid.expectation_stds(&self.weighting).into_iter().enumerate();
        let mean = |action| simd::dot(self.grid.mean.blocks(action), self.weights.blocks());
        stds.map(|(action, std)| Expectation { mean: mean(action), std }).collect()
    }

    /// Of any action, listed or not.
    pub fn at(&self, action: &[f64]) -> Result<Expectation> {
        let means = self.means_at(action)?;
        let std = self.grid.process.expectation_std_at(&self.weighting, action);
        Ok(Expectation { mean: weighted_sum(&self.weights, &means), std })
    }

    /// Any action's posterior mean by context, which costs far less than [`View::predict`].
    pub fn means_at(&self, action: &[f64]) -> Result<Vec<f64>> {
        self.grid.actions().check_point(action)?;
        Ok(self.grid.process.mean_at(action).to_vec())
    }
}
