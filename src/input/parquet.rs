//! Parquet files.

use std::fs::File;
use std::path::Path;

use polars_core::prelude::{AnyValue, DataFrame};
use polars_io::prelude::{ParquetReader, SerReader};

use super::cell::{Cell, Row};
use crate::error::{Error, Result, ensure};
use crate::limits;

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    let remedy = "it is no sound Parquet file, or has a decimal, duration, time or struct column to cast or drop";
    Error::file("read", path, format_args!("{remedy} ({cause})"))
}

/// A file's frame, and the text under one key of its metadata.
pub fn read_frame(path: &Path, key: &str, most_cells: usize) -> Result<(DataFrame, Option<String>)> {
    let file = File::open(path).map_err(|cause| Error::file("read", path, cause))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    ensure!(
        size <= limits::RESULT_BYTES,
        "{} passes the size limit of {} GB",
        path.display(),
        limits::RESULT_BYTES >> 30
    );
    let read = || {
        let mut reader = ParquetReader::new(file);
        let metadata = reader.get_metadata().map_err(|cause| unreadable(path, cause))?;
        let cells = metadata.num_rows.saturating_mul(metadata.schema().columns().len());
        ensure!(cells <= most_cells, "{}: {cells} cells pass the limit of {most_cells}", path.display());
        let entry = metadata.key_value_metadata.iter().flatten().find(|entry| entry.key == key);
        let text = entry.and_then(|entry| entry.value.clone());
        Ok((reader.set_rechunk(true).finish().map_err(|cause| unreadable(path, cause))?, text))
    };
    // polars panics on some damaged files, and on types that this build leaves out.
    crate::error::catch_panic(read).unwrap_or_else(|message| Err(unreadable(path, message)))
}

/// The header, then a row for each record.
pub fn read(path: &Path) -> Result<Vec<Row>> {
    let (frame, _) = read_frame(path, "", limits::TABLE_CELLS)?;
    crate::error::catch_panic(|| rows(&frame)).map_err(|cause| unreadable(path, cause))
}

fn rows(frame: &DataFrame) -> Vec<Row> {
    let mut rows =
        vec![Row { line: 0, cells: frame.columns().iter().map(|column| Cell::text(column.name())).collect() }];
    rows.extend((1..=frame.height()).map(|line| Row { line, cells: Vec::new() }));
    for column in frame.columns() {
        for (row, value) in rows[1..].iter_mut().zip(column.as_materialized_series().rechunk().iter()) {
            row.cells.push(match value {
                AnyValue::Null => Cell::Blank,
                // The shortest decimal is what was meant: 0.1, not 0.100000001.
                AnyValue::Float32(number) => Cell::Number(number.to_string().parse().unwrap_or(f64::NAN)),
                AnyValue::Datetime(ticks, unit, Some(_)) => {
                    Cell::text(&format!("{} UTC", AnyValue::Datetime(ticks, unit, None)))
                }
                _ if column.dtype().is_primitive_numeric() => Cell::Number(value.extract().unwrap_or(f64::NAN)),
                _ => Cell::text(&value.str_value()),
            });
        }
    }
    rows.into_iter().filter_map(|row| Row::new(row.line, row.cells)).collect()
}
