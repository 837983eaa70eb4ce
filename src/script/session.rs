//! One run of a script: what it may read and write, and what it has done so far.

use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use rhai::{Dynamic, EvalAltResult, Position};
use serde_json::{Value as Json, json};

use super::convert::Scripted;
use super::host::Host;
use super::parameters::{Override, Parameters};
use super::{arithmetic, diagnosis, experiments, objectives, outputs};
use crate::dylib;
use crate::engine::{Plan, Registry, execute};
use crate::error::{Error, Result, ensure};
use crate::input::{file_digest, read_text};
use crate::results::journal::{Journal, Shard};
use crate::results::{Results, check_writable};
use crate::sync::lock;

/// How a script's progress reaches the user.
pub trait Console: Send + Sync {
    fn note(&self, text: &str);
    fn warn(&self, text: &str);
    /// An experiment of this many evaluations begins.
    fn begin(&self, evaluations: usize);
    fn advance(&self, evaluations: usize);
    fn end(&self);
}

pub struct Options {
    pub script: PathBuf,
    pub out: PathBuf,
    pub overrides: Vec<Override>,
    pub plugins: Vec<PathBuf>,
    pub resume: bool,
    pub shard: Option<Shard>,
}

impl Options {
    /// What the script's paths are relative to.
    pub fn folder(&self) -> &Path {
        self.script.parent().unwrap_or(Path::new(""))
    }

    /// Finds what can be found wrong without running the script.
    pub fn check(&self, registry: Registry) -> Result<()> {
        prepare(self, registry).map(drop)
    }
}

pub struct Session {
    pub host: Arc<Host>,
    pub options: Options,
    pub console: Arc<dyn Console>,
    pub parameters: Mutex<Parameters>,
    /// Each loaded library's name and digest.
    plugins: Mutex<Json>,
    /// Opened by the first experiment, so that a script without one writes nothing.
    journal: Mutex<Option<Journal>>,
    is_waiting: AtomicBool,
}

fn prepare(options: &Options, mut registry: Registry) -> Result<(Arc<Host>, Parameters, Json)> {
    let (source, mut plugins) = (read_text(&options.script)?, json!({}));
    registry.folder = options.folder().to_owned();
    for plugin in &options.plugins {
        load_plugin(&dylib::locate_flag(plugin, options.folder())?, &mut registry, &mut plugins)?;
    }
    let (host, tokens) =
        Host::compile(source.clone(), registry).map_err(|error| error.in_source(&options.script, &source))?;
    let parameters = Parameters::new(options.overrides.clone(), &tokens)?;
    Ok((host, parameters, plugins))
}

/// Loading the same library again does nothing.
fn load_plugin(path: &Path, registry: &mut Registry, loaded: &mut Json) -> Result<()> {
    let (name, digest) = (path.file_name().unwrap_or_default().to_string_lossy(), file_digest(path)?);
    let earlier = loaded[&*name].as_str().unwrap_or_default().to_owned();
    if !earlier.contains(&digest) {
        dylib::load(path, registry)?;
        loaded[&*name] = json!([earlier, digest].concat());
    }
    Ok(())
}

/// Runs a script. Its experiments use the threads of the current pool.
pub fn run(registry: Registry, options: Options, console: Arc<dyn Console>) -> Result<()> {
    let (host, parameters, plugins) = prepare(&options, registry)?;
    let (parameters, plugins) = (Mutex::new(parameters), Mutex::new(plugins));
    let session = Arc::new(Session {
        host: host.clone(),
        options,
        console,
        parameters,
        plugins,
        journal: Mutex::default(),
        is_waiting: false.into(),
    });
    let mut engine = host.engine();
    experiments::bind(&mut engine, &session);
    objectives::bind(&mut engine, &session);
    outputs::bind(&mut engine, &session);
    // Never freed: the program is about to end, and a long chain of closures would overflow the stack.
    let mut variables = std::mem::ManuallyDrop::new(arithmetic::constants());
    match engine.run_ast_with_scope(&mut variables, &host.ast) {
        Ok(()) => lock(&session.parameters).check_all_were_asked()?,
        Err(_) if session.is_waiting.load(Ordering::Relaxed) => {
            session.console.note(
                "the script goes on to read results that other shards have a share in; --resume will do the rest",
            );
        }
        Err(error) => {
            let error =
                diagnosis::runtime(&engine, &host, &error, false).in_source(&session.options.script, &host.source);
            let has_work = lock(&session.journal).as_ref().is_some_and(Journal::has_work);
            return Err(if has_work {
                Error::new(format!("{error}\nFinished work is in the journal: add --resume to reuse it."))
            } else {
                error
            });
        }
    }
    lock(&session.journal).take().into_iter().for_each(Journal::finish);
    if let Some(Shard { index, count }) = session.options.shard {
        session.console.note(&format!("shard {index}/{count} is in the journal; assemble the shards with --resume"));
    }
    Ok(())
}

impl Session {
    /// Gives no results in a shard, which computes only its share.
    pub fn experiment(&self, plan: &Plan) -> Result<Option<Results>> {
        let Options { script, out, resume, shard, .. } = &self.options;
        let journal = &mut *lock(&self.journal);
        let journal = match journal {
            Some(journal) => journal,
            None => {
                check_writable(out)?;
                let name = format!("{}.journal", script.file_stem().unwrap_or_default().to_string_lossy());
                journal.insert(Journal::open(&out.join(name), *resume, *shard)?)
            }
        };
        let section = journal.begin(plan, &self.host.source, &lock(&self.plugins))?;
        section.notes.iter().for_each(|note| self.console.warn(&format!("note: {note}")));
        let runs = (0..plan.runs).filter(|&run| crate::engine::CheckpointStore::is_assigned(&section, run)).count();
        self.console.begin(runs * plan.policies.len() * (plan.initial_samples + plan.rounds));
        let outcome = execute(plan, &section, &|evaluations| self.console.advance(evaluations));
        self.console.end();
        let Some(outcome) = outcome?.filter(|_| shard.is_none()) else { return Ok(None) };
        let results = Results::assemble(plan, outcome)?;
        if let Some(warning) = results.summary()?.calibration_warning() {
            self.console.warn(&format!("warning: {warning}"));
        }
        Ok(Some(results))
    }

    pub fn load_plugin(&self, written: &str) -> Result<()> {
        let mut registry = Registry::clone(&self.host.registry());
        load_plugin(
            &dylib::locate(Path::new(written), &[self.options.folder()])?,
            &mut registry,
            &mut lock(&self.plugins),
        )?;
        self.host.set_registry(registry);
        Ok(())
    }

    pub fn output_path(&self, written: &str) -> Result<PathBuf> {
        let stays_inside =
            Path::new(written).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        ensure!(
            stays_inside && !written.is_empty(),
            "{written:?} is no file under the output folder; give a relative name, and the folder with --out"
        );
        Ok(self.options.out.join(written))
    }

    pub fn wrote(&self, path: &Path) {
        self.console.note(&format!("wrote {}", path.display()));
    }

    /// Ends a shard, past any `try`, because the script needs results that are not whole yet.
    pub fn wait_for_shards<T>(&self) -> Scripted<T> {
        self.is_waiting.store(true, Ordering::Relaxed);
        Err(EvalAltResult::ErrorTerminated(Dynamic::UNIT, Position::NONE).into())
    }
}
