//! What has been worked out for listed actions, kept while trials are fantasised.
//!
//! A fantasy leaves the means alone and changes each covariance by one rank. So a batch pays for an action's band once,
//! and for a thin product at each further trial. A bound from the first sites stays a bound, and costs nothing again.

use std::sync::{Arc, Mutex};

use crate::math::matrix::Matrix;
use crate::math::weighted_sum;
use crate::sync::lock;

/// Variances are shares of the signal's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// By context. With offsets, its rows are the points that are reached, which actions share.
    Variances,
    ExpectationVariance,
    /// Of each context with the expectation, and then that one's variance.
    Covariances,
    /// On the expectation of a band, which is never brought up to date.
    Bound {
        width: f64,
        is_joint: bool,
    },
}

#[derive(Debug, Clone)]
struct Table {
    quantity: Quantity,
    weights: Vec<f64>,
    /// None if it is given all sites, and so follows the fantasies.
    sites: Option<usize>,
    actions: Vec<usize>,
    rows: Matrix,
    /// By listed action.
    positions: Vec<Option<usize>>,
}

#[derive(Debug, Clone)]
pub struct Memo {
    /// Before the first fantasy, and now.
    pub first_sites: usize,
    sites: usize,
    actions: usize,
    /// Copies of a grid share them, until one takes another fantasy.
    tables: Arc<Mutex<Vec<Table>>>,
}

impl Memo {
    pub fn new(actions: usize, sites: usize) -> Self {
        Self { first_sites: sites, sites, actions, tables: Arc::default() }
    }

    /// A row for each of these distinct actions. `work` gives those that are not known, from so many sites.
    pub fn rows(
        &self,
        (quantity, weights, sites): (Quantity, &[f64], usize),
        actions: &[usize],
        work: impl FnOnce(&[usize]) -> Matrix,
    ) -> Matrix {
        let sites = (sites < self.sites || matches!(quantity, Quantity::Bound { .. })).then_some(sites);
        let is_wanted = |table: &Table| table.quantity == quantity && table.sites == sites && table.weights == weights;
        let mut unknown = actions.to_vec();
        if let Some(table) = lock(&self.tables).iter().find(|table| is_wanted(table)) {
            unknown.retain(|&action| table.positions[action].is_none());
        }
        // The work may ask for other tables, so none is locked meanwhile.
        let found = if unknown.is_empty() { Matrix::default() } else { work(&unknown) };
        let mut tables = lock(&self.tables);
        let index = tables.iter().position(is_wanted).unwrap_or_else(|| {
            let (rows, positions) = (Matrix::zeros(0, found.columns()), vec![None; self.actions]);
            tables.push(Table { quantity, weights: weights.to_vec(), sites, actions: Vec::new(), rows, positions });
            tables.len() - 1
        });
        let table = &mut tables[index];
        for (row, action) in unknown.into_iter().enumerate() {
            table.positions[action] = Some(table.actions.len());
            table.actions.push(action);
            table.rows.push_row().copy_from_slice(found.row(row));
        }
        let mut rows = Matrix::zeros(actions.len(), table.rows.columns());
        for (row, position) in actions.iter().filter_map(|&action| table.positions[action]).enumerate() {
            rows.row_mut(row).copy_from_slice(table.rows.row(position));
        }
        rows
    }

    /// After a fantasy, which left so many sites. `changes` gives its direction at some rows of a quantity, by context.
    pub fn updated(self, sites: usize, shrink: f64, changes: impl Fn(Quantity, &[usize]) -> Matrix) -> Self {
        let mut tables = Arc::try_unwrap(self.tables)
            .map_or_else(|shared| lock(&shared).clone(), |own| std::mem::take(&mut *lock(&own)));
        for table in tables.iter_mut().filter(|table| table.sites.is_none()) {
            let changes = changes(table.quantity, &table.actions);
            for position in 0..table.actions.len() {
                let (row, changes) = (table.rows.row_mut(position), changes.row(position));
                let expected = weighted_sum(&table.weights, changes);
                let lower =
                    |variance: &mut f64, change: f64| *variance = (*variance - shrink * change * change).max(0.0);
                if table.quantity == Quantity::Variances {
                    row.iter_mut().zip(changes).for_each(|(variance, change)| lower(variance, *change));
                } else if let Some((variance, covariances)) = row.split_last_mut() {
                    lower(variance, expected);
                    covariances.iter_mut().zip(changes).for_each(|(own, change)| *own -= shrink * change * expected);
                }
            }
        }
        Self { sites, tables: Arc::new(Mutex::new(tables)), ..self }
    }
}
