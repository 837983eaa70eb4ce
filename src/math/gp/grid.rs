//! The posterior at many listed actions, by matrix products. An action's numbers never depend on its company.

use rayon::prelude::*;

use super::{Posterior, factors};
use crate::math::factor::PANEL;
use crate::math::matrix::Matrix;
use crate::math::simd;

/// Actions that are worked on together.
const BATCH: usize = 2 * PANEL;
/// Fewer multiplications than this are not worth waking another thread for.
const SHARED_FROM: usize = 20_000_000;
/// The variance follows the sites one by one where there are this many times more of them than distinct actions,
/// or than distinct contexts.
const CROWDED: usize = 6;

/// Stacks the rows that `work` gives for each batch. `cost` is the multiplications for one action.
pub fn by_batch(actions: &[usize], cost: usize, work: impl Fn(&[usize]) -> Matrix + Sync + Send) -> Matrix {
    let work = |batch: &[usize]| {
        crate::stop::unwind_if_asked();
        work(batch)
    };
    let (first, rest) = actions.split_at(actions.len().min(BATCH));
    let mut rows = work(first);
    rows.reserve_rows(rest.len());
    match actions.len() * cost >= SHARED_FROM {
        true => rest.par_chunks(BATCH).map(work).collect::<Vec<_>>().iter().for_each(|part| rows.append(part)),
        false => rest.chunks(BATCH).for_each(|batch| rows.append(&work(batch))),
    }
    rows
}

impl Posterior {
    pub(super) fn every_action(&self) -> Vec<usize> {
        (0..self.actions().count()).collect()
    }

    /// The variance by action and context.
    pub fn variance(&self) -> &Matrix {
        self.variance.get_or_init(|| self.variances(&self.every_action(), self.sites.len()))
    }

    pub(super) fn listed_means(&self) -> Matrix {
        let (sites, slots) = (&self.sites, self.actions.seen.count);
        let mut mixed = Matrix::zeros(slots, self.contexts().count());
        simd::scatter_rows(
            &self.contexts.columns,
            &sites.contexts.of_site,
            &sites.actions.of_site,
            &self.alpha,
            &mut mixed,
        );
        by_batch(&self.every_action(), slots * (mixed.columns() + PANEL), |batch| {
            let mut means = Matrix::from_fn(batch.len(), mixed.columns(), |_, _| self.hyperparameters.mean);
            simd::add_product(&self.actions.columns_of(slots, batch), &mixed, 1.0, &mut means);
            means
        })
    }

    /// A row for each of these actions, given only the first sites. Fewer sites leave more variance.
    pub fn variances(&self, actions: &[usize], sites: usize) -> Matrix {
        let (distinct, contexts) = (self.actions.seen.count.min(self.contexts.seen.count), self.contexts().count());
        match CROWDED * distinct <= sites {
            true => {
                by_batch(actions, sites * (sites + distinct * contexts), |batch| self.variances_by_site(batch, sites))
            }
            false => by_batch(actions, sites * sites * contexts, |batch| self.variances_by_cell(batch, sites)),
        }
    }

    /// The correlations of these actions with each action among the first sites.
    pub(super) fn to_actions(&self, actions: &[usize], sites: usize) -> Matrix {
        self.actions.columns_of(self.sites.actions.of_site[..sites].iter().max().map_or(0, |last| last + 1), actions)
    }

    /// Each row of the factor lowers all variances by one product over the distinct points of one side.
    fn variances_by_site(&self, actions: &[usize], sites: usize) -> Matrix {
        let (to_actions, mut mixed) = (self.to_actions(actions, sites), Matrix::default());
        let mut variances = Matrix::from_fn(actions.len(), self.contexts().count(), |_, _| 1.0);
        let mut unused_means = variances.clone();
        for site in 0..sites {
            let (left, right) =
                factors(&self.sites, &to_actions, &self.contexts.columns, self.factor.row(site), &mut mixed);
            simd::condition(left, right, 0.0, self.factor.scale(site), &mut unused_means, &mut variances);
        }
        variances
    }

    fn variances_by_cell(&self, actions: &[usize], sites: usize) -> Matrix {
        let (to_actions, mut whitened) = (self.to_actions(actions, sites), Matrix::default());
        let mut variances = Matrix::zeros(actions.len(), self.contexts().count());
        for context in 0..variances.columns() {
            self.whiten_scaled(&to_actions, sites, |slot| self.contexts.columns.row(slot)[context], &mut whitened);
            for (position, explained) in simd::column_squares(&whitened).iter().enumerate() {
                variances.row_mut(position)[context] = (1.0 - explained).max(0.0);
            }
        }
        variances
    }

    /// Whitens the first sites' correlations with some actions, each times what `by_context` gives its context's slot.
    pub(super) fn whiten_scaled(
        &self,
        to_actions: &Matrix,
        sites: usize,
        by_context: impl Fn(usize) -> f64,
        out: &mut Matrix,
    ) {
        let scales: Vec<f64> = self.sites.contexts.of_site[..sites].iter().map(|&slot| by_context(slot)).collect();
        out.reset(sites, to_actions.columns());
        simd::pick_rows(to_actions, &self.sites.actions.of_site, &scales, out);
        self.factor.whiten(out);
    }
}
