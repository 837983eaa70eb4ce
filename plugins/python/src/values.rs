//! Python's values as the engine's.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyFrozenSet, PyInt, PyList, PySet, PyString, PyTuple, PyType};

use super::arrays::Object;
use crate::engine::{BuiltSpace, Value};
use crate::limits;

/// Named columns of any kind, from `space`.
#[pyclass(frozen, module = "robos_lab")]
pub struct Space(pub Arc<BuiltSpace>);

/// Makes a setting of something that can be called.
pub type Wrap<'a> = &'a dyn Fn(&Object) -> PyResult<Value>;

/// What becomes of the labels of a pandas Series.
#[derive(Clone, Copy, PartialEq)]
enum Labels {
    Ignored,
    /// They name contexts.
    Kept,
    /// They may name contexts, where only a list in the contexts' order will do.
    Refused,
}

/// Where a value stands among the settings.
#[derive(Clone, Copy)]
struct Place<'a> {
    key: Option<&'a str>,
    depth: usize,
    labels: Labels,
}

impl Place<'_> {
    const TOP: Self = Self { key: None, depth: 0, labels: Labels::Ignored };

    fn under(self, key: &str) -> Place<'_> {
        let labels = match key {
            "reference" | "actual" => Labels::Kept,
            "values" if self.depth == 0 => Labels::Refused,
            "normal" | "replay" => Labels::Ignored,
            _ => self.labels,
        };
        Place { key: Some(key), depth: self.depth + 1, labels }
    }

    fn error(self, message: &str) -> PyErr {
        PyValueError::new_err(self.key.map_or_else(|| message.to_owned(), |key| format!("`{key}`: {message}")))
    }
}

/// Numbers, text, and lists and dicts of them.
pub fn data(object: &Object) -> PyResult<Value> {
    convert(object, None, Place::TOP)
}

/// A number for each context, in their order, or rows of them.
pub fn by_context(object: &Object) -> PyResult<Value> {
    convert(object, None, Place { labels: Labels::Refused, ..Place::TOP })
}

pub fn value(object: &Object, wrap: Wrap) -> PyResult<Value> {
    convert(object, Some(wrap), Place::TOP)
}

fn convert(object: &Object, wrap: Option<Wrap>, place: Place) -> PyResult<Value> {
    if place.depth > limits::NESTING {
        return Err(place.error(&format!("a value is nested past the limit of {}; flatten it", limits::NESTING)));
    }
    let inner = |item: &Object| convert(item, wrap, Place { depth: place.depth + 1, ..place });
    Ok(if object.is_instance_of::<PyFloat>() {
        Value::Number(object.extract()?)
    } else if object.is_none() {
        Value::Null
    } else if object.is_instance_of::<PyBool>() {
        Value::Flag(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        object.extract().map_or_else(|_| Value::Number(object.extract().unwrap_or(f64::INFINITY)), Value::Integer)
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if let Ok(entries) = object.cast::<PyDict>() {
        // Of a copy, since converting an item may run code that changes the original.
        let entry = |(key, item): (Object, Object)| {
            let key: String = key.str()?.extract()?;
            convert(&item, wrap, place.under(&key)).map(|item| (key, item))
        };
        Value::Map(entries.copy()?.iter().map(entry).collect::<PyResult<_>>()?)
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        items(object, inner)?
    } else if let Ok(space) = object.cast::<Space>() {
        Value::Built(space.get().0.clone())
    } else if has_labels(object, place.labels)? {
        inner(&by_label(object, place)?)?
    } else if is_of_times(object) {
        return Err(place.error(
            "times and durations have no one number; give them in a unit, as in `x / np.timedelta64(1, \"s\")`",
        ));
    } else if !object.is_instance_of::<PyType>() && object.hasattr("tolist")? {
        inner(&object.call_method0("tolist")?)?
    } else if object.is_callable() || object.hasattr("choose")? {
        wrap.ok_or_else(|| unusable(object, place))?(object)?
    } else if object.hasattr("__fspath__")? {
        inner(&object.call_method0("__fspath__")?)?
    } else if object.hasattr("keys")? && !object.hasattr("columns")? {
        inner(&object.py().get_type::<PyDict>().call1((object,))?)?
    } else if is_sequence(object)? {
        items(object, inner)?
    } else {
        Value::Number(object.extract().map_err(|_| unusable(object, place))?)
    })
}

/// NumPy would list them as counts of nanoseconds.
fn is_of_times(object: &Object) -> bool {
    let kind = object.getattr("dtype").and_then(|dtype| dtype.getattr("kind")?.extract::<char>());
    kind.is_ok_and(|kind| "mM".contains(kind))
}

/// Whether it is a pandas Series whose index matters. Even 0, 1, 2 may name contexts, so weights always go by it.
fn has_labels(object: &Object, labels: Labels) -> PyResult<bool> {
    if labels == Labels::Ignored || !object.hasattr("iloc")? || object.hasattr("columns")? {
        return Ok(false);
    }
    if labels == Labels::Kept {
        return Ok(true);
    }
    let index = object.getattr("index")?;
    let plain = object.py().import("pandas")?.call_method1("RangeIndex", (object.len()?,))?;
    Ok(!index.getattr("name")?.is_none() || !index.call_method1("equals", (plain,))?.is_truthy()?)
}

fn by_label<'py>(series: &Object<'py>, place: Place) -> PyResult<Object<'py>> {
    if place.labels == Labels::Refused || series.getattr("index")?.getattr("nlevels")?.gt(1)? {
        return Err(
            place.error("this Series has labels, which cannot be matched here; give `series.loc[contexts].to_numpy()`")
        );
    }
    if !series.getattr("index")?.getattr("is_unique")?.is_truthy()? {
        return Err(place.error("a label of this Series is repeated; give each context one weight"));
    }
    series.call_method0("to_dict")
}

/// A set has no order to rely on, and a frame would give its columns.
fn is_sequence(object: &Object) -> PyResult<bool> {
    let is_refused = object.is_instance_of::<PySet>()
        || object.is_instance_of::<PyFrozenSet>()
        || object.is_instance_of::<PyBytes>();
    Ok(!is_refused && object.hasattr("__iter__")? && !object.hasattr("columns")?)
}

fn items(object: &Object, convert: impl Fn(&Object) -> PyResult<Value>) -> PyResult<Value> {
    let items = object.try_iter()?.take(limits::ITEMS + 1).map(|item| convert(&item?)).collect::<PyResult<Vec<_>>>()?;
    if items.len() > limits::ITEMS {
        return Err(PyValueError::new_err(format!(
            "a list passes the limit of {} items; make it shorter",
            limits::ITEMS
        )));
    }
    Ok(Value::List(items))
}

fn unusable(object: &Object, place: Place) -> PyErr {
    let kind = object.get_type().name().map_or_else(|_| "value".to_owned(), |name| name.to_string());
    place.error(&format!("a {kind} cannot be used here; give numbers, text, lists, arrays or dicts"))
}
