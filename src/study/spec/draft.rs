//! A study as its user wrote it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::dialect::Dialect;
use crate::engine::{Fields, Value};
use crate::error::{Error, Result};
use crate::input::{Record, parse_yaml, read_records, read_text, same_name};

#[derive(Clone)]
pub struct Draft {
    pub settings: Value,
    /// The file and its text, if it came from one.
    pub file: Option<(PathBuf, String)>,
    /// Trials beside those of the sheet. With them, it needs no sheet.
    pub told: Option<Arc<Vec<Record>>>,
    /// What relative paths start from. Empty is the current folder.
    pub base: PathBuf,
}

impl Draft {
    pub fn of_settings(settings: Value) -> Self {
        Self { settings, file: None, told: None, base: PathBuf::new() }
    }

    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, read_text(path)?)
    }

    pub fn parse(path: &Path, text: String) -> Result<Self> {
        let settings = parse_yaml(&text).map_err(|error| error.within(path.display()))?;
        let draft = Self { file: Some((path.to_owned(), text)), ..Self::of_settings(settings) };
        let told =
            Fields::unchecked(&draft.settings).optional("trials", read_records).map_err(|error| draft.locate(error))?;
        Ok(Self { told: told.map(Arc::new), ..draft })
    }

    /// Gives an error in a setting its line of the file.
    pub(super) fn locate(&self, mut error: Error) -> Error {
        let Some((path, text)) = &self.file else { return error };
        error.line = error.line_of_path(text);
        error.in_dialect(Dialect::Yaml).in_source(path, text)
    }

    pub fn folder(&self) -> PathBuf {
        self.base.join(self.file.as_ref().and_then(|(path, _)| path.parent()).unwrap_or(Path::new("")))
    }

    /// Takes the context columns out of a row, as in `impurity=0.3`.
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
