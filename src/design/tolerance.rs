//! What is set is missed by a little. Those misses become offsets: contexts that are added to the action.

use crate::engine::{Range, Value};
use crate::error::{Result, ensure};
use crate::math::cubature::Cubature;
use crate::math::dimension::{Dimension, Offset};
use crate::math::extremes;
use crate::math::space::Space;

/// A greater share could turn the number's sign.
const GREATEST_PERCENT: f64 = 30.0;
/// A value that lies this many deviations from the one set is no miss of it.
const FARTHEST_MISS: f64 = 3.0;
const MOST_COLUMNS: usize = 20;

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

    /// How far from a value that was set the one reached can lie.
    pub fn slack(self, set: f64) -> f64 {
        FARTHEST_MISS * self.std * if self.is_relative { set.abs() } else { 1.0 }
    }
}

#[derive(Debug, Clone)]
pub struct Tolerances {
    by_column: Vec<Option<Tolerance>>,
    /// The misses that stand for all, in deviations.
    misses: Cubature,
}

impl Tolerances {
    pub fn new(by_column: Vec<Option<Tolerance>>) -> Result<Self> {
        let count = by_column.iter().flatten().count();
        ensure!(count <= MOST_COLUMNS, "{count} columns have a `tolerance`; keep the {MOST_COLUMNS} that matter most");
        Ok(Self { by_column, misses: Cubature::normal(count) })
    }

    /// Each with its column.
    pub fn given(&self) -> impl Iterator<Item = (usize, Tolerance)> {
        self.by_column.iter().enumerate().filter_map(|(axis, own)| Some((axis, (*own)?)))
    }

    pub fn any(&self) -> bool {
        self.given().next().is_some()
    }

    /// How many offsets stand for the misses.
    pub fn count(&self) -> usize {
        self.misses.points.len()
    }

    pub fn std(&self, axis: usize, set: f64) -> f64 {
        self.slack(axis, set) / FARTHEST_MISS
    }

    pub fn slack(&self, axis: usize, set: f64) -> f64 {
        self.by_column[axis].map_or(0.0, |own| own.slack(set))
    }

    /// Each of the contexts with each offset, which varies fastest. One offset is 0.
    pub fn widen(&self, contexts: &Space, actions: &Space) -> Result<Space> {
        let scaled = |point: &Vec<f64>| self.given().zip(point).map(|((_, own), z)| z * own.std).collect();
        let offsets: Vec<Vec<f64>> = self.misses.points.iter().map(scaled).collect();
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

    /// Weights of the widened contexts, with each context's own shared among its offsets by their chances.
    pub fn share_out(&self, weights: &mut [f64]) {
        for own in weights.chunks_mut(self.count()) {
            let total: f64 = own.iter().sum();
            own.iter_mut().zip(&self.misses.weights).for_each(|(own, chance)| *own = total * chance);
        }
    }
}
