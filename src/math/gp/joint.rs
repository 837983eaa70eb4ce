//! The posterior of an action's expectation, and the joint optimism that follows from it.
//!
//! With `Σ` one action's covariance over contexts and `r` the weights, the expectation has the variance `rᵀΣr`.
//! Of all rewards within `width` deviations of the mean, `μ + width · Σr / √(rᵀΣr)` has the greatest expectation.
//! Neither needs `Σ` itself: one solve gives `Σr`. Variances are held as shares of the signal's.

use super::Posterior;
use super::grid::by_batch;
use crate::math::matrix::{Matrix, Vector};
use crate::math::simd;

/// Weights over the contexts, with what the prior makes of them.
#[derive(Debug, Clone, Default)]
pub struct Weighting {
    weights: Vector,
    /// The prior correlation of the expectation with each listed context.
    with_listed: Vector,
    /// The same with each context that was observed.
    with_slots: Vec<f64>,
    /// The prior variance of the expectation.
    variance: f64,
}

impl Weighting {
    pub fn new(posterior: &Posterior, weights: &[f64]) -> Self {
        let weights = Vector::from(weights);
        let mut with_listed = Vector::zeros(weights.len());
        simd::row_dots(posterior.contexts.between_listed(), weights.blocks(), &mut with_listed);
        let with_slots = posterior.contexts.weighted_columns(&weights);
        Self { variance: simd::dot(weights.blocks(), with_listed.blocks()), weights, with_listed, with_slots }
    }
}

/// One action's expectation against the observations.
#[derive(Debug, Clone, Default)]
pub struct Solved {
    /// The action's correlation with each action observed.
    to_actions: Vector,
    /// `(K + noise)⁻¹` times the expectation's correlation with each site.
    by_site: Vector,
    variance: f64,
}

/// What `Σr` is multiplied by. An expectation that is known exactly leaves no room for luck.
fn luck(width: f64, signal_std: f64, variance: f64) -> f64 {
    if variance > 0.0 { width * signal_std / variance.sqrt() } else { 0.0 }
}

impl Posterior {
    /// The posterior standard deviation of each listed action's expectation.
    pub fn expectation_stds(&self, weighting: &Weighting) -> Vec<f64> {
        self.expectation_stds_of(weighting, &self.every_action(), self.sites.len())
    }

    /// The same of some, given only the first sites. Fewer sites leave more doubt.
    pub fn expectation_stds_of(&self, weighting: &Weighting, actions: &[usize], sites: usize) -> Vec<f64> {
        let variances = by_batch(actions, sites * sites, |batch| {
            let variances = self.whiten_batch(weighting, &self.to_actions(batch, sites), sites, &mut Matrix::default());
            Matrix::from_fn(batch.len(), 1, |position, _| variances[position])
        });
        variances.entries().map(|variance| self.hyperparameters.signal_std * variance.sqrt()).collect()
    }

    /// The same at any action.
    pub fn expectation_std_at(&self, weighting: &Weighting, action: &[f64]) -> f64 {
        self.hyperparameters.signal_std * self.solve_expectation(weighting, action).variance.sqrt()
    }

    /// `Σr` at any action, in the reward's own units.
    pub fn covariances_with(&self, weighting: &Weighting, action: &[f64]) -> Vector {
        let (solved, signal) = (self.solve_expectation(weighting, action), self.hyperparameters.signal_std.powi(2));
        let mut covariances = Vector::default();
        covariances.assign(weighting.with_listed.iter().map(|correlation| signal * correlation));
        let sites = self.sites.actions.of_site.iter().zip(&*solved.by_site);
        let weights: Vec<f64> = sites.map(|(&slot, weight)| -signal * solved.to_actions[slot] * weight).collect();
        simd::add_rows(&self.contexts.columns, &self.sites.contexts.of_site, &weights, covariances.blocks_mut());
        covariances
    }

    /// The jointly optimistic values of the listed actions.
    pub fn joint_bound(&self, weighting: &Weighting, width: f64) -> Matrix {
        if width == 0.0 {
            return self.mean.clone();
        }
        self.joint_bound_of(weighting, width, &self.every_action())
    }

    /// The same of some.
    pub fn joint_bound_of(&self, weighting: &Weighting, width: f64, actions: &[usize]) -> Matrix {
        let sites = self.sites.len();
        by_batch(actions, 2 * sites * (sites + self.mean.columns()), |batch| {
            let (to_actions, mut solved) = (self.to_actions(batch, sites), Matrix::default());
            let variances = self.whiten_batch(weighting, &to_actions, sites, &mut solved);
            self.factor.finish_solving(&mut solved);
            let mut by_context = Matrix::zeros(self.contexts.columns.rows(), batch.len());
            for (site, (action_slot, context_slot)) in self.sites.slots().enumerate() {
                let terms = solved.row(site).iter().zip(to_actions.row(action_slot));
                for (sum, (weight, correlation)) in by_context.row_mut(context_slot).iter_mut().zip(terms) {
                    *sum += weight * correlation;
                }
            }
            let mut values = simd::product_of(&by_context, &self.contexts.columns);
            for (position, &action) in batch.iter().enumerate() {
                let luck = luck(width, self.hyperparameters.signal_std, variances[position]);
                let cells = values.row_mut(position).iter_mut().zip(self.mean.row(action));
                for ((explained, mean), correlation) in cells.zip(&*weighting.with_listed) {
                    *explained = mean + luck * (correlation - *explained);
                }
            }
            values
        })
    }

    /// The same at any action. What it returns serves the gradient there.
    pub fn joint_bound_at(&self, weighting: &Weighting, width: f64, action: &[f64], out: &mut Vector) -> Solved {
        let solved = self.solve_expectation(weighting, action);
        let luck = luck(width, self.hyperparameters.signal_std, solved.variance);
        out.assign(weighting.with_listed.iter().map(|correlation| self.hyperparameters.mean + luck * correlation));
        let weight =
            |(site, &slot): (usize, &usize)| solved.to_actions[slot] * (self.alpha[site] - luck * solved.by_site[site]);
        let weights: Vec<f64> = self.sites.actions.of_site.iter().enumerate().map(weight).collect();
        simd::add_rows(&self.contexts.columns, &self.sites.contexts.of_site, &weights, out.blocks_mut());
        solved
    }

    /// Adds the gradient of `Σ weights · joint bound` by the action.
    pub fn add_joint_gradient(
        &self,
        weighting: &Weighting,
        width: f64,
        (action, own): (&[f64], &Solved),
        weights: &[f64],
        gradient: &mut [f64],
    ) {
        // The sum is `wᵀμ + luck · wᵀΣr`, and each of its three parts moves with the action's correlations.
        let (other, near) = (Weighting::new(self, weights), self.nearness(action));
        let theirs = (*weights != *weighting.weights).then(|| self.solve_expectation(&other, action));
        let theirs = theirs.as_ref().unwrap_or(own);
        let luck = luck(width, self.hyperparameters.signal_std, own.variance);
        let sites = || self.sites.slots().enumerate();
        let explained: f64 =
            sites().map(|(site, (a, c))| own.to_actions[a] * other.with_slots[c] * own.by_site[site]).sum();
        let covariance = simd::dot(other.weights.blocks(), weighting.with_listed.blocks()) - explained;
        let ratio = if own.variance > 0.0 { covariance / own.variance } else { 0.0 };
        for (site, (action_slot, context_slot)) in sites() {
            let (with_own, with_other) = (weighting.with_slots[context_slot], other.with_slots[context_slot]);
            let by_mean = with_other * self.alpha[site];
            let by_covariance = -luck * (with_other * own.by_site[site] + with_own * theirs.by_site[site]);
            let by_variance = luck * ratio * with_own * own.by_site[site];

            self.actions.kernel.add_gradient(
                &near,
                &self.actions.seen,
                action_slot,
                by_mean + by_covariance + by_variance,
                gradient,
            );
        }
    }

    /// Whitens the correlations of some listed actions' expectations with the sites, as a column for each
    /// action, and returns those expectations' variances.
    fn whiten_batch(
        &self,
        weighting: &Weighting,
        to_actions: &Matrix,
        sites: usize,
        whitened: &mut Matrix,
    ) -> Vec<f64> {
        self.whiten_scaled(to_actions, sites, |slot| weighting.with_slots[slot], whitened);
        simd::column_squares(whitened).iter().map(|explained| (weighting.variance - explained).max(0.0)).collect()
    }

    fn solve_expectation(&self, weighting: &Weighting, action: &[f64]) -> Solved {
        let to_actions = self.correlations_with(action);
        let (mut column, mut by_site) = (Vector::default(), Vector::default());
        column.assign(self.sites.slots().map(|(action, context)| to_actions[action] * weighting.with_slots[context]));
        let variance = (weighting.variance - self.factor.solve(&column, &mut by_site)).max(0.0);
        Solved { to_actions, by_site, variance }
    }
}
