//! The advice that `Study.ask` returns.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::arrays::{self, Object};
use super::calls;
use super::inputs::{Inputs, State};
use crate::engine::Value;
use crate::study::{self, Reply, Request, Rows};

/// The result of `Study.ask` or `Study.window`: a verdict, the next trials and the recommended action.
///
/// It prints as the output of `robos-lab suggest`, and displays as HTML in a notebook.
#[pyclass(frozen, module = "robos_lab")]
pub struct Advice {
    inputs: Inputs,
    count: usize,
    outputs: Outputs,
    attributes: Attributes,
}

/// Pickles store this as JSON, so its keys must not change.
#[derive(Serialize, Deserialize)]
struct Outputs {
    text: String,
    #[serde(default)]
    verbose: Option<String>,
    html: String,
    /// The serialised advice. It is untyped, so that a pickle from another release keeps exactly the keys it had.
    json: Json,
    /// The batch, as rows of the sheet.
    header: Vec<String>,
    rows: Vec<Json>,
    #[serde(default)]
    types: Vec<String>,
}

/// The parts of the serialised advice that are attributes in Python.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Attributes {
    verdict: Json,
    importance: Json,
    next: Json,
    batch: Json,
    best: Json,
    ranking: Json,
    pareto: Json,
    window: Json,
    warnings: Json,
}

/// Converts through JSON, so that Python gets the values that `--json` prints.
pub fn to_python<'py>(py: Python<'py>, value: &impl Serialize) -> PyResult<Object<'py>> {
    arrays::object(py, &(&json!(value)).into())
}

fn unreadable(cause: serde_json::Error) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

impl Advice {
    pub fn new(
        inputs: Inputs,
        count: usize,
        reply: Reply<study::Advice>,
        rows: &Rows,
        types: Vec<String>,
    ) -> PyResult<Self> {
        let (header, rows) =
            (rows.header.clone(), rows.cells().into_iter().map(|row| Value::List(row).json()).collect());
        let Reply { text, verbose, html, data, .. } = reply;
        Self::of_outputs(
            inputs,
            count,
            Outputs { text, verbose: Some(verbose), html, json: json!(data), header, rows, types },
        )
    }

    fn of_outputs(inputs: Inputs, count: usize, outputs: Outputs) -> PyResult<Self> {
        let attributes = Attributes::deserialize(&outputs.json).map_err(unreadable)?;
        Ok(Self { inputs, count, outputs, attributes })
    }

    fn write(&self, py: Python, request: Request) -> PyResult<()> {
        let is_window = self.outputs.json.get("window").is_some();
        self.inputs.answer(py, Request { count: self.count, is_window, ..request }).map(drop)
    }
}

#[pymethods]
impl Advice {
    /// Returns the whole advice, with the keys that `robos-lab suggest --json` prints.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.outputs.json)
    }

    /// Returns the text of `robos-lab suggest --verbose`, which adds the ranking, parameter importance and the fit.
    fn details(&self) -> &str {
        self.outputs.verbose.as_ref().unwrap_or(&self.outputs.text).trim_end()
    }

    /// Whether to continue the study, as a `state` and an explanatory `text`.
    ///
    /// The state is `"start"` (the initial design), `"continue"`, `"confirm"`, `"done"` or `"out_of_reach"`.
    #[getter]
    fn verdict<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.verdict)
    }

    /// Each parameter's share of a result's variation (from its total Sobol effect), by result and then by parameter.
    ///
    /// A result's entry is `None` during the initial design.
    #[getter]
    fn importance<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.importance)
    }

    /// The next trial to run, which is the first of `batch`. Its `action` maps each parameter to a value.
    #[getter]
    fn next<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.next)
    }

    /// The `count` proposed trials, each with the keys of `next`.
    #[getter]
    fn batch<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.batch)
    }

    /// The recommended action, or `None` before the first result.
    ///
    /// Its keys include `action`, `expected_reward`, `interval` (the 95% credible interval of that expectation),
    /// `chance` (the probability that the goals are met) and `fragility`.
    #[getter]
    fn best<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.best)
    }

    /// The ten best actions, in order, each with the keys of `best`.
    #[getter]
    fn ranking<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.ranking)
    }

    /// With several preferences, the actions of the Pareto front, each with the keys of `best`. Otherwise `None`.
    #[getter]
    fn pareto<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.pareto)
    }

    /// The operating window that `Study.window` found, or `None`.
    ///
    /// Its `ranges` give each parameter's two ends, or its acceptable levels. It also has a `centre`, and a `volume`
    /// as a fraction of the search space.
    #[getter]
    fn window<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.window)
    }

    /// The warnings, each with its `kind`, its `text` and the `lines` of the trials that it concerns.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        to_python(py, &self.attributes.warnings)
    }

    /// Returns the batch as a DataFrame with the sheet's columns and blank results, to fill in and `tell`.
    ///
    /// Numeric columns are floats, except for a parameter whose listed values are all integers. A result's column is
    /// `Float64` in polars. In pandas it is `object`, so that a cell can also be set to `"failed"`.
    ///
    /// Args:
    ///     library: `"pandas"` or `"polars"`. The default is pandas if it is installed, and otherwise polars.
    ///
    /// Raises:
    ///     ImportError: If the library is not installed.
    #[pyo3(signature = (library=None))]
    fn batch_frame<'py>(&self, py: Python<'py>, library: Option<&str>) -> PyResult<Object<'py>> {
        let (header, rows) = (to_python(py, &self.outputs.header)?, to_python(py, &self.outputs.rows)?);
        calls::call(&calls::function(py, "robos_lab._trials", "frame")?, (header, rows, &self.outputs.types, library))
    }

    /// Writes the report, as `robos-lab suggest --report` does. This computes the advice again.
    ///
    /// Args:
    ///     path: The HTML file to write.
    fn report(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.write(py, Request { report: Some(path), ..Request::default() })
    }

    /// Writes the rank and statistics of every action, as `robos-lab suggest --ranking` does.
    ///
    /// Args:
    ///     path: The CSV file to write.
    fn save_ranking(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.write(py, Request { ranking: Some(path), ..Request::default() })
    }

    /// Writes the batch, as `robos-lab suggest --batch` does.
    ///
    /// Args:
    ///     path: The CSV or xlsx file to write.
    fn save_batch(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.write(py, Request { batch: Some(path), ..Request::default() })
    }

    fn __repr__(&self) -> &str {
        self.outputs.text.trim_end()
    }

    fn _repr_html_(&self) -> &str {
        &self.outputs.html
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Object<'py>, (State<'py>, usize, String))> {
        let Self { inputs, count, outputs, .. } = this.get();
        Ok((this.get_type().getattr("_restore")?, (inputs.state(this.py())?, *count, json!(outputs).to_string())))
    }

    #[classmethod]
    fn _restore(_class: &Bound<PyType>, state: State, count: usize, outputs: &str) -> PyResult<Self> {
        let outputs = serde_json::from_str(outputs).map_err(unreadable)?;
        Self::of_outputs(Inputs::restore(state)?, count, outputs)
    }
}
