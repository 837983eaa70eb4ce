//! Columns and actions that come from the user's tables.

use crate::engine::Value;
use crate::error::{Error, Result, ensure};
use crate::input::{Column, Table};
use crate::math::dimension::Dimension;

/// Where a design finds its tables.
#[derive(Clone, Copy)]
pub struct Files<'a> {
    /// What `from_sheet` reads: the trials, and the candidates.
    pub sheets: &'a [Table],
}

impl Files<'_> {
    /// The names or numbers that the sheets hold in a column.
    pub(super) fn values_in_sheets(&self, name: &str) -> Result<Value> {
        let (mut names, mut numbers) = (Vec::<String>::new(), Vec::new());
        for sheet in self.sheets.iter().filter(|sheet| sheet.rows() > 0) {
            match sheet.column(name)? {
                Column::Numbers(cells) => numbers.extend(cells.into_iter().flatten()),
                Column::Names(cells) => names.extend(cells.into_iter().flatten()),
            }
        }
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(name.to_lowercase()));
        let values: Vec<Value> =
            names.into_iter().map(Value::Text).chain(numbers.into_iter().map(Value::Number)).collect();
        ensure!(!values.is_empty(), "`from_sheet` finds no trials with this column; add some, or list its values");
        Ok(Value::List(values))
    }
}

/// The table's rows as points. Every row needs every column.
pub fn candidates(table: &Table, dimensions: &[Dimension]) -> Result<Vec<Vec<f64>>> {
    let mut points = vec![Vec::new(); table.rows()];
    for axis in dimensions {
        let cells: Vec<Option<Value>> = match axis.levels {
            Some(_) => table.labels(&axis.name)?.into_iter().map(|cell| cell.map(Value::Text)).collect(),
            None => table.numbers(&axis.name)?.into_iter().map(|cell| cell.map(Value::Number)).collect(),
        };
        for (row, cell) in cells.into_iter().enumerate() {
            let cell = cell.ok_or_else(|| Error::new(format!("`{}` is blank; enter it or remove the row", axis.name)));
            points[row].push(
                cell.and_then(|cell| cell.coordinate(axis)).map_err(|error| error.within(table.place(row)))? + 0.0,
            );
        }
    }
    Ok(points)
}
