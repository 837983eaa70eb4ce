//! Writes the next trials to a batch file, or appends them to the sheet.

use std::path::Path;

use super::render::rows::Rows;
use super::sheet::{Sheet, Trial};
use super::spec::{Observations, Study};
use crate::error::{Error, Result, bail, ensure};
use crate::input::{Record, Table};
use crate::output::files::{Durability, has_extension, write_atomically};
use crate::output::in_place;
use crate::output::workbook::workbook;

pub fn write_batch(study: &Study, rows: &Rows, path: &Path) -> Result<()> {
    let bytes = if has_extension(path, &["xlsx"]) {
        workbook(&rows.header, &rows.cells())?
    } else {
        ensure!(
            has_extension(path, &["csv"]),
            "a batch is CSV or Excel; give {} the extension .csv or .xlsx",
            path.display()
        );
        study.observations.file_table()?.unwrap_or(&Table::empty(path)).companion(&rows.header, &rows.records)?
    };
    ensure!(
        !path.exists() || can_overwrite(study, path),
        "{} is not an earlier batch, or has results that the sheet lacks, so it was not overwritten; copy the \
         results to the sheet, or choose another name",
        path.display()
    );
    in_place::check_not_open(path)?;
    write_atomically(path, Durability::Synced, |file| file.write_all(&bytes).map_err(Error::new))
}

/// Whether the file is an earlier batch whose results are all on the sheet, so that overwriting it loses nothing.
fn can_overwrite(study: &Study, path: &Path) -> bool {
    let mut unfiltered = study.clone();
    (unfiltered.filter, unfiltered.group) = (Default::default(), None);
    let check = || -> Result<bool> {
        let table = Table::read(path, None, &study.columns())?;
        let (batch, sheet) = (Sheet::of_table(&unfiltered, Some(table.clone()), 0)?, Sheet::read(&unfiltered)?);
        let is_kept = |trial: &Trial| {
            trial.is_pending() || sheet.trials.iter().any(|own| own.action == trial.action && own.cells == trial.cells)
        };
        Ok(batch.trials.len() == table.rows() && batch.trials.iter().all(is_kept))
    };
    check().unwrap_or(false)
}

/// The path of the sheet, if rows can be added to it.
pub fn appendable(observations: &Observations) -> Result<&Path> {
    let Some(path) = observations.file() else {
        bail!("the study has no sheet to add to; set `observations` to a file")
    };
    let is_text = observations
        .file_table()?
        .map_or(!has_extension(path, &["xlsx", "xlsm", "xls", "ods", "parquet"]), |own| own.bytes().is_some());
    ensure!(
        is_text,
        "{} is not a CSV file, so it is never rewritten; save it as CSV, or use `suggest --batch FILE.xlsx` and paste \
         the rows into the sheet",
        path.display()
    );
    Ok(path)
}

/// Appends the rows to the sheet, and returns the sheet's path.
pub fn append<'a>(observations: &'a Observations, header: &[String], records: &[Record]) -> Result<&'a Path> {
    let (path, table) = (appendable(observations)?, observations.file_table()?);
    let bytes = table.unwrap_or(&Table::empty(path)).extended(header, records);
    let bytes = bytes.map_err(|error| error.within(format_args!("cannot add to {}", path.display())))?;
    in_place::extend(path, table.and_then(Table::bytes).unwrap_or_default(), &bytes)?;
    Ok(path)
}
