//! A table with named columns. A column's type is inferred only on request, so unused columns may hold anything.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cell::{Cell, Reading, Row};
use super::records::Record;
use super::{delimited, header, margins, parquet, text, workbook};
use crate::error::{Error, Result, bail, catch_panic, ensure};
use crate::limits;

#[derive(Debug, Clone)]
pub struct Table {
    path: PathBuf,
    pub(super) names: Vec<String>,
    rows: Vec<Row>,
    /// What a row is called in messages.
    unit: &'static str,
    /// Whether the file shows that a comma is its decimal mark.
    pub(super) has_decimal_commas: bool,
    /// Whether some cell's comma can only be a decimal mark, which makes 1.000 in other cells ambiguous.
    pub(super) has_clear_comma: bool,
    /// Whether points may separate thousands: the delimiter is a semicolon, and no point is clearly a decimal mark.
    pub(super) may_group_by_points: bool,
    /// The line of the units row under the header, if one was skipped.
    units_line: Option<usize>,
    /// The source file, if the table was read from delimited text.
    pub(super) source: Option<Arc<Source>>,
}

/// A text file as it was read.
#[derive(Debug)]
pub(super) struct Source {
    pub bytes: Vec<u8>,
    pub delimiter: u8,
    /// The number of header fields, including blank ones.
    pub width: usize,
}

impl Table {
    /// Detects the format from the content, not the extension. The `wanted` columns help to find the header.
    pub fn read(path: &Path, sheet: Option<&str>, wanted: &[&str]) -> Result<Self> {
        let bytes = text::read_bytes(path, limits::TABLE_BYTES)?;
        if bytes.starts_with(b"PAR1") {
            let rows = parquet::read(bytes).map_err(|error| error.within(path.display()))?;
            return Self::from_rows(path, rows, Some(0), "row", false, wanted);
        }
        Self::parse(path, &bytes, sheet, wanted)
    }

    pub(super) fn parse(path: &Path, bytes: &[u8], sheet: Option<&str>, wanted: &[&str]) -> Result<Self> {
        let found = if bytes.starts_with(b"PK\x03\x04") {
            let rows =
                catch_panic(|| workbook::read(bytes, sheet, wanted)).unwrap_or_else(|message| Err(Error::new(message)));
            rows.map(|rows| (rows, None))
        } else if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            Err(Error::new("the workbook is in an old format or password-protected; save it as xlsx or CSV"))
        } else {
            let rows = text::decode(bytes).and_then(|text| delimited::read(&text, wanted));
            rows.map(|(rows, delimiter)| (rows, Some(delimiter)))
        };
        let (rows, delimiter) = found.map_err(|error| error.within(path.display()))?;
        let header = header::find(&rows, wanted);
        let width = rows.get(header.unwrap_or(0)).map_or(0, |row| row.width);
        let source = delimiter.map(|delimiter| Arc::new(Source { bytes: bytes.to_vec(), delimiter, width }));
        let unit = if source.is_some() { "line" } else { "row" };
        Ok(Self { source, ..Self::from_rows(path, rows, header, unit, delimiter == Some(b';'), wanted)? })
    }

    fn from_rows(
        path: &Path,
        mut above: Vec<Row>,
        header: Option<usize>,
        unit: &'static str,
        has_semicolons: bool,
        wanted: &[&str],
    ) -> Result<Self> {
        let mut rows = above.split_off(header.unwrap_or(0).min(above.len()));
        let header = if rows.is_empty() { Row { line: 0, cells: Vec::new(), width: 0 } } else { rows.remove(0) };
        let place = |row: &Row| format!("{}, {unit} {}", path.display(), row.line);
        let numbers = |row: &Row| row.cells.iter().filter(|cell| cell.is_number()).count();
        ensure!(
            numbers(&header) < header.filled().max(1),
            "{}: found numbers, not a header; add a row that names the columns",
            place(&header)
        );
        if let Some(row) = above
            .iter()
            .find(|row| row.cells.len() == header.cells.len() && numbers(row) > 1 && 2 * numbers(row) > row.filled())
        {
            bail!("{}: this looks like data, but is above the header; move it below", place(row));
        }
        margins::drop_side_notes(&header, &mut rows);
        if let Some(row) = rows.iter().find(|row| row.cells.len() > header.cells.len()) {
            let (found, named) = (row.cells.len(), header.cells.len());
            bail!(
                "{}: {found} cells under {named} headers; name every column, and quote cells that contain the \
                 delimiter",
                place(row)
            );
        }
        if let Some(row) = margins::split_number(&header, &rows) {
            bail!(
                "{}: this row has more cells than the header, so a comma may have split a number; remove that comma, \
                 or the trailing one",
                place(row)
            );
        }
        let units_line = margins::starts_with_units(&header, &rows, wanted).then(|| rows.remove(0).line);
        let (mut has_clear_comma, mut has_clear_point, mut has_point) = (false, false, false);
        for reading in rows.iter().flat_map(|row| &row.cells).map(Cell::reading) {
            has_clear_comma |= matches!(reading, Reading::Comma { is_clear: true, .. });
            has_clear_point |= matches!(reading, Reading::Point { is_clear: true, .. });
            has_point |= matches!(reading, Reading::Point { .. });
        }
        let names = header.cells.iter().map(Cell::label).collect();
        Ok(Self {
            path: path.to_owned(),
            names,
            rows,
            unit,
            has_clear_comma,
            units_line,
            source: None,
            may_group_by_points: has_semicolons && !has_clear_point,
            has_decimal_commas: (has_clear_comma || has_semicolons) && !has_point,
        })
    }

    /// A table with no header and no rows.
    pub fn empty(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            names: Vec::new(),
            rows: Vec::new(),
            unit: "line",
            has_decimal_commas: false,
            has_clear_comma: false,
            may_group_by_points: false,
            units_line: None,
            source: None,
        }
    }

    /// A table of records, with the line numbers that they would have in a CSV file. A null is blank.
    pub fn of_records(path: &Path, records: &[Record]) -> Self {
        let mut table = Self::empty(path);
        // Consecutive records usually have the same columns, so append them in groups.
        for run in records.chunk_by(|a, b| a.iter().map(|own| &own.0).eq(b.iter().map(|own| &own.0))) {
            let row = |record: &Record| Row {
                line: 0,
                cells: record.iter().map(|(_, value)| Cell::of_value(value)).collect(),
                width: record.len(),
            };
            let names = run[0].iter().map(|(name, _)| Cell::text(name).label()).collect();
            table.append(&Self { names, rows: run.iter().map(row).collect(), ..Self::empty(path) });
        }
        table
    }

    /// Adds a constant column for each of `cells`.
    pub fn with_cells(mut self, cells: &Record) -> Result<Self> {
        for (name, value) in cells {
            ensure!(!self.has(name), "{} has `{name}` already; give it in one place", self.path.display());
            for row in &mut self.rows {
                row.cells.resize(self.names.len(), Cell::Blank);
                row.cells.push(Cell::of_value(value));
            }
            self.names.push(name.clone());
        }
        Ok(self)
    }

    /// Appends another table's rows. A column that either table lacks gives an error when it is requested.
    pub fn append(&mut self, other: &Self) {
        let lacking = Cell::Unusable("is missing; include it in every row, even if blank");
        for name in other.names() {
            if !self.names.iter().any(|known| header::same_name(known, name)) {
                for row in &mut self.rows {
                    row.cells.resize(self.names.len(), Cell::Blank);
                    row.cells.push(lacking.clone());
                }
                self.names.push(name.clone());
            }
        }
        let place = |name: &String| {
            let exact = other.names.iter().position(|theirs| theirs == name);
            exact.or_else(|| other.names.iter().position(|theirs| header::same_name(theirs, name)))
        };
        let places: Vec<Option<usize>> = self.names.iter().map(place).collect();
        for row in &other.rows {
            let cell =
                |place: &Option<usize>| place.map_or(&lacking, |at| row.cells.get(at).unwrap_or(&Cell::Blank)).clone();
            let line = self.rows.last().map_or(1, |last| last.line) + 1;
            self.rows.push(Row { line, cells: places.iter().map(cell).collect(), width: places.len() });
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line of the skipped units row, and a note for the user.
    pub fn units_note(&self) -> Option<(usize, &'static str)> {
        Some((self.units_line?, "this row looks like units, so it is skipped. If it is data, enter numbers in it"))
    }

    /// [`Self::units_note`], prefixed with the file and line.
    pub fn warning(&self) -> Option<String> {
        self.units_note().map(|(line, text)| format!("{}, {} {line}: {text}", self.path.display(), self.unit))
    }

    /// Removes the rows that start with a label such as `Total` in none of the `used` columns, and returns their lines.
    /// A label that occurs twice in its column is taken for data.
    pub fn drop_summaries(&mut self, used: &[&str]) -> Vec<usize> {
        let is_summary = |row: &&Row| {
            let Some((at, label)) = row.cells.iter().enumerate().find(|(_, cell)| !cell.is_blank()) else {
                return false;
            };
            margins::is_summary(&label.label())
                && !used.iter().any(|name| header::same_name(name, &self.names[at]))
                && self.rows.iter().filter(|other| other.cells.get(at) == Some(label)).count() == 1
        };
        let lines: Vec<usize> = self.rows.iter().filter(is_summary).map(|row| row.line).collect();
        self.rows.retain(|row| !lines.contains(&row.line));
        lines
    }

    /// Keeps the rows that are marked, with their line numbers.
    pub(super) fn keep_rows(&mut self, kept: &[bool]) {
        let mut kept = kept.iter();
        self.rows.retain(|_| kept.next() == Some(&true));
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The headers, in the file's order. An empty file has none.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.names.iter().filter(|name| !name.is_empty())
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|own| header::same_name(own, name))
    }

    pub fn line(&self, row: usize) -> usize {
        self.rows[row].line
    }

    /// The file and line of a row, for a message.
    pub fn place(&self, row: usize) -> String {
        format!("{}, {} {}", self.path.display(), self.unit, self.line(row))
    }

    pub(super) fn cells(&self, name: &str) -> Result<impl Iterator<Item = &Cell> + Clone> {
        let matching = |is_same: fn(&str, &str) -> bool| {
            (0..self.names.len()).filter(|&at| is_same(&self.names[at], name)).collect::<Vec<_>>()
        };
        let exact = matching(|a, b| a == b);
        match if exact.is_empty() { matching(header::same_name) } else { exact }[..] {
            [at] => {
                let cells = self.rows.iter().map(move |row| row.cells.get(at).unwrap_or(&Cell::Blank));
                for (row, cell) in cells.clone().enumerate() {
                    if let Cell::Unusable(reason) = cell {
                        bail!("{}: `{name}` {reason}", self.place(row));
                    }
                }
                Ok(cells)
            }
            [] => Err(Error::unknown("column", name, self.names()).within(self.path.display())),
            _ => bail!("{}: several columns are named `{name}`; rename all but one", self.path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Random, Stream};

    #[test]
    fn mangled_files_give_a_table_or_an_error_that_names_the_file() {
        let samples: [&[u8]; 3] = [
            b"dose,kind,score\n1,\"a, b\",2.5\n2,c,-1e3\n",
            b"\xff\xfed\0o\0s\0e\0;\0s\0c\0o\0r\0e\0\n\x001\0;\x002\0,\x005\0",
            include_bytes!("../../tests/data/trials.xlsx"),
        ];
        let (mut random, mut read) = (Random::new(1, 0, Stream::Noise), 0);
        for case in 0..6_000 {
            let mut bytes = samples[case % 3].to_vec();
            for _ in 0..1 + random.index(3) {
                let (at, marks) = (random.index(bytes.len()), b",;\t\n\r\"\0 .-e\xc3\xff");
                bytes[at] = marks[random.index(marks.len())];
            }
            bytes.truncate(bytes.len() - random.index(2) * random.index(bytes.len()));
            let table = Table::parse(Path::new("sheet"), &bytes, None, &["dose", "score"][..case % 2 * 2]);
            match table.and_then(|table| Ok((table.numbers("score")?, table.column("dose")?, table.rows()))) {
                Ok((scores, _, rows)) => {
                    assert_eq!(scores.len(), rows);
                    assert!(scores.iter().flatten().all(|score| score.is_finite()));
                    read += 1;
                }
                Err(error) => assert!(error.to_string().starts_with("sheet"), "{error}"),
            }
        }
        assert!(read > 100);
    }
}
