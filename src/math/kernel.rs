//! Stationary correlation functions.

use std::sync::Arc;

use libm::{exp, expm1};

use super::dimension::Dimension;
use super::space::Space;

/// Correlations below this are dropped: their products would be subnormal, which is slow.
const NEGLIGIBLE: f64 = 1e-40;

/// Where descriptors have no lengthscales of their own, two names are this far apart for differing at all.
const BARE_GAP: f64 = 0.5;

/// The shape of a kernel, as a function of the squared distance in lengthscales.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Rbf,
    Matern12,
    Matern32,
    Matern52,
}

impl Shape {
    pub const NAMED: [(&str, Self); 4] =
        [("rbf", Self::Rbf), ("matern12", Self::Matern12), ("matern32", Self::Matern32), ("matern52", Self::Matern52)];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    /// Every shape is `(1 + polynomial) · exp(−decay)`.
    #[inline]
    fn terms(self, squared: f64) -> (f64, f64) {
        let squared = squared.min(1e12);
        match self {
            Self::Rbf => (0.0, 0.5 * squared),
            Self::Matern12 => (0.0, squared.sqrt()),
            Self::Matern32 => ((3.0 * squared).sqrt(), (3.0 * squared).sqrt()),
            Self::Matern52 => ((5.0 * squared).sqrt() + 5.0 / 3.0 * squared, (5.0 * squared).sqrt()),
        }
    }

    /// The correlation, and its derivative by the squared distance.
    #[inline]
    pub fn with_slope(self, squared: f64) -> (f64, f64) {
        let (polynomial, decay) = self.terms(squared);
        let fall = exp(-decay);
        if fall < NEGLIGIBLE {
            return (0.0, 0.0);
        }
        let slope = match self {
            Self::Rbf => -0.5,
            Self::Matern12 if decay == 0.0 => 0.0,
            Self::Matern12 => -0.5 / decay,
            Self::Matern32 => -1.5,
            Self::Matern52 => -5.0 / 6.0 * (1.0 + decay),
        };
        ((1.0 + polynomial) * fall, slope * fall)
    }

    /// One minus the correlation, without the cancellation of subtracting for near points.
    pub fn complement(self, squared: f64) -> f64 {
        let (polynomial, decay) = self.terms(squared);
        (-expm1(-decay) - polynomial * exp(-decay)).max(0.0)
    }
}

/// A correlation between points of one space, with a lengthscale for each dimension.
#[derive(Debug, Clone)]
pub struct Kernel {
    pub shape: Shape,
    dimensions: Arc<[Dimension]>,
    /// One over each lengthscale.
    rates: Vec<f64>,
    descriptors: Vec<Descriptor>,
}

/// A number that describes the names of one dimension, and acts as a dimension more.
#[derive(Debug, Clone)]
struct Descriptor {
    axis: usize,
    values: Arc<[f64]>,
    rate: f64,
}

impl Descriptor {
    fn gap(&self, a: &[f64], b: &[f64]) -> f64 {
        // A sheet may hold a name that is not described.
        let value = |point: &[f64]| self.values.get(point[self.axis] as usize).copied().unwrap_or(0.5);
        self.rate * (value(a) - value(b))
    }
}

impl Kernel {
    pub fn new(shape: Shape, space: &Space, lengthscales: &[f64]) -> Self {
        Self::described(shape, space, lengthscales, &[])
    }

    /// `of_descriptors` has a lengthscale for each descriptor, or is empty. Then they share that of their dimension.
    pub fn described(shape: Shape, space: &Space, lengthscales: &[f64], of_descriptors: &[f64]) -> Self {
        let mut rates: Vec<f64> = lengthscales.iter().map(|scale| 1.0 / scale).collect();
        let mut descriptors = Vec::new();
        for (axis, dimension) in space.dimensions().iter().enumerate() {
            let shared = rates[axis] / (dimension.descriptors.len() as f64).sqrt();
            for values in &dimension.descriptors {
                let rate = of_descriptors.get(descriptors.len()).map_or(shared, |scale| 1.0 / scale);
                descriptors.push(Descriptor { axis, values: values.clone(), rate });
            }
            if of_descriptors.is_empty() && !dimension.descriptors.is_empty() {
                rates[axis] *= BARE_GAP;
            }
        }
        Self { shape, dimensions: space.shared_dimensions(), rates, descriptors }
    }

    /// The differences in lengthscales.
    #[inline]
    pub fn gaps(&self, a: &[f64], b: &[f64]) -> impl Iterator<Item = f64> {
        let pairs = a.iter().zip(b);
        self.dimensions.iter().zip(&self.rates).zip(pairs).map(|((axis, rate), (a, b))| rate * axis.gap(*a, *b))
    }

    #[inline]
    pub fn descriptor_gaps(&self, a: &[f64], b: &[f64]) -> impl Iterator<Item = f64> {
        self.descriptors.iter().map(move |descriptor| descriptor.gap(a, b))
    }

    #[inline]
    pub fn squared_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let squared: f64 = self.gaps(a, b).map(|gap| gap * gap).sum();
        self.descriptor_gaps(a, b).fold(squared, |squared, gap| squared + gap * gap)
    }

    #[inline]
    pub fn correlation(&self, a: &[f64], b: &[f64]) -> f64 {
        self.shape.with_slope(self.squared_distance(a, b)).0
    }

    /// Adds `weight` times the correlation's gradient by `at`, each dimension on its own scale.
    pub fn add_gradient(&self, at: &[f64], other: &[f64], weight: f64, gradient: &mut [f64]) {
        let slope = 2.0 * weight * self.shape.with_slope(self.squared_distance(at, other)).1;
        for ((entry, gap), rate) in gradient.iter_mut().zip(self.gaps(at, other)).zip(&self.rates) {
            *entry += slope * gap * rate;
        }
    }
}
