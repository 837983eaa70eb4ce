//! Reads the rows of a table as points, for both sheets of trials and tables of candidates.

use super::implied::Implied;
use crate::engine::{Value, level_index};
use crate::error::{Result, ensure};
use crate::input::Table;
use crate::math::dimension::{Dimension, switched};

pub struct Rows {
    /// None for a row in which a required cell is blank.
    pub points: Vec<Option<Vec<f64>>>,
    /// Categorical levels that their parameter does not declare. Their indices follow those of the declared levels.
    pub unlisted: Vec<Unlisted>,
    /// Each parameter that has missing values, with the rows that lack it.
    pub blank: Vec<(usize, Vec<usize>)>,
}

pub struct Unlisted {
    pub axis: usize,
    pub name: String,
    pub rows: Vec<usize>,
}

impl Rows {
    /// `listed` returns a parameter's listed values in ascending order. A cell may be blank if its parameter is
    /// inactive, or if a constraint determines its value.
    pub fn read(
        table: &Table,
        dimensions: &[Dimension],
        implied: &Implied,
        listed: impl Fn(usize) -> Vec<f64>,
    ) -> Result<Self> {
        let (mut columns, mut others) = (Vec::new(), vec![Vec::new(); dimensions.len()]);
        for (axis, dimension) in dimensions.iter().enumerate() {
            columns.push(match dimension.levels {
                Some(_) => names(table, dimension, &mut others[axis])?,
                None => numbers(table, dimension, &listed(axis))?,
            });
        }
        let point = |row: usize| {
            let mut point = switched(dimensions, &columns.iter().map(|column| column[row]).collect::<Vec<_>>());
            implied.fill(&mut point);
            point
        };
        let points: Vec<Vec<f64>> = (0..table.rows()).map(point).collect();
        let rows_where = |axis: usize, is_wanted: &dyn Fn(f64) -> bool| -> Vec<usize> {
            (0..points.len()).filter(|&row| is_wanted(points[row][axis])).collect()
        };
        let mut unlisted = Vec::new();
        for (axis, names) in others.into_iter().enumerate() {
            for (name, past) in names.into_iter().zip(1..) {
                let rows = rows_where(axis, &|x| x == dimensions[axis].high + f64::from(past));
                unlisted.extend((!rows.is_empty()).then_some(Unlisted { axis, name, rows }));
            }
        }
        let blank = (0..dimensions.len()).map(|axis| (axis, rows_where(axis, &f64::is_nan)));
        Ok(Self {
            unlisted,
            blank: blank.filter(|(_, rows)| !rows.is_empty()).collect(),
            points: points.into_iter().map(|point| point.iter().all(|x| !x.is_nan()).then_some(point)).collect(),
        })
    }

    /// Each row, with NaN for blank cells and for columns that the table lacks. Also returns the undeclared levels.
    pub fn with_gaps(
        table: &Table,
        dimensions: &[Dimension],
        listed: impl Fn(usize) -> Vec<f64>,
    ) -> Result<(Vec<Vec<f64>>, Vec<Unlisted>)> {
        let (mut rows, mut unlisted) = (vec![vec![f64::NAN; dimensions.len()]; table.rows()], Vec::new());
        for (axis, dimension) in dimensions.iter().enumerate().filter(|(_, dimension)| table.has(&dimension.name)) {
            let mut others = Vec::new();
            let cells = match dimension.levels {
                Some(_) => names(table, dimension, &mut others)?,
                None => numbers(table, dimension, &listed(axis))?,
            };
            rows.iter_mut().zip(cells).for_each(|(row, cell)| row[axis] = cell);
            unlisted.extend(others.into_iter().map(|name| Unlisted { axis, name, rows: Vec::new() }));
        }
        Ok((rows, unlisted))
    }
}

/// The level index in each row, or NaN for a blank. Undeclared levels are appended to `others`.
fn names(table: &Table, dimension: &Dimension, others: &mut Vec<String>) -> Result<Vec<f64>> {
    let mut coordinate = |label: String| {
        let listed = Value::from(label.as_str()).coordinate(dimension);
        listed.unwrap_or_else(|_| dimension.high + 1.0 + level_index(others, &label))
    };
    Ok(table
        .labels(&dimension.name)?
        .into_iter()
        .map(|label| label.map_or(dimension.default.unwrap_or(f64::NAN), &mut coordinate))
        .collect())
}

fn numbers(table: &Table, dimension: &Dimension, listed: &[f64]) -> Result<Vec<f64>> {
    let snap = |(row, number): (usize, Option<f64>)| {
        let Some(number) = number.or(dimension.default) else { return Ok(f64::NAN) };
        ensure!(
            number.abs() < 1e100,
            "{}: {number:e} in `{}` is too large; keep numbers below 1e100",
            table.place(row),
            dimension.name
        );
        let number = dimension.wrap(number);
        let above = listed.partition_point(|value| *value < number);
        let mut neighbours = listed[above.saturating_sub(1)..listed.len().min(above + 1)].iter().rev();
        let is_same = |value: &&f64| {
            (*value - number).abs() <= dimension.rounding(**value).max((*value - dimension.typed(**value)).abs())
        };
        Ok(neighbours.find(is_same).copied().unwrap_or(number) + 0.0)
    };
    let cells = if dimension.when.is_some() {
        table.numbers_or_dashes(&dimension.name)?
    } else {
        table.numbers(&dimension.name)?
    };
    cells.into_iter().enumerate().map(snap).collect()
}
