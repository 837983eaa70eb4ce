//! A real experiment: tell it trials, and ask it for the next.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};

use super::advice::Advice;
use super::arrays::{self, Object};
use super::inputs::{self, Inputs, State};
use super::work::{self, bad_input};
use super::{callbacks, records};
use crate::engine::Value;
use crate::input::{Record, Table};
use crate::limits;
use crate::study::{self, Draft, Request};
use crate::sync::lock;

/// A real experiment. Its settings are the keys of a study file, such as `actions`, `contexts`, `reward` and `tau`,
/// and `observations` is optional. A frame may stand for any table. `plugins` are shared libraries to load.
#[pyclass(frozen, module = "robos_lab")]
pub struct Study(Mutex<Inputs>);

impl Study {
    fn of(py: Python, draft: Draft, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        let inputs = Inputs::new(draft, plugins)?;
        inputs.check(py)?;
        Ok(Self(Mutex::new(inputs)))
    }

    /// Works on a copy, and starts again if another thread has changed the trials meanwhile.
    fn change(&self, change: impl Fn(&mut Inputs) -> PyResult<()>) -> PyResult<()> {
        loop {
            let before = lock(&self.0).clone();
            let mut after = before.clone();
            change(&mut after)?;
            let mut current = lock(&self.0);
            if current.draft.told.as_ref().map(Arc::as_ptr) == before.draft.told.as_ref().map(Arc::as_ptr) {
                *current = after;
                return Ok(());
            }
        }
    }

    /// A copy that knows these contexts, where None is not known.
    fn given(&self, given: Option<&Bound<PyDict>>) -> PyResult<Inputs> {
        let mut inputs = lock(&self.0).clone();
        let given = given.map(|given| records::read(given)).transpose()?.unwrap_or_default().concat();
        let known = given.iter().filter(|(_, value)| !matches!(value, Value::Null));
        inputs.given = known.map(|(name, value)| format!("{name}={}", value.label())).collect();
        Ok(inputs)
    }
}

#[pymethods]
impl Study {
    #[new]
    #[pyo3(signature = (*, plugins=None, **settings))]
    fn new(py: Python, plugins: Option<Vec<PathBuf>>, settings: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let given = settings.cloned().unwrap_or_else(|| PyDict::new(py));
        let (settings, told): (Bound<PyDict>, Object) = records::helper("settings", &given)?.extract()?;
        let (draft, told) = (Draft::of_settings(callbacks::settings(Some(&settings), "")?), records::read(&told)?);
        Self::of(py, Draft { told: Some(Arc::new(told)), ..draft }, plugins)
    }

    /// Reads a study file, such as `save` writes. Its sheet is read anew for each `ask`, and never written.
    #[staticmethod]
    #[pyo3(signature = (path, *, plugins=None))]
    fn load(py: Python, path: PathBuf, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        Self::of(py, Draft::load(&path).map_err(bad_input)?, plugins)
    }

    /// Writes the settings and the told trials as a study file, which `load` and `robos-lab suggest` both read.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let inputs = lock(&self.0).anchored();
        work::run(py, Some(1), move || study::save(&inputs.draft, &path))
    }

    /// Adds trials to those that it knows: a pandas or polars frame, a list of dicts, or one dict.
    ///
    /// A result of None or NaN is pending, and "failed" marks a failure. A result takes the place of the first pending
    /// trial of its action. If any row is refused, none is added.
    fn tell(&self, py: Python, trials: &Object) -> PyResult<()> {
        let records = records::read(trials)?;
        self.change(|inputs| {
            inputs.told_mut().extend(records.iter().cloned());
            let (completions, told) = (inputs.check(py)?, inputs.told_mut());
            for &(result, pending) in &completions {
                let mut merged = Value::Map(told[pending].clone());
                told[result].iter().for_each(|(name, value)| merged.set(name, value.clone()));
                told[pending] = merged.entries().to_vec();
            }
            completions.iter().rev().for_each(|&(result, _)| _ = told.remove(result));
            Ok(())
        })
    }

    /// Takes told trials out: by one position in `trials` or a list of them, or as rows that agree with one each.
    fn remove(&self, trials: &Object) -> PyResult<()> {
        let has_flags = |item: &Object| item.extract::<bool>().is_ok();
        if has_flags(trials) || trials.extract::<Vec<Object>>().is_ok_and(|items| items.iter().any(has_flags)) {
            return Err(PyValueError::new_err("a mask is not taken; give positions, as `np.flatnonzero(mask)` does"));
        }
        let positions = trials.extract::<i64>().map(|only| vec![only]).or_else(|_| trials.extract::<Vec<i64>>());
        let rows = if positions.is_ok() { Vec::new() } else { records::read(trials)? };
        self.change(|inputs| {
            let (told, mut removed) = (inputs.told_mut(), Vec::new());
            for &position in positions.iter().flatten() {
                let index = usize::try_from(if position < 0 { position + told.len() as i64 } else { position });
                let refusal = || {
                    PyIndexError::new_err(format!(
                        "there is no trial {position} among the {} that were told",
                        told.len()
                    ))
                };
                removed.push(index.ok().filter(|index| *index < told.len()).ok_or_else(refusal)?);
            }
            for row in &rows {
                let index = (0..told.len()).rfind(|index| !removed.contains(index) && agrees(row, &told[*index]));
                let refusal = || {
                    PyValueError::new_err(format!(
                        "no told trial agrees with {}; see `study.trials`",
                        Value::Map(row.clone()).json()
                    ))
                };
                removed.push(index.ok_or_else(refusal)?);
            }
            *told = told
                .drain(..)
                .enumerate()
                .filter(|(index, _)| !removed.contains(index))
                .map(|(_, kept)| kept)
                .collect();
            Ok(())
        })
    }

    /// The told trials, as a list of dicts that `tell` takes again, and that cannot be changed. The rows of a sheet
    /// are not among them.
    #[getter]
    fn trials<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let inputs = lock(&self.0).clone();
        records::helper("read_only", &inputs.trials(py)?)
    }

    /// The next `count` trials, and the action to adopt now. Asking changes nothing.
    ///
    /// `given` maps the context columns that are known today to their values, where None is not known.
    /// `pending` lists trials that are under way, for this call alone.
    #[pyo3(signature = (count=1, *, given=None, pending=None))]
    fn ask(&self, py: Python, count: i64, given: Option<&Bound<PyDict>>, pending: Option<Object>) -> PyResult<Advice> {
        let count =
            Value::Integer(count).count(1, limits::BATCH).map_err(|error| bad_input(error.in_setting("count")))?;
        let mut inputs = self.given(given)?;
        if let Some(pending) = pending {
            inputs.add_pending(py, records::read(&pending)?)?;
        }
        let (reply, rows) = inputs.answer(py, Request { count, ..Request::default() })?;
        inputs::remark(py, &reply)?;
        Ok(Advice::new(inputs, count, reply, &rows))
    }

    /// What would come of an action, shaped as the advice's `best`. Columns left out take the best action's values.
    ///
    /// One dict gives one dict, and may hold contexts that are known. A frame or a list gives a list.
    #[pyo3(signature = (actions=None, *, given=None))]
    fn predict<'py>(
        &self,
        py: Python<'py>,
        actions: Option<Object<'py>>,
        given: Option<&Bound<PyDict>>,
    ) -> PyResult<Object<'py>> {
        let (mut inputs, actions) = (self.given(given)?, actions.unwrap_or_else(|| PyDict::new(py).into_any()));
        let (mut rows, is_one) = (records::read(&actions)?, records::helper("is_one_row", &actions)?.is_truthy()?);
        // A proposal has figures beside its action.
        let is_checked = is_one && !actions.contains("expected_reward")?;
        if is_one {
            let (action, given) = inputs.draft.split_given(rows.remove(0));
            rows.push(action);
            inputs.given.extend(given);
        }
        let reply = inputs.with_study(py, move |study, registry| {
            if is_checked {
                study.check_action_columns(&rows[0])?;
            }
            study::predict(study, registry, &Table::of_records(Path::new("the actions"), &filled(rows)), &|_| ())
        })?;
        inputs::remark(py, &reply)?;
        let predictions = &reply.json["predictions"];
        arrays::object(py, &if is_one { &predictions[0] } else { predictions }.into())
    }

    fn __repr__(&self) -> String {
        format!("<Study, told trials: {}>", lock(&self.0).told().len())
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Object<'py>, (State<'py>,))> {
        let inputs = lock(&this.get().0).clone();
        Ok((this.get_type().getattr("_restore")?, (inputs.state(this.py())?,)))
    }

    #[classmethod]
    fn _restore(_class: &Bound<PyType>, state: State) -> PyResult<Self> {
        Inputs::restore(state).map(|inputs| Self(Mutex::new(inputs)))
    }
}

/// Whether a trial has all of a row's cells.
fn agrees(row: &Record, trial: &Record) -> bool {
    let is_blank = |value: &Value| matches!(value, Value::Null) || value.as_number().is_some_and(f64::is_nan);
    let is_same = |a: &Value, b: &Value| match a.as_number().zip(b.as_number()) {
        _ if is_blank(a) || is_blank(b) => is_blank(a) && is_blank(b),
        Some((a, b)) => a == b,
        None => a.label() == b.label(),
    };
    let has = |(name, value): &(String, Value)| trial.iter().any(|own| own.0 == *name && is_same(&own.1, value));
    !row.is_empty() && row.iter().all(has)
}

/// With a blank for each column that only other rows have.
fn filled(mut rows: Vec<Record>) -> Vec<Record> {
    let names: std::collections::BTreeSet<String> = rows.iter().flatten().map(|(name, _)| name.clone()).collect();
    for row in &mut rows {
        let lacking: Vec<String> = names.iter().filter(|name| row.iter().all(|own| own.0 != **name)).cloned().collect();
        row.extend(lacking.into_iter().map(|name| (name, Value::Null)));
    }
    rows
}
