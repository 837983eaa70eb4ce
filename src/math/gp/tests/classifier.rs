//! The classifier of failures, on data with a known probability of success.

use super::*;
use crate::math::surrogate::Datum;

/// Fits 120 random trials in the unit square. Returns the classifier's probability of success as a function.
fn fitted(seed: u64, truth: impl Fn(&[f64]) -> f64) -> (bool, impl Fn([f64; 2]) -> f64) {
    let axes = ["a", "b"].map(|name| crate::math::dimension::Dimension::new(name, 0.0, 1.0));
    let (actions, contexts) = (Space::seeded(axes.into(), 16), Space::unnamed(&[vec![0.0]]).unwrap());
    let mut random = Random::new(seed, 0, Stream::Noise);
    let points: Vec<[f64; 2]> = (0..120).map(|_| [random.uniform(), random.uniform()]).collect();
    let datum = |x| Datum::plain(Point::unlisted(x), contexts.point(0), f64::from(random.uniform() < truth(x)));
    let data: Vec<Datum> = points.iter().map(|x| &x[..]).map(datum).collect();
    let classifier = Classifier::fit(&data, (&actions, &contexts), None).unwrap();
    (classifier.has_region(), move |x: [f64; 2]| classifier.probabilities(&x, &[x.to_vec()])[0][0])
}

#[test]
fn a_failure_region_is_found_with_or_without_random_failures() {
    for (seed, rate) in (0..6).zip([1.0, 0.85].into_iter().cycle()) {
        let (has_region, probability) = fitted(seed, |x| if x[0] + x[1] > 1.3 { 0.0 } else { rate });
        assert!(has_region, "seed {seed}");
        assert!(probability([0.85, 0.85]) < 0.15, "seed {seed}");
        let outside = [[0.2, 0.2], [0.2, 0.7], [0.7, 0.2], [0.45, 0.45]].map(&probability);
        let average = outside.iter().sum::<f64>() / 4.0;
        // The standard error of the rate is about 0.04.
        assert!((average - rate).abs() < 0.12, "seed {seed}: {outside:?}");
    }
}

#[test]
fn random_failures_seldom_suggest_a_region() {
    let fits: Vec<_> = (0..50).map(|seed| fitted(seed, |_| 0.75)).collect();
    let false_regions = fits.iter().filter(|(has_region, _)| *has_region).count();
    assert!(false_regions <= 5, "{false_regions}");
    let average = fits.iter().map(|(_, probability)| probability([0.5, 0.5])).sum::<f64>() / 50.0;
    assert!((average - 0.75).abs() < 0.05, "{average}");
}
