//! All that a study's answers follow from.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{self, Object};
use super::work::{self, bad_input};
use super::{callbacks, console, records};
use crate::engine::{Registry, Value};
use crate::error::{Cause, Error, Result};
use crate::input::Record;
use crate::study::{Draft, Reply, Request, Rows, Sheet, Study};

#[derive(Clone)]
pub struct Inputs {
    pub draft: Draft,
    plugins: Vec<PathBuf>,
    pub given: Vec<String>,
    /// The current folder when the study was made.
    home: PathBuf,
}

/// The same as plain Python: the settings, the file with its text, the told trials, and the other three.
pub type State<'py> = (Object<'py>, Option<(PathBuf, String)>, Object<'py>, Vec<PathBuf>, Vec<String>, PathBuf);

impl Inputs {
    pub fn new(mut draft: Draft, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        let home = std::env::current_dir()?;
        let plugins = plugins.unwrap_or_default().iter().map(|path| home.join(path)).collect();
        draft.told.get_or_insert_default();
        Ok(Self { draft, plugins, given: Vec::new(), home })
    }

    pub fn state<'py>(&self, py: Python<'py>) -> PyResult<State<'py>> {
        let Self { draft, plugins, given, home } = self.clone();
        Ok((callbacks::object(py, &draft.settings)?, draft.file, self.trials(py)?, plugins, given, home))
    }

    pub fn restore((settings, file, told, plugins, given, home): State) -> PyResult<Self> {
        let mut draft = match file {
            // Its text keeps the spelling of numbers.
            Some((path, text)) => Draft::parse(&path, text).map_err(bad_input)?,
            None => Draft::of_settings(callbacks::settings(Some(settings.cast::<PyDict>()?), "")?),
        };
        draft.told = Some(Arc::new(records::read(&told)?));
        Ok(Self { draft, plugins, given, home })
    }

    pub fn told(&self) -> &[Record] {
        self.draft.told.as_deref().map_or(&[], Vec::as_slice)
    }

    pub fn told_mut(&mut self) -> &mut Vec<Record> {
        Arc::make_mut(self.draft.told.get_or_insert_default())
    }

    pub fn trials<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::object(py, &Value::List(self.told().iter().cloned().map(Value::Map).collect()))
    }

    /// A copy that still finds its files. Messages keep the short paths while those hold.
    pub fn anchored(&self) -> Self {
        let mut inputs = self.clone();
        if std::env::current_dir().ok().as_ref() != Some(&self.home) {
            inputs.draft.base = self.home.clone();
        }
        inputs
    }

    /// Does some work on the study, off the interpreter's lock.
    pub fn with_study<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Study, &Registry) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let inputs = self.anchored();
        work::run(py, None, move || {
            let registry = callbacks::registry(&inputs.plugins)?;
            work(&Study::new(&inputs.draft, &inputs.given, &registry)?, &registry)
        })
    }

    /// Finds what is wrong with the trials without fitting anything. Returns the results that complete a pending trial.
    pub fn check(&self, py: Python) -> PyResult<Vec<(usize, usize)>> {
        let inputs = self.anchored();
        work::run(py, Some(1), move || match Study::new(&inputs.draft, &[], &callbacks::registry(&inputs.plugins)?) {
            Err(error) if error.cause == Cause::TooEarly => Ok(Vec::new()),
            study => Ok(Sheet::read(&study?)?.completions),
        })
    }

    /// Rows that only have a blank result where they name none.
    pub fn add_pending(&mut self, py: Python, mut records: Vec<Record>) -> PyResult<()> {
        let records = self.with_study(py, move |study, _| {
            for record in &mut records {
                record.retain(|(name, _)| study.goals.iter().all(|goal| goal.column != *name));
                for column in study.columns().into_iter().skip(study.actions.dimensions().len()) {
                    if record.iter().all(|(name, _)| name != column) {
                        record.push((column.to_owned(), Value::Null));
                    }
                }
            }
            Ok(records)
        })?;
        self.told_mut().extend(records);
        Ok(())
    }

    pub fn answer(&self, py: Python, request: Request) -> PyResult<(Reply, Rows)> {
        self.with_study(py, move |study, registry| {
            let mut answer = None;
            request.answer(study, registry, &|_| (), |reply, rows| answer = Some((reply, rows.clone())), drop)?;
            answer.ok_or_else(|| Error::new("there is no advice"))
        })
    }
}

pub fn remark(py: Python, reply: &Reply) -> PyResult<()> {
    reply.notes.iter().try_for_each(|note| console::write_line(py, "stderr", &format!("note: {note}")))?;
    reply.warnings.iter().try_for_each(|warning| console::warn(py, warning))
}
