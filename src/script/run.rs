//! Compiles and runs a script.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use rhai::{Dynamic, Engine, Scope};
use serde_json::{Value as Json, json};

use super::bindings::{experiments, generator, helpers, metric, objectives, outputs, variables, view};
use super::diagnostics::diagnosis;
use super::diagnostics::line_warnings::LineWarnings;
use super::diagnostics::program::Program;
use super::runtime::frame::Frame;
use super::runtime::host::Host;
use super::runtime::parameters::Parameters;
use super::runtime::session::{Options, Session, load_plugin};
use crate::dialect::Dialect;
use crate::dylib;
use crate::engine::Registry;
use crate::error::{Error, Result};
use crate::journal::{Journal, Shard};
use crate::output::Console;
use crate::results::conductor::ExperimentRunner;
use crate::sync::lock;

impl Options {
    /// Reports the errors that can be detected without running the script.
    pub fn check(&self, registry: Registry, console: Arc<dyn Console>) -> Result<()> {
        prepare(self, registry, console).map(drop)
    }
}

/// Runs a script. Its experiments use the threads of the current pool.
pub fn run(registry: Registry, options: Options, console: Arc<dyn Console>) -> Result<()> {
    let (host, parameters, plugins) = prepare(&options, registry, console.clone())?;
    let (parameters, plugins) = (Mutex::new(parameters), Mutex::new(plugins));
    let session = Arc::new(Session {
        host: host.clone(),
        options,
        conductor: ExperimentRunner::new(console.clone()),
        parameters,
        plugins,
        journal: Mutex::default(),
        is_waiting: false.into(),
        files: Mutex::default(),
    });
    let mut engine = host.engine();
    experiments::bind(&mut engine, &session);
    objectives::bind(&mut engine, &session);
    outputs::bind(&mut engine, &session);
    host.share_constants(&mut engine);
    // Leaked, because dropping a long chain of closures would overflow the stack, and the program is about to end.
    let mut scope = std::mem::ManuallyDrop::new(Scope::new());
    let outcome = engine.run_ast_with_scope(&mut scope, &host.ast);
    if cfg!(feature = "python") {
        free_results(&mut scope);
    }
    match outcome {
        Ok(()) => lock(&session.parameters).check_all_were_asked()?,
        Err(_) if session.is_waiting.load(Ordering::Relaxed) => {
            console.status(
                "the script now needs results from the other shards; run it with --resume when they have finished",
            );
        }
        Err(error) => {
            let error = host.program.explain(diagnosis::runtime(&engine, &host.ast, &host.program.code, &error, false));
            let has_work = lock(&session.journal).as_ref().is_some_and(Journal::has_work);
            return Err(if has_work {
                Error::worded(|dialect| {
                    let resume = if dialect == Dialect::Python { "resume=True" } else { "--resume" };
                    format!("{error}\nFinished work is in the journal: add {resume} to reuse it.")
                })
            } else {
                error
            });
        }
    }
    lock(&session.journal).take().into_iter().for_each(Journal::finish);
    if let Some(Shard { index, count }) = session.options.shard {
        console.status(&format!("shard {index}/{count} is in the journal; assemble the shards with --resume"));
    }
    Ok(())
}

/// Frees the results, which are most of a script's memory, for a caller that keeps running (Python).
fn free_results(scope: &mut Scope) {
    let is_results = |value: &Dynamic| {
        value.is::<Frame>() || value.as_array_ref().is_ok_and(|items| items.iter().all(Dynamic::is::<Frame>))
    };
    let names: Vec<String> =
        scope.iter_raw().filter(|(.., value)| is_results(value)).map(|(name, ..)| name.to_owned()).collect();
    names.iter().for_each(|name| _ = scope.get_mut(name).map(Dynamic::take));
}

fn prepare(
    options: &Options,
    mut registry: Registry,
    console: Arc<dyn Console>,
) -> Result<(Arc<Host>, Parameters, Json)> {
    let (program, mut plugins) = (Arc::new(Program::read(&options.script)?), json!({}));
    registry.folder = options.folder().to_owned();
    for plugin in &options.plugins {
        load_plugin(&dylib::locate_flag(plugin, options.folder())?, &mut registry, &mut plugins)?;
    }
    let warnings = LineWarnings::new(program.clone(), console);
    let (host, tokens) =
        Host::compile(program.clone(), registry, warnings, bind_for_runs).map_err(|error| program.explain(error))?;
    let parameters = Parameters::new(options.overrides.clone(), &tokens)?;
    Ok((host, parameters, plugins))
}

/// Binds the functions that are safe to call during a run.
fn bind_for_runs(engine: &mut Engine, host: &Arc<Host>) {
    helpers::bind(engine, host);
    generator::bind(engine);
    variables::bind(engine, host);
    view::bind(engine, host);
    metric::bind(engine);
}
