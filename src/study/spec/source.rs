//! The source of a study's trials: a file, rows told by a program, or both.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::engine::{Fields, Value};
use crate::error::{Error, Result};
use crate::input::{Record, Table};

/// The name used in messages when the trials are not in a file.
const NO_FILE: &str = "the sheet";

#[derive(Clone)]
pub struct Observations {
    path: Option<PathBuf>,
    sheet: Option<String>,
    /// Rows added with `tell`, which follow the file's rows.
    told: Option<Arc<Vec<Record>>>,
    /// The columns that the study reads, which help to find the header.
    pub wanted: Vec<String>,
    /// The file is read once, for the spaces and for the results.
    file: Arc<OnceLock<Result<Option<Table>>>>,
}

impl Observations {
    pub fn read(fields: Fields, folder: &Path, told: Option<Arc<Vec<Record>>>, wanted: Vec<String>) -> Result<Self> {
        let has_file = fields.has("observations") || told.is_none();
        let path = has_file.then(|| fields.required("observations", Value::text)).transpose()?;
        Ok(Self {
            path: path.map(|path| folder.join(path)),
            sheet: fields.optional("sheet", |name| Ok(name.label()))?,
            told,
            wanted,
            file: Arc::default(),
        })
    }

    pub fn file(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The file's path or a placeholder, for messages.
    pub fn path(&self) -> &Path {
        self.file().unwrap_or(Path::new(NO_FILE))
    }

    /// The file's rows followed by the told rows. None if the file does not exist yet and no rows were told.
    pub fn table(&self) -> Result<Option<Table>> {
        let mut table = self.file_table()?.cloned();
        if let Some(told) = self.told.as_ref().filter(|told| !told.is_empty() || self.path.is_none()) {
            table.get_or_insert_with(|| Table::empty(self.path())).append(&Table::of_records(self.path(), told));
        }
        Ok(table)
    }

    /// The same source, whose file will be read again.
    pub fn reopened(&self) -> Self {
        Self { file: Arc::default(), ..self.clone() }
    }

    /// The number of told rows.
    pub fn told(&self) -> usize {
        self.told.as_ref().map_or(0, |told| told.len())
    }

    /// None if there is no file yet.
    pub fn file_table(&self) -> Result<Option<&Table>> {
        let read = || match &self.path {
            Some(path) if path.try_exists().map_err(|cause| Error::file("read", path, cause))? => {
                let wanted: Vec<&str> = self.wanted.iter().map(String::as_str).collect();
                Table::read(path, self.sheet.as_deref(), &wanted).map(Some)
            }
            _ => Ok(None),
        };
        self.file.get_or_init(read).as_ref().map(Option::as_ref).map_err(Error::clone)
    }
}
