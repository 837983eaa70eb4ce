//! What a policy sees.

use std::sync::Arc;

use super::History;
use crate::error::{Result, ensure};
use crate::math::distance::{Reference, References};
use crate::math::gp::{Grid, Hyperparameters, Prediction, Slice};
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::warp::Link;
use crate::math::{distribution, misses};

/// What a learner knows in a round. A [`View`] is its public face.
pub trait Belief: Send + Sync {
    fn grid(&self) -> &Grid;
    fn link(&self) -> Link;
    /// The mean reward, by action and context.
    fn means(&self) -> &Matrix;
    fn history(&self) -> &History;
    /// What policies optimise, at the listed actions.
    fn values(&self) -> &Matrix;
    /// The same at any action.
    fn values_at(&self, action: &[f64], slice: &mut Slice, out: &mut Vector);
    /// Adds the gradient of `Σ weights · values`, at the action last given to [`Self::values_at`].
    fn add_gradient(&self, action: &[f64], slice: &Slice, weights: &[f64], gradient: &mut [f64]);
    /// A new joint draw on the grid.
    fn sample(&self, random: &mut Random) -> Matrix;
    fn is_open(&self, action: usize) -> bool;
    fn allows(&self, action: &[f64]) -> bool;
}

/// What a round asks of a policy.
#[derive(Clone, Copy)]
pub struct Brief<'a> {
    /// From 1.
    pub round: usize,
    pub tau: f64,
    pub reference: Reference<'a>,
    pub true_shift: Option<f64>,
}

/// All that a policy may know in a round: neither the actual distribution nor the noise-free reward.
#[non_exhaustive]
pub struct View<'a> {
    /// From 1.
    pub round: usize,
    /// The threshold.
    pub tau: f64,
    /// The width of the confidence bounds, in standard deviations.
    pub beta: f64,
    /// The standard deviation that the model takes the noise to have.
    pub noise_std: f64,
    /// The promised distribution, or the learned one if this policy asked for that, under its distance.
    pub reference: Reference<'a>,
    /// The promised distribution, whether or not the reference is learned.
    pub promised: &'a [f64],
    /// What to optimise, by action and context: an optimistic reward or a sample, as `exploration` says.
    /// The rows of actions that are not [open](Self::is_open) lie below all others.
    pub values: &'a Matrix,
    /// The posterior mean, by action and context.
    pub mean: &'a Matrix,
    /// The rows' actions.
    pub actions: &'a Space,
    /// The columns' contexts.
    pub contexts: &'a Space,
    /// The distance from the reference to the actual distribution, if [asked for](Policy::sees_true_shift).
    pub true_shift: Option<f64>,
    /// The trials so far.
    pub history: &'a History,
    pub(crate) belief: &'a Arc<dyn Belief>,
    pub(crate) grid: &'a Grid,
}

impl<'a> View<'a> {
    pub(crate) fn new(belief: &'a Arc<dyn Belief>, brief: Brief<'a>, promised: &'a [f64], beta: f64) -> Self {
        let Brief { round, tau, reference, true_shift } = brief;
        let grid = belief.grid();
        let Hyperparameters { mean, noise_std, .. } = grid.process.hyperparameters;
        Self {
            noise_std: noise_std * belief.link().slope(mean),
            round,
            tau,
            beta,
            reference,
            promised,
            true_shift,
            values: belief.values(),
            mean: belief.means(),
            actions: grid.actions(),
            contexts: grid.contexts(),
            history: belief.history(),
            belief,
            grid,
        }
    }

    /// The posterior standard deviation of the noise-free reward.
    pub fn std(&self, action: usize, context: usize) -> f64 {
        self.grid.std(action, context) * self.belief.link().slope(self.grid.mean.row(action)[context])
    }

    /// `mean + width · std` by context, but the row of an action that is set aside stays below all others.
    pub(crate) fn bounds(&self, action: usize, width: f64) -> Vec<f64> {
        let means = self.grid.mean.row(action).iter().enumerate();
        let bounds =
            means.map(|(context, mean)| self.belief.link().mean(mean + width * self.grid.std(action, context)));
        if self.is_open(action) { bounds.collect() } else { self.values.row(action).to_vec() }
    }

    /// False while an action is set aside because evaluations at or near it keep failing, or one is under way.
    pub fn is_open(&self, action: usize) -> bool {
        self.belief.is_open(action)
    }

    /// As [`Self::is_open`], for any point of a box.
    pub fn allows(&self, action: &[f64]) -> bool {
        self.belief.allows(action)
    }

    /// Whether an expectation falls short of the threshold by more than rounding.
    pub fn misses(&self, expectation: f64) -> bool {
        misses(expectation, self.tau)
    }

    /// For languages in which a NaN would go unnoticed.
    pub(crate) fn required_tau(&self) -> Result<f64> {
        ensure!(!self.tau.is_nan(), "the experiment has no `tau`; add it");
        Ok(self.tau)
    }

    /// The posterior by context at any action, listed or not. A name's coordinate is its index.
    pub fn predict(&self, action: &[f64]) -> Result<Prediction> {
        self.actions.check_point(action)?;
        let (mut prediction, link) = (self.grid.process.predict(action), self.belief.link());
        prediction.std.iter_mut().zip(&prediction.mean).for_each(|(std, mean)| *std *= link.slope(*mean));
        link.apply(&mut prediction.mean);
        Ok(prediction)
    }

    /// The posterior covariance of two listed actions, which may be the same: a row for each context at
    /// `first`, and a column for each at `second`.
    pub fn covariance(&self, first: usize, second: usize) -> Result<Matrix> {
        let points = (self.actions.listed_action(first)?, self.actions.listed_action(second)?);
        let mut covariance = self.grid.process.covariance(points.0.coordinates, points.1.coordinates);
        let [left, right] = [first, second].map(|action| {
            self.grid.mean.row(action).iter().map(|mean| self.belief.link().slope(*mean)).collect::<Vec<_>>()
        });
        for (row, left) in left.iter().enumerate() {
            covariance.row_mut(row).iter_mut().zip(&right).for_each(|(entry, right)| *entry *= left * right);
        }
        Ok(covariance)
    }

    /// A joint draw of the noise-free reward, by action and context.
    pub fn sample(&self, random: &mut Random) -> Result<Matrix> {
        Ok(self.belief.sample(random))
    }

    /// The distance from the reference to these weights, once they are scaled to a sum of 1.
    pub fn distance(&self, weights: &[f64]) -> Result<f64> {
        let (found, count) = (weights.len(), self.contexts.count());
        ensure!(found == count, "found {found} weights for {count} contexts; give one for each");
        let mut weights = weights.to_vec();
        distribution::normalise(&mut weights)?;
        Ok(self.reference.distance_to(&weights))
    }
}

/// A view that outlives its round, for languages whose values cannot borrow. It shares the learner's
/// knowledge, which the learner copies only if a kept view is still alive when the next trial is told.
pub struct KeptView {
    belief: Arc<dyn Belief>,
    references: References,
    promised: Vec<f64>,
    round: usize,
    tau: f64,
    beta: f64,
    true_shift: Option<f64>,
}

impl KeptView {
    pub fn new(view: &View) -> Self {
        let mut references = References::new(view.reference.distance);
        references.push(view.reference.weights());
        let View { round, tau, beta, true_shift, .. } = *view;
        Self { belief: view.belief.clone(), references, promised: view.promised.to_vec(), round, tau, beta, true_shift }
    }

    pub fn view(&self) -> View<'_> {
        let Self { round, tau, true_shift, .. } = *self;
        View::new(
            &self.belief,
            Brief { round, tau, reference: self.references.get(0), true_shift },
            &self.promised,
            self.beta,
        )
    }
}
