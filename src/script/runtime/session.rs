//! The options and state of one execution of a script.

use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use rhai::{Dynamic, EvalAltResult, Position};
use serde_json::{Value as Json, json};

use super::host::Host;
use super::parameters::{Override, Parameters};
use crate::dylib;
use crate::engine::{Plan, Registry};
use crate::error::{Result, ensure};
use crate::input::file_digest;
use crate::journal::{Journal, Shard};
use crate::output::files::{Durability, check_writable, is_same_file};
use crate::results::Results;
use crate::results::conductor::ExperimentRunner;
use crate::script::language::scripted::ScriptResult;
use crate::sync::lock;

pub struct Options {
    pub script: PathBuf,
    pub out: PathBuf,
    pub overrides: Vec<Override>,
    pub plugins: Vec<PathBuf>,
    pub resume: bool,
    pub shard: Option<Shard>,
}

impl Options {
    /// The folder that the script's relative paths are resolved against.
    pub fn folder(&self) -> &Path {
        self.script.parent().unwrap_or(Path::new(""))
    }
}

pub struct Session {
    pub host: Arc<Host>,
    pub options: Options,
    pub conductor: ExperimentRunner,
    pub parameters: Mutex<Parameters>,
    /// Each loaded library's name and digest.
    pub plugins: Mutex<Json>,
    /// Opened by the first experiment, so that a script without experiments writes nothing.
    pub journal: Mutex<Option<Journal>>,
    pub is_waiting: AtomicBool,
    pub files: Mutex<Files>,
}

/// The files that a script has read, and those that it has written.
#[derive(Default)]
pub struct Files {
    read: Vec<PathBuf>,
    written: Vec<PathBuf>,
}

/// Loads a plugin library, unless the same library is already loaded.
pub fn load_plugin(path: &Path, registry: &mut Registry, loaded: &mut Json) -> Result<()> {
    let (name, digest) = (path.file_name().unwrap_or_default().to_string_lossy(), file_digest(path)?);
    let earlier = loaded[&*name].as_str().unwrap_or_default().to_owned();
    if !earlier.contains(&digest) {
        dylib::load(path, registry)?;
        loaded[&*name] = json!([earlier, digest].concat());
    }
    Ok(())
}

/// Registers a function whose body can use its own clone of the session.
macro_rules! with_session {
    ($engine:ident, $session:ident, $name:literal, |$($argument:ident: $kind:ty),*| -> $output:ty $body:block) => {{
        let $session = $session.clone();
        $engine.register_fn(
            $name,
            move |$($argument: $kind),*| -> $crate::script::language::scripted::ScriptResult<$output> { $body },
        );
    }};
}
pub(in crate::script) use with_session;

impl Session {
    /// Runs an experiment. Returns `None` in a shard, which computes only some of the runs.
    pub fn experiment(&self, plan: &Plan) -> Result<Option<Results>> {
        self.protect(plan.configured.environment.input_files());
        let Options { script, out, resume, shard, .. } = &self.options;
        let journal = &mut *lock(&self.journal);
        let journal = match journal {
            Some(journal) => journal,
            None => {
                check_writable(out, "out")?;
                let name = format!("{}.journal", script.file_stem().unwrap_or_default().to_string_lossy());
                journal.insert(Journal::open(&out.join(name), *resume, *shard)?)
            }
        };
        let section = journal.begin(plan, &self.host.program.code, &lock(&self.plugins))?;
        self.conductor.conduct(plan, &section, &section.notes, shard.is_none())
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
            "{written:?} is not a file inside the output folder; give a relative name, and set the folder with --out"
        );
        let (path, mut files) = (self.options.out.join(written), lock(&self.files));
        let sources = self.host.program.imports().iter().map(|file| &file.path).chain([&self.options.script]);
        ensure!(
            !sources.chain(&files.read).any(|input| is_same_file(input, &path)),
            "{} is an input of the script, so it is never written to; choose another name or --out",
            path.display()
        );
        if !files.written.contains(&path) {
            files.written.push(path.clone());
        }
        Ok(path)
    }

    /// Keeps the script from overwriting these files, unless it has written them itself.
    pub fn protect(&self, inputs: impl IntoIterator<Item = PathBuf>) {
        let Files { read, written } = &mut *lock(&self.files);
        for input in inputs {
            if !read.contains(&input) && !written.iter().any(|own| is_same_file(own, &input)) {
                read.push(input);
            }
        }
    }

    /// Output is synced unless the work was not resumed and is too cheap for its journal to be kept.
    pub fn durability(&self) -> Durability {
        let is_cheap =
            !self.options.resume && lock(&self.journal).as_ref().is_some_and(|journal| !journal.is_worth_keeping());
        if is_cheap { Durability::Unsynced } else { Durability::Synced }
    }

    pub fn wrote(&self, path: &Path) {
        self.conductor.console.status(&format!("wrote {}", path.display()));
    }

    /// Stops a shard whose script reads incomplete results, with an error that `try` cannot catch.
    pub fn wait_for_shards<T>(&self) -> ScriptResult<T> {
        self.is_waiting.store(true, Ordering::Relaxed);
        Err(EvalAltResult::ErrorTerminated(Dynamic::UNIT, Position::NONE).into())
    }
}
