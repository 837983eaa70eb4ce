//! What is set is missed by a little. Those misses become offsets: contexts that are added to the action.

use crate::engine::{Range, Value};
use crate::error::{Result, ensure};
use crate::math::cubature;
use crate::math::dimension::{Dimension, Offset, to_decimal_place};
use crate::math::extremes;
use crate::math::space::Space;

/// A greater share could turn the number's sign.
const GREATEST_PERCENT: f64 = 30.0;
/// A value that lies this many deviations from the one set is no miss of it.
const FARTHEST_MISS: f64 = 3.0;

/// The standard deviation of a column's misses.
#[derive(Debug, Clone, Copy)]
pub struct Tolerance {
    pub std: f64,
    /// Whether it is a share of the value.
    pub is_relative: bool,
}

impl Tolerance {
    pub fn read(given: &Value) -> Result<Self> {
        let Value::Text(text) = given else {
            return Ok(Self { std: given.number(Range::NotNegative)?, is_relative: false });
        };
        let percent = text.strip_suffix('%').and_then(|number| number.trim().parse::<f64>().ok());
        let percent = percent.ok_or_else(|| given.expected("a standard deviation, such as 2 or 5%"))?;
        ensure!(
            (0.0..=GREATEST_PERCENT).contains(&percent),
            "{text} is out of range; give from 0% to {GREATEST_PERCENT}%"
        );
        Ok(Self { std: percent / 100.0, is_relative: true })
    }
}

/// By action column.
#[derive(Debug, Clone, Default)]
pub struct Tolerances(pub Vec<Option<Tolerance>>);

impl Tolerances {
    /// Each with its column.
    pub fn given(&self) -> impl Iterator<Item = (usize, Tolerance)> {
        self.0.iter().enumerate().filter_map(|(axis, own)| Some((axis, (*own)?)))
    }

    pub fn any(&self) -> bool {
        self.given().next().is_some()
    }

    /// How many offsets stand for the misses.
    pub fn count(&self) -> usize {
        if self.any() { cubature::size(self.given().count()) } else { 1 }
    }

    /// How far from a value that was set the one reached can lie.
    pub fn slack(&self, axis: usize, set: f64) -> f64 {
        self.0[axis].map_or(0.0, |own| FARTHEST_MISS * own.std * if own.is_relative { set.abs() } else { 1.0 })
    }

    /// Each of the contexts with each offset, which varies fastest. All offsets are equally likely, and one is 0.
    pub fn widen(&self, contexts: &Space, actions: &Space) -> Result<Space> {
        // Three digits, since they are shown.
        let scaled = |point: Vec<f64>| {
            self.given().zip(point).map(|((_, own), z)| to_decimal_place(z * own.std, own.std / 100.0)).collect()
        };
        let offsets: Vec<Vec<f64>> = cubature::normal(self.given().count()).into_iter().map(scaled).collect();
        let mut dimensions = contexts.dimensions().to_vec();
        for (position, (axis, Tolerance { is_relative, .. })) in self.given().enumerate() {
            let name =
                format!("{}miss in {}", if is_relative { "relative " } else { "" }, actions.dimensions()[axis].name);
            let (low, high) = extremes(offsets.iter().map(|offset| offset[position]));
            dimensions
                .push(Dimension { offset: Some(Offset { axis, is_relative }), ..Dimension::new(&name, low, high) });
        }
        let points = contexts.points().flat_map(|context| offsets.iter().map(move |offset| [context, offset].concat()));
        Space::listed(dimensions, &points.collect::<Vec<_>>())
    }

    /// Weights of the widened contexts, with each context's own shared evenly among its offsets.
    pub fn share_out(&self, weights: &mut [f64]) {
        for own in weights.chunks_mut(self.count()) {
            let share = own.iter().sum::<f64>() / own.len() as f64;
            own.fill(share);
        }
    }
}
