//! Trials from frames and dicts.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

use super::arrays::{self, Object};
use super::values::data;
use crate::engine::Value;
use crate::input::Record;

const FORMS: &str = "give trials as a pandas or polars frame, a list of dicts, or one dict";

/// The rows of a frame, a list of dicts, a dict of columns, or one dict.
pub fn read(trials: &Object) -> PyResult<Vec<Record>> {
    if let Ok(entries) = trials.cast::<PyDict>() {
        return of_dict(entries);
    }
    if trials.hasattr("collect")? && !trials.hasattr("to_dict")? {
        return Err(PyValueError::new_err("this frame is lazy; give `frame.collect()`"));
    }
    let rows = if trials.hasattr("to_dicts")? {
        trials.call_method0("to_dicts")?
    } else if trials.hasattr("to_pylist")? {
        trials.call_method0("to_pylist")?
    } else if trials.hasattr("to_dict")? && trials.hasattr("columns")? {
        of_pandas(trials)?
    } else if trials.hasattr("to_dict")? {
        return read(&trials.call_method0("to_dict")?);
    } else {
        trials.clone()
    };
    let refused = || PyValueError::new_err(FORMS);
    rows.try_iter().map_err(|_| refused())?.map(|row| record(row?.cast::<PyDict>().map_err(|_| refused())?)).collect()
}

/// Whether [`read`] takes it for a single row.
pub fn is_one_row(trials: &Object) -> PyResult<bool> {
    Ok(match trials.cast::<PyDict>() {
        Ok(entries) => entries.is_empty() || !entries.values().iter().all(is_column),
        Err(_) => trials.hasattr("iloc")? && !trials.hasattr("columns")?,
    })
}

/// Whether a setting holds rows, and not the name of a file.
pub fn is_table(given: &Object) -> bool {
    is_column(given.clone()) || given.is_instance_of::<PyDict>() || given.hasattr("collect").unwrap_or(false)
}

/// Turns a frame under this key into a list of dicts, which settings can hold.
pub fn list_table(settings: &Bound<PyDict>, key: &str) -> PyResult<()> {
    let Some(table) = settings.get_item(key)?.filter(is_table) else { return Ok(()) };
    let rows = read(&table)?.into_iter().map(Value::Map).collect();
    settings.set_item(key, arrays::object(settings.py(), &Value::List(rows))?)
}

/// The same for each column's `table`, in a copy.
pub fn with_tables_listed<'py>(columns: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let listed = columns.copy()?;
    for (name, column) in columns.copy()? {
        if let Ok(details) = column.cast::<PyDict>() {
            let details = details.copy()?;
            list_table(&details, "table")?;
            listed.set_item(name, details)?;
        }
    }
    Ok(listed)
}

fn is_column(item: Object) -> bool {
    item.is_instance_of::<PyList>()
        || item.is_instance_of::<PyTuple>()
        || (!item.is_instance_of::<PyString>() && !item.is_instance_of::<PyDict>() && item.len().is_ok())
}

fn of_pandas<'py>(frame: &Object<'py>) -> PyResult<Object<'py>> {
    let columns = frame.getattr("columns")?;
    if !columns.getattr("is_unique")?.is_truthy()? {
        return Err(PyValueError::new_err("several columns have one name; rename all but one"));
    }
    let mut is_named = true;
    for name in frame.getattr("index")?.getattr("names")?.try_iter()? {
        let name = name?;
        is_named &= !name.is_none() && !columns.contains(name)?;
    }
    if is_named { frame.call_method0("reset_index")? } else { frame.clone() }.call_method1("to_dict", ("records",))
}

fn of_dict(entries: &Bound<PyDict>) -> PyResult<Vec<Record>> {
    if is_one_row(entries)? {
        return Ok(vec![record(entries)?]);
    }
    let mut rows: Vec<Record> = Vec::new();
    for (position, (name, column)) in entries.copy()?.iter().enumerate() {
        let cells = column.try_iter()?.map(|item| cell(&item?)).collect::<PyResult<Vec<_>>>()?;
        if position == 0 {
            rows.resize(cells.len(), Vec::new());
        } else if cells.len() != rows.len() {
            return Err(PyValueError::new_err(format!(
                "`{name}` has {} of {} rows; give all columns one length",
                cells.len(),
                rows.len()
            )));
        }
        rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push((name.to_string(), cell)));
    }
    Ok(rows)
}

/// A proposal's `action` and `context` stand for their columns, so that one can be handed back as it came.
pub fn record(row: &Bound<PyDict>) -> PyResult<Record> {
    let mut record = Vec::new();
    for (name, item) in row.copy()? {
        match (name.to_string(), item.cast::<PyDict>()) {
            (name, Ok(columns)) if name == "action" || name == "context" => {
                for (name, item) in columns.copy()? {
                    record.push((name.to_string(), cell(&item)?));
                }
            }
            (name, _) => record.push((name, cell(&item)?)),
        }
    }
    Ok(record)
}

/// What is no number is text, as in a sheet. So a column that the study does not use may hold anything.
fn cell(item: &Object) -> PyResult<Value> {
    if ["NAType", "NaTType", "MaskedConstant"].contains(&item.get_type().name()?.to_str()?) {
        return Ok(Value::Null);
    }
    Ok(match data(item) {
        Ok(Value::List(_) | Value::Map(_)) | Err(_) => Value::Text(item.to_string()),
        Ok(value) => value,
    })
}
