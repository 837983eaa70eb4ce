//! Helpers for running the program as a user would.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use robos_lab::{Json, Registry, Results};
use tempfile::TempDir;

pub use crate::paper::{insulin, synthetic, with};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_robos-lab");

pub fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The exit code and output of a finished command.
pub struct Printed {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Printed {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Printed {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}{}", self.out, self.err);
        self
    }

    /// Asserts that the command failed without panicking, and that its error message contains all `parts`.
    #[track_caller]
    pub fn fails_with(self, parts: &[&str]) {
        assert_eq!(self.code, Some(1), "{}", self.err);
        assert!(!self.err.contains("panicked at src"), "{}", self.err);
        assert_contains(&self.err, parts);
    }
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// Splits printed advice into lines and table cells, without the heading and the marks of its list.
pub fn phrases(text: &str) -> Vec<&str> {
    text.lines()
        .flat_map(|line| line.split("   "))
        .map(|own| own.trim().trim_start_matches("- "))
        .filter(|own| *own != "Robustness:")
        .collect()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        actual == expected || (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance:e} of {expected}"
    );
}

/// A temporary working folder.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn results(&self, name: &str) -> Results {
        Results::load(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments).current_dir(self.0.path()).env("RUST_BACKTRACE", "0");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Printed {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs this text as `test.rhai`.
    pub fn script(&self, source: &str) -> Printed {
        self.write("test.rhai", source).run(&["test.rhai"])
    }

    /// Runs shell commands, with the program on the path.
    pub fn shell(&self, commands: &str) -> Printed {
        let path = format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Command::new("sh").args(["-ec", commands]).current_dir(self.0.path()).env("PATH", path).output().unwrap().into()
    }
}

/// The files in a folder, sorted by name. Empty if the folder does not exist.
pub fn files(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// Runs a script and returns its standard output.
#[track_caller]
pub fn printed(source: &str) -> String {
    Folder::new().script(source).succeeds().out
}

#[track_caller]
pub fn run(settings: &Json) -> Results {
    Registry::builtin().experiment(settings).unwrap()
}

/// A column of results, split into one equal chunk per policy.
pub fn by_policy(results: &Results, column: &str, policies: usize) -> Vec<Vec<f64>> {
    let values = results.numbers(column).unwrap();
    values.chunks(values.len() / policies).map(<[f64]>::to_vec).collect()
}

/// A column's values in the last round, by policy and run.
pub fn finals(results: &Results, column: &str) -> Vec<f64> {
    let rounds = results.numbers("round").unwrap();
    let rows = results.numbers(column).unwrap().into_iter().zip(&rounds);
    rows.filter(|(_, round)| Some(*round) == rounds.last()).map(|(value, _)| value).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn standard_error(values: &[f64]) -> f64 {
    let (centre, count) = (mean(values), values.len() as f64);
    (values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn numbers(array: &Json) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub fn texts(results: &Results, column: &str) -> Vec<String> {
    results.frame().column(column).unwrap().str().unwrap().iter().map(|text| text.unwrap().to_owned()).collect()
}

/// A proptest configuration with a fixed seed, so that every run tests the same cases.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// A folder with a copy of one of `tests/data/cases`: `study.yaml` and `trials.csv`.
pub fn case(name: &str) -> Folder {
    let folder = Folder::new();
    for path in files(project(&format!("tests/data/cases/{name}"))) {
        folder.write(path.file_name().unwrap().to_str().unwrap(), fs::read(&path).unwrap());
    }
    folder
}

impl Folder {
    /// Runs `suggest --json` on this folder's `study.yaml`.
    #[track_caller]
    pub fn advice(&self, flags: &[&str]) -> Json {
        serde_json::from_str(&self.run(&[&["suggest", "study.yaml", "--json"], flags].concat()).succeeds().out).unwrap()
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) -> &Self {
        assert_contains(&self.text(name), &[old]);
        self.write(name, self.text(name).replace(old, new))
    }
}

#[track_caller]
pub fn number(value: &Json) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// A folder with a study of these settings, and its sheet.
pub fn with_sheet(settings: &str, sheet: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.yaml", format!("observations: trials.csv\n{settings}")).write("trials.csv", sheet);
    folder
}
