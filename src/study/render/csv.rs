//! The ranking of every action, as a CSV file.

use std::path::Path;

use rayon::prelude::*;
use serde_json::Value as Json;

use crate::engine::{Registry, Value};
use crate::error::{Error, Result, ensure};
use crate::results::Results;
use crate::study::decide::advice::Advice;
use crate::study::model::estimate::Assessor;
use crate::study::spec::study::Study;

pub fn write_ranking(advice: &Advice, registry: &Registry, path: &Path) -> Result<()> {
    let study = advice.study;
    check_path(study, path)?;
    let ranking = advice
        .ranking
        .as_ref()
        .ok_or_else(|| Error::new("there are no results to rank by yet; add a trial, or leave out --ranking"))?;

    // The leaders keep their order. A list's other actions follow, if the sheet can speak for them.
    let is_unranked = |action: &&[f64]| ranking.actions.iter().all(|leader| leader.action != *action);
    let open = (0..study.actions.count())
        .map(|index| study.actions.point(index))
        .filter(|action| advice.learner.allows(*action));
    let is_whole = advice.evidence.is_enough && !study.actions.is_continuous();
    let others: Vec<&[f64]> = open.map(|action| action.coordinates).filter(|_| is_whole).filter(is_unranked).collect();
    let assessor = Assessor::new(study, registry, &advice.learner, advice.reference(), advice.validation);
    let mut others = others.par_iter().map(|action| assessor.assess(action)).collect::<Result<Vec<_>>>()?;
    others.sort_by(|a, b| ranking.order.compare(a, b));

    let rows: Vec<Json> = ranking.actions.iter().chain(&others).map(|found| advice.ranked_json(found)).collect();
    let column = |cell: &dyn Fn(&Json) -> &Json| rows.iter().map(|row| Value::from(cell(row))).collect::<Vec<_>>();
    // In JSON an infinite fragility is null, which a sheet would take for unknown.
    let fragility = |key: &str| {
        let or_infinite =
            |cell| if matches!(cell, Value::Null) && advice.evidence.has_scale { f64::INFINITY.into() } else { cell };
        column(&|row| &row[key]).into_iter().map(or_infinite).collect()
    };
    let figures = [
        ("expected_reward", column(&|row| &row["expected_reward"])),
        ("low", column(&|row| &row["interval"][0])),
        ("high", column(&|row| &row["interval"][1])),
        ("chance", column(&|row| &row["chance"])),
        ("fragility", fragility("fragility")),
        ("likely_fragility", fragility("likely_fragility")),
    ];
    save(study, &rows, figures.map(|(name, cells)| (name.to_owned(), cells)).into(), path)
}

pub fn check_path(study: &Study, path: &Path) -> Result<()> {
    let shown = path.display();
    ensure!(
        path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")),
        "the ranking is CSV; end {shown} in .csv"
    );
    let is_sheet =
        path.canonicalize().is_ok_and(|path| study.observations.path().canonicalize().is_ok_and(|sheet| sheet == path));
    ensure!(!is_sheet, "{shown} is the sheet of trials, which is never written to; give the ranking another name");
    Ok(())
}

/// Writes the rank and the action of each row, and then the figures.
pub fn save(study: &Study, rows: &[Json], figures: Vec<(String, Vec<Value>)>, path: &Path) -> Result<()> {
    let mut columns = vec![("rank".to_owned(), (1..=rows.len()).map(Value::from).collect())];
    for axis in study.actions.dimensions() {
        let cells = rows.iter().map(|row| Value::from(&row["action"][&axis.name])).collect::<Vec<_>>();
        let as_names = || cells.iter().map(|cell| Value::Text(cell.label())).collect();
        columns.push((axis.name.clone(), if axis.levels.is_some() { as_names() } else { cells }));
    }
    // The user's columns keep their names, and ours give way.
    let is_users = |name: &str| study.actions.dimensions().iter().any(|axis| axis.name == name);
    let users = 1..=study.actions.dimensions().len();
    columns.extend(figures);
    for (_, (name, _)) in columns.iter_mut().enumerate().filter(|(position, _)| !users.contains(position)) {
        while is_users(name) {
            name.push('_');
        }
    }
    Results::from_values(columns)?.save(path)
}
