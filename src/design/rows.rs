//! The rows of a table as points. Sheets of trials and tables of candidates are read alike.

use super::implied::Implied;
use crate::engine::{Value, level_index};
use crate::error::{Result, ensure};
use crate::input::Table;
use crate::math::dimension::{Dimension, switched};

/// A number this near to a listed one, as a share of the column's range, is that one with fewer digits.
const ROUNDING: f64 = 1e-6;

pub struct Rows {
    /// None where a cell that is needed is blank.
    pub points: Vec<Option<Vec<f64>>>,
    /// The names that their column does not list. They get the indices past those that it does.
    pub unlisted: Vec<Unlisted>,
    /// The columns that lack a value in some row, each with those rows.
    pub blank: Vec<(usize, Vec<usize>)>,
}

pub struct Unlisted {
    pub axis: usize,
    pub name: String,
    pub rows: Vec<usize>,
}

impl Rows {
    /// `listed` gives a column's own numbers in ascending order. A cell may be blank if its column is off, or if a
    /// constraint leaves it only one value.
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

    /// Each row with NaN for every blank, and for every column that the table lacks. Also returns the unlisted names.
    pub fn with_gaps(
        table: &Table,
        dimensions: &[Dimension],
        listed: impl Fn(usize) -> Vec<f64>,
    ) -> Result<(Vec<Vec<f64>>, Vec<Unlisted>)> {
        let (mut rows, mut unlisted) = (vec![vec![f64::NAN; dimensions.len()]; table.rows()], Vec::new());
        for (axis, dimension) in dimensions.iter().enumerate().filter(|(_, own)| table.has(&own.name)) {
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

/// A blank is NaN.
fn names(table: &Table, dimension: &Dimension, others: &mut Vec<String>) -> Result<Vec<f64>> {
    let mut coordinate = |label: String| {
        let listed = Value::from(label.as_str()).coordinate(dimension);
        listed.unwrap_or_else(|_| dimension.high + 1.0 + level_index(others, &label))
    };
    Ok(table.labels(&dimension.name)?.into_iter().map(|label| label.map_or(f64::NAN, &mut coordinate)).collect())
}

fn numbers(table: &Table, dimension: &Dimension, listed: &[f64]) -> Result<Vec<f64>> {
    let snap = |(row, number): (usize, Option<f64>)| {
        let Some(number) = number else { return Ok(f64::NAN) };
        ensure!(
            number.abs() < 1e100,
            "{}: {number:e} in `{}` is too large; keep numbers below 1e100",
            table.place(row),
            dimension.name
        );
        let above = listed.partition_point(|value| *value < number);
        let mut beside = listed[above.saturating_sub(1)..listed.len().min(above + 1)].iter().rev();
        // Measured against the value too, so that the small end of a list across decades stays apart.
        let is_same = |value: &&f64| {
            let rounding = ROUNDING * (dimension.high - dimension.low).min(value.abs()).max(1e-6 * value.abs());
            (*value - number).abs() <= rounding.max((*value - dimension.typed(**value)).abs())
        };
        Ok(beside.find(is_same).copied().unwrap_or(number) + 0.0)
    };
    let cells = if dimension.when.is_some() {
        table.numbers_or_dashes(&dimension.name)?
    } else {
        table.numbers(&dimension.name)?
    };
    cells.into_iter().enumerate().map(snap).collect()
}
