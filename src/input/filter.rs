//! The `where` setting, which selects rows of a table.

use super::cell::{Cell, Reading};
use super::date::{Date, date_text, read_date};
use super::margins::is_summary;
use super::table::Table;
use crate::engine::{Range, Value, are_alike};
use crate::error::{Error, Result, ensure};
use crate::names::normalise_name;

#[derive(Clone, Default)]
pub struct Filter {
    conditions: Vec<Condition>,
    spans: Vec<Span>,
}

/// An inclusive range of numbers or dates.
#[derive(Clone)]
struct Span {
    column: String,
    /// A date is stored as the number YYYYMMDD.
    ends: [f64; 2],
    is_of_dates: bool,
}

#[derive(Clone)]
struct Condition {
    column: String,
    /// The empty text stands for a blank cell.
    values: Vec<String>,
    excludes: bool,
}

impl Filter {
    pub fn read(value: &Value) -> Result<Self> {
        let entries = match value {
            Value::Null => return Ok(Self::default()),
            Value::Map(entries) => entries,
            _ => {
                return Err(value.expected_worded(|dialect| {
                    format!("a map from columns to the values to keep, such as {}", dialect.map("plate: [1, 2]"))
                }));
            }
        };
        let mut filter = Self::default();
        for (column, given) in entries {
            let blame = |error: Error| error.in_setting(column);
            if given.get("from").or(given.get("to")).is_some() {
                filter.spans.push(Span::read(column, given).map_err(blame)?);
            } else {
                filter.conditions.push(Condition::read(column, given).map_err(blame)?);
            }
        }
        Ok(filter)
    }

    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.conditions.iter().map(|own| &own.column[..]).chain(self.spans.iter().map(|own| &own.column[..]))
    }

    /// The values that a new row needs in order to pass the filter. A value is null if several would pass.
    pub fn required_cells(&self) -> Vec<(String, Value)> {
        let cell = |Condition { column, values, excludes }: &Condition| match &values[..] {
            _ if values.contains(&String::new()) != *excludes => None,
            [only] if !excludes => {
                let whole = only.parse().ok().filter(|number: &i64| number.to_string() == *only);
                Some((column.clone(), whole.map_or(only.as_str().into(), Value::Integer)))
            }
            _ => Some((column.clone(), Value::Null)),
        };
        self.conditions
            .iter()
            .filter_map(cell)
            .chain(self.spans.iter().map(|span| (span.column.clone(), Value::Null)))
            .collect()
    }

    /// Returns a warning for each value that no row holds, which may be misspelt.
    pub fn apply(&self, table: &mut Table) -> Result<Vec<String>> {
        // A row such as `Total` lies in no range.
        for span in &self.spans {
            let labels = table.labels(&span.column).unwrap_or_else(|_| vec![None; table.rows()]);
            table.keep_rows(&labels.iter().map(|label| !label.as_deref().is_some_and(is_summary)).collect::<Vec<_>>());
        }
        let (mut kept, mut warnings) = (vec![true; table.rows()], Vec::new());
        for Condition { column, values, excludes } in self.conditions.iter().filter(|_| table.rows() > 0) {
            let mut labels: Vec<String> = table.labels(column)?.into_iter().map(Option::unwrap_or_default).collect();
            // Only the whole column shows whether 08/01/2026 is in January.
            if values.iter().all(|value| is_day(value))
                && let Ok(dates) = table.dates(column)
            {
                labels = dates.into_iter().map(|date| date.map(date_text).unwrap_or_default()).collect();
            }
            // Versions such as 1.1 and 1.10 are different levels, so they are compared as text.
            let versions: Vec<&String> = values.iter().filter(|value| is_version(value, &labels)).collect();
            let matches = |value: &String, label: &String| {
                if versions.contains(&value) { value == label } else { is_match(value, label) }
            };
            for (kept, label) in kept.iter_mut().zip(&labels) {
                *kept &= values.iter().any(|value| matches(value, label)) != *excludes;
            }
            for value in
                values.iter().filter(|value| !value.is_empty() && !labels.iter().any(|label| is_match(value, label)))
            {
                warnings.push(format!(
                    "`where` names {value:?}, which does not occur in `{column}` of {}; check its spelling",
                    table.path().display()
                ));
            }
        }
        for span in self.spans.iter().filter(|_| table.rows() > 0) {
            warnings.extend(span.apply(table, &mut kept)?);
        }
        table.keep_rows(&kept);
        Ok(warnings)
    }
}

impl Span {
    fn read(column: &str, given: &Value) -> Result<Self> {
        let fields = given.fields(&["from", "to"])?;
        let is_of_dates = given.entries().iter().any(|(_, end)| end.text().is_ok() && end.quoted_number().is_none());
        let end = |given: &Value| match is_of_dates {
            true if has_time_of_day(&given.label()) => Err(given.expected("a whole day, such as 2026-01-31")),
            true => read_date(&given.label())
                .map(as_number)
                .ok_or_else(|| given.expected("a date such as 2026-01-31, or numbers at both ends")),
            false => given.number(Range::Any),
        };
        let ends = [
            fields.optional("from", end)?.unwrap_or(f64::NEG_INFINITY),
            fields.optional("to", end)?.unwrap_or(f64::INFINITY),
        ];
        ensure!(ends[0] <= ends[1], "`from` is after `to`; swap them");
        Ok(Self { column: normalise_name(column), ends, is_of_dates })
    }

    /// Returns a warning if the range drops rows because they are blank, or drops all rows.
    fn apply(&self, table: &Table, kept: &mut [bool]) -> Result<Option<String>> {
        let column = &self.column;
        let cells = match self.is_of_dates {
            true => table.dates(column)?.into_iter().map(|date| date.map(as_number)).collect(),
            false => table.numbers(column)?,
        };
        let is_within = |cell: &Option<f64>| cell.is_some_and(|cell| (self.ends[0]..=self.ends[1]).contains(&cell));
        let blank = (0..cells.len()).find(|&row| kept[row] && cells[row].is_none());
        kept.iter_mut().zip(&cells).for_each(|(kept, cell)| *kept &= is_within(cell));
        Ok(match blank {
            _ if !cells.iter().any(is_within) => {
                Some(format!("`where` leaves no row of {}; check its range for `{column}`", table.path().display()))
            }
            Some(row) => Some(format!(
                "{}: `{column}` is blank, so `where` filters out this row and any others like it",
                table.place(row)
            )),
            None => None,
        })
    }
}

/// Midnight does not count, because some programs write dates that way.
fn has_time_of_day(text: &str) -> bool {
    let time = text.split([' ', 'T']).find(|word| word.contains(':'));
    read_date(text).is_some() && time.is_some_and(|time| time.contains(|letter| !"0:.".contains(letter)))
}

fn as_number([year, month, day]: Date) -> f64 {
    f64::from(year) * 1e4 + f64::from(month) * 1e2 + f64::from(day)
}

impl Condition {
    fn read(column: &str, given: &Value) -> Result<Self> {
        let excludes = matches!(given, Value::Map(_));
        let listed = match excludes {
            true => given
                .fields(&["not", "from", "to"])
                .and(given.get("not").ok_or_else(|| Error::new("the map is empty; give `not`")))?,
            false => given,
        };
        let label = |value: &Value| match value {
            Value::Null => Ok(String::new()),
            Value::Text(_) | Value::Integer(_) | Value::Number(_) | Value::Spelled(..) | Value::Flag(_) => {
                Ok(normalise_name(&value.label()))
            }
            _ => Err(value.expected("a number or a name")),
        };
        let values = if let Value::Null = listed { vec![String::new()] } else { listed.each(label)? };
        Ok(Self { column: normalise_name(column), values, excludes })
    }
}

/// Whether a cell matches a filter value. A date matches every time on that day.
fn is_match(value: &str, label: &str) -> bool {
    are_alike(value, label) || (is_day(value) && read_date(label) == read_date(value))
}

fn is_day(text: &str) -> bool {
    !text.contains(':') && read_date(text).is_some()
}

/// Whether `value` is a non-integer number that occurs with exactly this spelling in a column that also holds text.
fn is_version(value: &str, labels: &[String]) -> bool {
    let is_name = |label: &String| Cell::text(label).reading() == Reading::Other;
    value.parse::<f64>().is_ok_and(|number| number.fract() != 0.0)
        && labels.iter().any(|label| label == value)
        && labels.iter().any(is_name)
}
