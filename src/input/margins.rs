//! Annotations around a table's data: comments beside it, and units under its header.

use super::cell::{Cell, Reading, Row};
use super::header::same_name;
use super::status::status;

const SUMMARIES: [&str; 10] = ["total", "totals", "sum", "mean", "average", "avg", "median", "std", "stdev", "sd"];

/// Whether this label suggests a summary row.
pub fn is_summary(name: &str) -> bool {
    SUMMARIES.contains(&name.trim_end_matches([':', '.']).to_lowercase().as_str())
}

/// Drops cells that have no header. In a text file, a number directly after the last column may come from a decimal
/// comma, so it is kept and causes an error later.
pub fn drop_side_notes(header: &Row, rows: &mut Vec<Row>) {
    let named = header.cells.len();
    for row in rows.iter_mut().filter(|row| row.cells.len() > named) {
        let is_workbook = header.width == usize::MAX;
        if is_workbook || (row.width <= header.width && !row.cells[named].is_number()) {
            row.cells.truncate(named);
        }
    }
    rows.retain(|row| row.filled() > 0);
}

/// Finds a row in which the delimiter may have split a number: it is wider than the header and most other rows, and has
/// adjacent cells of digits. If its last cell is blank, nothing else reveals the split.
pub fn split_number<'a>(header: &Row, rows: &'a [Row]) -> Option<&'a Row> {
    let is_wide = |row: &&Row| row.width > header.width;
    let is_integer = |text: &str| text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let is_digits = |cell: &Cell| matches!(cell, Cell::Text(text) if is_integer(text));
    let is_split = |row: &&Row| row.cells.windows(2).any(|pair| is_digits(&pair[0]) && is_digits(&pair[1]));
    // If the other rows all fill the last column with a number, a wide row only has a harmless trailing delimiter.
    let last = header.cells.len().saturating_sub(1);
    let has_last = rows.iter().filter(|row| !is_wide(row)).all(|row| row.cells.get(last).is_some_and(Cell::is_number));
    rows.iter()
        .filter(is_wide)
        .find(is_split)
        .filter(|_| !has_last && 2 * rows.iter().filter(is_wide).count() <= rows.len())
}

/// Whether the first row holds units: it has text above numeric columns, and nothing that looks like data.
pub fn starts_with_units(header: &Row, rows: &[Row], wanted: &[&str]) -> bool {
    let Some((first, rest)) = rows.split_first() else { return false };
    let is_empty = |cell: &Cell| cell.label().trim_matches(['-', '–', '—', '[', ']', '(', ')']).is_empty();
    if first.cells.iter().all(is_empty) {
        return true;
    }
    let (mut units, mut others, mut is_wanted) = (0, 0, wanted.is_empty());
    for (at, cell) in first.cells.iter().enumerate() {
        let (text, below) = (cell.label(), rest.iter().filter_map(|row| row.cells.get(at)));
        if is_empty(cell) {
            continue;
        }
        let is_value = text.trim_start_matches(['-', '+', '<', '>', '≤', '≥', '=', '~']).starts_with(char::is_numeric)
            && !text.starts_with("1/");
        if is_value || is_status(cell) || below.clone().any(|other| other == cell) {
            return false;
        }
        let is_numeric = |cell: &Cell| cell.is_number() || cell.before_percent_sign().is_some();
        let has_words =
            below.clone().any(|cell| cell.reading() == Reading::Other && !is_numeric(cell) && !is_status(cell));
        let is_unit = cell.reading() == Reading::Other
            && !has_words
            && (below.clone().any(is_numeric) || text.contains(['%', '°', '/', '[', '(']));
        (units, others) = (units + usize::from(is_unit), others + usize::from(!is_unit));
        is_wanted |= is_unit
            && header.cells.get(at).is_some_and(|name| wanted.iter().any(|wanted| same_name(&name.label(), wanted)));
    }
    // A single text cell above numbers, next to a level, is more likely a trial with a comment as its result.
    let is_clear = if wanted.is_empty() { units >= 2 && others == 0 } else { units >= 2 || others == 0 };
    units > 0 && is_wanted && is_clear
}

/// Whether a cell says that its trial has failed, is pending or was cancelled.
pub fn is_status(cell: &Cell) -> bool {
    status(&cell.label().to_lowercase()).is_some()
}
