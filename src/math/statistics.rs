//! Means, standard errors, confidence intervals and tails.

use statrs::distribution::{Continuous, ContinuousCDF, StudentsT};

/// The mean of a sample and its standard error. What the sample is too small to give is NaN.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub mean: f64,
    pub error: f64,
    pub count: usize,
}

impl Estimate {
    /// NaN stands for a missing value, and is left out.
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let values = values.filter(|value| !value.is_nan());
        let (count, total) = values.clone().fold((0, 0.0), |(count, total), value| (count + 1, total + value));
        let mean = total / count as f64;
        let squares: f64 = values.map(|value| (value - mean) * (value - mean)).sum();
        let error = if count > 1 { (squares / (count * (count - 1)) as f64).sqrt() } else { f64::NAN };
        Self { mean, error, count }
    }

    /// Half the width of Student's 95% interval for the mean.
    pub fn margin(&self) -> f64 {
        let student = StudentsT::new(0.0, 1.0, self.count as f64 - 1.0);
        student.map_or(f64::NAN, |student| student.inverse_cdf(0.975) * self.error)
    }
}

/// The chance that one more error is at least this large, given some others. Those are taken as Student's t about 0,
/// with the doubt in its scale and in the weight of its tails, so that where large errors are common, one more is too.
pub fn tail_chance(errors: &[f64], size: f64) -> f64 {
    // An error of exactly 0 has no density to weigh.
    let mut sizes: Vec<f64> = errors.iter().map(|error| error.abs()).filter(|size| *size > 1e-6).collect();
    sizes.sort_by(f64::total_cmp);
    let Some(median) = sizes.get(sizes.len() / 2) else { return 1.0 };
    let mut hypotheses = Vec::new();
    for student in
        [0.5, 1.0, 2.0, 4.0, 8.0, 32.0].into_iter().filter_map(|freedom| StudentsT::new(0.0, 1.0, freedom).ok())
    {
        for scale in (-12..=12).map(|step| median * libm::exp(f64::from(step) / 6.0)) {
            let likelihood: f64 = sizes.iter().map(|size| student.ln_pdf(size / scale) - libm::log(scale)).sum();
            hypotheses.push((likelihood, 2.0 * student.cdf(-size / scale)));
        }
    }
    let (_, greatest) = super::extremes(hypotheses.iter().map(|(likelihood, _)| *likelihood));
    let weighted = hypotheses.iter().map(|(likelihood, chance)| (libm::exp(likelihood - greatest), chance));
    weighted.clone().map(|(weight, chance)| weight * chance).sum::<f64>()
        / weighted.map(|(weight, _)| weight).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_is_that_of_the_distribution_that_the_errors_come_from() {
        let cauchy = StudentsT::new(0.0, 3.0, 1.0).unwrap();
        let errors: Vec<f64> = (0..400).map(|index| cauchy.inverse_cdf((f64::from(index) + 0.5) / 400.0)).collect();
        assert!((tail_chance(&errors, 300.0) / (2.0 * cauchy.cdf(-300.0)) - 1.0).abs() < 0.1);
        let errors: Vec<f64> =
            (0..400).map(|index| crate::math::normal::quantile((f64::from(index) + 0.5) / 400.0)).collect();
        assert!(tail_chance(&errors, 10.0) < 1e-6);
    }
}
