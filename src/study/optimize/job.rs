//! One trial for a worker, and the row of the sheet that its reply gives.

use std::path::Path;

use crate::engine::Value;
use crate::error::Result;
use crate::input::{Measurement, Record, Table, digest, listing, same_name};
use crate::study::decide::Proposal;
use crate::study::render::rows::Rows;
use crate::study::sheet::{Sheet, Trial};
use crate::study::spec::Study;

const FAILED: &str = "failed";

#[derive(Clone)]
pub struct Job {
    /// The trial's position in the study, from 1.
    pub number: usize,
    pub seed: u64,
    pub action: Record,
    /// The context values that are chosen or given. The reply must report the others.
    pub context: Record,
    /// The pending row of the sheet.
    pub(super) row: Record,
    results: Vec<String>,
    unknown_contexts: Vec<String>,
}

impl Job {
    /// The jobs that follow the trials of the sheet, including those that are pending.
    pub(super) fn all(study: &Study, sheet: &Sheet, proposals: &[Proposal]) -> Result<Vec<Self>> {
        let rows = Rows::new(study, proposals.iter().map(|own| (&own.action[..], own.context.as_deref())))?;
        let (actions, settings) = (study.actions.dimensions().len(), study.setting_columns().count());
        let job = |(position, (proposal, row)): (usize, (&Proposal, Record))| {
            let (unknown, context): (Record, Record) =
                row[actions..settings].iter().cloned().partition(|(_, value)| matches!(value, Value::Null));
            // A trial's number may be used again after a restart, so it would not keep replicates independent.
            let is_replicate = |trial: &&Trial| {
                study.is_trial_of(&proposal.action, &trial.action)
                    && (proposal.context.is_none() || trial.context == proposal.context)
            };
            let replicates = sheet.trials.iter().filter(is_replicate).count();
            let identity = format!("{} {replicates} {}", study.seed, Value::Map(row[..settings].to_vec()).json());
            Self {
                number: sheet.trials.len() + position + 1,
                seed: u64::from_str_radix(&digest(identity)[..13], 16).unwrap_or_default(),
                action: row[..actions].to_vec(),
                context,
                results: study.measured_goals().iter().map(|goal| goal.column.clone()).collect(),
                unknown_contexts: unknown.into_iter().map(|(name, _)| name).collect(),
                row,
            }
        };
        Ok(proposals.iter().zip(rows.records).enumerate().map(job).collect())
    }

    /// The names of the results that a reply must have.
    #[cfg(feature = "python")]
    pub fn results(&self) -> &[String] {
        &self.results
    }

    /// The completed row, or what is wrong with the reply. Further numbers in the reply become further columns.
    pub fn completed(&self, reply: &[(String, Value)]) -> Result<Record, String> {
        let find = |name: &str| {
            let exact = reply.iter().find(|(own, _)| own == name);
            exact.or_else(|| reply.iter().find(|(own, _)| same_name(own, name))).map(|(_, value)| value)
        };
        let mut row = Value::Map(self.row.clone());
        for name in &self.results {
            let wanted =
                || format!("give a number for {}", listing(self.results.iter().map(|own| format!("`{own}`")), " and "));
            row.set(name, find(name).and_then(result_cell).ok_or_else(wanted)?);
        }
        for name in &self.unknown_contexts {
            match find(name).filter(|value| is_finite(value) || matches!(value, Value::Text(_) | Value::Flag(_))) {
                Some(value) => row.set(name, value.clone()),
                None if self.has_result(row.entries()) => {
                    return Err(format!("report the context `{name}`, because `choose_contexts` is false"));
                }
                None => {}
            }
        }
        let is_set = |name: &str| self.action.iter().any(|(own, _)| same_name(own, name));
        for (name, value) in reply.iter().filter(|(name, value)| is_finite(value) && !is_set(name)) {
            match row.entries().iter().find(|(own, _)| same_name(own, name)).cloned() {
                Some((own, Value::Null)) => row.set(&own, value.clone()),
                Some(_) => {}
                None => row.set(name, value.clone()),
            }
        }
        Ok(row.entries().to_vec())
    }

    /// The row of a trial that gave no valid reply.
    pub(super) fn failed(&self) -> Record {
        let mut row = Value::Map(self.row.clone());
        self.results.iter().for_each(|name| row.set(name, FAILED.into()));
        row.entries().to_vec()
    }

    fn has_result(&self, row: &[(String, Value)]) -> bool {
        row.iter().any(|(name, value)| self.results.contains(name) && value.label() != FAILED)
    }

    pub(super) fn describe(&self) -> String {
        let set = self.action.iter().chain(&self.context).filter(|(_, value)| !matches!(value, Value::Null));
        set.map(|(name, value)| format!("{name} = {}", value.label())).collect::<Vec<_>>().join(", ")
    }
}

/// A sheet refuses larger numbers, which only a solver that has diverged would give.
fn is_finite(value: &Value) -> bool {
    value.as_number().is_some_and(|number| number.abs() < 1e100)
}

/// The value as a cell of a result column, unless the sheet would refuse it or take it for pending.
fn result_cell(value: &Value) -> Option<Value> {
    if matches!(value, Value::Null) || (value.as_number().is_some() && !is_finite(value)) {
        return Some(FAILED.into());
    }
    let table = Table::of_records(Path::new(""), &[vec![("result".to_owned(), value.clone())]]);
    match *table.measurements("result").ok()?.by_row.first()? {
        Measurement::Number(..) => Some(value.clone()),
        Measurement::Failed => Some(FAILED.into()),
        Measurement::Cancelled | Measurement::Blank => None,
    }
}
