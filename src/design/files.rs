//! Columns and actions that come from the user's tables.

use std::path::Path;
use std::sync::Arc;

use crate::engine::Value;
use crate::error::{Cause, Error, Result, ensure};
use crate::input::{Column, Table};
use crate::limits;
use crate::math::dimension::Dimension;
use crate::math::extremes;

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

    /// The names in a table's column, with the numbers that describe them.
    pub(super) fn described(&self, name: &str, given: &Value) -> Result<Dimension> {
        let fields = given.fields(&["table", "descriptors"])?;
        let descriptors = fields.optional("descriptors", Value::names)?.unwrap_or_default();
        ensure!(
            descriptors.len() <= limits::DIMENSIONS,
            "{} descriptors pass the limit of {}",
            descriptors.len(),
            limits::DIMENSIONS
        );
        let wanted: Vec<&str> = descriptors.iter().map(String::as_str).chain([name]).collect();
        let table = Table::read(&self.folder.join(fields.required("table", Value::text)?), None, &wanted)?;
        let rows = table.rows();
        ensure!(
            (1..=limits::CONTEXTS).contains(&rows),
            "{} has {rows} rows; give from 1 to {} names",
            table.path().display(),
            limits::CONTEXTS
        );
        let levels = filled(&table, name, table.labels(name)?)?;
        if let Some(row) = (0..rows).find(|&row| levels[..row].contains(&levels[row])) {
            return Err(Error::new(format!("{}: {:?} is listed twice; keep one row", table.place(row), levels[row])));
        }
        let scaled = |descriptor: &String| -> Result<Arc<[f64]>> {
            let values = filled(&table, descriptor, table.numbers(descriptor)?)?;
            let (low, high) = extremes(values.iter().copied());
            ensure!((high - low).is_finite(), "`{descriptor}` holds numbers that are too large; scale them");
            Ok(values.iter().map(|value| if high > low { (value - low) / (high - low) } else { 0.5 }).collect())
        };
        let descriptors = descriptors.iter().map(scaled).collect::<Result<_>>()?;
        Ok(Dimension { levels: Some(levels), descriptors, ..Dimension::new(name, 0.0, (rows - 1) as f64) })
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
