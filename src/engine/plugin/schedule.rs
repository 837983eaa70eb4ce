//! A setting that may change by round.

use crate::engine::value::{Call, Instance, Range, Value};
use crate::error::Result;

/// A number, or the user's function of the round.
#[non_exhaustive]
pub struct Schedule {
    source: Source,
    key: String,
    range: Range,
}

enum Source {
    Constant(f64),
    ByRound(Instance),
}

impl Schedule {
    pub(super) fn read(value: &Value, key: &str, range: Range) -> Result<Self> {
        let source = match value {
            Value::Function(_) => Source::ByRound(value.function("t")?.instance()),
            _ => Source::Constant(value.number(range)?),
        };
        Ok(Self { source, key: key.to_owned(), range })
    }

    /// Its value in a round, from 1.
    pub fn at(&mut self, round: usize) -> Result<f64> {
        match &mut self.source {
            Source::Constant(value) => Ok(*value),
            Source::ByRound(function) => function(Call::Round { round })
                .and_then(|value| value.number(self.range))
                .map_err(|error| error.in_setting(&self.key)),
        }
    }

    /// Its value, if that is the same in every round.
    pub fn constant(&self) -> Option<f64> {
        if let Source::Constant(value) = self.source { Some(value) } else { None }
    }
}
