//! The next trials as rows of the sheet.

use crate::engine::Value;
use crate::error::Result;
use crate::input::{Record, Table, cells_under, same_name};
use crate::study::spec::Study;

#[derive(Clone)]
pub struct Rows {
    /// The sheet's columns, in the sheet's order.
    pub header: Vec<String>,
    /// One record per trial, with every column that the study reads.
    pub records: Vec<Record>,
    /// The columns that the user must fill in, or `where` will filter the rows out.
    pub unfilled: Vec<String>,
}

impl Rows {
    /// Each trial is an action, and its context if that is chosen.
    pub fn new<'a>(study: &Study, trials: impl Iterator<Item = (&'a [f64], Option<&'a [f64]>)>) -> Result<Self> {
        let columns = study.columns();
        let mut required = study.filter.required_cells();
        required.retain(|(name, _)| !columns.iter().any(|column| same_name(column, name)));
        let record = |trial| {
            let cells =
                columns.iter().enumerate().map(|(position, name)| ((*name).to_owned(), cell(study, trial, position)));
            cells.chain(required.iter().cloned()).collect()
        };
        let wanted: Vec<&str> = columns.iter().copied().chain(study.filter.columns()).collect();
        let sheet = study.observations.table()?.unwrap_or_else(|| Table::empty(study.observations.path()));
        Ok(Self {
            header: sheet.header_with(&wanted),
            records: trials.map(record).collect(),
            unfilled: required
                .iter()
                .filter(|(_, value)| matches!(value, Value::Null))
                .map(|(name, _)| name.clone())
                .collect(),
        })
    }

    /// The cells of each row, in the header's order.
    pub fn cells(&self) -> Vec<Vec<Value>> {
        self.records.iter().map(|record| cells_under(&self.header, record)).collect()
    }
}

/// The cell at `position` in [`Study::columns`]. A context is filled in only if it is chosen or given.
fn cell(study: &Study, (action, context): (&[f64], Option<&[f64]>), position: usize) -> Value {
    let Some(axis) = position.checked_sub(study.actions.dimensions().len()) else {
        return study.spellings[0].typed(&study.actions, action, position);
    };
    let contexts = &study.declared_contexts;
    let is_given = |name: &str| study.given.iter().any(|(given, _)| given == name);
    match (contexts.dimensions().get(axis).filter(|_| study.has_contexts), context) {
        (Some(_), Some(context)) => study.spellings[1].typed(contexts, context, axis),
        (Some(own), None) if is_given(&own.name) => {
            study.spellings[1].typed(contexts, contexts.point(0).coordinates, axis)
        }
        _ => Value::Null,
    }
}

/// What a column of the batch must be able to hold once it is filled in: "float", "result", "text", or "" for the type of
/// its present values.
#[cfg(feature = "python")]
pub fn column_types(study: &Study, header: &[String]) -> Result<Vec<String>> {
    let (sheet, actions) = (study.observations.table()?, study.actions.dimensions());
    let contexts = study.declared_contexts.dimensions().iter().filter(|_| study.has_contexts);
    let of_column = |name: &String| {
        let action = actions.iter().position(|axis| same_name(&axis.name, name));
        match (action, contexts.clone().find(|axis| same_name(&axis.name, name))) {
            (Some(axis), _) if actions[axis].levels.is_some() => "text",
            (Some(axis), _) => {
                let listed = study.actions.listed_values(axis);
                let has_tolerance = study.tolerances.given().any(|(own, _)| own == axis);
                if listed.is_empty() || has_tolerance || listed.iter().any(|x| x.fract() != 0.0) { "float" } else { "" }
            }
            (None, Some(context)) => {
                if context.levels.is_some() {
                    "text"
                } else {
                    "float"
                }
            }
            _ if study.measured_goals().iter().any(|goal| same_name(&goal.column, name)) => "result",
            _ if study.goals.iter().filter_map(|goal| goal.noise_column()).any(|own| same_name(own, name)) => "float",
            _ if sheet.as_ref().is_some_and(|sheet| sheet.is_mostly_numbers(name)) => "float",
            _ => "text",
        }
    };
    Ok(header.iter().map(|name| of_column(name).to_owned()).collect())
}
