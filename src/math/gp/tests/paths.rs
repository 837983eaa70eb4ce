//! Joint samples at arbitrary actions.

use super::*;

/// Asserts that the samples of these actions have this mean, and this covariance to within five standard errors.
pub(super) fn assert_moments(process: &Process, actions: &[Vec<f64>], mean: &DVector<f64>, covariance: &DMatrix<f64>) {
    const PAIRS: usize = 5_000;
    let samples = process.samples_at(actions, PAIRS, &mut Random::new(1, 0, Stream::Thompson));
    let cells = mean.len();
    let (mut sum, mut squares) = (DVector::zeros(cells), DMatrix::zeros(cells, cells));
    for sample in 0..2 * PAIRS {
        let deviation = DVector::from_iterator(cells, samples.iter().flat_map(|own| own.row(sample).to_vec())) - mean;
        squares.ger(0.5 / PAIRS as f64, &deviation, &deviation, 1.0);
        sum += deviation;
    }
    assert!(sum.amax() < 1e-6, "antithetic pairs average to the mean");
    for i in 0..cells {
        for j in 0..=i {
            let error = ((covariance[(i, i)] * covariance[(j, j)] + covariance[(i, j)].powi(2)) / PAIRS as f64).sqrt();
            assert!((squares[(i, j)] - covariance[(i, j)]).abs() < 5.0 * error, "cells {i} and {j}");
        }
    }
}

#[test]
fn samples_at_unlisted_actions_have_the_moments_of_the_posterior() {
    let (spaces, hyperparameters) = (spaces(), hyperparameters(KernelFamily::Matern52, 0.4));
    let actions = vec![vec![0.1, 0.2], vec![0.11, 0.2], vec![1.0, 0.0], vec![2.5, -1.5]];
    let cells = actions.iter().flat_map(|x| spaces.1.points().map(|c| (x.clone(), c.to_vec(), 0.0)));
    let (cells, data) = (cells.collect::<Vec<_>>(), observations(40));
    let (mean, covariance) = direct(&hyperparameters, &data, &cells);
    assert_moments(&conditioned(&hyperparameters, &spaces, &data).process, &actions, &mean, &covariance);
}
