//! Correlated normal samples from a covariance matrix that may be singular.

use super::matrix::{Matrix, Vector};
use super::random::Random;
use super::{first_greatest, simd};

/// The factorisation ends once the unexplained variances are below this fraction of the largest variance.
const TOLERANCE: f64 = 1e-8;

/// A pivoted Cholesky factor `F` with `FᵀF = covariance`. It has as many rows as the numerical rank, and at least one.
pub fn factor(covariance: &Matrix) -> Matrix {
    let count = covariance.rows();
    let mut unexplained: Vec<f64> = (0..count).map(|index| covariance.row(index)[index]).collect();
    let least = TOLERANCE * unexplained[first_greatest(&unexplained)].max(0.0);
    let (mut factor, mut earlier) = (Matrix::zeros(1, count), vec![0]);
    loop {
        let pivot = first_greatest(&unexplained);
        if unexplained[pivot] <= least {
            return factor;
        }
        let weights: Vec<f64> = earlier.iter().map(|&row| -factor.row(row)[pivot]).collect();
        let (mut row, diagonal) = (Vector::from(covariance.row(pivot)), unexplained[pivot].sqrt());
        simd::add_rows(&factor, &earlier, &weights, row.blocks_mut());
        for ((entry, own), left) in factor.push_row().iter_mut().zip(&*row).zip(&mut unexplained) {
            *entry = own / diagonal;
            *left -= *entry * *entry;
        }
        unexplained[pivot] = 0.0;
        earlier.push(earlier.len());
    }
}

/// `count` rows, each a sample with mean zero and covariance `FᵀF`.
pub fn samples(factor: &Matrix, count: usize, random: &mut Random) -> Matrix {
    simd::product_of(&Matrix::from_fn(factor.rows(), count, |_, _| random.normal()), factor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_reproduces_a_singular_covariance_with_few_rows() {
        let covariance = Matrix::from_fn(12, 12, |i, j| 3.0 * libm::cos(i as f64 - j as f64));
        let factor = factor(&covariance);
        assert_eq!(factor.rows(), 3);
        let product = simd::product_of(&factor, &factor);
        assert!(product.entries().zip(covariance.entries()).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
