//! One factor of the product kernel, evaluated only at the points that were observed.

use std::sync::{Arc, OnceLock};

use super::sites::Slots;
use crate::math::kernel::Kernel;
use crate::math::matrix::Matrix;
use crate::math::space::Space;

#[derive(Debug, Clone)]
pub struct Axis {
    pub kernel: Kernel,
    pub space: Space,
    /// A row for each slot: its correlation with every listed point.
    pub columns: Matrix,
    between_slots: Vec<f64>,
    between_listed: Arc<OnceLock<Matrix>>,
}

impl Axis {
    pub fn new(kernel: Kernel, space: &Space) -> Self {
        Self {
            kernel,
            space: space.clone(),
            columns: Matrix::zeros(0, space.count()),
            between_slots: Vec::new(),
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
        let point = slots.at(slot);
        if slot == self.columns.rows() {
            for (entry, listed) in self.columns.push_row().iter_mut().zip(self.space.points()) {
                *entry = self.kernel.correlation(point, listed);
            }
        }
        let column = self.columns.row(slot);
        self.between_slots.clear();
        self.between_slots.extend((0..self.columns.rows()).map(|other| match slots.listed[other] {
            Some(index) => column[index],
            None => self.kernel.correlation(point, slots.at(other)),
        }));
        &self.between_slots
    }
}
