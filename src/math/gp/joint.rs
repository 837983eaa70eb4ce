//! The posterior of an action's expectation, and the joint optimism that follows from it.
//!
//! With `Σ` one action's covariance over contexts and `r` the weights, the expectation has the variance `rᵀΣr`.
//! Of all rewards within `width` deviations of the mean, `μ + width · Σr / √(rᵀΣr)` has the greatest expectation.
//! Neither needs `Σ` itself: one solve gives `Σr`. Variances are held as shares of the signal's.

use super::Process;
use crate::math::matrix::{Matrix, Vector};
use crate::math::simd;

/// Weights over the contexts, with what the prior makes of them.
#[derive(Debug, Clone, Default)]
pub struct Weighting {
    pub(super) weights: Vector,
    /// The prior correlation of the expectation with each listed context.
    pub(super) with_listed: Vector,
    /// The same with each context that was observed.
    pub(super) with_slots: Vec<f64>,
    /// The prior variance of the expectation.
    pub(super) variance: f64,
    /// With offsets, in place of those three: each move's part in the first, and each slot's parts in the second.
    pub(super) by_move: Matrix,
    pub(super) moves_by_slot: Matrix,
}

impl Weighting {
    pub fn new(process: &Process, weights: &[f64]) -> Self {
        let weights = Vector::from(weights);
        if let Some(offsets) = process.offsets() {
            let mut table = Matrix::zeros(offsets.unmoved.count(), offsets.moves.len());
            for (&(moved, rest), weight) in offsets.parts.iter().zip(&*weights) {
                table.row_mut(rest)[moved] += weight;
            }
            let listing = &process.listed_contexts;
            let by_move = simd::product_of(&table, listing.between_listed(&process.contexts));
            let moves_by_slot = simd::product_of(&listing.columns.transposed(table.rows()), &table);
            return Self { weights, by_move, moves_by_slot, ..Self::default() };
        }
        let mut with_listed = Vector::zeros(weights.len());
        simd::row_dots(process.listed_contexts.between_listed(&process.contexts), weights.blocks(), &mut with_listed);
        let with_slots = process.listed_contexts.weighted_columns(&weights);
        let variance = simd::dot(weights.blocks(), with_listed.blocks());
        Self { variance, weights, with_listed, with_slots, ..Self::default() }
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
pub(super) fn luck(width: f64, signal_std: f64, variance: f64) -> f64 {
    if variance > 0.0 { width * signal_std / variance.sqrt() } else { 0.0 }
}

impl Process {
    /// The posterior standard deviation of an action's expectation.
    pub fn expectation_std_at(&self, weighting: &Weighting, action: &[f64]) -> f64 {
        let variance = match self.moved(action) {
            Some(moved) => moved.expectation_variance(weighting, self.sites.len()),
            None => self.solve_expectation(weighting, action).variance,
        };
        self.hyperparameters.signal_std * variance.sqrt()
    }

    /// `Σr` at any action, in the reward's own units.
    pub fn covariances_with(&self, weighting: &Weighting, action: &[f64]) -> Vector {
        let signal = self.hyperparameters.signal_std.powi(2);
        if let Some(moved) = self.moved(action) {
            let mut covariances = moved.covariances_with(weighting);
            covariances.iter_mut().for_each(|share| *share *= signal);
            return covariances;
        }
        let solved = self.solve_expectation(weighting, action);
        let mut covariances = Vector::default();
        covariances.assign(weighting.with_listed.iter().map(|correlation| signal * correlation));
        let sites = self.sites.actions.of_site.iter().zip(&*solved.by_site);
        let weights: Vec<f64> = sites.map(|(&slot, weight)| -signal * solved.to_actions[slot] * weight).collect();
        simd::add_rows(&self.listed_contexts.columns, &self.sites.contexts.of_site, &weights, covariances.blocks_mut());
        covariances
    }

    /// By context without its offset, the reward at `tried`: its covariance with an action's expectation, and its
    /// deviation. Without offsets, `tried` is that action.
    pub fn against_expectation(&self, weighting: &Weighting, action: &[f64], tried: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (to_actions, signal_std) = (self.correlations_with(tried), self.hyperparameters.signal_std);
        let std = |explained: &f64| signal_std * (1.0 - explained).max(0.0).sqrt();
        let stds = simd::column_squares(&self.whitened(&to_actions)).iter().map(std).collect();
        let Some(moved) = self.moved(action) else { return (self.covariances_with(weighting, action).to_vec(), stds) };
        let shares = moved.covariances_at(weighting, tried, &to_actions);
        (shares.iter().map(|share| share * signal_std * signal_std).collect(), stds)
    }

    /// The jointly optimistic values of an action. What it returns serves the gradient there.
    pub fn joint_bound_at(&self, weighting: &Weighting, width: f64, action: &[f64], out: &mut Vector) -> Solved {
        if let Some(moved) = self.moved(action) {
            let covariances = moved.covariances_with(weighting);
            let variance = simd::dot(covariances.blocks(), weighting.weights.blocks());
            let (luck, rises) = (luck(width, self.hyperparameters.signal_std, variance), moved.combined(&self.alpha));
            out.assign(
                rises.iter().zip(&*covariances).map(|(rise, own)| self.hyperparameters.mean + rise + luck * own),
            );
            return Solved::default();
        }
        let solved = self.solve_expectation(weighting, action);
        let luck = luck(width, self.hyperparameters.signal_std, solved.variance);
        out.assign(weighting.with_listed.iter().map(|correlation| self.hyperparameters.mean + luck * correlation));
        let weight =
            |(site, &slot): (usize, &usize)| solved.to_actions[slot] * (self.alpha[site] - luck * solved.by_site[site]);
        let weights: Vec<f64> = self.sites.actions.of_site.iter().enumerate().map(weight).collect();
        simd::add_rows(&self.listed_contexts.columns, &self.sites.contexts.of_site, &weights, out.blocks_mut());
        solved
    }

    /// Adds the gradient of `Σ weights · joint bound` by the action. There must be no offsets.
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

    fn solve_expectation(&self, weighting: &Weighting, action: &[f64]) -> Solved {
        let to_actions = self.correlations_with(action);
        let (mut column, mut by_site) = (Vector::default(), Vector::default());
        column.assign(self.sites.slots().map(|(action, context)| to_actions[action] * weighting.with_slots[context]));
        let variance = (weighting.variance - self.factor.solve(&column, &mut by_site)).max(0.0);
        Solved { to_actions, by_site, variance }
    }
}
