//! Features whose inner products give a kernel: a pivoted Cholesky factor, extended to any point.

use super::cloud::Cloud;
use super::kernel::{Kernel, Nearness};
use super::matrix::{Block, LANES, Matrix, Vector};
use super::space::Space;
use super::{first_greatest, simd, slice_extremes, weighted_sum};

/// The variance that the features may leave unexplained at a listed point, and at an added one.
const LISTED_TOLERANCE: f64 = 1e-12;
const ADDED_TOLERANCE: f64 = 1e-8;

/// A pivot with this share of the greatest unexplained variance is large enough to keep rounding small.
const SOUND_PIVOT: f64 = 0.02;

#[derive(Debug, Clone)]
pub struct Basis {
    kernel: Kernel,
    /// A row for each feature, a column for each listed point.
    pub listed: Matrix,
    /// The point that gave rise to each feature.
    pivots: Vec<Vec<f64>>,
    /// The same points.
    cloud: Cloud,
    /// At each of them, the features so far.
    triangle: Vec<Vector>,
    /// Unless the features explain the listed points.
    rest: Option<Rest>,
}

#[derive(Debug, Clone)]
struct Rest {
    listed: Cloud,
    unexplained: Vec<f64>,
}

impl Basis {
    pub fn new(kernel: &Kernel, space: &Space) -> Self {
        Self::of_rank(kernel, space, usize::MAX)
    }

    /// With at most so many features, which leave out the finest detail.
    pub fn of_rank(kernel: &Kernel, space: &Space, most: usize) -> Self {
        let mut ranks = 0..most;
        Self::with_pivots(kernel, space, false, |unexplained| {
            ranks.next()?;
            Some(first_greatest(unexplained)).filter(|&index| unexplained[index] > LISTED_TOLERANCE)
        })
    }

    /// For the seeds of a box, which come spread out already. Taking them nearly in order leaves each feature zero
    /// at the first ones, which saves over half of the work.
    pub fn in_order(kernel: &Kernel, space: &Space) -> Self {
        Self::with_pivots(kernel, space, true, |unexplained| {
            let least = (SOUND_PIVOT * slice_extremes(unexplained).1).max(LISTED_TOLERANCE);
            unexplained.iter().position(|left| *left > least)
        })
    }

    fn with_pivots(
        kernel: &Kernel,
        space: &Space,
        skips_explained: bool,
        mut next: impl FnMut(&[f64]) -> Option<usize>,
    ) -> Self {
        let mut basis = Self {
            kernel: kernel.clone(),
            listed: Matrix::zeros(0, space.count()),
            pivots: Vec::new(),
            triangle: Vec::new(),
            cloud: Cloud::default(),
            rest: None,
        };
        let mut unexplained = vec![1.0; space.count()];
        if skips_explained {
            // Nearly every seed gives a feature, and so may each trial.
            basis.listed.reserve_rows(2 * space.count());
        }
        let (listed, mut earlier) = (kernel.cloud(space.points()), Vec::new());
        while let Some(index) = next(&unexplained) {
            let (pivot, height) = (space.point(index).coordinates, unexplained[index].sqrt());
            let mut features = basis.at_listed(index);
            let mut row = kernel.correlations(pivot, &listed);
            row.iter_mut().for_each(|entry| *entry = -*entry);
            let explained = unexplained.iter().take_while(|left| skips_explained && **left <= 0.0).count();
            let (done, open) = row.blocks_mut().split_at_mut(explained / LANES);
            done.fill(Block::ZERO);
            simd::add_rows(&basis.listed, &earlier, &features, open);
            for ((entry, negated), left) in basis.listed.push_row().iter_mut().zip(&*row).zip(&mut unexplained) {
                *entry = -negated / height;
                *left -= *entry * *entry;
            }
            unexplained[index] = 0.0;
            features.push(height);
            earlier.push(earlier.len());
            basis.add_pivot(pivot, features);
        }
        if unexplained.iter().any(|left| *left > ADDED_TOLERANCE) {
            basis.rest = Some(Rest { listed, unexplained });
        }
        basis
    }

    /// By listed point, the variance that the features leave out. It is empty if that is none.
    pub fn unexplained(&self) -> &[f64] {
        self.rest.as_ref().map_or(&[], |rest| &rest.unexplained)
    }

    pub fn len(&self) -> usize {
        self.pivots.len()
    }

    pub fn at_listed(&self, index: usize) -> Vector {
        let mut features = Vector::default();
        features.assign((0..self.len()).map(|feature| self.listed.row(feature)[index]));
        features
    }

    pub fn at(&self, point: &[f64]) -> Vector {
        self.solve(&self.kernel.correlations(point, &self.cloud))
    }

    /// The features' weights in the function of least RKHS norm that takes these values at the pivots.
    pub fn coefficients(&self, value_at: impl Fn(&[f64]) -> f64) -> Vector {
        self.solve(&self.pivots.iter().map(|pivot| value_at(pivot)).collect::<Vec<_>>())
    }

    fn add_pivot(&mut self, point: &[f64], features: Vector) {
        self.cloud.push(&self.kernel.features(point).collect::<Vec<_>>());
        self.pivots.push(point.to_vec());
        self.triangle.push(features);
    }

    fn solve(&self, at_pivots: &[f64]) -> Vector {
        let mut solved = Vector::zeros(self.len());
        for (feature, row) in self.triangle.iter().enumerate() {
            solved[feature] = (at_pivots[feature] - simd::dot(row.blocks(), solved.blocks())) / row[feature];
        }
        solved
    }

    /// The features at a point, after adding one if the others leave part of its variance unexplained.
    /// The new feature is zero at the points that are explained already.
    pub fn cover(&mut self, point: &[f64]) -> Vector {
        let mut features = self.at(point);
        let unexplained = 1.0 - weighted_sum(&features, &features);
        if unexplained > ADDED_TOLERANCE {
            let height = unexplained.sqrt();
            let mut row = Vector::zeros(self.listed.columns());
            if let Some(Rest { listed, unexplained }) = &mut self.rest {
                simd::add_rows(&self.listed, &(0..features.len()).collect::<Vec<_>>(), &features, row.blocks_mut());
                let correlations = self.kernel.correlations(point, listed);
                for ((entry, correlation), left) in row.iter_mut().zip(&*correlations).zip(unexplained) {
                    // A low pivot magnifies rounding, which must not explain more than is left.
                    let most = left.max(0.0).sqrt();
                    *entry = ((correlation - *entry) / height).clamp(-most, most);
                    *left -= *entry * *entry;
                }
            }
            features.push(height);
            self.add_pivot(point, features.clone());
            self.listed.push_row().copy_from_slice(&row);
        }
        features
    }

    /// Turns each row from weights of the features into weights of the correlations with the pivots.
    pub fn weigh_pivots(&self, weights: &mut Matrix) {
        for (block, rows) in self.triangle.chunks(LANES).enumerate().rev() {
            simd::eliminate(weights, block, rows);
        }
    }

    /// The correlations of a point with the pivots.
    pub fn nearness(&self, point: &[f64]) -> Nearness {
        self.kernel.nearness(point, &self.cloud)
    }

    /// Adds the gradient of those correlations, weighted.
    pub fn add_pivot_gradient(&self, near: &Nearness, weights: Vector, gradient: &mut [f64]) {
        self.kernel.add_total_gradient(near, &self.cloud, weights, gradient);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dimension::Dimension;
    use crate::math::kernel::KernelFamily;

    #[test]
    fn features_taken_in_order_give_the_kernel() {
        for (family, dimensions) in
            [(KernelFamily::Rbf, 1), (KernelFamily::Rbf, 3), (KernelFamily::Matern52, 1), (KernelFamily::Matern52, 5)]
        {
            let space =
                Space::seeded((0..dimensions).map(|axis| Dimension::new(&axis.to_string(), 0.0, 1.0)).collect(), 200);
            let kernel = Kernel::new(family, &space, &vec![0.5; dimensions]);
            let features = Basis::in_order(&kernel, &space).listed;
            let products = simd::product_of(&features, &features);
            for (row, a) in space.points().enumerate() {
                assert!(
                    space
                        .points()
                        .zip(products.row(row))
                        .all(|(b, product)| (kernel.correlation(a, b) - product).abs() < 1e-9)
                );
            }
        }
    }
}
