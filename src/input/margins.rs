//! What people write around a table's data: remarks beside it, and units under its header.

use super::cell::{Cell, Reading, Row};
use super::header::same_name;

const SUMMARIES: [&str; 10] = ["total", "totals", "sum", "mean", "average", "avg", "median", "std", "stdev", "sd"];

/// Whether a row of this name may sum up those above it.
pub fn is_summary(name: &str) -> bool {
    SUMMARIES.contains(&name.trim_end_matches([':', '.']).to_lowercase().as_str())
}

/// Takes off cells that stand under no header. In text, a number right beside the table may be half of a
/// decimal comma, and so stays, to be refused.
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

/// A row that is wider than the header and most others, with digits on both sides of a delimiter. Its last cell may
/// be blank, so that nothing else shows the shift.
pub fn split_number<'a>(header: &Row, rows: &'a [Row]) -> Option<&'a Row> {
    let is_wide = |row: &&Row| row.width > header.width;
    let is_digits = |cell: &Cell| matches!(cell, Cell::Text(text) if text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()));
    let is_split = |row: &&Row| row.cells.windows(2).any(|pair| is_digits(&pair[0]) && is_digits(&pair[1]));
    // A stray delimiter at the end of a row moves nothing, which shows in a last column that others fill with numbers.
    let last = header.cells.len().saturating_sub(1);
    let has_last = rows.iter().filter(|row| !is_wide(row)).all(|row| row.cells.get(last).is_some_and(Cell::is_number));
    rows.iter()
        .filter(is_wide)
        .find(is_split)
        .filter(|_| !has_last && 2 * rows.iter().filter(is_wide).count() <= rows.len())
}

/// Whether the first row gives units: it has words over columns of numbers, and nothing that a trial would have.
pub fn starts_with_units(header: &Row, rows: &[Row], wanted: &[&str]) -> bool {
    let Some((first, rest)) = rows.split_first() else { return false };
    let (mut units, mut others, mut is_wanted) = (0, 0, wanted.is_empty());
    for (at, cell) in first.cells.iter().enumerate() {
        let (text, below) = (cell.label(), rest.iter().filter_map(|row| row.cells.get(at)));
        if cell.is_blank() || text.trim_matches(['-', '–', '[', ']', '(', ')']).is_empty() {
            continue;
        }
        let is_figure = text.trim_start_matches(['-', '+', '<', '>', '≤', '≥', '=', '~']).starts_with(char::is_numeric)
            && !text.starts_with("1/");
        if is_figure || is_failure(cell) || below.clone().any(|other| other == cell) {
            return false;
        }
        let is_numeric = |cell: &Cell| cell.is_number() || cell.before_percent_sign().is_some();
        let has_words =
            below.clone().any(|cell| cell.reading() == Reading::Other && !is_numeric(cell) && !is_failure(cell));
        let is_unit = cell.reading() == Reading::Other
            && !has_words
            && (below.clone().any(is_numeric) || text.contains(['%', '°', '/', '[', '(']));
        (units, others) = (units + usize::from(is_unit), others + usize::from(!is_unit));
        is_wanted |= is_unit
            && header.cells.get(at).is_some_and(|name| wanted.iter().any(|wanted| same_name(&name.label(), wanted)));
    }
    // One word over numbers, beside a name, is more likely a trial with a remark for its result.
    let is_clear = if wanted.is_empty() { units >= 2 && others == 0 } else { units >= 2 || others == 0 };
    units > 0 && is_wanted && is_clear
}

pub fn is_failure(cell: &Cell) -> bool {
    cell.label().eq_ignore_ascii_case("failed")
}
