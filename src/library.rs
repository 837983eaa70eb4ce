//! The ways in for Rust programs. Settings are JSON, with the keys that scripts use.

use std::path::Path;

use serde_json::Value as Json;

use crate::engine::{Answer, NoCheckpoints, Plan, Registry, execute};
use crate::error::{Error, Result};
use crate::results::Results;
use crate::{builtin, dylib, script};

impl Registry {
    /// A registry of the built-in plugins.
    pub fn builtin() -> Self {
        let mut registry = Self::empty();
        builtin::register(&mut registry)
            .and_then(|()| script::register_policy(&mut registry))
            .expect("built-in names are distinct");
        registry
    }

    /// Adds all that a shared library offers. The library runs with this program's full rights.
    pub fn load_plugin(&mut self, path: impl AsRef<Path>) -> Result<()> {
        dylib::load(&dylib::locate(path.as_ref(), &[Path::new("")])?, self)
    }

    /// Runs an experiment on the threads of the current rayon pool. An environment, policy or solver
    /// is its name, or a map of `name` and its settings.
    pub fn experiment(&self, settings: &Json) -> Result<Results> {
        let plan = Plan::read(&settings.into(), self)?;
        let outcome = execute(&plan, &NoCheckpoints, &|_| {})?;
        Results::assemble(&plan, outcome.ok_or_else(|| Error::new("the experiment ended before its last run"))?)
    }

    /// One fragility, from `contexts`, `distance`, `reference`, `values`, `tau` and `solver`.
    pub fn fragility(&self, settings: &Json) -> Result<Answer> {
        self.answer(&settings.into(), "tau")
    }

    /// One worst case, from `contexts`, `distance`, `reference`, `values`, `radius` and `solver`.
    pub fn worst_case(&self, settings: &Json) -> Result<Answer> {
        self.answer(&settings.into(), "radius")
    }
}

/// The `robos-lab` command, for a package that starts it by the words of `program`. Returns the exit code.
#[cfg(feature = "python")]
pub fn command_line(words: Vec<std::ffi::OsString>, program: Vec<std::path::PathBuf>) -> u8 {
    crate::cli::main_with(words, Some(program), Registry::builtin())
}
