//! Reads a table's column as numbers or as labels, in whichever notation the file uses.

use super::cell::{Cell, Reading};
use super::table::Table;
use crate::error::{Result, bail};

/// A numeric or categorical column. None is a blank cell.
#[derive(Debug, Clone, PartialEq)]
pub enum Column {
    Numbers(Vec<Option<f64>>),
    /// Booleans become the levels `true` and `false`.
    Names(Vec<Option<String>>),
}

impl Table {
    /// A categorical column if most cells are text. Otherwise a numeric column, in which text is an error.
    pub fn column(&self, name: &str) -> Result<Column> {
        let cells = self.cells(name)?;
        let count = |wanted: fn(Reading) -> bool| cells.clone().filter(|cell| wanted(cell.reading())).count();
        let (words, missing) =
            (count(|reading| reading == Reading::Other), count(|reading| reading == Reading::Missing));
        // Codes such as 007 make the whole column categorical.
        let are_codes = words > 0 && cells.clone().all(|cell| cell.label().bytes().all(|byte| byte.is_ascii_digit()));
        // Among plain numbers, cells such as 1,000.5 or 3 mg are mistakes, however many there are.
        let numbers = self.rows() - words - missing;
        let is_malformed =
            |cell: &Cell| !cell.is_number() && cell.label().trim_start_matches('-').starts_with(char::is_numeric);
        let are_words = words > numbers && (numbers == 0 || !cells.clone().any(is_malformed));
        if are_words || are_codes {
            return self.labels(name).map(Column::Names);
        }
        self.numbers(name).map(Column::Numbers)
    }

    /// Whether the column has more numbers than text cells.
    pub fn is_mostly_numbers(&self, name: &str) -> bool {
        let vote = |cell: &Cell| if cell.is_number() { 1 } else { -i64::from(cell.reading() == Reading::Other) };
        self.cells(name).is_ok_and(|cells| cells.map(vote).sum::<i64>() > 0)
    }

    pub fn labels(&self, name: &str) -> Result<Vec<Option<String>>> {
        let label = |cell: &Cell| {
            let label = cell.label();
            let is_flag = ["true", "false"].iter().any(|flag| label.eq_ignore_ascii_case(flag));
            (!cell.is_blank()).then(|| if is_flag { label.to_lowercase() } else { label })
        };
        Ok(self.cells(name)?.map(label).collect())
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<Option<f64>>> {
        self.read_numbers(name, self.cells(name)?, "")
    }

    /// As [`Self::numbers`], but a dash is blank, as people write for a conditional parameter that is inactive.
    pub fn numbers_or_dashes(&self, name: &str) -> Result<Vec<Option<f64>>> {
        let is_dash = |cell: &Cell| ["-", "–", "—"].contains(&cell.label().as_str());
        self.read_numbers(name, self.cells(name)?.map(|cell| if is_dash(cell) { &Cell::Blank } else { cell }), "")
    }

    /// Parses `cells` as the numbers of column `name`. `remedy` is appended to the error for a non-numeric cell.
    pub(super) fn read_numbers<'a>(
        &self,
        name: &str,
        cells: impl Iterator<Item = &'a Cell> + Clone,
        remedy: &str,
    ) -> Result<Vec<Option<f64>>> {
        let has_percent = cells.clone().any(|cell| cell.before_percent_sign().is_some());
        let reading = |cell: &Cell| {
            if has_percent { cell.before_percent_sign().as_ref().unwrap_or(cell).reading() } else { cell.reading() }
        };
        let has_point = cells.clone().any(|cell| matches!(reading(cell), Reading::Point { .. }));
        let has_hundreds =
            cells.clone().any(|cell| matches!(cell.reading(), Reading::Whole(value) if value.abs() >= 100.0));
        // Next to 980, 1.250 probably means 1250: as a decimal it would have no trailing 0, or 980 would be 980.000.
        let is_grouped = self.may_group_by_points
            && cells
                .clone()
                .any(|cell| matches!((cell, cell.reading()), (Cell::Text(_), Reading::Whole(value)) if value != 0.0))
            && cells.clone().any(|cell| match cell.reading() {
                Reading::Whole(value) => value.abs() >= 100.0,
                Reading::Point { .. } => cell.label().ends_with('0'),
                _ => false,
            });
        let number = |(row, cell): (usize, &Cell)| {
            let problem = match reading(cell) {
                Reading::Whole(value) | Reading::Point { value, .. } | Reading::Comma { value, .. }
                    if has_percent && cell.is_number() && value != 0.0 && value.abs() <= 1.0 =>
                {
                    "is ambiguous: other cells are percentages, and this may be a fraction; write it with % too"
                }
                Reading::Missing => return Ok(None),
                Reading::Point { is_clear: false, .. } if self.has_clear_comma => {
                    "is ambiguous: other cells have decimal commas, so its point may separate thousands; use one \
                     decimal mark"
                }
                Reading::Point { is_clear: false, .. } if is_grouped => {
                    "is ambiguous: its point may mark decimals or thousands; write it with no separator, or with a \
                     fourth decimal"
                }
                Reading::Whole(value) | Reading::Point { value, .. } => return Ok(Some(value)),
                Reading::Comma { .. } if has_point => {
                    "has a comma, but other cells have a decimal point; use one decimal mark and no thousands separator"
                }
                Reading::Comma { is_clear: false, .. } if has_hundreds && !self.has_clear_comma => {
                    "is ambiguous: its comma may mark decimals or thousands; write it with no separator, or with a \
                     fourth decimal"
                }
                Reading::Comma { value, is_clear } if is_clear || self.has_decimal_commas => return Ok(Some(value)),
                Reading::Comma { .. } => {
                    "is ambiguous: its comma may mark decimals or thousands; write a point, or no separator"
                }
                Reading::Other => {
                    "is not a plain number; write one without unit or thousands separator, or leave it blank"
                }
            };
            let other = if cell.reading() == Reading::Other { remedy } else { "" };
            bail!("{}: {:?} in `{name}` {problem}{other}", self.place(row), cell.label())
        };
        cells.enumerate().map(number).collect()
    }

    /// A warning if the column holds percentages, and the study's value `declared` seems to be off by a factor of 100.
    pub fn doubt_percentages(&self, name: &str, declared: f64) -> Option<String> {
        let cells = self.cells(name).ok()?;
        let are_shares = cells.clone().any(|cell| matches!(cell, Cell::Share(_)));
        let value = |cell: &Cell| match cell.before_percent_sign().as_ref().unwrap_or(cell).reading() {
            Reading::Whole(value) | Reading::Point { value, .. } | Reading::Comma { value, .. } => Some(value),
            _ => None,
        };
        let (low, high) = crate::math::extremes(cells.clone().filter_map(value));
        let (size, largest) = (declared.abs(), low.abs().max(high.abs()));
        // A factor of 10 is halfway between the two scales.
        if are_shares && (size > 10.0 * largest || (size > 1.0 && largest <= 1.0)) {
            let remedy = format!(
                "If {declared} means {declared}%, write {}",
                crate::math::dimension::to_decimal_place(declared / 100.0, 1e-12 * size)
            );
            return Some(format!("`{name}` is shown in percent, but stored and read as {low} to {high}. {remedy}"));
        }
        let are_written = cells.clone().any(|cell| cell.before_percent_sign().is_some());
        (are_written && 0.0 < size && size <= 1.0 && largest > 10.0 * size).then(|| {
            format!(
                "`{name}` is written in percent, and read as {low} to {high}. So {declared} means {declared}%; \
                 multiply it by 100 if it is a fraction"
            )
        })
    }
}
