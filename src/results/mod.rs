//! Results as a DataFrame: their files, summaries and figures, and the journal of finished runs.

mod assemble;
mod cells;
mod csv;
pub mod figure;
mod files;
mod groups;
pub mod journal;
mod parquet;
mod plot;
pub mod report;
mod reshape;
mod summary;
pub mod text;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use polars_core::prelude::DataFrame;
use serde_json::Value as Json;

pub use self::files::{check_writable, finish_writing, write_atomically};
pub use self::plot::PlotOptions;
pub use self::summary::Summary;
use crate::error::{Error, Result, bail};

/// The version of the Parquet layout that this program writes.
const FORMAT_VERSION: u64 = 1;

/// One row for each policy, run and round, with the settings that gave them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Results {
    frame: DataFrame,
    metadata: Json,
    /// The calibration check, the printed table and the report all need it.
    summary: Arc<OnceLock<Summary>>,
}

impl Results {
    /// Reads a Parquet file that [`Self::save`] wrote, in this release or an earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        parquet::read(path.as_ref())
    }

    /// The rows.
    pub fn frame(&self) -> &DataFrame {
        &self.frame
    }

    /// The format's version, the program's, and every resolved setting.
    pub fn metadata(&self) -> &Json {
        &self.metadata
    }

    /// A numeric column, with NaN for null.
    pub fn numbers(&self, column: &str) -> Result<Vec<f64>> {
        Ok(self.cells(column)?.into_numbers(column)?.into_owned())
    }

    /// Writes Parquet or CSV, by the path's ending. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
            Some("parquet") => write_atomically(path, |file| parquet::write(self, file)),
            Some("csv") => write_atomically(path, |file| csv::write(self, file)),
            _ => bail!("cannot tell the format of {}; end its name in .parquet or .csv", path.display()),
        }
    }

    /// Writes one self-contained HTML page.
    pub fn report(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        write_text(path, &report::page(self, &path.file_stem().unwrap_or_default().to_string_lossy())?)
    }

    fn new(frame: DataFrame, metadata: Json) -> Self {
        Self { frame, metadata, summary: Arc::default() }
    }

    /// Tells whether two results have the same rows.
    pub(crate) fn digest(&self) -> Result<String> {
        let mut text = Vec::new();
        csv::write(self, &mut text)?;
        Ok(crate::input::digest(text))
    }

    /// Records how the results came about.
    pub(crate) fn annotate(&mut self, key: &str, value: Json) {
        self.metadata[key] = value;
    }

    fn experiments(&self) -> &[Json] {
        self.metadata["experiments"].as_array().map_or(&[], Vec::as_slice)
    }

    /// The columns that tell the experiments of a sweep apart, in the order they were added.
    fn sweeps(&self) -> Vec<&str> {
        self.metadata["sweeps"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Json::as_str)
            .filter(|name| self.has(name))
            .collect()
    }

    fn has(&self, column: &str) -> bool {
        self.frame.get_column_index(column).is_some()
    }
}

pub fn write_text(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |file| file.write_all(text.as_bytes()).map_err(Error::new))
}
