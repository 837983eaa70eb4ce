//! Finds the header among a table's first rows.

use unicode_normalization::UnicodeNormalization;

use super::cell::Row;

/// A title block is no longer than this.
const SEARCHED_ROWS: usize = 50;

/// Headers match whatever their letter case and spacing.
pub fn same_name(a: &str, b: &str) -> bool {
    plain(a) == plain(b)
}

fn plain(name: &str) -> String {
    name.nfc().collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// How many of the `wanted` columns a row names.
pub fn matches(row: &Row, wanted: &[&str]) -> usize {
    let names: Vec<String> = row.cells.iter().map(|cell| plain(&cell.label())).collect();
    wanted.iter().filter(|name| names.contains(&plain(name))).count()
}

/// The first row that names the most wanted columns. If none names any, the first row as full as
/// most rows are, and with no number in it if there is such a row.
pub fn find(rows: &[Row], wanted: &[&str]) -> Option<usize> {
    let first = &rows[..rows.len().min(SEARCHED_ROWS)];
    let most = first.iter().map(|row| matches(row, wanted)).max()?;
    if most > 0 {
        return first.iter().position(|row| matches(row, wanted) == most);
    }
    let mut widths: Vec<usize> = rows.iter().take(4 * SEARCHED_ROWS).map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let usual = widths[widths.len() / 2];
    let is_full = |row: &Row| row.cells.len() >= usual;
    let start = first.iter().position(is_full)?;
    // A title can be as wide as the table. It is told by a second row of words above rows with numbers.
    let words = first[start..].iter().take_while(|row| !row.cells.iter().any(|cell| cell.is_number())).count();
    let last = (start..start + words).rev().find(|&row| is_full(&first[row]));
    let is_titled = start + words < rows.len() && last.is_some_and(|last| first[last].filled() > first[start].filled());
    if is_titled { last } else { Some(start) }
}
