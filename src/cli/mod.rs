//! The command line.

mod arguments;
mod init;
mod list;
mod signals;
mod spinner;
mod study;
mod submit;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::CommandFactory;

use self::arguments::{Arguments, Command, Job, Question};
use crate::engine::Registry;
use crate::error::{Error, Result, is_catching_panics};
use crate::frontend::{ScriptOptions, Terminal, default_threads, run_script};
use crate::journal::Shard;
use crate::output::files::Durability;
use crate::results::Results;
use crate::{dylib, limits, output, script};

/// Runs the `robos-lab` command line with this registry, so that scripts can use your own plugins.
///
/// # Examples
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     let registry = robos_lab::Registry::builtin();
///     // Register your plugins here.
///     robos_lab::main(registry)
/// }
/// ```
pub fn main(registry: Registry) -> ExitCode {
    ExitCode::from(main_with(std::env::args_os(), None, registry))
}

/// Returns the exit code. `program` is the command that starts robos-lab, if that is not the current executable.
pub fn main_with(words: impl IntoIterator<Item = OsString>, program: Option<Vec<PathBuf>>, registry: Registry) -> u8 {
    let arguments = match Arguments::read(words.into_iter().collect()) {
        Ok(arguments) => arguments,
        Err(usage) if usage.use_stderr() => usage.exit(),
        Err(help) => {
            output::note_print_failure(help.print());
            return exit_code(Ok(()));
        }
    };
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !is_catching_panics() {
            print_panic(panic);
        }
    }));
    // Run inside the pool, whose stacks are large enough for the deepest script allowed.
    let threads = arguments.threads().map_or_else(default_threads, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(limits::STACK_BYTES).build();
    let pool = pool
        .map_err(|cause| Error::new(format!("cannot start {threads} threads: {cause}; ask for fewer with --threads")));
    let outcome = pool.and_then(|pool| pool.install(|| dispatch(arguments, program, registry)));
    signals::settle();
    exit_code(outcome)
}

fn exit_code(outcome: Result<()>) -> u8 {
    match outcome.and_then(|()| output::check_printed()) {
        Ok(()) => 0,
        Err(error) => {
            output::warn(&format!("error: {error}"));
            1
        }
    }
}

fn dispatch(arguments: Arguments, program: Option<Vec<PathBuf>>, mut registry: Registry) -> Result<()> {
    match arguments.command {
        None => {
            run(&arguments.script.unwrap_or_default(), &arguments.job, arguments.resume, arguments.shard, registry)?
        }
        Some(Command::List { name, plugin }) => {
            load_plugins(&plugin, Path::new(""), &mut registry)?;
            output::print(&list::text(&registry, name.as_deref())?);
        }
        Some(Command::Init { folder }) => init::write_examples(&folder)?,
        Some(Command::Report { file }) => {
            let report = file.with_extension("html");
            crate::error::ensure!(report != file, "{} is already a report; give the Parquet file", file.display());
            Results::load(&file)?.write_report(&report, Durability::Synced, &registry)?;
            output::print(&format!("Report: {}", report.display()));
        }
        Some(Command::Suggest(asked)) => {
            prepare(&asked.question, &mut registry)?;
            study::suggest(asked, &registry)?;
        }
        Some(Command::Window(asked)) => {
            prepare(&asked.question, &mut registry)?;
            study::window(asked, &registry)?;
        }
        Some(Command::Optimize(asked)) => {
            prepare(&asked.question, &mut registry)?;
            signals::watch("Finished trials are in the sheet: run the same command to continue.")?;
            study::optimize(asked, &registry)?;
        }
        Some(Command::Predict(asked)) => {
            prepare(&asked.question, &mut registry)?;
            study::predict(asked, &registry)?;
        }
        Some(Command::Submit(submission)) => {
            let program =
                program.map_or_else(|| std::env::current_exe().map(|own| vec![own]), Ok).map_err(Error::new)?;
            submit::submit(&submission, &program, registry)?;
        }
        Some(Command::Completions { shell }) => {
            let mut text = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "robos-lab", &mut text);
            output::print(&String::from_utf8_lossy(&text));
        }
        Some(Command::Schema) => output::print(include_str!("../../scripts/study.schema.json")),
        Some(Command::Definitions) => output::print(script::DEFINITIONS),
    }
    Ok(())
}

fn run(script: &Path, job: &Job, resume: bool, shard: Option<Shard>, registry: Registry) -> Result<()> {
    check_kind(script, "rhai")?;
    signals::watch("Finished work is in the journal: run the same command with --resume to continue.")?;
    let options = ScriptOptions { resume, shard, ..job.options(script)? };
    run_script(registry, options, Arc::new(Terminal::new(job.quiet)))
}

/// Rejects a file whose extension belongs to another command, and names that command.
fn check_kind(path: &Path, wanted: &str) -> Result<()> {
    let (extension, shown) = (path.extension().unwrap_or_default().to_string_lossy().to_lowercase(), path.display());
    let remedy = match extension.as_str() {
        "yaml" | "yml" if wanted != "yaml" => format!("a study, not a script; run `robos-lab suggest {shown}`"),
        "rhai" if wanted != "rhai" => format!("a script, not a study; run `robos-lab {shown}`"),
        "parquet" if wanted == "rhai" => format!("a table, not a script; for results, run `robos-lab report {shown}`"),
        "csv" | "xlsx" => {
            "a sheet; name it as `observations` in a study, and run `robos-lab suggest` on that".to_owned()
        }
        _ => return Ok(()),
    };
    Err(Error::new(format!("{shown} is {remedy}")))
}

fn prepare(Question { study, plugin, .. }: &Question, registry: &mut Registry) -> Result<()> {
    check_kind(study, "yaml")?;
    load_plugins(plugin, study.parent().unwrap_or(Path::new("")), registry)
}

fn load_plugins(plugins: &[PathBuf], folder: &Path, registry: &mut Registry) -> Result<()> {
    plugins.iter().try_for_each(|plugin| dylib::load(&dylib::locate_flag(plugin, folder)?, registry))
}
