//! A few equally likely points that stand for a standard normal distribution in any number of dimensions.
//!
//! They are a centred lattice, so each coordinate takes every quantile once, and the points are symmetric about 0. They
//! are then made exactly uncorrelated and of variance 1, which gives every cubic its true expectation.

use super::{first_least, normal, weighted_sum};

/// The least prime from `6 d + 5` on: 11 points on a line, and 67 in ten dimensions.
pub fn size(dimensions: usize) -> usize {
    let is_prime = |number: &usize| (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor));
    (6 * dimensions + 5..).find(is_prime).unwrap_or_default()
}

/// The middle one is 0.
pub fn normal(dimensions: usize) -> Vec<Vec<f64>> {
    let (count, half) = (size(dimensions), size(dimensions) / 2);
    let by_stride = |stride: usize| {
        let rank = |point: usize| ((point + count - half) * stride + half) % count;
        let quantile =
            |rank: usize| if rank == half { 0.0 } else { normal::quantile((rank as f64 + 0.5) / count as f64) };
        (0..count).map(rank).map(quantile).collect::<Vec<f64>>()
    };
    let mut open: Vec<Vec<f64>> = (1..=half).map(by_stride).collect();
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for _ in 0..dimensions {
        let likeness = |column: &Vec<f64>| columns.iter().map(|own| weighted_sum(own, column).powi(2)).sum::<f64>();
        let mut column = open.remove(first_least(open.iter().map(likeness)));
        for earlier in &columns {
            let part = weighted_sum(earlier, &column) / count as f64;
            column.iter_mut().zip(earlier).for_each(|(own, earlier)| *own -= part * earlier);
        }
        let std = (weighted_sum(&column, &column) / count as f64).sqrt();
        columns.push(column.into_iter().map(|x| x / std).collect());
    }
    (0..count).map(|point| columns.iter().map(|column| column[point]).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expectation(points: &[Vec<f64>], value: impl Fn(&[f64]) -> f64) -> f64 {
        points.iter().map(|point| value(point)).sum::<f64>() / points.len() as f64
    }

    #[test]
    fn the_points_have_the_first_three_moments_of_a_normal_distribution() {
        for dimensions in [1, 2, 3, 6, 30, 100] {
            let points = normal(dimensions);
            assert!(points[points.len() / 2].iter().all(|x| *x == 0.0));
            for (a, b) in (0..dimensions).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                assert!(expectation(&points, |x| x[a]).abs() < 1e-7);
                assert!((expectation(&points, |x| x[a] * x[b]) - f64::from(a == b)).abs() < 1e-7);
                assert!(expectation(&points, |x| x[a] * x[b] * x[0]).abs() < 1e-7);
            }
        }
    }

    #[test]
    fn a_hill_as_narrow_as_the_distribution_is_worn_down_by_about_the_right_amount() {
        for dimensions in 1..=4 {
            let found = expectation(&normal(dimensions), |x| libm::exp(-0.5 * weighted_sum(x, x)));
            assert!((found - libm::pow(0.5, 0.5 * dimensions as f64)).abs() < 0.05, "{dimensions}: {found}");
        }
    }
}
