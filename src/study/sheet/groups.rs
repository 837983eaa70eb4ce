//! Merges the readings of one run into one trial. They share that run's error, so they are not independent evidence.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::trials::{Cell, Measured, Trial};
use crate::error::{Result, ensure};
use crate::input::Table;

/// One trial for each value of the `column`, on the line of its first reading. A row without a value stays as it is.
pub fn merged(trials: Vec<Trial>, table: &Table, column: &str) -> Result<Vec<Trial>> {
    let names: HashMap<usize, String> = table
        .labels(column)?
        .into_iter()
        .enumerate()
        .filter_map(|(row, name)| Some((table.line(row), name?)))
        .collect();
    let (mut runs, mut positions) = (Vec::<Vec<Trial>>::new(), HashMap::new());
    for trial in trials {
        let position = names.get(&trial.line).map_or(runs.len(), |name| *positions.entry(name).or_insert(runs.len()));
        match runs.get_mut(position) {
            Some(readings) => readings.push(trial),
            None => runs.push(vec![trial]),
        }
    }
    let place =
        |trial: &Trial| table.place((0..table.rows()).position(|row| table.line(row) == trial.line).unwrap_or(0));
    let merge = |readings: Vec<Trial>| {
        let (first, context) = (&readings[0], readings.iter().find_map(|own| own.context.clone()));
        for other in &readings {
            ensure!(
                other.action == first.action && (other.context.is_none() || other.context == context),
                "{}: `{column}` is {:?} as on line {}, but the action or context differs; give each trial its own value",
                place(other),
                names[&other.line],
                first.line
            );
        }
        let mut cells = Vec::new();
        for goal in 0..first.cells.len() {
            let cell = mean(&readings.iter().map(|own| own.cells[goal]).collect::<Vec<_>>());
            ensure!(
                cell.is_some(),
                "{}: this run has both an upper and a lower limit among its readings, so it has no mean; remove one",
                place(first)
            );
            cells.extend(cell);
        }
        Ok(Trial { context, cells, ..first.clone() })
    };
    runs.into_iter().map(merge).collect()
}

/// The mean of the readings that have a result. A limit such as `<0.1` among them makes the mean a limit too.
fn mean(readings: &[Cell]) -> Option<Cell> {
    let results: Vec<&Measured> =
        readings.iter().filter_map(|cell| if let Cell::Result(own) = cell { Some(own) } else { None }).collect();
    if results.is_empty() {
        return Some(if readings.contains(&Cell::Failed) { Cell::Failed } else { Cell::Blank });
    }
    let side = results.iter().map(|own| own.side).fold(Ordering::Equal, Ordering::then);
    let average = |values: Vec<f64>| (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64);
    // A declared noise describes the run, so more readings do not reduce it.
    let noise_std = average(results.iter().filter_map(|own| own.noise_std).collect());
    let result = average(results.iter().map(|own| own.result).collect())?;
    results.iter().all(|own| own.side.is_eq() || own.side == side).then_some(Cell::Result(Measured {
        result,
        side,
        noise_std,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::sheet::Sheet;
    use crate::study::tests::Lab;

    #[test]
    fn readings_merge_by_their_states() {
        let rows = "a,1,4\nb,1,<1\na,1,6\nb,1,2\n,2,7\n,2,8\nc,2,failed\nc,2,3\nd,2,failed\nd,2,\ne,1,\ne,1,\n";
        let lab = Lab::new("actions: { x: [1, 2] }\nreward: y\ntau: 1\ngroup: run", &format!("run,x,y\n{rows}"));
        let found: Vec<_> =
            Sheet::read(&lab.study).unwrap().trials.iter().map(|own| (own.line, own.cells[0])).collect();
        let result = |result, side| Cell::Result(Measured { result, side, noise_std: None });
        let exact = |value| result(value, Ordering::Equal);
        let expected = [
            (2, exact(5.0)),
            (3, result(1.5, Ordering::Less)),
            (6, exact(7.0)),
            (7, exact(8.0)),
            (8, exact(3.0)),
            (10, Cell::Failed),
            (12, Cell::Blank),
        ];
        assert_eq!(found, expected);
    }
}
