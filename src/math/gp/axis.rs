//! One factor of the product kernel, evaluated only at the points that were observed.

use std::sync::{Arc, OnceLock};

use super::sites::Slots;
use crate::math::cloud::Cloud;
use crate::math::kernel::Kernel;
use crate::math::matrix::{Matrix, Vector};
use crate::math::simd;
use crate::math::space::Space;

#[derive(Debug, Clone)]
pub struct Axis {
    pub kernel: Kernel,
    pub space: Space,
    /// A row for each slot: its correlation with every listed point. A long list may have none until it is needed.
    pub columns: Matrix,
    /// The listed points, and those of the slots.
    listed: Arc<Cloud>,
    pub seen: Cloud,
    features: Vec<f64>,
    between_slots: Vector,
    between_listed: Arc<OnceLock<Matrix>>,
}

impl Axis {
    pub fn new(kernel: Kernel, space: &Space) -> Self {
        Self {
            listed: Arc::new(kernel.cloud(space.points())),
            seen: Cloud::default(),
            features: Vec::new(),
            kernel,
            space: space.clone(),
            columns: Matrix::zeros(0, space.count()),
            between_slots: Vector::default(),
            between_listed: Arc::default(),
        }
    }

    /// The correlations of all listed points, worked out when they are first needed.
    pub fn between_listed(&self) -> &Matrix {
        let correlation =
            |i, j| self.kernel.correlation(self.space.point(i).coordinates, self.space.point(j).coordinates);
        self.between_listed.get_or_init(|| Matrix::from_fn(self.space.count(), self.space.count(), correlation))
    }

    /// Takes in new slots, without their columns.
    pub fn cover(&mut self, slots: &Slots) {
        for point in slots.points().skip(self.seen.count) {
            self.seen.push(&self.kernel.features(point).collect::<Vec<_>>());
        }
    }

    pub fn has_columns(&self) -> bool {
        self.columns.rows() == self.seen.count
    }

    pub fn keep_columns(&mut self) {
        for slot in self.columns.rows()..self.seen.count {
            self.columns.push_row();
            self.kernel.correlate(
                &self.seen.at(slot).collect::<Vec<_>>(),
                &self.listed,
                self.listed.count,
                self.columns.blocks_mut(slot),
            );
        }
    }

    /// For each slot, the weighted sum of its correlations with the listed points.
    pub fn weighted_columns(&self, weights: &Vector) -> Vec<f64> {
        let mut sums = vec![0.0; self.columns.rows()];
        simd::row_dots(&self.columns, weights.blocks(), &mut sums);
        sums
    }

    /// A row for each of the first slots: its correlation with these listed points.
    pub fn columns_of(&self, slots: usize, points: &[usize]) -> Matrix {
        let mut columns = Matrix::zeros(slots, points.len());
        if self.has_columns() {
            for slot in 0..slots {
                let all = self.columns.row(slot);
                columns.row_mut(slot).iter_mut().zip(points).for_each(|(entry, &point)| *entry = all[point]);
            }
            return columns;
        }
        let (cloud, mut features) = (self.listed.picked(points.iter().copied()), Vec::new());
        for slot in 0..slots {
            features.clear();
            features.extend(self.seen.at(slot));
            self.kernel.correlate(&features, &cloud, cloud.count, columns.blocks_mut(slot));
        }
        columns
    }

    /// The correlation of `slot` with every slot so far. Slots must first come in their own order.
    pub fn correlations(&mut self, slots: &Slots, slot: usize) -> &[f64] {
        self.features.clear();
        self.features.extend(self.kernel.features(slots.at(slot)));
        if slot == self.seen.count {
            self.seen.push(&self.features);
            self.columns.push_row();
            self.kernel.correlate(&self.features, &self.listed, self.listed.count, self.columns.blocks_mut(slot));
        }
        if slots.are_listed && self.has_columns() {
            let column = self.columns.row(slot);
            self.between_slots
                .assign(slots.listed[..self.seen.count].iter().map(|index| column[index.unwrap_or_default()]));
        } else {
            self.between_slots.reset(self.seen.count);
            self.kernel.correlate(&self.features, &self.seen, self.seen.count, self.between_slots.blocks_mut());
        }
        &self.between_slots
    }
}
