//! The rows of an experiment, with the settings that gave them.

use std::sync::{Arc, OnceLock};

use polars_core::prelude::DataFrame;
use serde_json::Value as Json;

use super::summary::Summary;
use crate::error::Result;
use crate::output::typeset::Table;

/// The version of the Parquet layout that this program writes.
pub const FORMAT_VERSION: u64 = 1;

/// One row for each policy, run and round, with the settings that gave them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Results {
    pub(super) frame: DataFrame,
    pub(super) metadata: Json,
    /// The calibration check, the printed table and the report all need it.
    pub(super) summary: Arc<OnceLock<Summary>>,
    /// If it is a summary, how a reader sees it.
    pub(super) shown: Option<Table>,
}

impl Results {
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

    pub(super) fn new(frame: DataFrame, metadata: Json) -> Self {
        Self { frame, metadata, summary: Arc::default(), shown: None }
    }

    /// Records how the results came about.
    pub(crate) fn annotate(&mut self, key: &str, value: Json) {
        self.metadata[key] = value;
    }

    pub(super) fn experiments(&self) -> &[Json] {
        self.metadata["experiments"].as_array().map_or(&[], Vec::as_slice)
    }

    /// The columns that tell the experiments of a sweep apart, in the order they were added.
    pub(super) fn sweeps(&self) -> Vec<&str> {
        self.metadata["sweeps"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Json::as_str)
            .filter(|name| self.has(name))
            .collect()
    }

    /// Whether a policy logged this column.
    pub(super) fn is_logged(&self, column: &str) -> bool {
        let lists = self.experiments().iter().filter_map(|experiment| experiment["logged"].as_array());
        lists.flatten().any(|name| name == column)
    }

    pub(super) fn has(&self, column: &str) -> bool {
        self.frame.get_column_index(column).is_some()
    }
}
