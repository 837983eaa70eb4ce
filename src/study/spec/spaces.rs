//! Reads a study's action and context spaces.

use std::path::Path;

use super::given::Given;
use super::goal::Goal;
use super::source::Observations;
use crate::design::{Design, Files, Implied, Rows, Spellings, Tolerances, is_from_sheet, read_table};
use crate::engine::{Fields, Role, Value};
use crate::error::Result;
use crate::input::{Filter, Measurement, Table};
use crate::limits;
use crate::math::dimension::Rule;
use crate::math::space::Space;
use crate::names::normalise_name;

pub struct Spaces {
    pub actions: Space,
    /// The declared contexts, if any.
    pub contexts: Option<Space>,
    pub given: Option<Given>,
    pub implied: Implied,
    pub tolerances: Tolerances,
    pub constraints: Vec<(String, Rule)>,
    pub spellings: [Spellings; 2],
    pub notes: Vec<String>,
}

/// `given` holds the context values known in advance, which constraints may use.
pub fn read(
    fields: Fields,
    folder: &Path,
    observations: &Observations,
    goals: &[Goal],
    given: &[String],
) -> Result<Spaces> {
    let action_columns = columns(fields, "actions")?;
    let names: Vec<&str> = action_columns.iter().map(|(name, _)| name.as_str()).collect();
    let candidates = fields.optional("candidates", |given| read_table(given, folder, "the candidates", &names))?;
    let trials = match trials(fields, observations) {
        // Errors in the sheet are reported later, when its results are read.
        Err(_) if gathered(fields)?.is_empty() => None,
        read => read?,
    };
    let mut sheets: Vec<&Table> = trials.iter().collect();
    let (mut notes, mut of_contexts) = (Vec::new(), Spellings::default());
    let contexts = fields.optional("contexts", |columns| {
        let design = Design::read(columns, Role::Contexts, Files { folder, sheets: &sheets })?;
        of_contexts = design.spellings();
        design.space(limits::CONTEXTS).inspect(|space| notes = design.notes(space))
    })?;
    let given = Given::read(given, contexts.as_ref())?;
    let narrowed = given.as_ref().zip(contexts.as_ref()).map(|(given, contexts)| given.narrow(contexts)).transpose()?;
    sheets.extend(&candidates);
    let mut design = fields
        .required("actions", |columns| Design::read(columns, Role::Actions, Files { folder, sheets: &sheets }))?;
    fields.read("constraints", |constraints| design.constrain(constraints, narrowed.as_ref().or(contexts.as_ref())))?;
    let tolerances = design.tolerances().map_err(|error| error.in_setting("actions"))?;
    let cells = contexts.as_ref().map_or(1, Space::count) * tolerances.count();
    let most_listed = limits::ACTIONS.min(limits::GRID / cells).min(limits::REACHED_POINTS / tolerances.count());
    let actions = match &candidates {
        Some(table) => design.candidates(table).map_err(|error| error.at_key("candidates"))?,
        None => design.space(most_listed)?,
    };
    notes.extend(design.notes(&actions));
    let implied = design.implied();
    let (actions, contexts) = match &trials {
        Some(table) => with_observed_values((actions, contexts), table, goals, &implied),
        None => (actions, contexts),
    };
    let (constraints, spellings) = (design.constraints(), [design.spellings(), of_contexts]);
    Ok(Spaces { actions, contexts, given, implied, tolerances, constraints, spellings, notes })
}

/// Adds the numeric values of the complete rows with a result, which decide between linear and log
/// scales. Errors in the sheet are reported later, when its results are read.
fn with_observed_values(
    (actions, contexts): (Space, Option<Space>),
    table: &Table,
    goals: &[Goal],
    implied: &Implied,
) -> (Space, Option<Space>) {
    let points = |space: &Space, implied: &Implied| {
        Rows::read(table, space.dimensions(), implied, |_| Vec::new())
            .map_or(vec![None; table.rows()], |rows| rows.points)
    };
    let results: Vec<_> = goals.iter().filter_map(|goal| table.measurements(&goal.column).ok()).collect();
    let (of_actions, of_contexts) =
        (points(&actions, implied), contexts.as_ref().map(|own| points(own, &Implied::default())));
    let counts = |row: &usize| {
        of_actions[*row].is_some()
            && of_contexts.as_ref().is_none_or(|points| points[*row].is_some())
            && results.iter().any(|column| matches!(column.by_row[*row], Measurement::Number(..)))
    };
    let rows: Vec<usize> = (0..table.rows()).filter(counts).collect();
    let observed = |space: &Space, points: &[Option<Vec<f64>>], keeps_bounds: bool| {
        space.observing(rows.iter().flat_map(|&row| points[row].as_deref()), keeps_bounds)
    };
    let contexts = contexts.zip(of_contexts.as_ref()).map(|(space, points)| observed(&space, points, true));
    (observed(&actions, &of_actions, false), contexts)
}

/// The names of the action parameters, and of the context parameters.
pub fn names(fields: Fields) -> Result<[Vec<String>; 2]> {
    let names =
        |key| Ok::<_, crate::Error>(columns(fields, key)?.iter().map(|(name, _)| normalise_name(name)).collect());
    Ok([names("actions")?, names("contexts")?])
}

/// The parameters whose values are taken `from_sheet`.
pub fn gathered(fields: Fields) -> Result<Vec<String>> {
    let all = columns(fields, "actions")?.iter().chain(columns(fields, "contexts")?);
    Ok(all.filter(|(_, given)| is_from_sheet(given)).map(|(name, _)| name.clone()).collect())
}

/// The paths of the candidate and descriptor tables, as written in the study.
pub fn tables<'a>(fields: Fields<'a>) -> Result<Vec<&'a str>> {
    let all = columns(fields, "actions")?.iter().chain(columns(fields, "contexts")?);
    let described = all.filter_map(|(_, given)| given.get("table")?.text().ok());
    Ok(described.chain(fields.read("candidates", |given| Ok(given.text().ok()))?).collect())
}

fn columns<'a>(fields: Fields<'a>, key: &str) -> Result<&'a [(String, Value)]> {
    fields.read(key, |given| Ok(given.entries()))
}

fn trials(fields: Fields, observations: &Observations) -> Result<Option<Table>> {
    let Some(mut table) = observations.table()? else { return Ok(None) };
    table.drop_summaries(&observations.wanted.iter().map(String::as_str).collect::<Vec<_>>());
    fields.read("where", |given| Filter::read(given)?.apply(&mut table))?;
    Ok(Some(table))
}
