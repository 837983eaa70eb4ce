//! One factor of the product kernel: at the points that were observed, and apart from that at the listed ones.

use std::borrow::Cow;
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
    /// The points of the slots.
    pub seen: Cloud,
    features: Vec<f64>,
    between_slots: Vector,
}

impl Axis {
    pub fn new(kernel: Kernel, space: &Space) -> Self {
        Self {
            kernel,
            space: space.clone(),
            seen: Cloud::default(),
            features: Vec::new(),
            between_slots: Vector::default(),
        }
    }

    /// Takes in new slots.
    pub fn cover(&mut self, slots: &Slots) {
        for point in slots.points().skip(self.seen.count) {
            self.seen.push(&self.kernel.features(point).collect::<Vec<_>>());
        }
    }

    /// The correlation of `slot` with every slot so far.
    pub fn correlations(&mut self, slot: usize) -> &[f64] {
        self.features.clear();
        self.features.extend(self.seen.at(slot));
        self.between_slots.reset(self.seen.count);
        self.kernel.correlate(&self.features, &self.seen, self.seen.count, self.between_slots.blocks_mut());
        &self.between_slots
    }
}

/// The correlations of an axis's slots with its listed points.
#[derive(Debug, Clone)]
pub struct Listing {
    /// A row for each slot. A long list may have none until they are needed.
    pub columns: Matrix,
    listed: Arc<Cloud>,
    between_listed: Arc<OnceLock<Matrix>>,
}

impl Listing {
    pub fn new(kernel: &Kernel, space: &Space) -> Self {
        Self {
            columns: Matrix::zeros(0, space.count()),
            listed: Arc::new(kernel.cloud(space.points())),
            between_listed: Arc::default(),
        }
    }

    /// The correlations of all listed points, worked out when they are first needed.
    pub fn between_listed(&self, axis: &Axis) -> &Matrix {
        let Axis { kernel, space, .. } = axis;
        let correlation = |i, j| kernel.correlation(space.point(i).coordinates, space.point(j).coordinates);
        self.between_listed.get_or_init(|| Matrix::from_fn(space.count(), space.count(), correlation))
    }

    pub fn has_columns(&self, axis: &Axis) -> bool {
        self.columns.rows() == axis.seen.count
    }

    pub fn keep_columns(&mut self, axis: &Axis) {
        for slot in self.columns.rows()..axis.seen.count {
            self.columns.push_row();
            let features: Vec<f64> = axis.seen.at(slot).collect();
            axis.kernel.correlate(&features, &self.listed, self.listed.count, self.columns.blocks_mut(slot));
        }
    }

    /// Whether or not they have been kept.
    pub fn all_columns(&self, axis: &Axis) -> Cow<'_, Matrix> {
        if self.has_columns(axis) {
            return Cow::Borrowed(&self.columns);
        }
        Cow::Owned(self.columns_of(axis, axis.seen.count, &(0..self.listed.count).collect::<Vec<_>>()))
    }

    /// For each slot, the weighted sum of its correlations with the listed points.
    pub fn weighted_columns(&self, weights: &Vector) -> Vec<f64> {
        let mut sums = vec![0.0; self.columns.rows()];
        simd::row_dots(&self.columns, weights.blocks(), &mut sums);
        sums
    }

    /// A row for each of the first slots: its correlation with these listed points.
    pub fn columns_of(&self, axis: &Axis, slots: usize, points: &[usize]) -> Matrix {
        let mut columns = Matrix::zeros(slots, points.len());
        if self.has_columns(axis) {
            for slot in 0..slots {
                let all = self.columns.row(slot);
                columns.row_mut(slot).iter_mut().zip(points).for_each(|(entry, &point)| *entry = all[point]);
            }
            return columns;
        }
        let (cloud, mut features) = (self.listed.picked(points.iter().copied()), Vec::new());
        for slot in 0..slots {
            features.clear();
            features.extend(axis.seen.at(slot));
            axis.kernel.correlate(&features, &cloud, cloud.count, columns.blocks_mut(slot));
        }
        columns
    }
}
