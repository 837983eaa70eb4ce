//! Experiments and scripts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use super::arrays::Object;
use super::callbacks;
use super::console::PythonConsole;
use super::results::Results;
use super::values::{Space, data};
use super::work::{self, bad_input};
use crate::design::build_space;
use crate::engine::{NoCheckpoints, Plan, Registry, Value};
use crate::error::Error;
use crate::frontend::{Override, ScriptOptions, run_script};
use crate::input::file_digest;
use crate::journal::Journal;
use crate::results::conductor::Conductor;

/// Runs policies on an environment. The settings are those of a script's `experiment`, such as `environment`,
/// `policies`, `tau`, `rounds`, `runs` and `seed`. Where a script has a closure, give a callable.
///
/// With `journal`, a folder, finished runs and costly evaluations are kept there, and the same call reuses them.
/// `version` is your label for what the callables do: change it whenever they do something else.
/// `plugins` are shared libraries to load, and `threads` is by default all cores.
#[pyfunction]
#[pyo3(signature = (*, journal=None, version=None, plugins=None, threads=None, **settings))]
pub fn experiment(
    py: Python,
    journal: Option<PathBuf>,
    version: Option<Object>,
    plugins: Option<Vec<PathBuf>>,
    threads: Option<i64>,
    settings: Option<&Bound<PyDict>>,
) -> PyResult<Results> {
    if journal.is_some() != version.is_some() {
        return Err(PyValueError::new_err(
            "give both `journal`, a folder, and `version`, a label that you change whenever your callables do something else",
        ));
    }
    let version = version.map(|version| version.to_string()).unwrap_or_default();
    let (settings, plugins) = (callbacks::settings(settings, &version)?, plugins.unwrap_or_default());
    let conduct = move |console| {
        let (plan, conductor) = (Plan::read(&settings, &callbacks::registry(&plugins)?)?, Conductor::new(console));
        let Some(folder) = journal else { return conductor.conduct(&plan, &NoCheckpoints, &[], true) };
        let mut digests = json!({});
        for plugin in &plugins {
            let path = crate::dylib::locate(plugin, &[Path::new("")])?;
            digests[&*path.file_name().unwrap_or_default().to_string_lossy()] = json!(file_digest(&path)?);
        }
        // Found out before the first evaluation is paid for.
        crate::output::files::check_writable(&folder, "journal")?;
        let mut journal = Journal::open(&folder, true, None)?;
        let section = journal.begin(&plan, "", &digests)?;
        let results = conductor.conduct(&plan, &section, &section.notes, true)?;
        journal.keep();
        Ok(results)
    };
    work::run(py, threads, move || {
        let results = PythonConsole::attend(conduct)?;
        Ok(Results::new(results.ok_or_else(|| Error::new("the experiment ended before its last run"))?))
    })
}

/// Runs a Rhai script as the command line does. Other keywords, and the entries of `params`, set its parameters.
#[pyfunction]
#[pyo3(signature = (script, /, *, out=None, resume=false, plugins=None, threads=None, params=None, **keywords))]
pub fn run(
    script: &Object,
    out: Option<PathBuf>,
    resume: bool,
    plugins: Option<Vec<PathBuf>>,
    threads: Option<i64>,
    params: Option<&Bound<PyDict>>,
    keywords: Option<&Bound<PyDict>>,
) -> PyResult<()> {
    let mut overrides = Vec::new();
    for (name, value) in params
        .into_iter()
        .chain(keywords)
        .map(|given| given.copy())
        .collect::<PyResult<Vec<_>>>()?
        .into_iter()
        .flatten()
    {
        overrides.push(Override {
            name: name.to_string(),
            value: data(&value)?,
            is_raw: false,
            origin: "run()".to_owned(),
        });
    }
    let (out, plugins) = (out.unwrap_or_else(|| "results".into()), plugins.unwrap_or_default());
    let options = ScriptOptions { script: script.extract()?, out, overrides, plugins, resume, shard: None };
    work::run(script.py(), threads, move || {
        PythonConsole::attend(|console| run_script(Registry::builtin(), options, console))
    })
}

/// Named columns of any kind, within constraints such as "a + b <= 1", as in a study. Its points are dicts.
/// As in a script, the columns go by the alphabet wherever they have an order.
#[pyfunction]
#[pyo3(signature = (columns, constraints=None))]
pub fn space(columns: &Object, constraints: Option<Object>) -> PyResult<Space> {
    let (py, mut columns) = (columns.py(), data(columns)?);
    if let Value::Map(entries) = &mut columns {
        entries.sort_by(|a, b| a.0.cmp(&b.0));
    }
    let constraints = constraints.as_ref().map(data).transpose()?.unwrap_or_default();
    let space = build_space(columns, constraints, Path::new("")).map_err(bad_input)?;
    space.notes.iter().try_for_each(|note| super::console::write_line(py, "stderr", &format!("note: {note}")))?;
    Ok(Space(Arc::new(space)))
}
