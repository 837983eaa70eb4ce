//! The rows of one policy's run, which are the unit of the journal.

use super::row::{Column, Row};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rows {
    /// The rows end to end, as their columns wrote them.
    pub cells: Vec<f64>,
}

impl Rows {
    pub fn with_capacity(rows: usize, columns: &[Column]) -> Self {
        Self { cells: Vec::with_capacity(rows * row_width(columns)) }
    }

    pub fn push(&mut self, row: &Row, columns: &[Column]) {
        columns.iter().for_each(|column| column.write(row, &mut self.cells));
    }

    /// Whether these are that many rows of those columns.
    pub fn fit(&self, rows: usize, columns: &[Column]) -> bool {
        self.cells.len() == rows * row_width(columns)
    }
}

pub fn row_width(columns: &[Column]) -> usize {
    columns.iter().map(Column::width).sum()
}
