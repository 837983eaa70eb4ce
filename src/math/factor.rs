//! The Cholesky factor of a positive definite matrix that grows, shrinks and changes its diagonal.

use bytemuck::cast_slice_mut;

use super::matrix::{Block, LANES, Matrix, Vector};
use super::simd::{self, row_start};

/// Holds `K⁻¹ = Wᵀ · diag(scales) · W`. With the triangle inverted, every operation is one pass over
/// its rows with no chain of dependent steps, which a triangular solve would have.
#[derive(Debug, Clone, Default)]
pub struct Factor {
    triangle: Vec<Block>,
    scales: Vec<f64>,
}

impl Factor {
    pub fn len(&self) -> usize {
        self.scales.len()
    }

    pub fn reserve(&mut self, order: usize) {
        self.triangle.reserve(row_start(order));
        self.scales.reserve(order);
    }

    pub fn clear(&mut self) {
        self.triangle.clear();
        self.scales.clear();
    }

    /// `out = K⁻¹ · vector`. Returns `vectorᵀ · out`.
    #[inline]
    pub fn solve(&self, vector: &Vector, out: &mut Vector) -> f64 {
        out.reset(self.len());
        simd::inverse_times(&self.triangle, &self.scales, vector.blocks(), out.blocks_mut())
    }

    /// Turns each column `v` into a `u` for which `vᵀ · K⁻¹ · v′ = uᵀ · u′`.
    pub fn whiten(&self, columns: &mut Matrix) {
        simd::lower_times(&self.triangle, columns);
        self.scale_rows(columns);
    }

    /// Turns each column that [`Self::whiten`] made of `v` into `K⁻¹ · v`.
    pub fn finish_solving(&self, whitened: &mut Matrix) {
        self.scale_rows(whitened);
        simd::upper_times(&self.triangle, whitened);
    }

    fn scale_rows(&self, columns: &mut Matrix) {
        for (row, scale) in self.scales.iter().enumerate() {
            let root = scale.sqrt();
            columns.row_mut(row).iter_mut().for_each(|entry| *entry *= root);
        }
    }

    /// Borders `K` with a new column, given `K⁻¹ · column` and the column's Schur complement.
    pub fn push(&mut self, solved: &[f64], pivot: f64) {
        let (start, row) = (self.triangle.len(), self.len());
        self.triangle.resize(start + row / LANES + 1, Block::ZERO);
        let entries: &mut [f64] = cast_slice_mut(&mut self.triangle[start..]);
        entries.iter_mut().zip(solved).for_each(|(entry, solved)| *entry = -solved);
        entries[row] = 1.0;
        self.scales.push(1.0 / pivot);
    }

    /// Adds `change` to one diagonal entry. `column` becomes that column of the new inverse.
    pub fn shift_diagonal(&mut self, index: usize, change: f64, column: &mut Vector) {
        column.reset(self.len());
        simd::shift_diagonal(&mut self.triangle, &mut self.scales, index, change, 1.0, column.blocks_mut());
    }

    /// Drops one row and column of `K`, which is the limit of raising its diagonal entry.
    pub fn remove(&mut self, index: usize, scratch: &mut Vector) {
        let len = self.len();
        scratch.reset(len);
        simd::shift_diagonal(&mut self.triangle, &mut self.scales, index, 1.0, 0.0, scratch.blocks_mut());
        let entries: &mut [f64] = cast_slice_mut(&mut self.triangle);
        for row in index + 1..len {
            let (from, to) = (row_start(row) * LANES, row_start(row - 1) * LANES);
            for column in 0..row {
                entries[to + column] = entries[from + column + usize::from(column >= index)];
            }
        }
        self.triangle.truncate(row_start(len - 1));
        self.scales.remove(index);
    }

    pub fn log_determinant(&self) -> f64 {
        -self.scales.iter().map(|scale| libm::log(*scale)).sum::<f64>()
    }

    /// The diagonal of `K⁻¹`.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.len()];
        for (row, scale) in self.scales.iter().enumerate() {
            let entries: &[f64] = bytemuck::cast_slice(&self.triangle[row_start(row)..]);
            diagonal.iter_mut().zip(&entries[..=row]).for_each(|(sum, entry)| *sum += scale * entry * entry);
        }
        diagonal
    }

    /// Writes the lower triangle of `K⁻¹`.
    pub fn invert(&self, out: &mut Matrix) {
        out.reset(self.len(), self.len());
        simd::inverse_lower(&self.triangle, &self.scales, out);
    }
}
