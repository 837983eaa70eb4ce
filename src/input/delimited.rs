//! CSV and other delimited text.

use super::cell::{Cell, Row, unescape_formula};
use super::header;
use crate::error::{Error, Result, ensure};
use crate::limits;

/// In order of preference. The comma is last, because it is the most likely to occur inside a cell.
const DELIMITERS: [u8; 4] = *b"\t;|,";
/// Marks a table with a single column.
const NO_DELIMITER: u8 = 0;
const SAMPLED_ROWS: usize = 200;

/// The rows that are not empty, and the delimiter.
pub fn read(text: &str, wanted: &[&str]) -> Result<(Vec<Row>, u8)> {
    // Excel's way to declare the delimiter.
    let declared =
        text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")).filter(|rest| rest.len() == 1);
    let delimiter = declared.map_or_else(|| detect(text, wanted), |declared| declared.as_bytes()[0]);
    check_size(text, delimiter)?;
    let mut rows = split(text, delimiter, usize::MAX)?;
    rows.retain(|row| declared.is_none() || row.line > 1);
    Ok((rows, delimiter))
}

/// The delimiter whose header names the most wanted columns, and then fits the most rows.
fn detect(text: &str, wanted: &[&str]) -> u8 {
    // A few very long lines must not be split in full, once for each delimiter.
    let sample = &text[..text.floor_char_boundary(limits::TEXT_BYTES as usize)];
    let score = |delimiter: u8| {
        let rows = split(sample, delimiter, SAMPLED_ROWS).ok()?;
        let position = header::find(&rows, wanted)?;
        let (header, body) = rows[position..].split_first()?;
        // Numbers under a one-word line are a single column with decimal commas.
        let is_data = position > 0 && header.cells.iter().all(|cell| cell.is_number() || cell.is_blank());
        let is_plausible = header.cells.len() > 1 && !is_data;
        let fitting = body.iter().filter(|row| (2..=header.cells.len()).contains(&row.cells.len())).count();
        is_plausible.then_some((header::matches(header, wanted), fitting))
    };
    let scores = DELIMITERS.into_iter().rev().filter_map(|delimiter| Some((score(delimiter)?, delimiter)));
    let best = scores.max_by_key(|(score, _)| *score).map(|(_, delimiter)| delimiter);
    // A single-column file may still end each line with a delimiter.
    let trailing = || {
        DELIMITERS
            .into_iter()
            .find(|&delimiter| text.lines().all(|line| line.is_empty() || line.ends_with(char::from(delimiter))))
    };
    best.or_else(trailing).unwrap_or(NO_DELIMITER)
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// Counts the cells without storing them, which takes a small part of the time and memory.
fn check_size(text: &str, delimiter: u8) -> Result<()> {
    let (mut reader, mut record, mut cells) = (reader(text, delimiter), csv::ByteRecord::new(), 0);
    while text.len() >= limits::TABLE_CELLS && reader.read_byte_record(&mut record).map_err(Error::new)? {
        cells += record.len();
        ensure!(
            cells <= limits::TABLE_CELLS,
            "the table exceeds the limit of {} cells; remove the rows and columns that are not needed",
            limits::TABLE_CELLS
        );
    }
    Ok(())
}

fn split(text: &str, delimiter: u8, most: usize) -> Result<Vec<Row>> {
    let (mut reader, mut rows, mut record) = (reader(text, delimiter), Vec::new(), csv::StringRecord::new());
    let (mut line, mut start) = (1, 0);
    while rows.len() < most && reader.read_record(&mut record).map_err(Error::new)? {
        // The CSV reader skips empty lines before a record, so count lines here.
        let end = reader.position().byte() as usize;
        let raw = &text.as_bytes()[start..end];
        let first = line + raw.iter().take_while(|byte| **byte == b'\n').count();
        let count = |wanted: u8| raw.iter().filter(|byte| **byte == wanted).count();
        (line, start) = (line + count(b'\n'), end);
        let is_unclosed = record.iter().any(|field| field.contains('\n'))
            && (count(b'"') % 2 == 1 || is_closed_badly(raw, delimiter) || hides_rows(&record, delimiter));
        ensure!(
            !is_unclosed || most != usize::MAX,
            "line {first}: a quote is opened and not closed in its row; close or remove it"
        );
        rows.extend(Row::new(first, record.iter().map(cell).collect()));
    }
    Ok(rows)
}

/// Whether a multi-line cell is really several rows between two stray quotes: one of its later lines has numbers in the
/// same fields as the record.
fn hides_rows(record: &csv::StringRecord, delimiter: u8) -> bool {
    let numbers: Vec<bool> = record.iter().map(|field| cell(field).is_number()).collect();
    let is_row = |line: &str, at: usize| {
        let parts: Vec<bool> = line.split(char::from(delimiter)).map(|part| cell(part).is_number()).collect();
        // The last line ends at the second quote, and the record goes on from there.
        let is_long = parts.len() == numbers.len() || parts.len() == at + 1;
        is_long
            && parts.len() > 1
            && parts.contains(&true)
            && parts.iter().zip(&numbers).enumerate().all(|(place, (a, b))| a == b || place == at)
    };
    record.iter().enumerate().any(|(at, field)| field.lines().skip(1).any(|line| is_row(line, at)))
}

/// Whether text follows the closing quote of a multi-line cell, which no CSV writer produces.
fn is_closed_badly(raw: &[u8], delimiter: u8) -> bool {
    let pieces: Vec<&[u8]> = raw.split(|byte| *byte == b'"').collect();
    let goes_on =
        |after: &[u8]| after.iter().find(|byte| **byte != b' ').is_some_and(|byte| ![delimiter, b'\n'].contains(byte));
    pieces[1..].chunks_exact(2).any(|pair| pair[0].contains(&b'\n') && goes_on(pair[1]))
}

/// The parser does not treat a quote after a space as quoting, so strip such quotes here.
fn cell(field: &str) -> Cell {
    let quoted = field.strip_prefix(' ').and_then(|field| field.trim().strip_prefix('"')?.strip_suffix('"'));
    Cell::text(unescape_formula(quoted.unwrap_or(field)))
}
