//! Input noise: a parameter's actual value differs slightly from its set value. The noise is modelled by offsets, which
//! are contexts that are added to the action.

use crate::engine::{Range, Value};
use crate::error::{Result, ensure};
use crate::math::cubature::Cubature;
use crate::math::dimension::{Dimension, Offset};
use crate::math::extremes;
use crate::math::space::Space;

/// A larger relative tolerance could change the sign of the value.
const MAX_PERCENT: f64 = 30.0;
/// The largest deviation from the set value that counts as input noise, in standard deviations.
const MAX_NOISE_STDS: f64 = 3.0;
const MAX_PARAMETERS: usize = 20;

/// The standard deviation of a parameter's input noise.
#[derive(Debug, Clone, Copy)]
pub struct Tolerance {
    pub std: f64,
    /// Whether `std` is a fraction of the set value.
    pub is_relative: bool,
}

impl Tolerance {
    pub fn read(given: &Value) -> Result<Self> {
        let (Value::Text(text), None) = (given, given.quoted_number()) else {
            return Ok(Self { std: given.number(Range::NotNegative)?, is_relative: false });
        };
        let percent = text.strip_suffix('%').and_then(|number| number.trim().parse::<f64>().ok());
        let percent = percent.ok_or_else(|| given.expected("a standard deviation, such as 2 or 5%"))?;
        ensure!((0.0..=MAX_PERCENT).contains(&percent), "{text} is out of range; give from 0% to {MAX_PERCENT}%");
        Ok(Self { std: percent / 100.0, is_relative: true })
    }

    /// The largest difference between the actual value and the set value.
    pub fn slack(self, set: f64) -> f64 {
        MAX_NOISE_STDS * self.std * if self.is_relative { set.abs() } else { 1.0 }
    }
}

#[derive(Debug, Clone)]
pub struct Tolerances {
    by_parameter: Vec<Option<Tolerance>>,
    /// The cubature rule that represents the noise distribution, in standard deviations.
    cubature: Cubature,
}

impl Tolerances {
    pub fn new(by_parameter: Vec<Option<Tolerance>>) -> Result<Self> {
        let count = by_parameter.iter().flatten().count();
        ensure!(
            count <= MAX_PARAMETERS,
            "{count} parameters have a `tolerance`; keep the {MAX_PARAMETERS} that matter most"
        );
        Ok(Self { by_parameter, cubature: Cubature::normal(count) })
    }

    /// Each tolerance with the index of its parameter.
    pub fn given(&self) -> impl Iterator<Item = (usize, Tolerance)> {
        self.by_parameter.iter().enumerate().filter_map(|(axis, tolerance)| Some((axis, (*tolerance)?)))
    }

    pub fn any(&self) -> bool {
        self.given().next().is_some()
    }

    /// The number of offsets, one for each cubature point.
    pub fn count(&self) -> usize {
        self.cubature.points.len()
    }

    pub fn std(&self, axis: usize, set: f64) -> f64 {
        self.slack(axis, set) / MAX_NOISE_STDS
    }

    pub fn slack(&self, axis: usize, set: f64) -> f64 {
        self.by_parameter[axis].map_or(0.0, |tolerance| tolerance.slack(set))
    }

    /// The Cartesian product of the contexts and the offsets, with the offset varying fastest. One offset is 0.
    pub fn widen(&self, contexts: &Space, actions: &Space) -> Result<Space> {
        let scaled = |point: &Vec<f64>| self.given().zip(point).map(|((_, noise), z)| z * noise.std).collect();
        let offsets: Vec<Vec<f64>> = self.cubature.points.iter().map(scaled).collect();
        let mut dimensions = contexts.dimensions().to_vec();
        for (position, (axis, Tolerance { is_relative, .. })) in self.given().enumerate() {
            let name = format!(
                "{}input noise in {}",
                if is_relative { "relative " } else { "" },
                actions.dimensions()[axis].name
            );
            let (low, high) = extremes(offsets.iter().map(|offset| offset[position]));
            dimensions
                .push(Dimension { offset: Some(Offset { axis, is_relative }), ..Dimension::new(&name, low, high) });
        }
        let points = contexts.points().flat_map(|context| offsets.iter().map(move |offset| [context, offset].concat()));
        Space::listed(dimensions, &points.collect::<Vec<_>>())
    }

    /// Redistributes each context's total weight among its offsets, in proportion to the cubature weights.
    pub fn share_out(&self, weights: &mut [f64]) {
        for chunk in weights.chunks_mut(self.count()) {
            let total: f64 = chunk.iter().sum();
            chunk
                .iter_mut()
                .zip(&self.cubature.weights)
                .for_each(|(weight, probability)| *weight = total * probability);
        }
    }
}
