//! The inputs that determine a study's advice: settings, trials, plugins and known contexts.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{self, Object};
use super::work::{self, bad_input};
use super::{callbacks, console, records, values};
use crate::engine::{Registry, Value};
use crate::error::Result;
use crate::input::Record;
use crate::study::{self, Advice, Draft, Reply, Request, Rows, Spec};

#[derive(Clone)]
pub struct Inputs {
    pub draft: Draft,
    pub plugins: Vec<PathBuf>,
    pub given: Vec<String>,
    /// The working directory when the study was created.
    working_dir: PathBuf,
}

/// [`Inputs`] for pickling: the settings, the study file's path and text, the told trials, and the remaining fields.
pub type State<'py> = (Object<'py>, Option<(PathBuf, String)>, Object<'py>, Vec<PathBuf>, Vec<String>, PathBuf);

impl Inputs {
    pub fn new(mut draft: Draft, plugins: Option<Vec<PathBuf>>) -> PyResult<Self> {
        let working_dir = std::env::current_dir()?;
        let plugins = plugins.unwrap_or_default().iter().map(|path| working_dir.join(path)).collect();
        draft.told.get_or_insert_default();
        Ok(Self { draft, plugins, given: Vec::new(), working_dir })
    }

    pub fn state<'py>(&self, py: Python<'py>) -> PyResult<State<'py>> {
        let Self { draft, plugins, given, working_dir } = self.clone();
        Ok((callbacks::object(py, &draft.settings)?, draft.file, self.trials(py)?, plugins, given, working_dir))
    }

    pub fn restore((settings, file, told, plugins, given, working_dir): State) -> PyResult<Self> {
        let mut draft = match file {
            // Parse the original text, which preserves how each number was written.
            Some((path, text)) => Draft::parse(&path, text).map_err(bad_input)?,
            None => Draft::of_settings(callbacks::settings(Some(settings.cast::<PyDict>()?), "")?),
        };
        draft.told = Some(Arc::new(records::read(&told)?));
        // `optimize` may have added this setting to those of the file.
        if let Some(chooses) = settings.cast::<PyDict>()?.get_item("choose_contexts")? {
            draft.settings.set("choose_contexts", values::data(&chooses)?);
        }
        Ok(Self { draft, plugins, given, working_dir })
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

    /// A copy whose relative paths still resolve if the working directory has changed. Otherwise they stay relative,
    /// which keeps messages short.
    pub fn anchored(&self) -> Self {
        let mut inputs = self.clone();
        if std::env::current_dir().ok().as_ref() != Some(&self.working_dir) {
            inputs.draft.base = self.working_dir.clone();
        }
        inputs
    }

    /// Builds the study and runs `work` on it, with the GIL released.
    pub fn with_study<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Spec, &Registry) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let inputs = self.anchored();
        work::run(py, None, move || {
            let registry = callbacks::registry(&inputs.plugins)?;
            work(&Spec::new(&inputs.draft, &inputs.given, &registry)?, &registry)
        })
    }

    /// Validates the settings and trials without fitting a model.
    pub fn check(&self, py: Python) -> PyResult<()> {
        let Self { draft, plugins, .. } = self.anchored();
        work::run(py, Some(1), move || study::check(&draft, &callbacks::registry(&plugins)?).map(drop))
    }

    pub fn tell(&mut self, py: Python, records: Vec<Record>) -> PyResult<()> {
        let Self { draft, plugins, .. } = self.anchored();
        let tell = move || study::tell(&draft, &records, &callbacks::registry(&plugins)?);
        self.draft.told = Some(work::run(py, Some(1), tell)?);
        Ok(())
    }

    /// Adds `records` as pending trials: their results are dropped, and missing columns other than actions are blank.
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

    pub fn answer(&self, py: Python, request: Request) -> PyResult<(Reply<Advice>, Rows)> {
        self.with_study(py, move |study, registry| request.reply(study, registry))
    }
}

pub fn emit_notes_and_warnings<T>(py: Python, reply: &Reply<T>) -> PyResult<()> {
    reply.notes.iter().try_for_each(|note| console::write_line(py, "stderr", &format!("note: {note}")))?;
    reply.warnings.iter().try_for_each(|warning| console::warn(py, warning))
}
