//! Splits results into groups, and summarises them.

use std::collections::HashMap;

use rayon::prelude::*;

use super::Results;
use super::cells::Cells;
use super::groups::Group;
use super::summary::{Line, Summary};
use crate::engine::Value;
use crate::error::Result;
use crate::math::extremes;
use crate::math::statistics::Estimate;
use crate::output::text::significant;

/// A sound model leaves 5% of observations outside this many predictive deviations.
const BAND: f64 = 1.96;

const WITH_REGRETS: [(&str, &str); 3] =
    [("cum_lenient_regret", "lenient regret"), ("cum_rs_regret", "RS regret"), ("expected_reward", "expected reward")];
const WITHOUT_REGRETS: [(&str, &str); 1] = [("observation", "observed reward")];

impl Results {
    /// Summarises each policy, within each step of a sweep.
    pub fn summary(&self) -> Result<&Summary> {
        match self.summary.get() {
            Some(summary) => Ok(summary),
            None => self.summarise_policies().map(|summary| self.summary.get_or_init(|| summary)),
        }
    }

    fn summarise_policies(&self) -> Result<Summary> {
        let groups = self.by_policy()?;
        let [observed, predicted, spread, regret] =
            ["observation", "predicted_mean", "predicted_std", "rs_regret"].map(|name| self.numbers_or_nulls(name));
        let (observed, predicted, spread, regret) = (observed?, predicted?, spread?, regret?);
        let shift = self.numbers_or_nulls("shift")?;
        let lenient = self.numbers_or_nulls("lenient_regret")?;
        let has_regrets = lenient.iter().any(|regret| !regret.is_nan());
        let measures: &[_] = if has_regrets { &WITH_REGRETS } else { &WITHOUT_REGRETS };
        let columns = measures.iter().map(|measure| Ok((measure.0, self.cells(measure.0)?.into_numbers(measure.0)?)));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let statuses = if let Cells::Texts(statuses) = self.cells("status")? { statuses } else { Vec::new() };
        let line = |group: &Group| {
            let mut line = Line {
                estimates: columns.iter().map(|(name, values)| group.estimate(name, values)).collect(),
                ..Line::default()
            };
            for row in group.rows() {
                line.rounds += 1;
                line.failed += usize::from(observed[row].is_nan());
                line.infeasible += usize::from(statuses.get(row) == Some(&Some("infeasible")));
                line.inexact += usize::from(statuses.get(row) == Some(&Some("inexact")));
                line.infinite_shifts += usize::from(shift[row] == f64::INFINITY);
                line.without_regret += usize::from(has_regrets && regret[row].is_nan());
                line.calibration.observations += usize::from(!(observed[row] - predicted[row]).is_nan());
                // With no noise, a miss by rounding is none.
                let allowed = BAND * spread[row] + 1e-9 * observed[row].abs();
                line.calibration.outside += usize::from((observed[row] - predicted[row]).abs() > allowed);
            }
            // A total of nothing but unknowns is no regret of 0.
            if has_regrets && group.rows().all(|row| lenient[row].is_nan()) {
                line.estimates.fill(Estimate::of([].into_iter()));
            }
            line
        };
        let lines: Vec<Line> = groups.par_iter().map(line).collect();
        let (low, high) = extremes(self.numbers_or_nulls("tau")?.iter().copied());
        let tau = if low == high { format!(" = {}", significant(low, 6)) } else { String::new() };
        let mut summary = Summary {
            definitions: format!(
                "Lenient regret is the shortfall from τ{tau}. RS regret is the part of it that the shift does not excuse."
            ),
            keys: self.keys().into_iter().map(str::to_owned).collect(),
            groups,
            measures,
            lines,
            notes: Vec::new(),
        };
        summary.notes = summary.caveats(self.experiments());
        Ok(summary)
    }
}

impl Summary {
    /// The summary as a table of numbers.
    pub(crate) fn table(&self) -> Result<Results> {
        let keys: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        let column = |name: &str, pick: &dyn Fn(&Line) -> Value| {
            (name.to_owned(), self.lines.iter().map(pick).collect::<Vec<_>>())
        };
        let mut columns: Vec<_> =
            key_columns(&keys, &self.groups).map(|(key, values)| (key.to_owned(), values)).collect();
        columns.push(("runs".to_owned(), self.groups.iter().map(|group| group.runs.len().into()).collect()));
        for (at, (name, _)) in self.measures.iter().enumerate() {
            columns.push(column(name, &|line| line.estimates[at].mean.into()));
            columns.push(column(&format!("{name}_se"), &|line| line.estimates[at].error.into()));
        }
        columns.push(column("failed", &|line| line.failed.into()));
        columns.push(column("outside_band", &|line| line.calibration.share().into()));
        Results::from_values(columns)
    }
}

impl Results {
    /// The sweep columns, then `policy`.
    pub(super) fn keys(&self) -> Vec<&str> {
        self.sweeps().into_iter().chain(self.has("policy").then_some("policy")).collect()
    }

    pub(super) fn by_policy(&self) -> Result<Vec<Group>> {
        self.cells("policy")?;
        self.groups(&self.keys())
    }

    /// In order of first appearance.
    pub(super) fn groups(&self, keys: &[&str]) -> Result<Vec<Group>> {
        let others = self.keys().into_iter().filter(|key| !keys.contains(key));
        let columns = keys.iter().copied().chain(others).map(|key| self.cells(key)).collect::<Result<Vec<_>>>()?;
        let (runs, rounds) = (self.numbers_or_nulls("run")?, self.numbers_or_nulls("round")?);
        let (mut groups, mut known) = (Vec::<Group>::new(), HashMap::new());
        let mut current = None;
        for row in (0..self.frame.height()).filter(|&row| rounds[row] != 0.0) {
            let goes_on =
                row > 0 && runs[row] == runs[row - 1] && rounds[row] > rounds[row - 1] && rounds[row - 1] > 0.0;
            match current.filter(|_| goes_on && !columns.iter().any(|cells| cells.changes_at(row))) {
                Some(group) => {
                    let group: &mut Group = &mut groups[group];
                    group.runs.last_mut().into_iter().for_each(|run| run.1.end = row + 1);
                }
                None => {
                    let values: Vec<Value> = columns[..keys.len()].iter().map(|cells| cells.value(row)).collect();
                    let group = *known.entry(Value::List(values.clone()).json().to_string()).or_insert_with(|| {
                        groups.push(Group { values, runs: Vec::new() });
                        groups.len() - 1
                    });
                    groups[group].runs.push((runs[row], row..row + 1));
                    current = Some(group);
                }
            }
        }
        Ok(groups)
    }

    /// A table of the mean of a column over runs, its standard error and the count of runs, for each group.
    pub(crate) fn summarise(&self, name: &str, by: Option<&[String]>) -> Result<Self> {
        let keys = by.map_or_else(|| self.keys(), |by| by.iter().map(String::as_str).collect());
        let (values, groups) = (self.cells(name)?.into_numbers(name)?, self.groups(&keys)?);
        let estimates: Vec<Estimate> = groups.iter().map(|group| group.estimate(name, &values)).collect();
        let column = |name, pick: fn(&Estimate) -> Value| (name, estimates.iter().map(pick).collect());
        let figures =
            [column("mean", |e| e.mean.into()), column("se", |e| e.error.into()), column("runs", |e| e.count.into())];
        Self::from_values(key_columns(&keys, &groups).chain(figures))
    }
}

fn key_columns<'a>(keys: &'a [&str], groups: &[Group]) -> impl Iterator<Item = (&'a str, Vec<Value>)> {
    keys.iter().enumerate().map(|(at, key)| (*key, groups.iter().map(|group| group.values[at].clone()).collect()))
}
