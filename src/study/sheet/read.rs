//! Parses a table into trials.

use super::trials::{Cell, Measured, Sheet, Trial};
use super::warning::Warning;
use super::{checks, gathered, groups};
use crate::design::{Implied, Rows, Unlisted};
use crate::error::{Result, bail, ensure, nearest};
use crate::input::{Date, Measurement, Measurements, Table, listing};
use crate::math::space::Space;
use crate::study::spec::{Goal, Noise, Study};

/// Noise may take a result outside its `range`, but by no more than this fraction of the range.
const RANGE_SLACK: f64 = 0.5;

impl Sheet {
    pub fn read(study: &Study) -> Result<Self> {
        Self::of_table(study, study.observations.table()?, study.observations.told())
    }

    /// The last `told` rows were added with `tell`, and are not in the file.
    pub fn of_table(study: &Study, table: Option<Table>, told: usize) -> Result<Self> {
        let mut sheet =
            Self { exists: table.is_some(), has_pass_fail_words: vec![false; study.goals.len()], ..Self::default() };
        if let Some(mut table) = table {
            sheet.warnings.extend(table.units_note().map(|(line, text)| Warning::new("units_row", vec![line], text)));
            let first_told = (told > 0).then(|| table.line(table.rows() - told));
            let summaries = table.drop_summaries(&study.columns());
            if !summaries.is_empty() {
                let text = "a label such as `Total` or `Mean` marks a summary, so the row is ignored. If it is a trial, change its label";
                sheet.warnings.push(Warning::new("summary_row", summaries, text));
            }
            let unmatched = study.filter.apply(&mut table)?;
            sheet.warnings.extend(unmatched.iter().map(|text| Warning::new("unmatched_filter", Vec::new(), text)));
            if table.names().next().is_some() {
                study.check_columns(&table)?;
                sheet.add_rows(study, &table)?;
                first_told.into_iter().for_each(|line| sheet.complete_pending(study, line));
                if let Some(column) = &study.group {
                    groups::merge(&mut sheet, study, &table, column)?;
                }
                sheet.warnings.extend(study.gathered.iter().flat_map(|column| gathered::warnings(&table, column)));
                sheet.warnings.extend(checks::percentages(study, &table));
            }
        }
        sheet.warnings.extend(checks::warnings(study, &sheet));
        Ok(sheet)
    }

    fn add_rows(&mut self, study: &Study, table: &Table) -> Result<()> {
        let goals = study.measured_goals();
        let columns = goals.iter().map(|goal| table.measurements(&goal.column)).collect::<Result<Vec<_>>>()?;
        let results =
            goals.iter().zip(&columns).map(|(goal, own)| cells(goal, table, own)).collect::<Result<Vec<_>>>()?;
        self.has_pass_fail_words = columns.iter().map(|column| column.is_pass_fail).collect();
        self.dates = dates(study, table);
        let mut blank = Vec::new();
        let actions = self.points(table, &study.actions, &study.implied, &mut blank)?;
        let contexts = match study.has_contexts {
            true => self.points(table, &study.declared_contexts, &Implied::default(), &mut blank)?,
            false => vec![Some(study.declared_contexts.point(0).coordinates.to_vec()); table.rows()],
        };
        let mut incomplete = Vec::new();
        for (row, (action, context)) in actions.into_iter().zip(contexts).enumerate() {
            let cells: Vec<Cell> = results.iter().map(|column| column[row]).collect();
            let is_cancelled = columns.iter().any(|column| column.by_row[row] == Measurement::Cancelled);
            if is_cancelled && cells.iter().all(|cell| *cell == Cell::Blank) {
                continue;
            }
            let context = context.map(|declared| study.with_zero_offsets(&declared));
            let lacks_context = context.is_none() && cells.iter().any(|cell| matches!(cell, Cell::Result(_)));
            match action {
                Some(action) if !lacks_context => {
                    self.trials.push(Trial { line: table.line(row), action, context, cells })
                }
                _ => incomplete.push(row),
            }
        }
        self.warnings.extend(incomplete_rows(study, table, incomplete, &blank)?);
        Ok(())
    }

    /// Replaces the first matching pending trial with each told result. In a file, the user fills in the row instead.
    fn complete_pending(&mut self, study: &Study, first_told: usize) {
        let (mut open, mut completed) = (Vec::<&Trial>::new(), Vec::new());
        for trial in &self.trials {
            if trial.is_pending() {
                open.push(trial);
                continue;
            }
            let is_same =
                |pending: &&Trial| trial.line >= first_told && study.may_come_of(&pending.action, &trial.action);
            // Prefer the same context, but the actual context may differ from the planned one.
            let exact = open.iter().position(|pending| is_same(pending) && pending.context == trial.context);
            if let Some(position) = exact.or_else(|| open.iter().position(is_same)) {
                let line = open.remove(position).line;
                completed.push(line);
                self.completions.extend(line.checked_sub(first_told).map(|pending| (trial.line - first_told, pending)));
            }
        }
        self.trials.retain(|trial| !completed.contains(&trial.line));
    }

    /// Each row's point, or None if a value is missing. Columns with missing values go into `blank`, with their rows.
    fn points<'a>(
        &mut self,
        table: &Table,
        space: &'a Space,
        implied: &Implied,
        blank: &mut Vec<(&'a str, Vec<usize>)>,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        let dimensions = space.dimensions();
        let rows = Rows::read(table, dimensions, implied, |axis| space.listed_values(axis))?;
        for Unlisted { axis, name, rows } in rows.unlisted {
            let (column, levels) = (&dimensions[axis].name, dimensions[axis].levels.as_deref().unwrap_or_default());
            let hint = nearest(&name, levels).map(|near| format!(". If it is a typo, the nearest level is {near:?}"));
            let text = format!(
                "the study lists no level {name:?} for `{column}`. The model uses its trials, but it is never \
                 proposed or recommended{}",
                hint.unwrap_or_default()
            );
            self.warnings.push(Warning::new("unlisted_name", rows.iter().map(|&row| table.line(row)).collect(), &text));
        }
        blank.extend(rows.blank.into_iter().map(|(axis, rows)| (dimensions[axis].name.as_str(), rows)));
        Ok(rows.points)
    }
}

fn incomplete_rows(
    study: &Study,
    table: &Table,
    mut rows: Vec<usize>,
    blank: &[(&str, Vec<usize>)],
) -> Result<Option<Warning>> {
    let columns = study.columns().into_iter().map(|name| table.labels(name)).collect::<Result<Vec<_>>>()?;
    // A row that holds only a comment is not a trial.
    rows.retain(|&row| columns.iter().any(|cells| cells[row].is_some()));
    if rows.is_empty() {
        return Ok(None);
    }
    let lacking = blank.iter().filter(|(_, own)| own.iter().any(|row| rows.binary_search(row).is_ok()));
    let names = listing(lacking.map(|(name, _)| format!("`{name}`")), " or ");
    let text =
        format!("{names} has no value, so the trial is ignored. Enter the value, or give the parameter a `default`");
    Ok(Some(Warning::new("incomplete_row", rows.iter().map(|&row| table.line(row)).collect(), &text)))
}

fn dates(study: &Study, table: &Table) -> Option<(String, Vec<Date>)> {
    let used = study.columns();
    table.names().filter(|name| !used.contains(&name.as_str())).find_map(|name| {
        let mut dates: Vec<Date> = table.dates(name).ok()?.into_iter().flatten().collect();
        dates.sort_unstable();
        (dates.first() != dates.last()).then(|| (name.clone(), dates))
    })
}

/// The goal's cell in each row.
fn cells(goal: &Goal, table: &Table, measurements: &Measurements) -> Result<Vec<Cell>> {
    let column = &goal.column;
    let noises = match &goal.noise {
        Some(Noise::Column(name)) => table.numbers(name)?,
        Some(Noise::Constant(std)) => vec![Some(*std); table.rows()],
        None => vec![None; table.rows()],
    };
    ensure!(
        !measurements.is_pass_fail || goal.noise.is_none(),
        "`{column}` holds pass/fail results, whose noise follows from the pass rate; remove `noise`"
    );
    check_range(goal, table, &measurements.by_row)?;
    let cell = |(row, measurement): (usize, Measurement)| match measurement {
        Measurement::Number(result, side) => {
            ensure!(
                result.abs() < 1e100,
                "{}: {result:e} in `{column}` is too large; keep results below 1e100",
                table.place(row)
            );
            ensure!(
                result > 0.0 || !goal.is_log(),
                "{}: {result} in `{column}` has no logarithm; write the detection limit (such as <0.1) or `failed`, \
                 or remove `transform`",
                table.place(row)
            );
            if let Some(std) = noises[row].filter(|std| !(0.0..1e100).contains(std)) {
                bail!(
                    "{}: the noise of `{column}` is {std}; give a standard deviation from 0 to 1e100, or leave it \
                     blank",
                    table.place(row)
                );
            }
            Ok(Cell::Result(Measured { result, side, noise_std: noises[row] }))
        }
        Measurement::Failed => Ok(Cell::Failed),
        Measurement::Cancelled | Measurement::Blank => Ok(Cell::Blank),
    };
    measurements.by_row.iter().copied().enumerate().map(cell).collect()
}

/// Rejects impossible results: the model would fit them, and clamping to `range` would then hide its uncertainty.
fn check_range(goal: &Goal, table: &Table, measurements: &[Measurement]) -> Result<()> {
    let [least, most] = goal.range;
    let slack = RANGE_SLACK * (most - least);
    for (row, measurement) in measurements.iter().enumerate() {
        if let Measurement::Number(result, _) = measurement {
            ensure!(
                (least - slack..=most + slack).contains(result),
                "{}: {result} in `{}` lies far outside its `range` of {least} to {most}; correct it, or write \
                 `failed`, or widen `range`",
                table.place(row),
                goal.column
            );
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::tests::Lab;

    #[test]
    fn a_row_has_one_state_and_a_cell_for_each_goal() {
        let study = "actions: { x: [1, 2, 3, 4, 5] }\ncontexts: { c: [0, 1] }\n\
                     goals: { y: { at_least: 1 }, z: { near: 2, within: 1 } }";
        let lab = Lab::new(study, "x,c,y,z\n1,0,5,6\n2,0,,7\n3,,,\n4,,failed,\n5,,,8\n");
        let sheet = Sheet::read(&lab.study).unwrap();
        let lines = |goal: usize| sheet.observations(goal).map(|found| found.line).collect::<Vec<_>>();
        assert_eq!((lines(0), lines(1)), (vec![2], vec![2, 3]));
        assert_eq!(Sheet::lines(sheet.pending()), [4]);
        assert_eq!(Sheet::lines(sheet.failed()), [5]);
        let warnings: Vec<_> = sheet.warnings.iter().map(|warning| (warning.kind, &warning.lines[..])).collect();
        assert_eq!(warnings, [("incomplete_row", &[6][..])]);
    }
}
