//! A real experiment: tell it trials, and ask it for the next.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{self, Object};
use super::records::{self, Record};
use super::values::data;
use super::work::{self, bad_input};
use super::{callbacks, console};
use crate::engine::Value;
use crate::error::{Cause, Error, Result};
use crate::input::Table;
use crate::limits;
use crate::output::html::Page;
use crate::study::{Draft, Reply, Request, check_sheet};
use crate::sync::lock;

/// All that advice follows from.
#[derive(Clone)]
struct Inputs {
    draft: Draft,
    plugins: Vec<PathBuf>,
    given: Vec<String>,
    /// The trials as they were told.
    records: Arc<Vec<Record>>,
    /// The current folder when the study was made.
    home: PathBuf,
}

impl Inputs {
    /// A copy that still finds its files. Messages keep the short paths while those hold.
    fn anchored(&self) -> Self {
        let mut inputs = self.clone();
        if std::env::current_dir().ok().as_ref() != Some(&self.home) {
            inputs.draft.base = self.home.clone();
        }
        inputs
    }

    fn add(&mut self, records: &[Record]) {
        let told = Arc::make_mut(self.draft.told.get_or_insert_with(|| Arc::new(Table::empty(Path::new("")))));
        records.iter().for_each(|record| told.append(&Table::of_record(record)));
    }

    /// Rows that only have a blank result where they name none.
    fn add_pending(&mut self, mut records: Vec<Record>) -> Result<()> {
        let study = self.draft.study(&self.given, &callbacks::registry(&self.plugins)?)?;
        for record in &mut records {
            record.retain(|(name, _)| study.goals.iter().all(|goal| goal.column != *name));
            for column in study.columns().into_iter().skip(study.actions.dimensions().len()) {
                if record.iter().all(|(name, _)| name != column) {
                    record.push((column.to_owned(), Value::Null));
                }
            }
        }
        self.add(&records);
        Ok(())
    }

    fn checked(self, py: Python) -> PyResult<Self> {
        work::run(py, Some(1), move || {
            match self.draft.study(&[], &callbacks::registry(&self.plugins)?) {
                Err(error) if error.cause == Cause::TooEarly => {}
                study => check_sheet(&study?)?,
            }
            Ok(self)
        })
    }

    fn answer(&self, py: Python, request: Request) -> PyResult<Reply> {
        let inputs = self.anchored();
        work::run(py, None, move || {
            let (registry, mut reply) = (callbacks::registry(&inputs.plugins)?, None);
            request.answer(
                &inputs.draft.study(&inputs.given, &registry)?,
                &registry,
                &|_| (),
                |found| reply = Some(found),
                |_| {},
            )?;
            reply.ok_or_else(|| Error::new("there is no advice"))
        })
    }
}

/// A real experiment. Its settings are the keys of a study file, such as `actions`, `contexts`, `reward` and `tau`,
/// and `observations` is optional. `plugins` are shared libraries to load.
#[pyclass(frozen, module = "robos_lab")]
pub struct Study(Mutex<Inputs>);

impl Study {
    fn of(py: Python, draft: Draft, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        let home = std::env::current_dir()?;
        let plugins = plugins.unwrap_or_default().iter().map(|path| home.join(path)).collect();
        let mut inputs = Inputs { draft, plugins, given: Vec::new(), records: Arc::default(), home };
        inputs.add(&[]);
        Ok(Self(Mutex::new(inputs.checked(py)?)))
    }
}

#[pymethods]
impl Study {
    #[new]
    #[pyo3(signature = (*, plugins=None, **settings))]
    fn new(py: Python, plugins: Option<Vec<PathBuf>>, settings: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let settings = callbacks::settings(settings, "")?;
        Self::of(py, Draft { settings, file: None, told: None, base: PathBuf::new() }, plugins)
    }

    /// Reads a study file. Its sheet is read anew for each `ask`, and never written.
    #[staticmethod]
    #[pyo3(signature = (path, *, plugins=None))]
    fn load(py: Python, path: PathBuf, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        Self::of(py, Draft::load(&path).map_err(bad_input)?, plugins)
    }

    /// Adds trials to those that it knows: a pandas or polars frame, a list of dicts, or one dict.
    ///
    /// A result of None or NaN is pending, and "failed" marks a failure. If any row is refused, none is added.
    fn tell(&self, py: Python, trials: &Object) -> PyResult<()> {
        let records = records::read(trials)?;
        let mut trial_run = lock(&self.0).anchored();
        trial_run.add(&records);
        trial_run.checked(py)?;
        // Added only now, so that what another thread told meanwhile stays.
        let mut inputs = lock(&self.0);
        inputs.add(&records);
        Arc::make_mut(&mut inputs.records).extend(records);
        Ok(())
    }

    /// The told trials, as a list of dicts that `tell` takes again. The rows of a sheet are not among them.
    #[getter]
    fn trials<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let records = lock(&self.0).records.clone();
        arrays::object(py, &Value::List(records.iter().cloned().map(Value::Map).collect()))
    }

    fn __repr__(&self) -> String {
        format!("<Study, told trials: {}>", lock(&self.0).records.len())
    }

    /// The next `count` trials, and the action to adopt now. Asking changes nothing.
    ///
    /// `given` maps the context columns that are known today to their values, where None is not known.
    /// `pending` lists trials that are under way, for this call alone.
    #[pyo3(signature = (count=1, *, given=None, pending=None))]
    fn ask(&self, py: Python, count: i64, given: Option<&Bound<PyDict>>, pending: Option<Object>) -> PyResult<Advice> {
        let count =
            Value::Integer(count).count(1, limits::BATCH).map_err(|error| bad_input(error.in_setting("count")))?;
        let mut inputs = lock(&self.0).anchored();
        if let Some(Value::Map(entries)) = given.map(|given| data(given)).transpose()? {
            let known = entries.iter().filter(|(_, value)| !matches!(value, Value::Null));
            inputs.given = known.map(|(name, value)| format!("{name}={}", value.label())).collect();
        }
        if let Some(pending) = pending {
            inputs.add_pending(records::read(&pending)?).map_err(bad_input)?;
        }
        let reply = inputs.answer(py, Request { count, report: None, ranking: None })?;
        reply.notes.iter().try_for_each(|note| console::write_line(py, "stderr", &format!("note: {note}")))?;
        reply.warnings.iter().try_for_each(|warning| console::warn(py, &warning.text))?;
        Ok(Advice { inputs, count, reply })
    }
}

/// What a study concludes. It prints as `robos-lab suggest` does.
#[pyclass(frozen, module = "robos_lab")]
pub struct Advice {
    inputs: Inputs,
    count: usize,
    reply: Reply,
}

impl Advice {
    fn entry<'py>(&self, py: Python<'py>, key: &str) -> PyResult<Object<'py>> {
        arrays::object(py, &(&self.reply.json[key]).into())
    }
}

#[pymethods]
impl Advice {
    /// All that `robos-lab suggest --json` prints.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::object(py, &(&self.reply.json).into())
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

    /// Writes the page that `suggest --report` does. The advice is worked out again for it.
    fn report(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.inputs.answer(py, Request { count: self.count, report: Some(path), ranking: None }).map(drop)
    }

    /// Writes every action's rank and figures as CSV.
    fn save_ranking(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.inputs.answer(py, Request { count: self.count, report: None, ranking: Some(path) }).map(drop)
    }

    fn __repr__(&self) -> &str {
        self.reply.text.trim_end()
    }

    fn _repr_html_(&self) -> String {
        Page::fragment(|page| {
            page.text("pre style=\"white-space: pre-wrap\"", self.__repr__());
            self.reply.warnings.iter().for_each(|warning| page.text("p", &format!("Warning: {}.", warning.text)));
        })
    }
}
