//! The `where` setting: which rows of a table count.

use super::cell::{Cell, Reading, as_in_a_cell};
use super::table::Table;
use crate::engine::{Value, are_alike};
use crate::error::{Error, Result};

#[derive(Default)]
pub struct Filter(Vec<Condition>);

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
        let condition = |(column, given): &(String, Value)| {
            Condition::read(column, given).map_err(|error| error.in_setting(column))
        };
        entries.iter().map(condition).collect::<Result<_>>().map(Self)
    }

    /// Returns a warning for each value that no row holds, which may be misspelt.
    pub fn apply(&self, table: &mut Table) -> Result<Vec<String>> {
        let (mut kept, mut warnings) = (vec![true; table.rows()], Vec::new());
        for Condition { column, values, excludes } in self.0.iter().filter(|_| table.rows() > 0) {
            let labels: Vec<String> = table.labels(column)?.into_iter().map(Option::unwrap_or_default).collect();
            // Versions such as 1.1 and 1.10 are two names, where the column holds both.
            let versions: Vec<&String> = values.iter().filter(|value| is_version(value, &labels)).collect();
            let matches = |value: &String, label: &String| {
                if versions.contains(&value) { value == label } else { are_alike(value, label) }
            };
            for (kept, label) in kept.iter_mut().zip(&labels) {
                *kept &= values.iter().any(|value| matches(value, label)) != *excludes;
            }
            for value in
                values.iter().filter(|value| !value.is_empty() && !labels.iter().any(|label| are_alike(value, label)))
            {
                warnings.push(format!(
                    "`where` names {value:?}, which `{column}` never holds in {}; check its spelling",
                    table.path().display()
                ));
            }
        }
        table.keep_rows(&kept);
        Ok(warnings)
    }
}

impl Condition {
    fn read(column: &str, given: &Value) -> Result<Self> {
        let excludes = matches!(given, Value::Map(_));
        let listed = match excludes {
            true => given
                .fields(&["not"])
                .and(given.get("not").ok_or_else(|| Error::new("the map is empty; give `not`")))?,
            false => given,
        };
        let label = |value: &Value| match value {
            Value::Null => Ok(String::new()),
            Value::Text(_) | Value::Integer(_) | Value::Number(_) | Value::Spelled(..) | Value::Flag(_) => {
                Ok(as_in_a_cell(&value.label()))
            }
            _ => Err(value.expected("a number or a name")),
        };
        let values = if let Value::Null = listed { vec![String::new()] } else { listed.each(label)? };
        Ok(Self { column: as_in_a_cell(column), values, excludes })
    }
}

/// Whether the column holds this very spelling of a fraction, and is one of names.
fn is_version(value: &str, labels: &[String]) -> bool {
    let is_name = |label: &String| Cell::text(label).reading() == Reading::Other;
    value.parse::<f64>().is_ok_and(|number| number.fract() != 0.0)
        && labels.iter().any(|label| label == value)
        && labels.iter().any(is_name)
}
