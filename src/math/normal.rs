//! The standard normal distribution.

use std::f64::consts::{PI, SQRT_2};

pub fn density(z: f64) -> f64 {
    libm::exp(-0.5 * z * z) / (2.0 * PI).sqrt()
}

/// The chance of less than `z`.
pub fn below(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// The inverse of [`below`], kept within seven deviations.
pub fn quantile(chance: f64) -> f64 {
    let tail = chance.min(1.0 - chance).max(below(-7.0));
    // Newton's method on the logarithm, which is concave, from a point that lies too far out.
    let mut z = -(-2.0 * libm::log(tail)).sqrt();
    for _ in 0..6 {
        z -= libm::log(below(z) / tail) / hazard(z);
    }
    if chance < 0.5 { z } else { -z }
}

/// The density over the chance of less, also where both underflow.
pub fn hazard(z: f64) -> f64 {
    if z > -30.0 { density(z) / below(z) } else { -z - 1.0 / z + 2.0 / (z * z * z) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_inverts_the_distribution() {
        assert!((quantile(0.975) - 1.959_963_984_540_054).abs() < 1e-12);
        for z in [-6.5, -2.0, -0.1, 0.0, 0.7, 4.0] {
            assert!((quantile(below(z)) - z).abs() < 1e-9, "{z}");
        }
        assert!((hazard(-30.0) / hazard(-29.999_999) - 1.0).abs() < 1e-6);
    }
}
