//! Listed values as the user wrote them, so that 1.0 does not come back as 1, nor "true" as a boolean.

use crate::engine::Value;
use crate::math::space::Space;

/// For each parameter, its listed coordinates with the values as they were written.
#[derive(Clone, Default)]
pub struct Spellings(pub(super) Vec<Vec<(f64, Value)>>);

impl Spellings {
    /// The value of one parameter of a point, or null if the parameter is inactive there.
    pub fn value(&self, space: &Space, point: &[f64], axis: usize) -> Value {
        if space.dimensions()[axis].is_off(point) { Value::Null } else { self.of_coordinate(space, axis, point[axis]) }
    }

    pub fn of_coordinate(&self, space: &Space, axis: usize, x: f64) -> Value {
        let dimension = &space.dimensions()[axis];
        let written = self.0.get(axis).and_then(|listed| listed.iter().find(|(coordinate, _)| *coordinate == x));
        match (written.map(|(_, value)| value), dimension.level(x)) {
            // As categorical levels, 1.10 and 1.1 are different.
            (Some(Value::Spelled(..) | Value::Text(_)), Some(name)) => name.into(),
            (Some(value), _) => value.clone(),
            (None, Some(name)) => name.parse().map_or(name.into(), Value::Flag),
            (None, None) if x.fract() == 0.0 && x.abs() < 1e15 => Value::Integer(x as i64),
            (None, None) => x.into(),
        }
    }

    /// As [`Self::value`], with only as many digits as are needed to read the value back.
    pub fn typed(&self, space: &Space, point: &[f64], axis: usize) -> Value {
        match self.value(space, point, axis) {
            Value::Number(x) => space.dimensions()[axis].typed(x).into(),
            other => other,
        }
    }
}
