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

/// Numbers, text, and lists and dicts of them.
pub fn data(object: &Object) -> PyResult<Value> {
    value(object, &|function| Err(unusable(function)))
}

pub fn value(object: &Object, wrap: Wrap) -> PyResult<Value> {
    convert(object, wrap, 0)
}

fn convert(object: &Object, wrap: Wrap, depth: usize) -> PyResult<Value> {
    if depth > limits::NESTING {
        return Err(PyValueError::new_err(format!(
            "a value is nested past the limit of {}; flatten it",
            limits::NESTING
        )));
    }
    let inner = |item: &Object| convert(item, wrap, depth + 1);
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
        let entry = |(key, item): (Object, Object)| Ok((key.str()?.extract()?, inner(&item)?));
        Value::Map(entries.copy()?.iter().map(entry).collect::<PyResult<_>>()?)
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        items(object, inner)?
    } else if let Ok(space) = object.cast::<Space>() {
        Value::Built(space.get().0.clone())
    } else if !object.is_instance_of::<PyType>() && object.hasattr("tolist")? {
        inner(&object.call_method0("tolist")?)?
    } else if object.is_callable() || object.hasattr("choose")? {
        wrap(object)?
    } else if object.hasattr("__fspath__")? {
        inner(&object.call_method0("__fspath__")?)?
    } else if object.hasattr("keys")? && !object.hasattr("columns")? {
        inner(&object.py().get_type::<PyDict>().call1((object,))?)?
    } else if is_sequence(object)? {
        items(object, inner)?
    } else {
        Value::Number(object.extract().map_err(|_| unusable(object))?)
    })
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

fn unusable(object: &Object) -> PyErr {
    let kind = object.get_type().name().map_or_else(|_| "value".to_owned(), |name| name.to_string());
    PyValueError::new_err(format!("a {kind} cannot be used here; give numbers, text, lists, arrays or dicts"))
}
