//! Listed values as the user wrote them, so that 1.0 does not come back as 1, nor "true" as a boolean.

use crate::engine::Value;
use crate::math::space::Space;

/// By column, each listed coordinate with its value.
#[derive(Clone, Default)]
pub struct Spellings(pub(super) Vec<Vec<(f64, Value)>>);

impl Spellings {
    /// Of one column of a point. It is null where that is off.
    pub fn value(&self, space: &Space, point: &[f64], axis: usize) -> Value {
        let (dimension, x) = (&space.dimensions()[axis], point[axis]);
        let written = self.0.get(axis).and_then(|listed| listed.iter().find(|(own, _)| *own == x));
        match (written.map(|(_, value)| value), dimension.level(x)) {
            _ if dimension.is_off(point) => Value::Null,
            // Among names, 1.10 is not 1.1.
            (Some(Value::Spelled(..) | Value::Text(_)), Some(name)) => name.into(),
            (Some(value), _) => value.clone(),
            (None, Some(name)) => name.parse().map_or(name.into(), Value::Flag),
            (None, None) if x.fract() == 0.0 && x.abs() < 1e15 => Value::Integer(x as i64),
            (None, None) => x.into(),
        }
    }

    /// The same, with no more digits than it takes to be read back.
    pub fn typed(&self, space: &Space, point: &[f64], axis: usize) -> Value {
        match self.value(space, point, axis) {
            Value::Number(x) => space.dimensions()[axis].typed(x).into(),
            other => other,
        }
    }
}
