//! The user's sheet of trials. It is only ever read.

use super::gathered;
use super::warning::{Warning, listing};
use crate::engine::{Value, level_index};
use crate::error::{Result, ensure, nearest};
use crate::input::Table;
use crate::math::dimension::Dimension;
use crate::math::space::Space;
use crate::study::spec::study::Study;

const FAILED: &str = "failed";
/// A number this near to a listed one, as a share of the column's range, is that one with fewer digits.
const ROUNDING: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum State {
    /// With its reward, as modelled.
    Complete(f64),
    Pending,
    Failed,
    /// It has ended, with a result for other goals alone.
    Unmeasured,
}

#[derive(Debug, Clone)]
pub struct Trial {
    pub line: usize,
    /// A name that the study does not list has an index past those that it does.
    pub action: Vec<f64>,
    /// A complete trial has one.
    pub context: Option<Vec<f64>>,
    pub state: State,
}

/// A trial with a result.
#[derive(Debug, Clone, Copy)]
pub struct Complete<'a> {
    pub line: usize,
    pub action: &'a [f64],
    pub context: &'a [f64],
    pub value: f64,
}

#[derive(Clone, Default)]
pub struct Sheet {
    /// False if there is no such file yet.
    pub exists: bool,
    pub trials: Vec<Trial>,
    pub warnings: Vec<Warning>,
}

impl Sheet {
    pub fn read(study: &Study) -> Result<Self> {
        let table = study.observations.table(&study.columns())?;
        let mut sheet = Self { exists: table.is_some(), ..Self::default() };
        if let Some(mut table) = table {
            sheet.warnings.extend(table.units_note().map(|(line, text)| Warning::new("units_row", vec![line], text)));
            let unmatched = study.filter.apply(&mut table)?;
            sheet.warnings.extend(unmatched.iter().map(|text| Warning::new("unmatched_filter", Vec::new(), text)));
            if table.names().next().is_some() {
                sheet.add_rows(study, &table)?;
                sheet.warnings.extend(study.gathered.iter().flat_map(|column| gathered::warnings(&table, column)));
                let axes = study
                    .actions
                    .dimensions()
                    .iter()
                    .chain(study.contexts.dimensions())
                    .filter(|axis| axis.levels.is_none());
                let declared = axes
                    .map(|axis| (&axis.name, axis.high))
                    .chain([(&study.goal.column, study.goal.result(study.goal.tau))]);
                let doubts = declared.filter_map(|(name, number)| table.doubt_percentages(name, number));
                sheet.warnings.extend(doubts.map(|text| Warning::new("percent_scale", Vec::new(), &text)));
            }
        }
        Ok(sheet)
    }

    pub fn complete(&self) -> impl Iterator<Item = Complete<'_>> + Clone {
        self.trials.iter().filter_map(|trial| match (trial.state, &trial.context) {
            (State::Complete(value), Some(context)) => {
                Some(Complete { line: trial.line, action: &trial.action, context, value })
            }
            _ => None,
        })
    }

    /// Whether it has failed more than once, and never given a result.
    pub fn has_only_failed(&self, action: &[f64]) -> bool {
        self.in_state(State::Failed).filter(|trial| trial.action == action).count() > 1
            && self.complete().all(|trial| trial.action != action)
    }

    pub fn in_state(&self, state: State) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(move |trial| trial.state == state)
    }

    fn add_rows(&mut self, study: &Study, table: &Table) -> Result<()> {
        let states = states(study, table)?;
        let actions = self.points(table, &study.actions)?;
        let contexts = match study.has_contexts {
            true => self.points(table, &study.contexts)?,
            false => vec![Some(study.contexts.point(0).coordinates.to_vec()); table.rows()],
        };
        let mut incomplete = Vec::new();
        for (row, (action, context)) in actions.into_iter().zip(contexts).enumerate() {
            let (line, state) = (table.line(row), states[row]);
            match action.filter(|_| context.is_some() || !matches!(state, State::Complete(_))) {
                Some(action) => self.trials.push(Trial { line, action, context, state }),
                None => incomplete.push(row),
            }
        }
        let mut blank_columns = Vec::new();
        let mut used = vec![false; table.rows()];
        for name in study.columns() {
            let cells = table.labels(name)?;
            used.iter_mut().zip(&cells).for_each(|(used, cell)| *used |= cell.is_some());
            blank_columns.push((name, cells));
        }
        // A row that only holds a remark is no trial at all.
        incomplete.retain(|&row| used[row]);
        if !incomplete.is_empty() {
            blank_columns.truncate(blank_columns.len() - study.result_columns.len());
            blank_columns.retain(|(_, cells)| incomplete.iter().any(|&row| cells[row].is_none()));
            let names = listing(blank_columns.iter().map(|(name, _)| format!("`{name}`")), " or ");
            let text = format!(
                "{} has no value, so the trial is left out. Enter it to have the trial count",
                if names.is_empty() { "a column" } else { &names }
            );
            self.warnings.push(Warning::new(
                "incomplete_row",
                incomplete.iter().map(|&row| table.line(row)).collect(),
                &text,
            ));
        }
        Ok(())
    }

    /// Each row's point, unless one of its cells is blank.
    fn points(&mut self, table: &Table, space: &Space) -> Result<Vec<Option<Vec<f64>>>> {
        let mut columns = Vec::new();
        for (axis, dimension) in space.dimensions().iter().enumerate() {
            let steps = dimension.steps.as_deref().unwrap_or_default();
            let listed = if space.is_continuous() { steps.to_vec() } else { space.values_of(axis) };
            columns.push(if dimension.levels.is_some() {
                self.names(table, dimension)?
            } else {
                numbers(table, dimension, &listed)?
            });
        }
        Ok((0..table.rows()).map(|row| columns.iter().map(|column| column[row]).collect()).collect())
    }

    fn names(&mut self, table: &Table, dimension: &Dimension) -> Result<Vec<Option<f64>>> {
        let (levels, column) = (dimension.levels.as_deref().unwrap_or_default(), &dimension.name);
        let (mut others, labels) = (Vec::new(), table.labels(column)?);
        let mut coordinate = |label: &String| {
            let listed = Value::from(label.as_str()).coordinate(dimension);
            listed.unwrap_or_else(|_| levels.len() as f64 + level_index(&mut others, label))
        };
        let coordinates: Vec<Option<f64>> = labels.iter().map(|label| label.as_ref().map(&mut coordinate)).collect();
        for other in others {
            let rows = (0..labels.len()).filter(|&row| labels[row].as_ref() == Some(&other));
            let hint = nearest(&other, levels).map(|near| format!(". If it is a slip, the nearest is {near:?}"));
            let text = format!(
                "the study lists no {other:?} for `{column}`. The model learns from it, and the advice leaves it out{}",
                hint.unwrap_or_default()
            );
            self.warnings.push(Warning::new("unlisted_name", rows.map(|row| table.line(row)).collect(), &text));
        }
        Ok(coordinates)
    }
}

fn numbers(table: &Table, dimension: &Dimension, listed: &[f64]) -> Result<Vec<Option<f64>>> {
    let snap = |(row, number): (usize, Option<f64>)| {
        let Some(number) = number else { return Ok(None) };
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
            (*value - number).abs()
                <= ROUNDING * (dimension.high - dimension.low).min(value.abs()).max(1e-6 * value.abs())
        };
        Ok(Some(beside.find(is_same).copied().unwrap_or(number)))
    };
    table.numbers(&dimension.name)?.into_iter().enumerate().map(snap).collect()
}

fn states(study: &Study, table: &Table) -> Result<Vec<State>> {
    let (goal, labels) = (&study.goal, table.labels(&study.goal.column)?);
    let mut has_ended = vec![false; table.rows()];
    for column in study.result_columns.iter().filter(|column| **column != goal.column) {
        let cells = table.numbers_besides(column, Some(FAILED))?.into_iter().zip(table.labels(column)?);
        for (has_ended, (result, label)) in has_ended.iter_mut().zip(cells) {
            *has_ended |= result.is_some() || label.is_some_and(|label| label.eq_ignore_ascii_case(FAILED));
        }
    }
    let state = |(row, result): (usize, Option<f64>)| match result {
        Some(result) => {
            let (place, column) = (|| table.place(row), &goal.column);
            ensure!(
                result.abs() < 1e100,
                "{}: {result:e} in `{column}` is too large; keep results below 1e100",
                place()
            );
            ensure!(
                result > 0.0 || !goal.is_log,
                "{}: {result} in `{column}` has no logarithm; enter the least that could be measured, write `{FAILED}`, or remove `transform`",
                place()
            );
            Ok(State::Complete(goal.modelled(goal.sign * result)))
        }
        None if labels[row].as_ref().is_some_and(|label| label.eq_ignore_ascii_case(FAILED)) => Ok(State::Failed),
        None if has_ended[row] => Ok(State::Unmeasured),
        None => Ok(State::Pending),
    };
    table.numbers_besides(&goal.column, Some(FAILED))?.into_iter().enumerate().map(state).collect()
}
