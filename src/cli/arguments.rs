//! The flags and subcommands.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueHint, value_parser};

use crate::engine::Value;
use crate::error::{Error, Result};
use crate::frontend::{Override, ScriptOptions};
use crate::input::read_yaml;
use crate::journal::Shard;
use crate::limits;

/// Bayesian optimisation under distribution shift.
#[derive(Parser)]
#[command(
    name = "robos-lab",
    version,
    propagate_version = true,
    arg_required_else_help = true,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// The experiment to run, written in the Rhai scripting language
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    pub script: Option<PathBuf>,
    #[command(flatten)]
    pub job: Job,
    /// Continue from the journal (the progress saved in the output folder), or combine finished shards
    #[arg(long)]
    pub resume: bool,
    /// Split the runs into N parts (shards) and compute only part I, from 1; combine the parts with --resume
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
}

#[derive(Args)]
pub struct Job {
    /// The folder for the script's output files
    #[arg(long, value_name = "DIR", default_value = "results", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// Set a value that the script declares with param(NAME, DEFAULT); takes precedence over --params
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Set several such values from a YAML file of NAME: VALUE lines
    #[arg(long, value_name = "FILE.yaml")]
    pub params: Option<PathBuf>,
    /// Load plugins from a shared library, which runs with your permissions
    #[arg(long, value_name = "LIB")]
    pub plugin: Vec<PathBuf>,
    /// Threads to use [default: the CPUs available]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=limits::THREADS as i64))]
    pub threads: Option<u16>,
    /// Show no progress; warnings and errors still appear
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// List environments, policies and solvers, with their settings and defaults
    List {
        /// Show only the plugins with this name
        name: Option<String>,
        /// Load plugins from a shared library, which runs with your permissions
        #[arg(long, value_name = "LIB")]
        plugin: Vec<PathBuf>,
    },
    /// Write the example scripts, study and datasets to a folder
    Init {
        /// The folder to write to; it is created if necessary, and existing files are kept
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Write an HTML report on the saved results of an experiment
    Report {
        /// The results that a script saved; the report is written beside them, with the extension .html
        #[arg(value_name = "FILE.parquet")]
        file: PathBuf,
    },
    /// Propose a study's next trials, recommend an action, and say whether to stop
    Suggest(Suggestion),
    /// Find the range of each parameter within which all of a study's goals hold
    Window(WindowRequest),
    /// Run a study's simulator on the proposed trials, until the study ends or its budget is spent
    #[command(alias = "optimise")]
    Optimize(Unattended),
    /// Predict the results of an action from a study's surrogate model
    Predict(Prediction),
    /// Run a script on Slurm, as a job array that splits the runs and a job that combines the results
    Submit(Submission),
    /// Print completions for a shell
    Completions {
        /// The shell that will load the completions
        shell: clap_complete::Shell,
    },
    /// Print the JSON Schema of study files, for editors
    Schema,
    /// Print the signatures of the functions that scripts can call, for completion in editors
    Definitions,
}

/// The arguments that the commands for studies share.
#[derive(Args)]
pub struct Question {
    /// The study file
    #[arg(value_name = "STUDY.yaml")]
    pub study: PathBuf,
    /// Condition on a known value of a context variable
    #[arg(long, value_name = "NAME=VALUE")]
    pub given: Vec<String>,
    /// Also print the details: the ranking, parameter importance and the fit
    #[arg(long, conflicts_with = "json")]
    pub verbose: bool,
    /// Print JSON instead of text
    #[arg(long)]
    pub json: bool,
    /// Show no progress; warnings and errors still appear
    #[arg(long)]
    pub quiet: bool,
    /// Threads to use [default: the CPUs available]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=limits::THREADS as i64))]
    pub threads: Option<u16>,
    /// Load plugins from a shared library, which runs with your permissions
    #[arg(long, value_name = "LIB")]
    pub plugin: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Suggestion {
    /// The number of trials to propose as a batch
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=limits::BATCH as i64))]
    pub count: u16,
    /// Append the trials to the CSV sheet as pending rows, creating it if necessary
    #[arg(long)]
    pub append: bool,
    /// Write the trials to a .csv or .xlsx file with the sheet's columns
    #[arg(long, value_name = "FILE")]
    pub batch: Option<PathBuf>,
    /// Write an .html report, or a plot of fragility against tau as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write the ranking of all actions, with their predictions
    #[arg(long, value_name = "FILE.csv")]
    pub ranking: Option<PathBuf>,
    #[command(flatten)]
    pub question: Question,
}

#[derive(Args)]
pub struct WindowRequest {
    /// The number of trials to propose that may widen the window
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u16).range(0..=limits::BATCH as i64))]
    pub count: u16,
    /// Append the trials to the CSV sheet as pending rows, creating it if necessary
    #[arg(long, requires = "count")]
    pub append: bool,
    /// Write the trials to a .csv or .xlsx file with the sheet's columns
    #[arg(long, value_name = "FILE", requires = "count")]
    pub batch: Option<PathBuf>,
    /// Write an .html report with contour plots, or the first plot as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub question: Question,
}

#[derive(Args)]
pub struct Unattended {
    /// The budget: stop once the sheet has this many finished trials, including those it already has
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=limits::DISTINCT_POINTS as i64))]
    pub trials: u16,
    /// The number of evaluations to run at once
    #[arg(long, value_name = "J", default_value_t = 1, value_parser = value_parser!(u16).range(1..=limits::BATCH as i64))]
    pub jobs: u16,
    /// Write an .html report at the end, or a plot as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub question: Question,
}

#[derive(Args)]
pub struct Prediction {
    #[command(flatten)]
    pub question: Question,
    /// Parameter values or known contexts; omitted parameters take the recommended action's values
    #[arg(value_name = "NAME=VALUE", value_parser = assignment)]
    pub values: Vec<(String, String)>,
    /// A table with one action per row; each NAME=VALUE applies to all rows
    #[arg(long, value_name = "FILE")]
    pub table: Option<PathBuf>,
}

#[derive(Args)]
pub struct Submission {
    /// The experiment script to run
    pub script: PathBuf,
    /// The size of the job array
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub tasks: u32,
    /// Print the batch script and submit nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub job: Job,
    /// Passed to sbatch
    #[arg(last = true)]
    pub sbatch_options: Vec<OsString>,
}

impl Arguments {
    /// Parses the command line. The error may also be the text of `--help` or `--version`.
    pub fn read(words: Vec<OsString>) -> Result<Self, clap::Error> {
        let mut command = Self::command();
        // Clap would take a misspelt subcommand for the script.
        if let Some(word) = words.get(1).and_then(|word| word.to_str())
            && word.chars().all(char::is_alphabetic)
            && !Path::new(word).is_file()
        {
            command.build();
            if command.find_subcommand(word).is_none() {
                let message = match word {
                    "run" => "a script needs no command; write `robos-lab SCRIPT.rhai`".to_owned(),
                    "ask" => "unknown command `ask`; did you mean `suggest`?".to_owned(),
                    _ => Error::unknown("command", word, command.get_subcommands().map(clap::Command::get_name))
                        .to_string(),
                };
                return Err(command.error(ErrorKind::InvalidSubcommand, message));
            }
        }
        Self::try_parse_from(&words).map_err(|error| {
            // After an option, clap takes a subcommand for the script, and then blames the next word.
            let later = words.iter().skip(2).find(|word| command.find_subcommand(word).is_some());
            if let Some(name) = later.filter(|_| error.kind() == ErrorKind::ArgumentConflict) {
                let message = format!("put options after the command, as in `robos-lab {} … OPTIONS`", name.display());
                return command.error(ErrorKind::ArgumentConflict, message);
            }
            error
        })
    }

    pub fn threads(&self) -> Option<u16> {
        match &self.command {
            Some(
                Command::Suggest(Suggestion { question, .. })
                | Command::Window(WindowRequest { question, .. })
                | Command::Optimize(Unattended { question, .. })
                | Command::Predict(Prediction { question, .. }),
            ) => question.threads,
            _ => self.job.threads,
        }
    }
}

impl Job {
    pub fn options(&self, script: &Path) -> Result<ScriptOptions> {
        let mut overrides = Vec::new();
        if let Some(path) = &self.params {
            let origin = path.display().to_string();
            match read_yaml(path)?.0 {
                Value::Map(entries) => overrides.extend(entries.into_iter().map(|(name, value)| Override {
                    name,
                    value,
                    is_raw: false,
                    origin: origin.clone(),
                })),
                Value::Null => {}
                other => return Err(other.expected("lines of `name: value`").within(origin)),
            }
        }
        let flag = |(name, text): &(String, String)| Override {
            name: name.clone(),
            value: text.as_str().into(),
            is_raw: true,
            origin: format!("--set {name}"),
        };
        overrides.extend(self.set.iter().map(flag));
        Ok(ScriptOptions {
            script: script.to_owned(),
            out: self.out.clone(),
            overrides,
            plugins: self.plugin.clone(),
            resume: false,
            shard: None,
        })
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write NAME=VALUE, as in runs=10")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let shard = text
        .split_once('/')
        .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
    shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("write I/N with I from 1 to N, as in 2/8")
}
