//! Excel workbooks.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};

use super::cell::{Cell, Row};
use super::header;
use crate::error::{Error, Result, bail, ensure};
use crate::limits;

/// The rows of the named sheet, or of the only one that holds the `wanted` columns.
pub fn read(bytes: &[u8], sheet: Option<&str>, wanted: &[&str]) -> Result<Vec<Row>> {
    let unpacked = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?.decompressed_size().unwrap_or(0);
    ensure!(
        unpacked <= 2 * u128::from(limits::TABLE_BYTES),
        "unpacked, it passes the size limit of {} MB",
        limits::TABLE_BYTES >> 19
    );
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    if let Some(sheet) = sheet {
        let name = names
            .iter()
            .find(|name| header::same_name(name, sheet))
            .ok_or_else(|| Error::unknown("sheet", sheet, &names))?;
        return rows(&mut workbook, name);
    }
    let mut sheets = Vec::new();
    for name in &names {
        let rows = rows(&mut workbook, name)?;
        if let Some(header) = header::find(&rows, wanted) {
            sheets.push((header::matches(&rows[header], wanted), name.as_str(), rows));
        }
    }
    let most = sheets.iter().map(|sheet| sheet.0).max();
    sheets.retain(|sheet| Some(sheet.0) == most);
    if sheets.len() > 1 {
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.1).collect();
        bail!("the sheets {} could each be the table; name one with `sheet`", names.join(", "));
    }
    Ok(sheets.pop().map(|sheet| sheet.2).unwrap_or_default())
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("it is no readable xlsx workbook ({cause}); save it again as xlsx or CSV"))
}

/// Cells are read one by one, since a stray one far away would make a dense range huge.
fn rows(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str) -> Result<Vec<Row>> {
    let mut reader = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
        reader => reader.map_err(unreadable)?,
    };
    let (mut rows, mut cells) = (Vec::<Row>::new(), 0);
    while let Some(found) = reader.next_cell().map_err(unreadable)? {
        let (cell, (row, column)) = (cell(found.get_value().clone().into()), found.get_position());
        let (line, column) = (row as usize + 1, column as usize);
        if cell.is_blank() {
            continue;
        }
        if rows.last().is_none_or(|last| last.line != line) {
            rows.push(Row { line, cells: Vec::new() });
        }
        if let Some(row) = rows.last_mut() {
            cells += (column + 1).saturating_sub(row.cells.len());
            ensure!(
                cells <= limits::TABLE_CELLS,
                "row {line}: the sheet passes the limit of {} cells",
                limits::TABLE_CELLS
            );
            row.cells.resize(row.cells.len().max(column + 1), Cell::Blank);
            row.cells[column] = cell;
        }
    }
    Ok(rows)
}

fn cell(data: Data) -> Cell {
    match data {
        Data::Int(integer) => Cell::Number(integer as f64),
        Data::Float(number) => Cell::Number(number),
        // Shown as a date, since its serial number would pass for a measurement.
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            Cell::text(&format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"))
        }
        other => Cell::text(&other.to_string()),
    }
}
