//! One cell of a table, and the ways in which people write numbers.

use std::cmp::Ordering;

use crate::engine::Value;
use crate::names::normalise_name;

/// The prefixes of a censored value such as `<0.1`, with the side on which the true result lies.
const LIMIT_SIGNS: [(&str, Ordering); 6] = [
    ("<=", Ordering::Less),
    ("<", Ordering::Less),
    ("≤", Ordering::Less),
    (">=", Ordering::Greater),
    (">", Ordering::Greater),
    ("≥", Ordering::Greater),
];

/// What follows the sign of a censored value, and the side of that sign.
pub fn split_limit(text: &str) -> Option<(Cell, Ordering)> {
    LIMIT_SIGNS.iter().find_map(|(sign, side)| Some((Cell::text(text.strip_prefix(sign)?), *side)))
}

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Blank,
    /// Typed as a number by a workbook or Parquet file.
    Number(f64),
    /// A workbook's number that is shown as a percentage: 0.12 for 12%.
    Share(f64),
    /// Trimmed, and never empty.
    Text(Box<str>),
    /// The reason why the cell is unusable. Requesting its column is an error.
    Unusable(&'static str),
}

/// How a cell parses as a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reading {
    /// A number with no decimal mark to interpret.
    Whole(f64),
    /// For `Point` and `Comma`, `is_clear` is false if the mark could also be a thousands separator.
    Point {
        value: f64,
        is_clear: bool,
    },
    Comma {
        value: f64,
        is_clear: bool,
    },
    /// A word for a missing number, such as `NA`.
    Missing,
    Other,
}

impl Cell {
    pub fn text(text: &str) -> Self {
        let text = normalise_name(text);
        if text.is_empty() { Self::Blank } else { Self::Text(text.into()) }
    }

    pub fn of_value(value: &Value) -> Self {
        match (value, value.as_number()) {
            (Value::Null, _) => Self::Blank,
            (_, Some(number)) if number.is_nan() => Self::Blank,
            (_, Some(number)) => Self::Number(number),
            (other, None) => Self::text(&other.label()),
        }
    }

    pub fn is_blank(&self) -> bool {
        *self == Self::Blank
    }

    pub fn is_number(&self) -> bool {
        !matches!(self.reading(), Reading::Missing | Reading::Other)
    }

    /// The number of a text such as `87%`.
    pub fn before_percent_sign(&self) -> Option<Self> {
        let Self::Text(text) = self else { return None };
        Some(Self::text(text.strip_suffix('%')?)).filter(Self::is_number)
    }

    /// The cell as it would be shown.
    pub fn label(&self) -> String {
        match self {
            Self::Blank | Self::Unusable(_) => String::new(),
            Self::Number(number) | Self::Share(number) => number.to_string(),
            Self::Text(text) => text.to_string(),
        }
    }

    pub fn reading(&self) -> Reading {
        let text = match self {
            Self::Number(number) | Self::Share(number) if number.is_finite() => return Reading::Whole(*number),
            Self::Number(number) if number.is_infinite() => return Reading::Other,
            Self::Number(_) | Self::Share(_) | Self::Blank | Self::Unusable(_) => return Reading::Missing,
            Self::Text(text) => text.replace('\u{2212}', "-"),
        };
        if ["na", "n/a", "#n/a", "nan", "null"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
            return Reading::Missing;
        }
        let digits = text.trim_start_matches(['-', '+']);
        // A leading zero marks a code, such as 007, which must keep its spelling.
        let is_code = digits.len() > 1 && digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit());
        match (text.replacen(',', ".", 1).parse::<f64>(), digits.split_once([',', '.'])) {
            (Ok(value), _) if is_code || !value.is_finite() => Reading::Other,
            (Ok(value), Some((whole, fraction))) => {
                let is_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
                let is_clear = !is_group;
                if text.contains(',') { Reading::Comma { value, is_clear } } else { Reading::Point { value, is_clear } }
            }
            (Ok(value), None) => Reading::Whole(value),
            (Err(_), _) => Reading::Other,
        }
    }
}

/// A non-empty row, with its line in the file. Trailing blank cells are dropped.
#[derive(Debug, Clone)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<Cell>,
    /// The number of fields in the file, including blank ones.
    pub width: usize,
}

impl Row {
    pub fn new(line: usize, mut cells: Vec<Cell>) -> Option<Self> {
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_blank())? + 1);
        Some(Self { line, cells, width })
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_blank()).count()
    }
}

/// Whether a spreadsheet would run this text of a CSV file as a formula.
fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Escapes text with a leading apostrophe if a spreadsheet would run it as a formula (CSV injection).
pub fn escape_formula(text: &str) -> String {
    if is_formula(text.trim_start_matches('\'')) { format!("'{text}") } else { text.to_owned() }
}

/// The inverse of [`escape_formula`].
pub fn unescape_formula(field: &str) -> &str {
    field.strip_prefix('\'').filter(|rest| is_formula(rest.trim_start_matches('\''))).unwrap_or(field)
}
