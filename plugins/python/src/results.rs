//! Results in Python.

use std::path::PathBuf;
use std::sync::Arc;

use polars_arrow::array::{Array, StructArray};
use polars_arrow::datatypes::{ArrowDataType, Field};
use polars_core::prelude::{CompatLevel, SchemaExt};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};

use super::arrays::{self, Object};
use super::calls;
use super::values::data;
use super::work::{self, bad_input};
use crate::engine::Value;
use crate::figure::Scene;
use crate::output::files::Durability;
use crate::output::html::Page;
use crate::results::figure_format;

/// A table of results: a row for each policy, run and round, or else their summary.
#[pyclass(frozen, module = "robos_lab")]
pub struct Results {
    table: Arc<crate::results::Results>,
    /// The rows that it sums up, if it is a summary.
    summarised: Option<Arc<crate::results::Results>>,
}

impl Results {
    pub fn new(table: crate::results::Results) -> Self {
        Self { table: Arc::new(table), summarised: None }
    }

    fn shown(&self) -> PyResult<&crate::results::Summary> {
        self.summarised.as_ref().unwrap_or(&self.table).summary().map_err(bad_input)
    }
}

#[pymethods]
impl Results {
    /// A pandas DataFrame. It goes through pyarrow where that is installed.
    fn to_pandas<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        let (py, results) = (this.py(), this.get());
        let frame = calls::function(py, "pandas", "DataFrame")?;
        // Before version 14 it takes no Arrow stream.
        let reads_streams = |table: Object| table.hasattr("__arrow_c_stream__").unwrap_or(false);
        if calls::function(py, "pyarrow", "Table").is_ok_and(reads_streams) {
            let table = calls::call(&calls::function(py, "pyarrow", "table")?, (this,))?;
            return calls::call(&table.getattr("to_pandas")?, ());
        }
        calls::call(
            &frame,
            (arrays::dictionary(py, results.table.names().map(|name| (name, results.column(py, name))))?,),
        )
    }

    /// A polars DataFrame.
    fn to_polars<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        calls::call(&calls::function(this.py(), "polars", "DataFrame")?, (this,))
    }

    /// The rows as an Arrow stream, for pyarrow, polars, DuckDB and others.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Object>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The protocol lets a producer keep its own schema.
        drop(requested_schema);
        let (frame, level) = (self.table.frame(), CompatLevel::oldest());
        let kind = ArrowDataType::Struct(frame.schema().to_arrow(level).into_iter_values().collect());
        let columns = frame.columns().iter().map(|column| column.as_materialized_series().rechunk().to_arrow(0, level));
        let batch: Box<dyn Array> = Box::new(StructArray::new(kind.clone(), frame.height(), columns.collect(), None));
        let stream =
            polars_arrow::ffi::export_iterator(Box::new([Ok(batch)].into_iter()), Field::new("".into(), kind, false));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }

    /// One column as a NumPy array. A missing number is NaN.
    fn column<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
        let cells = self.table.values(name).map_err(bad_input)?;
        if !cells.is_empty() && cells.iter().all(|cell| matches!(cell, Value::Integer(_))) {
            return arrays::integers(py, cells.iter().filter_map(Value::as_number).map(|number| number as i64));
        }
        if let Ok(numbers) = self.table.numbers(name) {
            return arrays::vector(py, &numbers);
        }
        let count = cells.len();
        py.import("numpy")?.call_method1("fromiter", (arrays::object(py, &Value::List(cells))?, "O", count))
    }

    /// The names of the columns.
    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.table.names().collect()
    }

    /// The format's version, the program's, and every resolved setting.
    #[getter]
    fn metadata<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::object(py, &self.table.metadata().into())
    }

    /// Means and standard errors over runs, for each policy. It prints, and is a table too.
    fn summary(&self) -> PyResult<Self> {
        let summarised = Some(self.summarised.as_ref().unwrap_or(&self.table).clone());
        Ok(Self { summarised, ..Self::new(self.shown()?.table().map_err(bad_input)?) })
    }

    /// Writes Parquet, CSV, LaTeX or Markdown, by the path's ending.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let table = self.table.clone();
        work::run(py, None, move || table.save(path))
    }

    /// Writes one self-contained HTML page.
    fn report(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let table = self.summarised.as_ref().unwrap_or(&self.table).clone();
        work::run(py, None, move || table.report(path))
    }

    /// The means of a column, or a panel for each of several. It shows in a notebook, and is saved if there is a `path`.
    ///
    /// The options are those of a script's `plot`, such as `x`, `log_y`, `title`, `width` and `font_size`.
    #[pyo3(signature = (columns, path=None, **options))]
    fn plot(
        &self,
        py: Python,
        columns: &Object,
        path: Option<PathBuf>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Figure> {
        let (table, columns) = (self.summarised.as_ref().unwrap_or(&self.table).clone(), data(columns)?);
        let options = options.map(|options| data(options)).transpose()?.unwrap_or_default();
        let figure = Figure(Arc::new(work::run(py, None, move || table.figure(&columns.names()?, &options))?));
        path.map(|path| figure.save(py, path)).transpose()?;
        Ok(figure)
    }

    fn __len__(&self) -> usize {
        self.table.frame().height()
    }

    fn __repr__(&self) -> String {
        self.shown().map_or_else(|_| self.table.to_string(), ToString::to_string)
    }

    fn _repr_html_(&self) -> String {
        Page::fragment(|page| match self.shown() {
            Ok(summary) => {
                page.table(&summary.rows());
                summary.legend().for_each(|line| page.text("p", line));
            }
            Err(_) => page.text("pre", &self.table.to_string()),
        })
    }
}

/// A plot of results.
#[pyclass(frozen, module = "robos_lab")]
pub struct Figure(Arc<Scene>);

#[pymethods]
impl Figure {
    /// Writes SVG, PNG or PDF, by the path's ending.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let scene = self.0.clone();
        let warning = work::run(py, Some(1), move || scene.save(&path, figure_format(&path)?, Durability::Synced))?;
        warning.map_or(Ok(()), |warning| super::console::warn(py, &warning))
    }

    fn _repr_svg_(&self) -> String {
        self.0.svg()
    }
}

/// Reads results that were saved as Parquet, by this release or an earlier one.
#[pyfunction]
pub fn load_results(py: Python, path: PathBuf) -> PyResult<Results> {
    work::run(py, None, move || {
        let results = crate::results::Results::load(path)?;
        // Worked out here, on these threads. A table of another kind has none.
        let _ = results.summary();
        Ok(Results::new(results))
    })
}
