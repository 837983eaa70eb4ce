//! The rows of one policy's run, which are the unit of the journal.

use super::row::{Column, Row};
use crate::error::{Result, bail, ensure};
use crate::limits;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rows {
    /// The rows end to end, as their columns wrote them.
    pub cells: Vec<f64>,
    /// What the policy logged, in the order that the names first came.
    pub log: Vec<Logged>,
}

/// The numbers logged under one name, by row, up to the last row that has one. NaN stands for null.
#[derive(Debug, Clone, PartialEq)]
pub struct Logged {
    pub name: String,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn with_capacity(rows: usize, columns: &[Column]) -> Self {
        Self { cells: Vec::with_capacity(rows * row_width(columns)), log: Vec::new() }
    }

    pub fn push(&mut self, row: &Row, columns: &[Column]) {
        columns.iter().for_each(|column| column.write(row, &mut self.cells));
    }

    /// Records a policy's entries for the row with this index.
    pub fn log(&mut self, row: usize, entries: &[(String, f64)]) -> Result<()> {
        for (name, value) in entries {
            let position = match self.log.iter().position(|logged| logged.name == *name) {
                Some(position) => position,
                None => self.add_log(name)?,
            };
            let values = &mut self.log[position].values;
            ensure!(values.len() <= row, "`{name}` is logged twice in one round; give each entry its own name");
            values.resize(row, f64::NAN);
            values.push(*value);
        }
        Ok(())
    }

    fn add_log(&mut self, name: &str) -> Result<usize> {
        let (longest, most) = (limits::LOG_NAME_BYTES, limits::LOG_COLUMNS);
        ensure!(
            !name.trim().is_empty() && name.len() <= longest && !name.contains(char::is_control),
            "{name:?} cannot name a column; give one line of 1 to {longest} bytes"
        );
        ensure!(
            self.log.len() < most,
            "`{name}` passes the limit of {most} names; log under the same names in every round"
        );
        // SQL and spreadsheets would take the two for one column.
        if let Some(other) = self.log.iter().find(|other| other.name.to_lowercase() == name.to_lowercase()) {
            bail!("`{name}` clashes with `{}`, from which it differs only in case; rename one", other.name);
        }
        self.log.push(Logged { name: name.to_owned(), values: Vec::new() });
        Ok(self.log.len() - 1)
    }

    /// Whether these are that many rows of those columns.
    pub fn fit(&self, rows: usize, columns: &[Column]) -> bool {
        self.cells.len() == rows * row_width(columns)
    }
}

pub fn row_width(columns: &[Column]) -> usize {
    columns.iter().map(Column::width).sum()
}
