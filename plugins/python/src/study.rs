//! The ask-and-tell interface to a study.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};

use super::advice::{Advice, to_python};
use super::arrays::Object;
use super::inputs::{self, Inputs, State};
use super::work::{self, bad_input};
use super::{callbacks, console, optimize, records};
use crate::engine::{Fields, Value};
use crate::input::{Record, Table};
use crate::limits;
use crate::study::{self, Draft, Request};
use crate::sync::lock;

/// An ask-and-tell optimisation of a real experiment: `ask` for trials, run them, and `tell` the results.
///
/// The settings are the keys of a study file, with these differences:
///
/// - `observations` is optional. If it is the path of a sheet, the sheet is read again at each `ask`, and the told
///   trials follow its rows.
/// - A pandas or polars DataFrame may be given for `observations`, for `candidates`, or for a parameter's `table` of
///   descriptors.
/// - `policy` may be Python code, as in `experiment`.
/// - A pandas Series of `reference` weights is matched to the contexts by its labels, as in `experiment`.
///
/// A listed parameter value is returned with the type that it was given in. A study, and everything that it returns,
/// can be copied and pickled.
///
/// Args:
///     plugins: Paths of shared libraries to load.
///     **settings: The keys of a study file. A study needs `actions`, and either `reward` with `tau`, or `goals`.
///
/// Raises:
///     ValueError: If a setting or a trial is invalid.
#[pyclass(frozen, module = "robos_lab")]
pub struct Study(Mutex<Inputs>);

impl Study {
    fn from_draft(py: Python, draft: Draft, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        let inputs = Inputs::new(draft, plugins)?;
        inputs.check(py)?;
        Ok(Self(Mutex::new(inputs)))
    }

    /// Applies `change` to a copy of the inputs, and retries if another thread has changed the trials meanwhile.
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

    /// Chosen contexts do not show how often each occurs, so every later call must know that they were chosen.
    fn choose_contexts(&self, py: Python) -> PyResult<()> {
        let mut inputs = lock(&self.0).clone();
        let fields = Fields::unchecked(&inputs.draft.settings);
        if !fields.has("contexts") || fields.has("choose_contexts") || fields.has("simulator") {
            return Ok(());
        }
        let has_reference = fields.has("reference");
        inputs.draft.is_simulated = true;
        inputs.check(py)?;
        lock(&self.0).draft.settings.set("choose_contexts", Value::Flag(true));
        if !has_reference {
            let note = "note: the study has no `reference` and its contexts are now chosen, so all are weighted \
                        equally. Any other study of these trials needs a `reference` or `choose_contexts` too";
            console::write_line(py, "stderr", note)?;
        }
        Ok(())
    }

    fn advise(
        py: Python,
        mut inputs: Inputs,
        count: i64,
        is_window: bool,
        pending: Option<Object>,
    ) -> PyResult<Advice> {
        let count = Value::Integer(count).count(usize::from(!is_window), limits::BATCH);
        let count = count.map_err(|error| bad_input(error.in_setting("count")))?;
        if let Some(pending) = pending {
            inputs.add_pending(py, records::read(&pending)?)?;
        }
        let (reply, rows, types) = inputs.with_study(py, move |study, registry| {
            let (reply, rows) = Request { count, is_window, ..Request::default() }.reply(study, registry)?;
            study::column_types(study, &rows.header).map(|types| (reply, rows, types))
        })?;
        inputs::emit_notes_and_warnings(py, &reply)?;
        Advice::new(inputs, count, reply, &rows, types)
    }

    /// A copy of the inputs with the known context values set. A value of `None` counts as unknown.
    fn with_given(&self, given: Option<&Bound<PyDict>>) -> PyResult<Inputs> {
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
        Self::from_draft(py, Draft { told: Some(Arc::new(told)), ..draft }, plugins)
    }

    /// Reads a study file, such as one that `save` wrote.
    ///
    /// If the file names a sheet, the sheet is read again at each `ask`. Only `optimize` writes to it.
    ///
    /// Args:
    ///     path: The study file.
    ///     plugins: Paths of shared libraries to load.
    ///
    /// Raises:
    ///     ValueError: If the file cannot be read, or is invalid.
    #[staticmethod]
    #[pyo3(signature = (path, *, plugins=None))]
    fn load(py: Python, path: PathBuf, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        Self::from_draft(py, Draft::load(&path).map_err(bad_input)?, plugins)
    }

    /// Writes the settings and the told trials as a study file, which `Study.load` and `robos-lab suggest` both read.
    ///
    /// Args:
    ///     path: The file to write.
    ///
    /// Raises:
    ///     ValueError: If the file cannot be written, or the policy is Python code. Pickle such a study instead.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let inputs = lock(&self.0).anchored();
        work::run(py, Some(1), move || study::save(&inputs.draft, &path))
    }

    /// Adds trials to the study.
    ///
    /// Every row needs every column of the study. A result of `"failed"` marks a failed trial. A result of `None` or
    /// NaN marks a pending trial, as a blank cell does in a sheet, and a later result for the same action replaces the
    /// first such trial. A row that has only some of several results is not pending, so `remove` it before you tell
    /// the complete row.
    ///
    /// A float32 is read by its decimal form, so 0.1 stays 0.1. Times and durations are not accepted as numbers.
    /// Messages number the rows as lines of a CSV file, so the first told row is line 2.
    ///
    /// Args:
    ///     trials: A pandas or polars DataFrame, a list of dicts, one dict, or a dict of columns. Columns that are
    ///         pandas Series are aligned by their labels.
    ///
    /// Raises:
    ///     ValueError: If any row is invalid. No row is then added.
    fn tell(&self, py: Python, trials: &Object) -> PyResult<()> {
        let records = records::read(trials)?;
        self.change(|inputs| inputs.tell(py, records.clone()))
    }

    /// Removes told trials.
    ///
    /// Args:
    ///     trials: A position in `Study.trials` (negative from the end), a list of positions, or rows in any form that
    ///         `tell` accepts. Each row removes the latest trial that matches all of the row's values.
    ///
    /// Raises:
    ///     IndexError: If a position is out of range.
    ///     ValueError: If a row matches no trial, or `trials` is a boolean mask.
    fn remove(&self, trials: &Object) -> PyResult<()> {
        let is_bool = |item: &Object| item.extract::<bool>().is_ok();
        if is_bool(trials) || trials.extract::<Vec<Object>>().is_ok_and(|items| items.iter().any(is_bool)) {
            return Err(PyValueError::new_err(
                "a boolean mask is not supported; give positions, such as `np.flatnonzero(mask)`",
            ));
        }
        let positions = trials.extract::<i64>().map(|only| vec![only]).or_else(|_| trials.extract::<Vec<i64>>());
        let rows = if positions.is_ok() { Vec::new() } else { records::read(trials)? };
        self.change(|inputs| {
            let (told, mut removed) = (inputs.told_mut(), Vec::new());
            for &position in positions.iter().flatten() {
                let index = usize::try_from(if position < 0 { position + told.len() as i64 } else { position });
                let not_found = || {
                    PyIndexError::new_err(format!(
                        "there is no trial {position} among the {} that were told",
                        told.len()
                    ))
                };
                removed.push(index.ok().filter(|index| *index < told.len()).ok_or_else(not_found)?);
            }
            for row in &rows {
                let index =
                    (0..told.len()).rfind(|index| !removed.contains(index) && matches_trial(row, &told[*index]));
                let not_found = || {
                    PyValueError::new_err(format!(
                        "no told trial matches {}; see `study.trials`",
                        Value::Map(row.clone()).json()
                    ))
                };
                removed.push(index.ok_or_else(not_found)?);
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

    /// The told trials, as a read-only list of dicts that `tell` accepts. The rows of a sheet are not included.
    ///
    /// Changing the list or its dicts raises `TypeError`. Its `copy()` is an ordinary list of ordinary dicts.
    #[getter]
    fn trials<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let inputs = lock(&self.0).clone();
        records::helper("read_only", &inputs.trials(py)?)
    }

    /// Proposes the next trials, and recommends an action.
    ///
    /// Asking does not change the study, so asking twice gives the same advice.
    ///
    /// Args:
    ///     count: The number of trials to propose.
    ///     given: The context values that are already known, by name, such as `{"impurity": 0.3}`. The advice is then
    ///         for that context. A value of `None` counts as unknown.
    ///     pending: Trials that are still running, such as an earlier `advice.batch`, or any form that `tell` accepts.
    ///         The proposals avoid them. They apply to this call only.
    ///
    /// Raises:
    ///     ValueError: If an argument or the sheet is invalid.
    #[pyo3(signature = (count=1, *, given=None, pending=None))]
    fn ask(&self, py: Python, count: i64, given: Option<&Bound<PyDict>>, pending: Option<Object>) -> PyResult<Advice> {
        Self::advise(py, self.with_given(given)?, count, false, pending)
    }

    /// The next trial's action, without the notes and warnings about the sheet and the recommendation.
    fn _next_action<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let inputs = lock(&self.0).clone();
        let (reply, _) = inputs.answer(py, Request { count: 1, ..Request::default() })?;
        to_python(py, &reply.data.next.action)
    }

    /// Evaluates a function on the proposed trials, until the verdict is final or the budget is spent.
    ///
    /// A free worker gets a new trial at once, with the running ones treated as pending. Each result is stored as it
    /// arrives: it is appended to `observations` if that is the path of a CSV file, and otherwise to `Study.trials`.
    /// After an interruption, the same call continues.
    ///
    /// The contexts and the offsets of tolerances are chosen too, so this sets the study's `choose_contexts` unless it
    /// is false. An exception or NaN is a failed trial.
    ///
    /// Args:
    ///     function: Called as `function(**action, **context)`. It returns a dict by result name, or a number if the
    ///         study has only one result.
    ///     n_trials: The budget of finished trials, including those that the study already has.
    ///     n_jobs: The number of evaluations to run at once.
    ///     executor: A `concurrent.futures` executor, or one from Dask or submitit. Without one, several jobs run on
    ///         threads, and a single job runs on the calling thread.
    ///     given: The context values that are already known, as in `ask`.
    ///     quiet: Whether to hide the progress.
    ///
    /// Returns:
    ///     The final advice.
    ///
    /// Raises:
    ///     ValueError: If an argument or the sheet is invalid, or the sheet cannot be written.
    ///     RuntimeError: If 8 evaluations in a row raise or return something invalid. Its cause is the function's last exception.
    #[pyo3(signature = (function, n_trials=60, n_jobs=1, executor=None, *, given=None, quiet=false))]
    fn optimize(
        this: &Bound<Self>,
        function: &Object,
        n_trials: i64,
        n_jobs: i64,
        executor: Option<Object>,
        given: Option<&Bound<PyDict>>,
        quiet: bool,
    ) -> PyResult<Advice> {
        let count =
            |name, given, most| Value::Integer(given).count(1, most).map_err(|own| bad_input(own.in_setting(name)));
        let options = optimize::Options {
            trials: count("n_trials", n_trials, limits::DISTINCT_POINTS)?,
            jobs: count("n_jobs", n_jobs, limits::BATCH)?,
            is_quiet: quiet,
        };
        let (py, study, kept) = (this.py(), this.get(), this.clone().unbind());
        study.choose_contexts(py)?;
        let simulated = || {
            let mut inputs = study.with_given(given)?;
            inputs.draft.is_simulated = true;
            Ok::<_, PyErr>(inputs)
        };
        let keep = move |rows: &[Record]| lock(&kept.get().0).told_mut().extend_from_slice(rows);
        optimize::run(&simulated()?, function, executor, options, keep)?;
        Self::advise(py, simulated()?, 1, false, None)
    }

    /// Finds the operating window: the range of each parameter within which all goals hold.
    ///
    /// Args:
    ///     count: The number of trials to propose that may widen the window.
    ///     given: The context values that are already known, as in `ask`.
    ///     pending: Trials that are still running, as in `ask`.
    ///
    /// Returns:
    ///     Advice whose `window` has the ranges, and whose `verdict` and `batch` are about widening it.
    ///
    /// Raises:
    ///     ValueError: If an argument or the sheet is invalid, or no goal has a bound.
    #[pyo3(signature = (count=0, *, given=None, pending=None))]
    fn window(
        &self,
        py: Python,
        count: i64,
        given: Option<&Bound<PyDict>>,
        pending: Option<Object>,
    ) -> PyResult<Advice> {
        Self::advise(py, self.with_given(given)?, count, true, pending)
    }

    /// Predicts the results of one action or of several.
    ///
    /// Args:
    ///     actions: One dict, such as `{"heat": 0.42}`, or a DataFrame or a list of dicts. Omitted parameters take the
    ///         recommended action's values. Context values in a single dict are treated as known, as in `given`.
    ///         The context columns of a DataFrame or a list are ignored.
    ///     given: The context values that are already known, by name.
    ///
    /// Returns:
    ///     A dict with the keys of `Advice.best`, or a list of such dicts for a DataFrame or a list.
    ///
    /// Raises:
    ///     ValueError: If an action is invalid, or the study has too few results to predict from.
    #[pyo3(signature = (actions=None, *, given=None))]
    fn predict<'py>(
        &self,
        py: Python<'py>,
        actions: Option<Object<'py>>,
        given: Option<&Bound<PyDict>>,
    ) -> PyResult<Object<'py>> {
        let (mut inputs, actions) = (self.with_given(given)?, actions.unwrap_or_else(|| PyDict::new(py).into_any()));
        let (mut rows, is_single) = (records::read(&actions)?, records::helper("is_one_row", &actions)?.is_truthy()?);
        // A trial taken from the advice also holds statistics, which must not be reported as unknown columns.
        let check_columns = is_single && !actions.contains("expected_reward")?;
        if is_single {
            let (action, given) = inputs.draft.split_given(rows.remove(0));
            rows.push(action);
            inputs.given.extend(given);
        }
        let reply = inputs.with_study(py, move |study, registry| {
            if check_columns {
                study.check_action_columns(&rows[0])?;
            }
            study::predict(
                study,
                registry,
                &Table::of_records(Path::new("the actions"), &fill_missing_columns(rows)),
                &|_| (),
            )
        })?;
        inputs::emit_notes_and_warnings(py, &reply)?;
        let predictions = &reply.data.predictions;
        if is_single { to_python(py, &predictions.first()) } else { to_python(py, predictions) }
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

/// Whether `trial` has every value in `row`. Blank and NaN count as equal, and an empty row matches nothing.
fn matches_trial(row: &Record, trial: &Record) -> bool {
    let is_blank = |value: &Value| matches!(value, Value::Null) || value.as_number().is_some_and(f64::is_nan);
    let is_same = |a: &Value, b: &Value| match a.as_number().zip(b.as_number()) {
        _ if is_blank(a) || is_blank(b) => is_blank(a) && is_blank(b),
        Some((a, b)) => a == b,
        None => a.label() == b.label(),
    };
    let has = |(name, value): &(String, Value)| trial.iter().any(|own| own.0 == *name && is_same(&own.1, value));
    !row.is_empty() && row.iter().all(has)
}

/// Gives every row the same columns, by adding blank cells.
fn fill_missing_columns(mut rows: Vec<Record>) -> Vec<Record> {
    let names: std::collections::BTreeSet<String> = rows.iter().flatten().map(|(name, _)| name.clone()).collect();
    for row in &mut rows {
        let missing: Vec<String> = names.iter().filter(|name| row.iter().all(|own| own.0 != **name)).cloned().collect();
        row.extend(missing.into_iter().map(|name| (name, Value::Null)));
    }
    rows
}
