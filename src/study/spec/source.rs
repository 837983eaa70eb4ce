//! Where a study's trials are.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::engine::{Fields, Value};
use crate::error::{Error, Result};
use crate::input::Table;

/// What messages call trials that are in no file.
const NO_FILE: &str = "the sheet";

#[derive(Clone)]
pub struct Observations {
    path: Option<PathBuf>,
    sheet: Option<String>,
    /// Rows that a program handed over, which follow those of the file.
    told: Option<Arc<Table>>,
    /// The columns that help to find the header.
    wanted: Vec<String>,
    /// The file is read once, for the spaces and for the results.
    table: Arc<OnceLock<Result<Option<Table>>>>,
}

impl Observations {
    pub fn read(fields: Fields, folder: &Path, told: Option<Arc<Table>>, wanted: Vec<String>) -> Result<Self> {
        let has_file = fields.has("observations") || told.is_none();
        let path = has_file.then(|| fields.required("observations", Value::text)).transpose()?;
        Ok(Self {
            path: path.map(|path| folder.join(path)),
            sheet: fields.optional("sheet", |name| Ok(name.label()))?,
            told,
            wanted,
            table: Arc::default(),
        })
    }

    pub fn file(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// For messages.
    pub fn path(&self) -> &Path {
        self.file().unwrap_or(Path::new(NO_FILE))
    }

    /// None if there is no such file yet, and nothing else either.
    pub fn table(&self) -> Result<Option<Table>> {
        self.table.get_or_init(|| self.read_table()).clone()
    }

    fn read_table(&self) -> Result<Option<Table>> {
        let wanted: Vec<&str> = self.wanted.iter().map(String::as_str).collect();
        let mut table = None;
        if let Some(path) = &self.path
            && path.try_exists().map_err(|cause| Error::file("read", path, cause))?
        {
            table = Some(Table::read(path, self.sheet.as_deref(), &wanted)?);
        }
        if let Some(told) = self.told.as_ref().filter(|told| told.rows() > 0 || self.path.is_none()) {
            table.get_or_insert_with(|| Table::empty(self.path())).append(told);
        }
        Ok(table)
    }
}
