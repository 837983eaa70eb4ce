//! The standard normal distribution.

use std::f64::consts::{PI, SQRT_2};

pub fn density(z: f64) -> f64 {
    libm::exp(-0.5 * z * z) / (2.0 * PI).sqrt()
}

/// The cumulative distribution function Φ(z).
pub fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// ln Φ(z), which stays accurate where Φ(z) underflows.
pub fn log_cdf(z: f64) -> f64 {
    if z > -30.0 { libm::log(cdf(z)) } else { log_density(z) - libm::log(inverse_mills_ratio(z)) }
}

/// ln(Φ(high) − Φ(low)), computed in whichever tail is more accurate.
pub fn log_mass_between(low: f64, high: f64) -> f64 {
    let (low, high) = if low + high > 0.0 { (-high, -low) } else { (low, high) };
    log_cdf(high) + libm::log1p(-libm::exp(log_cdf(low) - log_cdf(high)))
}

fn log_density(z: f64) -> f64 {
    -0.5 * (z * z + libm::log(2.0 * PI))
}

/// The z-score at the middle of one of `count` equally likely strata.
pub fn score(index: usize, count: usize) -> f64 {
    quantile((index as f64 + 0.5) / count as f64)
}

/// The inverse of [`cdf`], clamped to [−7, 7].
pub fn quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability).max(cdf(-7.0));
    // Newton's method on ln Φ, which is concave, converges monotonically from this start below the root.
    let mut z = -(-2.0 * libm::log(tail)).sqrt();
    for _ in 0..6 {
        let step = libm::log(cdf(z) / tail) / inverse_mills_ratio(z);
        z -= step;
        if step.abs() < 1e-8 {
            break;
        }
    }
    if probability < 0.5 { z } else { -z }
}

/// The logarithm of the expected improvement `E[max(0, X)]` of a normal `X`. It stays accurate far into the tail, where
/// the expectation itself underflows (Ament et al., 2023).
///
/// ```
/// let improvement = robos_lab::log_expected_improvement(0.0, 1.0).exp();
/// assert!((improvement - 1.0 / std::f64::consts::TAU.sqrt()).abs() < 1e-15);
/// ```
pub fn log_expected_improvement(mean: f64, std: f64) -> f64 {
    let z = mean / std;
    if !z.is_finite() {
        return libm::log(mean.max(0.0));
    }
    if z > -20.0 {
        return libm::log(std * (libm::exp(log_density(z)) + 0.5 * z * libm::erfc(-z / SQRT_2)));
    }
    // Cancellation spoils the closed form here. The asymptotic series is φ(z) / z² · (1 − 3/z² + 15/z⁴).
    let small = 1.0 / (z * z);
    libm::log(std * small) + log_density(z) + libm::log1p(small * (15.0 * small - 3.0))
}

/// The inverse Mills ratio φ(z)/Φ(z), with an asymptotic series where both would underflow.
pub fn inverse_mills_ratio(z: f64) -> f64 {
    if z > -30.0 { density(z) / cdf(z) } else { -z - 1.0 / z + 2.0 / (z * z * z) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_inverts_the_distribution() {
        assert!((quantile(0.975) - 1.959_963_984_540_054).abs() < 1e-12);
        for z in [-6.5, -2.0, -0.1, 0.0, 0.7, 4.0] {
            assert!((quantile(cdf(z)) - z).abs() < 1e-9, "{z}");
        }
        assert!((inverse_mills_ratio(-30.0) / inverse_mills_ratio(-29.999_999) - 1.0).abs() < 1e-6);
    }

    #[test]
    fn logarithms_match_reference_values_far_into_the_tail() {
        // Computed with mpmath, to 50 digits.
        for (z, log_probability, log_improvement) in [
            (1.0, -0.17275377902, 0.080026218849),
            (-5.0, -15.064998394, -16.744301163),
            (-25.0, -316.63940801, -319.86146358),
            (-100.0, -5005.5242087, -5010.1295788),
        ] {
            assert!((log_cdf(z) / log_probability - 1.0).abs() < 1e-8, "{z}");
            assert!((log_expected_improvement(z, 1.0) / log_improvement - 1.0).abs() < 1e-8, "{z}");
        }
        assert!((log_mass_between(-1.0, 2.0) - libm::log(cdf(2.0) - cdf(-1.0))).abs() < 1e-14);
        assert!((log_mass_between(40.0, 41.0) - log_cdf(-40.0)).abs() < 1e-12);
    }
}
