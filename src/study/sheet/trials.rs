//! The trials of a sheet.

use std::cmp::Ordering;

use super::warning::Warning;
use crate::input::Date;
use crate::study::spec::Study;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measured {
    pub result: f64,
    /// The censoring: `Less` if `result` is only an upper limit, as in `<0.1`.
    pub side: Ordering,
    /// The standard deviation of the noise, if the user gave it.
    pub noise_std: Option<f64>,
}

/// The outcome of a trial for one goal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    Result(Measured),
    Failed,
    Blank,
}

impl Cell {
    /// `None` for a censored result too.
    pub fn result(self) -> Option<f64> {
        if let Self::Result(Measured { result, side: Ordering::Equal, .. }) = self { Some(result) } else { None }
    }
}

#[derive(Debug, Clone)]
pub struct Trial {
    pub line: usize,
    /// An undeclared categorical level has an index after the declared ones.
    pub action: Vec<f64>,
    /// Always present if the trial has a result.
    pub context: Option<Vec<f64>>,
    /// By goal. Formulas have none until [`Sheet::compute`] is called.
    pub cells: Vec<Cell>,
}

impl Trial {
    pub fn is_pending(&self) -> bool {
        self.cells.iter().all(|cell| *cell == Cell::Blank)
    }

    pub fn has_failed(&self) -> bool {
        self.cells.contains(&Cell::Failed)
    }

    pub fn has_result(&self) -> bool {
        self.cells.iter().any(|cell| matches!(cell, Cell::Result(_)))
    }
}

/// One result of a trial.
#[derive(Debug, Clone, Copy)]
pub struct Observation<'a> {
    pub line: usize,
    pub action: &'a [f64],
    pub context: &'a [f64],
    pub result: f64,
    pub side: Ordering,
    pub noise_std: Option<f64>,
}

#[derive(Clone, Default)]
pub struct Sheet {
    /// False if there is no such file yet.
    pub exists: bool,
    pub trials: Vec<Trial>,
    /// By goal, whether its results are words for pass and fail.
    pub has_pass_fail_words: Vec<bool>,
    /// The name of the first unused column that holds more than one date, and its dates in ascending order.
    pub dates: Option<(String, Vec<Date>)>,
    pub warnings: Vec<Warning>,
    /// Pairs of a told result and the told pending trial that it completes, as indices among the told rows.
    pub completions: Vec<(usize, usize)>,
}

impl Sheet {
    pub fn observations(&self, goal: usize) -> impl Iterator<Item = Observation<'_>> + Clone {
        self.trials.iter().filter_map(move |trial| match (trial.cells[goal], &trial.context) {
            (Cell::Result(Measured { result, side, noise_std }), Some(context)) => {
                Some(Observation { line: trial.line, action: &trial.action, context, result, side, noise_std })
            }
            _ => None,
        })
    }

    pub fn pending(&self) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(|trial| trial.is_pending())
    }

    /// The trials that failed for any goal.
    pub fn failed(&self) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(|trial| trial.has_failed())
    }

    /// The trials with a result for any goal.
    pub fn measured(&self) -> impl Iterator<Item = &Trial> + Clone {
        self.trials.iter().filter(|trial| trial.has_result())
    }

    pub fn measured_actions(&self) -> impl Iterator<Item = &[f64]> {
        self.measured().map(|trial| &trial.action[..])
    }

    pub fn lines<'a>(trials: impl Iterator<Item = &'a Trial>) -> Vec<usize> {
        trials.map(|trial| trial.line).collect()
    }

    /// Sets each formula's cell in the trials that have all of its results.
    pub fn compute(&mut self, study: &Study) {
        for trial in &mut self.trials {
            trial.cells.truncate(study.measured_goals().len());
            let context = trial.context.as_deref().filter(|_| trial.has_result());
            for formula in study.goals.iter().flat_map(|goal| &goal.formula) {
                let results: Option<Vec<f64>> =
                    formula.results.iter().map(|&goal| trial.cells[goal].result()).collect();
                let value = results
                    .zip(context)
                    .and_then(|(results, context)| formula.at(&mut formula.variables(&trial.action, context), results));
                let cell = |result| Cell::Result(Measured { result, side: Ordering::Equal, noise_std: None });
                trial.cells.push(value.map_or(Cell::Blank, cell));
            }
        }
    }

    /// Replaces one goal's results on these lines with failures.
    pub fn mark_failed(&mut self, goal: usize, lines: &[usize]) {
        for trial in self.trials.iter_mut().filter(|trial| lines.contains(&trial.line)) {
            trial.cells[goal] = Cell::Failed;
        }
    }

    /// Removes one goal's results on these lines, and any trial that then has only blank cells.
    pub fn leave_out(&mut self, goal: usize, lines: &[usize]) {
        self.trials.retain_mut(|trial| {
            if !lines.contains(&trial.line) {
                return true;
            }
            trial.cells[goal] = Cell::Blank;
            !trial.is_pending()
        });
    }
}
