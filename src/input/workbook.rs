//! Excel workbooks.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xlsx};

use super::cell::{Cell, Row, split_limit};
use super::header;
use super::margins::is_status;
use crate::engine::without_midnight;
use crate::error::{Error, Result, bail, ensure};
use crate::limits;

const LONGEST_TIME_IN_DAYS: f64 = 366.0;
const NO_VALUE: &str = "has a formula whose value was never calculated; open the workbook in a spreadsheet program, \
                        recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it";

/// The rows of the named sheet, or of the only one that holds the `wanted` columns.
pub fn read(bytes: &[u8], sheet: Option<&str>, wanted: &[&str]) -> Result<Vec<Row>> {
    let is_uncalculated = inspect(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    if let Some(sheet) = sheet {
        let name = names
            .iter()
            .find(|name| header::same_name(name, sheet))
            .ok_or_else(|| Error::unknown("sheet", sheet, &names))?;
        let rows = rows(&mut workbook, name, is_uncalculated)?;
        return unmerged(&mut workbook, name, rows, wanted);
    }
    let mut sheets = Vec::new();
    for name in &names {
        let rows = rows(&mut workbook, name, is_uncalculated)?;
        if let Some(header) = header::find(&rows, wanted) {
            sheets.push((header::matches(&rows[header], wanted), name.as_str(), rows));
        }
    }
    let most = sheets.iter().map(|sheet| sheet.0).max();
    sheets.retain(|sheet| Some(sheet.0) == most);
    if sheets.len() > 1 {
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.1).collect();
        bail!("the sheets {} could each hold the table; choose one with `sheet`", names.join(", "));
    }
    sheets.pop().map_or(Ok(Vec::new()), |(_, name, rows)| unmerged(&mut workbook, name, rows, wanted))
}

/// A merged range stores its value only in its first cell. Below the header, copies the value to the other cells.
fn unmerged(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, mut rows: Vec<Row>, wanted: &[&str]) -> Result<Vec<Row>> {
    let Some(header) = header::find(&rows, wanted) else { return Ok(rows) };
    let width = rows[header].cells.len();
    let body = &mut rows[header + 1..];
    let mut filled = 0;
    for region in workbook.merge_cells_by_sheet_name(sheet).map_err(unreadable)? {
        let [top, bottom] = [region.start.0, region.end.0].map(|row| row as usize + 1);
        let Ok(first) = body.binary_search_by_key(&top, |row| row.line) else { continue };
        let left = region.start.1 as usize;
        let Some(value) = body[first].cells.get(left).filter(|_| left < width).cloned() else { continue };
        // Other text that spans several columns is a comment.
        let spreads = value.is_number() || is_status(&value) || is_limit(&value);
        let right = if spreads { (region.end.1 as usize).clamp(left, width - 1) } else { left };
        for row in body[first..].iter_mut().take_while(|row| row.line <= bottom) {
            filled += right + 1;
            ensure!(
                filled <= limits::TABLE_CELLS,
                "its merged cells exceed the limit of {} cells",
                limits::TABLE_CELLS
            );
            row.cells.resize(row.cells.len().max(right + 1), Cell::Blank);
            row.cells[left..=right].fill(value.clone());
        }
    }
    Ok(rows)
}

fn is_limit(cell: &Cell) -> bool {
    matches!(cell, Cell::Text(text) if split_limit(text).is_some())
}

/// Checks the uncompressed size, and returns whether the writer left the formulas for Excel to calculate.
fn inspect(bytes: &[u8]) -> Result<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    // The central directory has the sizes even for a streamed archive. No part is read beyond its declared size.
    let (mut unpacked, mut settings) = (0_u64, String::new());
    for index in 0..archive.len() {
        unpacked = unpacked.saturating_add(archive.by_index_raw(index).map_err(unreadable)?.size());
    }
    ensure!(
        unpacked <= 2 * limits::TABLE_BYTES,
        "the uncompressed workbook exceeds the size limit of {} MB",
        limits::TABLE_BYTES >> 19
    );
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let stated = part.size();
        let found = std::io::copy(&mut part.take(stated + 1), &mut std::io::sink()).map_err(unreadable)?;
        ensure!(found <= stated, "{}", unreadable("a part is larger than its declared size"));
    }
    if let Ok(mut part) = archive.by_name("xl/workbook.xml") {
        part.read_to_string(&mut settings).map_err(unreadable)?;
    }
    Ok(settings.contains("fullCalcOnLoad=\"1\""))
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("it is not a readable xlsx workbook ({cause}); save it again as xlsx or CSV"))
}

/// Cells are read one by one, because a single distant cell would make a dense range huge.
fn rows(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, is_uncalculated: bool) -> Result<Vec<Row>> {
    let mut reader = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
        reader => reader.map_err(unreadable)?,
    };
    let (mut rows, mut cells) = (Vec::<Row>::new(), 0);
    // By column: the rows whose formulas have the value 0, or None once any formula has another value.
    let mut zeros: HashMap<usize, Option<Vec<usize>>> = HashMap::new();
    while let Some(found) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
        let ((row, column), is_formula) = (found.pos, found.formula.is_some());
        let cell = match found.value.into() {
            Data::Empty if is_formula => Cell::Unusable(NO_VALUE),
            data => cell(data),
        };
        let (line, column) = (row as usize + 1, column as usize);
        if is_formula && cell != Cell::Number(0.0) {
            zeros.insert(column, None);
        }
        if cell.is_blank() {
            continue;
        }
        if rows.last().is_none_or(|last| last.line != line) {
            rows.push(Row { line, cells: Vec::new(), width: usize::MAX });
        }
        if is_formula && let Some(places) = zeros.entry(column).or_insert(Some(Vec::new())) {
            places.push(rows.len() - 1);
        }
        if let Some(row) = rows.last_mut() {
            cells += (column + 1).saturating_sub(row.cells.len());
            ensure!(
                cells <= limits::TABLE_CELLS,
                "row {line}: the sheet exceeds the limit of {} cells",
                limits::TABLE_CELLS
            );
            row.cells.resize(row.cells.len().max(column + 1), Cell::Blank);
            row.cells[column] = cell;
        }
    }
    drop(reader);
    mark_percentages(workbook, sheet, &mut rows)?;
    // XlsxWriter stores 0 for a formula unless it is told the value.
    for (column, places) in zeros.into_iter().filter(|_| is_uncalculated) {
        places.into_iter().flatten().for_each(|row| rows[row].cells[column] = Cell::Unusable(NO_VALUE));
    }
    Ok(rows)
}

fn mark_percentages(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, rows: &mut [Row]) -> Result<()> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    // A quoted or escaped % is literal text, and does not scale the number.
    let scales = |code: &str| code.replace("\\%", "").split('"').step_by(2).any(|unquoted| unquoted.contains('%'));
    let styles = reader.styles().iter();
    let is_percent: Vec<bool> =
        styles.map(|style| style.number_format.as_ref().is_some_and(|format| scales(&format.format_code))).collect();
    while is_percent.contains(&true)
        && let Some((row, column, style)) = reader.next_style_id().map_err(unreadable)?
    {
        if is_percent.get(style) == Some(&true)
            && let Ok(row) = rows.binary_search_by_key(&(row as usize + 1), |row| row.line)
            && let Some(cell) = rows[row].cells.get_mut(column as usize)
            && let Cell::Number(number) = *cell
        {
            *cell = Cell::Share(number);
        }
    }
    Ok(())
}

fn cell(data: Data) -> Cell {
    match data {
        Data::Int(integer) => Cell::Number(integer as f64),
        Data::Float(number) => Cell::Number(number),
        // Convert to text, because the serial number could be mistaken for a measurement.
        // A time without a date is stored as a day early in 1900.
        Data::DateTime(time) if time.is_duration() || time.as_f64() < LONGEST_TIME_IN_DAYS => {
            let (sign, seconds) =
                (if time.as_f64() < 0.0 { "-" } else { "" }, (time.as_f64().abs() * 86_400.0).round() as u64);
            Cell::text(&format!("{sign}{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            Cell::text(without_midnight(&format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")))
        }
        other => Cell::text(&other.to_string()),
    }
}
