//! What a study concludes.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;
use serde_json::{Value as Json, json};

use super::arrays::{self, Object};
use super::calls;
use super::inputs::{Inputs, State};
use crate::engine::Value;
use crate::study::{Reply, Request, Rows};

/// What a study concludes. It prints as `robos-lab suggest` does.
#[pyclass(frozen, module = "robos_lab")]
pub struct Advice {
    inputs: Inputs,
    count: usize,
    /// Its `text`, its `html` and its `json`, and the batch as a `header` and `rows`.
    forms: Json,
}

impl Advice {
    pub fn new(inputs: Inputs, count: usize, Reply { text, html, json, .. }: Reply, rows: &Rows) -> Self {
        let cells: Vec<Json> = rows.cells().into_iter().map(|row| Value::List(row).json()).collect();
        Self {
            inputs,
            count,
            forms: json!({ "text": text, "html": html, "json": json, "header": rows.header, "rows": cells }),
        }
    }

    fn entry<'py>(&self, py: Python<'py>, key: &str) -> PyResult<Object<'py>> {
        arrays::object(py, &(&self.forms["json"][key]).into())
    }

    fn write(&self, py: Python, request: Request) -> PyResult<()> {
        self.inputs.answer(py, Request { count: self.count, ..request }).map(drop)
    }
}

#[pymethods]
impl Advice {
    /// All that `robos-lab suggest --json` prints.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::object(py, &(&self.forms["json"]).into())
    }

    /// Whether to go on: its `state` is "start", "continue", "confirm", "done" or "out_of_reach", and it has a `text`.
    #[getter]
    fn verdict<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "verdict")
    }

    /// By result, each column's share of its variation.
    #[getter]
    fn importance<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "importance")
    }

    /// The next trial. Its `action` maps each column to a value.
    #[getter]
    fn next<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "next")
    }

    /// The trials that were asked for, each shaped as `next`.
    #[getter]
    fn batch<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "batch")
    }

    /// The action to adopt now, with its `chance` and `interval`. It is None before the first result.
    #[getter]
    fn best<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "best")
    }

    /// The ten leading actions, each shaped as `best`.
    #[getter]
    fn ranking<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "ranking")
    }

    /// Each with its `kind`, `lines` and `text`.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.entry(py, "warnings")
    }

    /// The batch in the sheet's columns, with blank results, to fill in and `tell`.
    ///
    /// `library` is "pandas" or "polars", and by default the first of them that is installed.
    #[pyo3(signature = (library=None))]
    fn batch_frame<'py>(&self, py: Python<'py>, library: Option<&str>) -> PyResult<Object<'py>> {
        let [header, rows] = ["header", "rows"].map(|key| arrays::object(py, &(&self.forms[key]).into()));
        calls::call(&calls::function(py, "robos_lab._trials", "frame")?, (header?, rows?, library))
    }

    /// Writes the page that `suggest --report` does. The advice is worked out again for it.
    fn report(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.write(py, Request { report: Some(path), ..Request::default() })
    }

    /// Writes every action's rank and figures as CSV.
    fn save_ranking(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.write(py, Request { ranking: Some(path), ..Request::default() })
    }

    /// Writes the batch as CSV or xlsx, as `suggest --batch` does.
    fn save_batch(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.write(py, Request { batch: Some(path), ..Request::default() })
    }

    fn __repr__(&self) -> &str {
        self.forms["text"].as_str().unwrap_or_default().trim_end()
    }

    fn _repr_html_(&self) -> &str {
        self.forms["html"].as_str().unwrap_or_default()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Object<'py>, (State<'py>, usize, String))> {
        let Self { inputs, count, forms } = this.get();
        Ok((this.get_type().getattr("_restore")?, (inputs.state(this.py())?, *count, forms.to_string())))
    }

    #[classmethod]
    fn _restore(_class: &Bound<PyType>, state: State, count: usize, forms: &str) -> PyResult<Self> {
        let forms = serde_json::from_str(forms).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
        Ok(Self { inputs: Inputs::restore(state)?, count, forms })
    }
}
