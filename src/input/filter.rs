//! The `where` setting: which rows of a table count.

use super::cell::as_in_a_cell;
use super::table::Table;
use crate::engine::Value;
use crate::error::{Error, Result, ensure};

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
            _ => return Err(value.expected("a map from columns to the values to keep, such as #{ plate: [1, 2] }")),
        };
        let condition = |(column, given): &(String, Value)| {
            Condition::read(column, given).map_err(|error| error.in_setting(column))
        };
        entries.iter().map(condition).collect::<Result<_>>().map(Self)
    }

    /// A table with rows must keep some: a filter that leaves none is most likely misspelt.
    pub fn apply(&self, table: &mut Table) -> Result<()> {
        let mut kept = vec![true; table.rows()];
        for condition in self.0.iter().filter(|_| table.rows() > 0) {
            let labels = table.labels(&condition.column)?;
            kept.iter_mut()
                .zip(&labels)
                .for_each(|(kept, label)| *kept &= condition.keeps(label.as_deref().unwrap_or("")));
            ensure!(
                kept.contains(&true),
                "`where` leaves no row of {} once `{}` is filtered; check its values against the file's",
                table.path().display(),
                condition.column
            );
        }
        table.keep_rows(&kept);
        Ok(())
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
            Value::Text(_) | Value::Integer(_) | Value::Number(_) | Value::Flag(_) => Ok(as_in_a_cell(&value.label())),
            _ => Err(value.expected("a number or a name")),
        };
        let values = if let Value::Null = listed { vec![String::new()] } else { listed.each(label)? };
        Ok(Self { column: as_in_a_cell(column), values, excludes })
    }

    fn keeps(&self, label: &str) -> bool {
        let number = |text: &str| text.replace(',', ".").parse::<f64>().ok();
        let is_same = |value: &String| {
            value.to_lowercase() == label.to_lowercase() || number(value).is_some_and(|own| Some(own) == number(label))
        };
        self.values.iter().any(is_same) != self.excludes
    }
}
