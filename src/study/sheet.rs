//! The user's sheet of trials. It is only ever read.

use super::Study;
use crate::engine::Value;
use crate::error::{Error, Result};
use crate::input::Table;
use crate::math::space::Space;

pub struct Trial {
    pub line: usize,
    /// A trial with a reward has both.
    pub action: Option<Vec<f64>>,
    pub context: Option<Vec<f64>>,
    /// None while it is pending, or if it failed.
    pub reward: Option<f64>,
}

/// None if there is no such file yet.
pub fn read(study: &Study) -> Result<Option<Vec<Trial>>> {
    if !study.observations.try_exists().map_err(|cause| Error::file("read", &study.observations, cause))? {
        return Ok(None);
    }
    let axes = study.actions.dimensions().iter().chain(study.contexts.dimensions());
    let wanted: Vec<&str> = axes.map(|axis| axis.name.as_str()).chain([study.reward.as_str()]).collect();
    let table = Table::read(&study.observations, study.sheet.as_deref(), &wanted)?;
    if table.names().next().is_none() {
        return Ok(Some(Vec::new()));
    }
    let rewards = table.numbers(&study.reward)?;
    let (actions, contexts) = (points(&table, &study.actions, &rewards)?, points(&table, &study.contexts, &rewards)?);
    let trial = |(row, (action, context))| Trial {
        line: table.line(row),
        action,
        context,
        reward: rewards[row].map(|reward: f64| study.sign * reward),
    };
    Ok(Some(actions.into_iter().zip(contexts).enumerate().map(trial).collect()))
}

fn points(table: &Table, space: &Space, rewards: &[Option<f64>]) -> Result<Vec<Option<Vec<f64>>>> {
    let mut points = vec![Some(Vec::new()); table.rows()];
    for axis in space.dimensions() {
        let cells: Vec<Option<Value>> = match axis.levels {
            Some(_) => table.labels(&axis.name)?.into_iter().map(|label| label.map(Value::Text)).collect(),
            None => table.numbers(&axis.name)?.into_iter().map(|number| number.map(Value::Number)).collect(),
        };
        for (row, cell) in cells.into_iter().enumerate() {
            let coordinate = match cell {
                None if rewards[row].is_some() => {
                    Err(Error::new("it is blank in a trial with a result; enter it, or remove the row"))
                }
                cell => cell.map(|cell| cell.coordinate(axis)).transpose(),
            };
            let coordinate =
                coordinate.map_err(|error| error.within(format_args!("{}: `{}`", table.place(row), axis.name)))?;
            points[row] =
                points[row].take().zip(coordinate).map(|(point, coordinate)| [point, vec![coordinate]].concat());
        }
    }
    Ok(points)
}
