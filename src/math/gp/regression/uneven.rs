//! Heteroscedastic noise: each replicated input's sample variance, shrunk by empirical Bayes.
//!
//! The prior is that of Smyth (2004): scaled inverse χ² with d₀ degrees of freedom and scale s₀². The estimate differs.
//! It is the posterior mean (d₀s₀² + ds²) / (d₀ + d − 2), where Smyth divides by d₀ + d, and the prior is fitted by
//! marginal likelihood on a grid, where Smyth matches moments.

use libm::{exp, lgamma, log};

use crate::math::extremes;
use crate::math::gp::Sites;
use crate::math::space::linspace;

/// Candidate degrees of freedom for the variances' scaled inverse χ² prior. The last is effectively homoscedastic.
const PRIOR_DEGREES_OF_FREEDOM: [f64; 6] = [1.0, 2.0, 4.0, 8.0, 16.0, 1e4];
/// The minimum gain in log likelihood for heteroscedastic noise to be preferred.
const MIN_GAIN: f64 = 3.0;
const NODES: usize = 60;

/// The noise variance of one observation at each replicated site, or `None` if equal noise explains the replicates.
pub fn variances(sites: &Sites) -> Option<Vec<Option<f64>>> {
    let group = |site: usize| {
        let is_repeated = !sites.has_known_noise[site] && sites.counts[site] > 1.0;
        is_repeated.then(|| (sites.counts[site] - 1.0, sites.scatters[site]))
    };
    // Identical replicates come from rounding, and their likelihood is degenerate.
    let groups: Vec<(f64, f64)> = (0..sites.len()).filter_map(group).filter(|(_, scatter)| *scatter > 0.0).collect();
    if groups.len() < 2 {
        return None;
    }
    let (least, greatest) = extremes(groups.iter().map(|(freedom, scatter)| log(scatter / freedom)));
    let best_fit = |prior: f64| {
        let likelihood = |typical: f64| {
            let of_group = |(freedom, scatter): &(f64, f64)| {
                let total = prior + freedom;
                lgamma(0.5 * total) - lgamma(0.5 * prior)
                    + 0.5 * (prior * log(prior * typical) - total * log(prior * typical + scatter))
            };
            (groups.iter().map(of_group).sum::<f64>(), prior, typical)
        };
        linspace(least, greatest, NODES).into_iter().map(exp).map(likelihood).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let fits: Vec<(f64, f64, f64)> = PRIOR_DEGREES_OF_FREEDOM.into_iter().filter_map(best_fit).collect();
    let (even, ..) = *fits.last()?;
    let (best, prior, typical) = *fits.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    // The posterior mean, which allows for the uncertainty of a variance estimated from few replicates.
    let variance = |(freedom, scatter): (f64, f64)| (prior * typical + scatter) / (prior + freedom - 2.0).max(1.0);
    (best > even + MIN_GAIN).then(|| (0..sites.len()).map(|site| group(site).map(variance)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Random, Stream};
    use crate::math::space::Space;

    #[test]
    fn heteroscedastic_noise_is_detected_with_few_false_positives() {
        let points = Space::new(&["x"], (0..8).map(|x| [f64::from(x)])).unwrap();
        let found = |seed: u64, loud: f64| {
            let (mut sites, mut random) = (Sites::new(&points, &points), Random::new(seed, 0, Stream::Noise));
            for trial in 0..48 {
                let std = if trial % 8 == 0 { loud } else { 1.0 };
                sites.record(points.point(trial % 8), points.point(0), std * random.normal());
            }
            variances(&sites)
        };
        assert!((0..200).filter(|&seed| found(seed, 1.0).is_some()).count() <= 10);
        let variances = found(1, 20.0).unwrap();
        assert!(variances[0].unwrap() > 50.0);
        assert!(variances[1..].iter().all(|variance| variance.unwrap() < 6.0));
    }
}
