//! The posterior of an action's expectation, for policies that weigh their own doubt.

use super::View;
use crate::error::{Result, ensure};
use crate::math::gp::{Grid, Weighting};
use crate::math::matrix::{Matrix, Vector};
use crate::math::warp::Link;
use crate::math::{extremes, simd, weighted_sum};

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
    means: &'a Matrix,
    link: Link,
    /// Under a warp, the reward up to which doubts are measured: the threshold, as far as the trials reach it.
    pivot: f64,
    weights: Vector,
    weighting: Weighting,
}

impl<'a> View<'a> {
    /// The posterior of expectations under `weights`, which sum to 1: the reference's, or any others.
    pub fn expectations(&self, weights: &[f64]) -> Result<Expectations<'a>> {
        let (found, count) = (weights.len(), self.contexts.count());
        ensure!(found == count, "found {found} weights for {count} contexts; give one for each");
        let link = self.belief.link();
        let pivot = match link.is_identity() {
            true if self.tau.is_nan() => 0.0,
            true => self.tau,
            false => {
                let (low, high) = extremes(self.history.iter().filter_map(|trial| trial.observation));
                self.tau.max(low).min(high)
            }
        };
        Ok(Expectations {
            means: self.mean,
            link,
            pivot,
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
        let mean = |action| simd::dot(self.means.blocks(action), self.weights.blocks());
        stds.map(|(action, std)| self.in_rewards(mean(action), std)).collect()
    }

    /// Of any action, listed or not.
    pub fn at(&self, action: &[f64]) -> Result<Expectation> {
        let means = self.means_at(action)?;
        let std = self.grid.process.expectation_std_at(&self.weighting, action);
        Ok(self.in_rewards(weighted_sum(&self.weights, &means), std))
    }

    /// Any action's posterior mean by context, which costs far less than [`View::predict`].
    pub fn means_at(&self, action: &[f64]) -> Result<Vec<f64>> {
        self.grid.actions().check_point(action)?;
        let mut means = self.grid.process.mean_at(action).to_vec();
        self.link.apply(&mut means);
        Ok(means)
    }

    /// A warp makes the distribution lopsided. The normal one that stands for it has the same chance of the pivot.
    fn in_rewards(&self, mean: f64, modelled_std: f64) -> Expectation {
        if self.link.is_identity() {
            return Expectation { mean, std: modelled_std };
        }
        let warp = self.link.warp;
        let gap = warp.modelled(mean) - warp.modelled(self.pivot);
        let slope = if gap.abs() > 1e-6 { (mean - self.pivot) / gap } else { warp.slope(warp.modelled(mean)) };
        Expectation { mean, std: slope * modelled_std }
    }
}
