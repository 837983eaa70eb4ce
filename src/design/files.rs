//! The user's tables, and the columns that take their values from them.

use std::path::Path;

use crate::engine::Value;
use crate::error::{Cause, Error, Result};
use crate::input::{Column, Table};
use crate::math::dimension::Dimension;

/// Where a design finds its tables.
#[derive(Clone, Copy)]
pub struct Files<'a> {
    pub folder: &'a Path,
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
        if values.is_empty() {
            let message = "`from_sheet` finds no trials with this column; add some, or list its values";
            return Err(Error::new(message).caused_by(Cause::NoTrials));
        }
        Ok(Value::List(values))
    }
}

fn filled<T>(table: &Table, name: &str, cells: Vec<Option<T>>) -> Result<Vec<T>> {
    let blank = |row: usize| Error::new(format!("{}: `{name}` is blank; enter it or remove the row", table.place(row)));
    cells.into_iter().enumerate().map(|(row, cell)| cell.ok_or_else(|| blank(row))).collect()
}

/// The table's rows as points. Every row needs every column.
pub fn candidates(table: &Table, dimensions: &[Dimension]) -> Result<Vec<Vec<f64>>> {
    let mut points = vec![Vec::new(); table.rows()];
    for axis in dimensions {
        let cells: Vec<Option<Value>> = match axis.levels {
            Some(_) => table.labels(&axis.name)?.into_iter().map(|cell| cell.map(Value::Text)).collect(),
            None => table.numbers(&axis.name)?.into_iter().map(|cell| cell.map(Value::Number)).collect(),
        };
        for (row, cell) in filled(table, &axis.name, cells)?.into_iter().enumerate() {
            points[row].push(cell.coordinate(axis).map_err(|error| error.within(table.place(row)))? + 0.0);
        }
    }
    Ok(points)
}
