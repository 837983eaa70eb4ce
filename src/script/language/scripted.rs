//! What functions bound to Rhai take and return.

use rhai::{Dynamic, EvalAltResult, Position};

use crate::engine::Value;
use crate::error::{Error, Result};

/// What a function bound to Rhai returns.
pub type Scripted<T> = Result<T, Box<EvalAltResult>>;

impl From<Error> for Box<EvalAltResult> {
    fn from(error: Error) -> Self {
        EvalAltResult::ErrorRuntime(Dynamic::from(error), Position::NONE).into()
    }
}

/// A number, or else text for the error that follows.
pub fn number(given: &Dynamic) -> Value {
    given
        .as_float()
        .map(Value::Number)
        .or(given.as_int().map(Value::Integer))
        .unwrap_or_else(|_| if given.is_unit() { Value::Null } else { Value::Text(given.to_string()) })
}
