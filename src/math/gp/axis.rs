//! One factor of the product kernel, evaluated only at the points that were observed.

use std::sync::{Arc, OnceLock};

use super::sites::Slots;
use crate::math::cloud::Cloud;
use crate::math::kernel::Kernel;
use crate::math::matrix::{Matrix, Vector};
use crate::math::space::Space;

#[derive(Debug, Clone)]
pub struct Axis {
    pub kernel: Kernel,
    pub space: Space,
    /// A row for each slot: its correlation with every listed point.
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

    /// The correlation of `slot` with every slot so far. Slots must first come in their own order.
    pub fn correlations(&mut self, slots: &Slots, slot: usize) -> &[f64] {
        self.features.clear();
        self.features.extend(self.kernel.features(slots.at(slot)));
        if slot == self.seen.count {
            self.seen.push(&self.features);
            self.columns.push_row();
            self.kernel.correlate(&self.features, &self.listed, self.listed.count, self.columns.blocks_mut(slot));
        }
        if slots.are_listed {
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
