//! Features whose inner products give a kernel: a pivoted Cholesky factor, extended to any point.

use super::cloud::Cloud;
use super::kernel::{Kernel, Nearness};
use super::matrix::{Matrix, Vector};
use super::space::Space;
use super::{first_greatest, simd, weighted_sum};

/// The variance that the features may leave unexplained at a listed point, and at an added one.
const LISTED_TOLERANCE: f64 = 1e-12;
const ADDED_TOLERANCE: f64 = 1e-8;

#[derive(Debug, Clone)]
pub struct Basis {
    kernel: Kernel,
    /// A row for each feature, a column for each listed point.
    pub listed: Matrix,
    /// The point that gave rise to each feature, and the features so far at that point.
    pivots: Vec<(Vec<f64>, Vector)>,
    /// The same points.
    cloud: Cloud,
}

impl Basis {
    pub fn new(kernel: &Kernel, space: &Space) -> Self {
        let mut basis = Self {
            kernel: kernel.clone(),
            listed: Matrix::zeros(0, space.count()),
            pivots: Vec::new(),
            cloud: Cloud::default(),
        };
        let mut unexplained = vec![1.0; space.count()];
        let (listed, mut earlier) = (kernel.cloud(space.points()), Vec::new());
        loop {
            let index = first_greatest(&unexplained);
            if unexplained[index] <= LISTED_TOLERANCE {
                return basis;
            }
            let (pivot, height) = (space.point(index).coordinates, unexplained[index].sqrt());
            let mut features = basis.at_listed(index);
            let mut row = kernel.correlations(pivot, &listed);
            row.iter_mut().for_each(|entry| *entry = -*entry);
            simd::add_rows(&basis.listed, &earlier, &features, row.blocks_mut());
            for ((entry, negated), left) in basis.listed.push_row().iter_mut().zip(&*row).zip(&mut unexplained) {
                *entry = -negated / height;
                *left -= *entry * *entry;
            }
            unexplained[index] = 0.0;
            features.push(height);
            earlier.push(earlier.len());
            basis.add_pivot(pivot, features);
        }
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
        self.solve(&self.pivots.iter().map(|(pivot, _)| value_at(pivot)).collect::<Vec<_>>())
    }

    fn add_pivot(&mut self, point: &[f64], features: Vector) {
        self.cloud.push(&self.kernel.features(point).collect::<Vec<_>>());
        self.pivots.push((point.to_vec(), features));
    }

    fn solve(&self, at_pivots: &[f64]) -> Vector {
        let mut solved = Vector::zeros(self.len());
        for (feature, (_, row)) in self.pivots.iter().enumerate() {
            solved[feature] = (at_pivots[feature] - simd::dot(row.blocks(), solved.blocks())) / row[feature];
        }
        solved
    }

    /// The features at a point, after adding one if the others leave part of its variance unexplained.
    /// Points covered before are explained already, so the new feature is zero there.
    pub fn cover(&mut self, point: &[f64]) -> Vector {
        let mut features = self.at(point);
        let unexplained = 1.0 - weighted_sum(&features, &features);
        if unexplained > ADDED_TOLERANCE {
            features.push(unexplained.sqrt());
            self.add_pivot(point, features.clone());
            self.listed.push_row();
        }
        features
    }

    /// Turns each row from weights of the features into weights of the correlations with the pivots.
    pub fn weigh_pivots(&self, weights: &mut Matrix) {
        for (feature, (_, row)) in self.pivots.iter().enumerate().rev() {
            simd::eliminate(weights, feature, row);
        }
    }

    /// The correlations of a point with the pivots.
    pub fn nearness(&self, point: &[f64]) -> Nearness {
        self.kernel.nearness(point, &self.cloud)
    }

    /// Adds the gradient of those correlations, weighted.
    pub fn add_pivot_gradient(&self, near: &Nearness, weights: &[f64], gradient: &mut [f64]) {
        for (pivot, weight) in weights.iter().enumerate() {
            self.kernel.add_gradient(near, &self.cloud, pivot, *weight, gradient);
        }
    }

    /// Adds the gradient at `point` of the features weighted by `weights`, which it overwrites.
    pub fn add_gradient(&self, point: &[f64], weights: &mut Vector, gradient: &mut [f64]) {
        let near = self.kernel.nearness(point, &self.cloud);
        for (feature, (_, row)) in self.pivots.iter().enumerate().rev() {
            let weight = weights[feature] / row[feature];
            simd::add_scaled(weights.blocks_mut(), -weight, row.blocks());
            self.kernel.add_gradient(&near, &self.cloud, feature, weight, gradient);
        }
    }
}
