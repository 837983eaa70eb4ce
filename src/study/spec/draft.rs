//! A study's settings before validation.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::dialect::Dialect;
use crate::engine::{Fields, Value};
use crate::error::{Error, Result};
use crate::input::{Record, parse_yaml, position_in_yaml, read_records, read_text, same_name};

#[derive(Clone)]
pub struct Draft {
    pub settings: Value,
    /// The path and text of the study file, if there is one.
    pub file: Option<(PathBuf, String)>,
    /// Trials added with `tell` or listed under `trials`. If present, the study needs no sheet.
    pub told: Option<Arc<Vec<Record>>>,
    /// The base of relative paths. Empty means the current folder.
    pub base: PathBuf,
    /// Whether a function evaluates the trials, in place of the setting `simulator`.
    pub is_simulated: bool,
}

impl Draft {
    pub fn of_settings(settings: Value) -> Self {
        Self { settings, file: None, told: None, base: PathBuf::new(), is_simulated: false }
    }

    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, read_text(path)?)
    }

    pub fn parse(path: &Path, text: String) -> Result<Self> {
        let settings = parse_yaml(&text).map_err(|error| error.in_source(path, &text))?;
        Self { file: Some((path.to_owned(), text)), ..Self::of_settings(settings) }.with_listed_trials()
    }

    /// Takes the told trials from the setting `trials`.
    pub fn with_listed_trials(self) -> Result<Self> {
        let told =
            Fields::unchecked(&self.settings).optional("trials", read_records).map_err(|error| self.locate(error))?;
        Ok(Self { told: told.map(Arc::new), ..self })
    }

    pub fn locate(&self, error: Error) -> Error {
        locate(self.file.as_ref(), error)
    }

    pub fn folder(&self) -> PathBuf {
        self.base.join(self.file.as_ref().and_then(|(path, _)| path.parent()).unwrap_or(Path::new("")))
    }

    /// Splits a row into its other cells and its context values, the latter written as `impurity=0.3`.
    pub fn split_given(&self, row: Record) -> (Record, Vec<String>) {
        let contexts = self.settings.get("contexts").map_or(&[][..], Value::entries);
        let (mut rest, mut given) = (Vec::new(), Vec::new());
        for (name, value) in row {
            match contexts.iter().find(|(context, _)| same_name(context, &name)) {
                Some(_) if matches!(value, Value::Null) => {}
                Some((context, _)) => given.push(format!("{context}={}", value.label())),
                None => rest.push((name, value)),
            }
        }
        (rest, given)
    }
}

/// Adds the line of the setting to an error, given the study file's path and text.
pub(super) fn locate(file: Option<&(PathBuf, String)>, mut error: Error) -> Error {
    let Some((path, text)) = file else { return error };
    (error.line, error.column) = position_in_yaml(text, error.path()).unzip();
    error.in_dialect(Dialect::Yaml).in_source(path, text)
}
