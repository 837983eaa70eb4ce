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
use crate::results::conductor::ExperimentRunner;

/// Runs policies on an environment, to compare them.
///
/// The settings are the keys of a script's `experiment`. Give a dict where a script has a map, and a function where it
/// has a closure. A policy may be a name, a dict from `policy`, a function of a `View`, or a class or object with a
/// `choose(view)` method.
///
/// A pandas Series of weights is matched to the contexts by its labels, and needs a label for every context, as in
/// `log["wind"].value_counts().reindex(contexts, fill_value=0)`. To match by position, give `series.to_numpy()`.
///
/// With a `journal`, finished runs and expensive evaluations are saved. The same call then resumes where the last one
/// ended: after Ctrl-C or a crash, or with more `rounds` or `runs`. Put expensive work in `simulate`, because `reward`
/// is evaluated again in each call. Nothing is ever removed from the journal's folder.
///
/// The journal identifies a Python function only by its name and `version`. **Change `version` whenever a callback of
/// the same name would return different values.** For example, if `simulate` reads a global `mesh`, then
/// `version=f"mesh {mesh}"` keeps the results for each mesh apart, whereas `version="1"` would reuse stale ones. A new
/// `version` repeats all evaluations. If only one policy has changed, give that policy a new name or label instead, so
/// that the other policies keep their evaluations.
///
/// Args:
///     journal: The folder in which to save progress. Requires `version`.
///     version: Your label for the behaviour of the callbacks. Requires `journal`.
///     plugins: Paths of shared libraries to load.
///     threads: The number of worker threads. The default is all cores.
///     **settings: The keys of a script's `experiment`. `environment` and `policies` are required, and policies such
///         as `robos` and `auto` also need `tau`.
///
/// Returns:
///     A table with a row for each policy, run and round.
///
/// Raises:
///     ValueError: If a setting, or a value that a callback returns, is invalid.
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
            "give both `journal`, a folder, and `version`, a label to change whenever a callback's behaviour changes",
        ));
    }
    let version = version.map(|version| version.to_string()).unwrap_or_default();
    let (settings, plugins) = (callbacks::settings(settings, &version)?, plugins.unwrap_or_default());
    let run_experiment = move |console| {
        let (plan, conductor) =
            (Plan::read(&settings, &callbacks::registry(&plugins)?)?, ExperimentRunner::new(console));
        let Some(folder) = journal else { return conductor.conduct(&plan, &NoCheckpoints, &[], true) };
        let mut digests = json!({});
        for plugin in &plugins {
            let path = crate::dylib::locate(plugin, &[Path::new("")])?;
            digests[&*path.file_name().unwrap_or_default().to_string_lossy()] = json!(file_digest(&path)?);
        }
        // Fail before the first expensive evaluation.
        crate::output::files::check_writable(&folder, "journal")?;
        let mut journal = Journal::open(&folder, true, None)?;
        let section = journal.begin(&plan, "", &digests)?;
        let results = conductor.conduct(&plan, &section, &section.notes, true)?;
        journal.keep();
        Ok(results)
    };
    work::run(py, threads, move || {
        let results = PythonConsole::scope(false, run_experiment)?;
        Ok(Results::new(results.ok_or_else(|| Error::new("the experiment ended before its last run"))?))
    })
}

/// Runs a Rhai script, as the `robos-lab` command does.
///
/// Args:
///     script: The path of the script.
///     out: The folder for the files that the script saves. The default is `results`.
///     resume: Whether to resume from the script's journal, as `--resume` does.
///     plugins: Paths of shared libraries to load.
///     threads: The number of worker threads. The default is all cores.
///     params: Values of the script's parameters, for names that clash with an argument of this function.
///     **keywords: Values of the script's parameters, such as `runs=10`.
///
/// Raises:
///     ValueError: If the script fails, or a parameter is invalid.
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
        PythonConsole::scope(false, |console| run_script(Registry::builtin(), options, console))
    })
}

/// Builds a search space of named parameters, for an environment's `actions` or `contexts`.
///
/// Callbacks receive its points as dicts. Wherever parameters have an order, as in `View.actions` or a list of
/// lengthscales, the order is alphabetical.
///
/// Args:
///     columns: Each parameter's definition by name, as in a study's `actions`.
///     constraints: One constraint, such as `"a + b <= 1"`, or several.
///
/// Raises:
///     ValueError: If a parameter or a constraint is invalid.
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
