//! Appends rows to a delimited text file in the file's own notation, and verifies them by parsing the result.

use super::cell::{Cell, Reading, escape_formula, split_limit};
use super::header::same_name;
use super::records::Record;
use super::table::Table;
use super::text;
use crate::engine::Value;
use crate::error::{Error, Result, ensure};

/// Without this byte-order mark, spreadsheets assume Windows-1252.
const UTF_8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// How one column writes its numbers.
#[derive(Clone, Copy, Default)]
struct Notation {
    has_commas: bool,
    is_percent: bool,
    /// Whether 1.250 in this file could be misread as 1250.
    groups_thousands: bool,
}

impl Notation {
    fn write(self, value: &Value) -> String {
        let Some(number) = value.as_number() else {
            let is_limit = |text: &str| split_limit(text).is_some_and(|(limit, _)| limit.is_number());
            return match value {
                Value::Null => String::new(),
                Value::Text(text) if self.has_commas && is_limit(text) => text.replace('.', ","),
                _ => escape_formula(&value.label()),
            };
        };
        let mut text = if number == 0.0 || (1e-6..1e15).contains(&number.abs()) {
            number.to_string()
        } else {
            format!("{number:e}")
        };
        if self.groups_thousands && matches!(Cell::text(&text).reading(), Reading::Point { is_clear: false, .. }) {
            text.push('0');
        }
        text = if self.has_commas { text.replace('.', ",") } else { text };
        if self.is_percent { text + "%" } else { text }
    }
}

impl Table {
    /// The source bytes, if the table was read from delimited text.
    pub fn bytes(&self) -> Option<&[u8]> {
        self.source.as_ref().map(|source| &source.bytes[..])
    }

    /// The table's columns in order, followed by the `wanted` columns that it lacks.
    pub fn header_with(&self, wanted: &[&str]) -> Vec<String> {
        let mut header = self.names.clone();
        for name in wanted {
            if !header.iter().any(|own| same_name(own, name)) {
                header.push((*name).to_owned());
            }
        }
        header
    }

    /// The source bytes with `rows` appended. `header` is written only if the file has none.
    pub fn extended(&self, header: &[String], rows: &[Record]) -> Result<Vec<u8>> {
        let is_new = self.names().next().is_none();
        let lines = self.lines(header, is_new, rows)?;
        let old = self.bytes().unwrap_or_default();
        // Plain ASCII declares no encoding. UTF-16 without a mark has zero bytes.
        let needs_mark = !lines.is_ascii() && old.is_ascii() && !old.contains(&0);
        let bytes = text::with_lines(&[if needs_mark { UTF_8_MARK } else { &[] }, old].concat(), &lines)?;
        self.check_round_trip(&bytes, rows)?;
        Ok(bytes)
    }

    /// A separate file of `rows` in this table's notation, so that they can be pasted into the table.
    pub fn companion(&self, header: &[String], rows: &[Record]) -> Result<Vec<u8>> {
        let lines = self.lines(header, true, rows)?;
        Ok([if lines.is_ascii() { &[] } else { UTF_8_MARK }, lines.as_bytes()].concat())
    }

    fn lines(&self, header: &[String], with_header: bool, rows: &[Record]) -> Result<String> {
        let source = self.source.as_ref().filter(|_| self.names().count() > 1);
        let (delimiter, width) = source.map_or((b',', 0), |source| (source.delimiter, source.width));
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        let mut write = |mut fields: Vec<String>| {
            fields.resize(fields.len().max(width), String::new());
            writer.write_record(fields).map_err(Error::new)
        };
        if with_header {
            write(header.iter().map(|name| escape_formula(name)).collect())?;
        }
        let notations: Vec<Notation> = header.iter().map(|name| self.notation(name, delimiter)).collect();
        for row in rows {
            write(
                cells_under(header, row)
                    .iter()
                    .zip(&notations)
                    .map(|(value, notation)| notation.write(value))
                    .collect(),
            )?;
        }
        String::from_utf8(writer.into_inner().map_err(Error::new)?).map_err(Error::new)
    }

    fn notation(&self, name: &str, delimiter: u8) -> Notation {
        let cells: Vec<&Cell> = self.cells(name).into_iter().flatten().collect();
        let readings = || cells.iter().map(|cell| cell.before_percent_sign().as_ref().unwrap_or(cell).reading());
        let has_points = readings().any(|reading| matches!(reading, Reading::Point { .. }));
        let has_commas = readings().any(|reading| matches!(reading, Reading::Comma { .. }))
            || (self.has_decimal_commas && !has_points);
        Notation {
            has_commas,
            is_percent: cells.iter().any(|cell| cell.before_percent_sign().is_some()),
            groups_thousands: has_commas || delimiter != b',' || self.has_clear_comma,
        }
    }

    /// Checks that the extended file parses as expected, since new rows can change the inferred header, units or
    /// notation.
    fn check_round_trip(&self, bytes: &[u8], rows: &[Record]) -> Result<()> {
        let written: Vec<&str> =
            rows.iter().flatten().map(|(name, _)| name.as_str()).take(rows.first().map_or(0, Vec::len)).collect();
        let added = Self::of_records(self.path(), rows);
        let is_faithful = Self::parse(self.path(), bytes, None, &written).is_ok_and(|found| {
            let is_same = |name: &&str| {
                let tables = [self, &added, &found];
                is_joined(tables, |table| table.numbers_or_dashes(name)).unwrap_or_else(|| {
                    is_joined(tables, |table| Ok(table.measurements(name)?.by_row)) == Some(true)
                        || is_joined(tables, |table| table.labels(name)) == Some(true)
                })
            };
            found.rows() == self.rows() + rows.len() && written.iter().all(is_same)
        });
        ensure!(is_faithful, "adding rows would change how the file is parsed; save it again as plain CSV");
        Ok(())
    }
}

/// Whether the last table's cells are those of the first two, or `None` if any of them cannot be `read`.
fn is_joined<T: PartialEq>([old, added, whole]: [&Table; 3], read: impl Fn(&Table) -> Result<Vec<T>>) -> Option<bool> {
    let mut expected = if old.rows() > 0 { read(old).ok()? } else { Vec::new() };
    expected.extend(read(added).ok()?);
    Some(read(whole).ok()? == expected)
}

/// A row's values in the order of `header`. A missing value is null.
pub fn cells_under(header: &[String], row: &Record) -> Vec<Value> {
    let mut cells = vec![Value::Null; header.len()];
    for (name, value) in row {
        let exact = header.iter().position(|own| own == name);
        if let Some(place) = exact.or_else(|| header.iter().position(|own| same_name(own, name))) {
            cells[place] = value.clone();
        }
    }
    cells
}
