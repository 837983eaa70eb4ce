//! Splits rows into groups, and each group into its runs. Runs are the independent samples.

use std::collections::HashMap;
use std::ops::Range;

use super::Results;
use super::text::significant;
use crate::engine::Value;
use crate::error::Result;
use crate::math::statistics::Estimate;

pub struct Group {
    /// The value of each key.
    pub values: Vec<Value>,
    /// Each run's number and rows. Initial samples are left out.
    pub runs: Vec<(f64, Range<usize>)>,
}

/// How a column becomes one number for a run: a running total by its last value, any other by its mean.
pub fn per_run(name: &str, values: &[f64]) -> f64 {
    if is_running_total(name) {
        return values.iter().rev().copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN);
    }
    let known = values.iter().filter(|value| !value.is_nan());
    let (count, total) = known.fold((0.0, 0.0), |(count, total), value| (count + 1.0, total + value));
    total / count
}

pub fn is_running_total(name: &str) -> bool {
    name.starts_with("cum_") || name.ends_with("_bound") || name.ends_with("information_gain")
}

impl Group {
    pub fn estimate(&self, name: &str, values: &[f64]) -> Estimate {
        let by_run: Vec<f64> = self.runs.iter().map(|(_, rows)| per_run(name, &values[rows.clone()])).collect();
        Estimate::of(by_run.iter().copied())
    }

    /// This group less another, run by run. Runs of one number met the same draws.
    pub fn difference(&self, other: &Self, name: &str, values: &[f64]) -> Estimate {
        let pairs = self.runs.iter().zip(&other.runs).filter(|(own, theirs)| own.0 == theirs.0);
        let gaps: Vec<f64> = pairs
            .map(|(own, theirs)| per_run(name, &values[own.1.clone()]) - per_run(name, &values[theirs.1.clone()]))
            .collect();
        Estimate::of(gaps.iter().copied())
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        self.runs.iter().flat_map(|(_, rows)| rows.clone())
    }

    /// The last key's value, which is the policy where groups are [`Results::by_policy`].
    pub fn policy(&self) -> String {
        self.values.last().map(show).unwrap_or_default()
    }

    /// The other keys' values, as in "patient = child#001".
    pub fn setting(&self, keys: &[&str]) -> String {
        let pairs =
            keys.iter().zip(&self.values).filter(|(key, value)| **key != "policy" && !matches!(value, Value::Null));
        pairs.map(|(key, value)| format!("{key} = {}", show(value))).collect::<Vec<_>>().join(", ")
    }
}

pub fn show(value: &Value) -> String {
    match value {
        Value::Null => "–".to_owned(),
        Value::Number(number) => significant(*number, 4),
        other => other.label(),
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

pub fn key_columns<'a>(keys: &'a [&str], groups: &[Group]) -> impl Iterator<Item = (&'a str, Vec<Value>)> {
    keys.iter().enumerate().map(|(at, key)| (*key, groups.iter().map(|group| group.values[at].clone()).collect()))
}
