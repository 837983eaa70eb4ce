//! A column of results: numbers, censored values such as `<0.1`, pass/fail words and failed trials.

use std::cmp::Ordering;

use super::cell::{Cell, split_limit};
use super::status::{Status, status};
use super::table::Table;
use crate::error::Result;

const PASSES: [&str; 4] = ["pass", "passed", "true", "yes"];
const FAILS: [&str; 3] = ["fail", "false", "no"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measurement {
    /// A number and its censoring: the side of the number on which the true result lies.
    Number(f64, Ordering),
    /// The trial gave no result.
    Failed,
    /// The trial will never give a result, for a reason that says nothing about its action.
    Cancelled,
    Blank,
}

pub struct Measurements {
    pub by_row: Vec<Measurement>,
    /// Whether the column holds pass/fail words, which are read as 1 and 0.
    pub is_pass_fail: bool,
}

impl Table {
    pub fn measurements(&self, name: &str) -> Result<Measurements> {
        let words: Vec<String> = self.cells(name)?.map(|cell| cell.label().to_lowercase()).collect();
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        // Among numbers other than 0 and 1, a pass/fail word is a mistake.
        let is_binary = self
            .cells(name)?
            .zip(&words)
            .all(|(cell, word)| !cell.is_number() || ["0", "1", "0.0", "1.0"].contains(&word.as_str()));
        let is_pass_fail = is_binary && (has(&PASSES) || has(&FAILS));
        // If the column has `pass` or `passed` and no other word for a fail, `failed` means 0, not a failed trial.
        let is_failed_zero = is_pass_fail && has(&PASSES[..2]) && !has(&FAILS) && !has(&["0"]);
        let plain = |(cell, word): (&Cell, &String)| match word.as_str() {
            word if is_pass_fail && PASSES.contains(&word) => (Cell::Number(1.0), Ordering::Equal),
            word if is_pass_fail && FAILS.contains(&word) => (Cell::Number(0.0), Ordering::Equal),
            word if is_failed_zero && status(word) == Some(Status::Failed) => (Cell::Number(0.0), Ordering::Equal),
            word if status(word).is_some() => (Cell::Blank, Ordering::Equal),
            word => {
                let is_number =
                    |(limit, _): &(Cell, Ordering)| limit.is_number() || limit.before_percent_sign().is_some();
                split_limit(word).filter(is_number).unwrap_or((cell.clone(), Ordering::Equal))
            }
        };
        let (cells, sides): (Vec<Cell>, Vec<Ordering>) = self.cells(name)?.zip(&words).map(plain).unzip();
        let remedy = if has(&PASSES) || has(&FAILS) || !cells.iter().any(Cell::is_number) {
            ", or write `failed`. For pass/fail results, the whole column must hold pass and fail, yes and no, TRUE \
             and FALSE, or 1 and 0"
        } else {
            ", or write `failed`, `pending`, `cancelled`, or a limit such as <0.1"
        };
        let numbers = self.read_numbers(name, cells.iter(), remedy)?;
        let measurement = |row: usize| match (numbers[row], status(&words[row])) {
            (Some(number), _) => Measurement::Number(number, sides[row]),
            (None, Some(Status::Failed)) => Measurement::Failed,
            (None, Some(Status::Cancelled)) => Measurement::Cancelled,
            (None, Some(Status::Pending) | None) => Measurement::Blank,
        };
        Ok(Measurements { by_row: (0..self.rows()).map(measurement).collect(), is_pass_fail })
    }
}
