//! Fragilities and worst cases of known values.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{self, Object};
use super::{values, work};
use crate::engine::{self, Registry, asks_many};

/// What a solver found. For a matrix of values, each attribute has an entry for each row.
#[pyclass(frozen, module = "robos_lab")]
pub struct Answer {
    pub found: Vec<engine::Answer>,
    pub is_many: bool,
}

impl Answer {
    fn numbers<'py>(&self, py: Python<'py>, pick: fn(&engine::Answer) -> f64) -> PyResult<Object<'py>> {
        let numbers: Vec<f64> = self.found.iter().map(pick).collect();
        if self.is_many { arrays::vector(py, &numbers) } else { numbers[0].into_bound_py_any(py) }
    }
}

#[pymethods]
impl Answer {
    /// The fragility, which is infinite where tau is missed with no shift; or the worst case.
    #[getter]
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.numbers(py, |answer| answer.solution.value)
    }

    /// A distribution over the contexts that attains the value.
    #[getter]
    fn witness<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let weights: Vec<f64> = self.found.iter().flat_map(|answer| &answer.witness).copied().collect();
        if self.is_many {
            arrays::rows(py, &weights, self.found[0].witness.len())
        } else {
            arrays::vector(py, &weights)
        }
    }

    /// How far off the answer may be, in the reward's unit.
    #[getter]
    fn residual<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.numbers(py, |answer| answer.solution.residual)
    }

    /// "solved", "infeasible" or "inexact".
    #[getter]
    fn status<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let names: Vec<&str> = self.found.iter().map(|answer| answer.solution.status.name()).collect();
        if self.is_many { py.import("numpy")?.call_method1("array", (names,)) } else { names[0].into_bound_py_any(py) }
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        Ok(format!("Answer(value={}, status={})", self.value(py)?.repr()?, self.status(py)?.repr()?))
    }
}

fn answer(py: Python, settings: Option<&Bound<PyDict>>, level: &'static str) -> PyResult<Answer> {
    let asked = settings.map(|settings| values::data(settings)).transpose()?.unwrap_or_default();
    work::run(py, None, move || {
        Ok(Answer { found: Registry::builtin().answers(&asked, level)?, is_many: asks_many(&asked) })
    })
}

/// How fast the expectation of `values` can fall short of `tau` as the distribution leaves `reference`.
///
/// Takes `contexts`, `reference`, `values` and `tau`, and optionally `distance` and `solver`. `values` has a number
/// for each context, or is a matrix with such a row for each action.
#[pyfunction]
#[pyo3(signature = (**settings))]
pub fn fragility(py: Python, settings: Option<&Bound<PyDict>>) -> PyResult<Answer> {
    answer(py, settings, "tau")
}

/// The least expectation of `values` under any distribution within `radius` of `reference`.
///
/// Takes the settings of `fragility`, with `radius` in place of `tau`.
#[pyfunction]
#[pyo3(signature = (**settings))]
pub fn worst_case(py: Python, settings: Option<&Bound<PyDict>>) -> PyResult<Answer> {
    answer(py, settings, "radius")
}
