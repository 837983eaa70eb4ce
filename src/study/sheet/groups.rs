//! Merges the readings of one run into one trial. They share that run's error, so they are not independent evidence.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::trials::{Cell, Measured, Sheet, Trial};
use super::warning::Warning;
use crate::error::{Result, ensure};
use crate::input::Table;
use crate::math::contamination::{Record, Residual, gross_density, gross_probabilities};
use crate::math::extremes;
use crate::study::spec::Study;

/// Leaves one trial for each value of the `column`, on the line of its first reading. A row without a value stays.
pub fn merge(sheet: &mut Sheet, study: &Study, table: &Table, column: &str) -> Result<()> {
    let names: HashMap<usize, String> = table
        .labels(column)?
        .into_iter()
        .enumerate()
        .filter_map(|(row, name)| Some((table.line(row), name?)))
        .collect();
    let (mut runs, mut positions) = (Vec::<Vec<Trial>>::new(), HashMap::new());
    for trial in std::mem::take(&mut sheet.trials) {
        let position = names.get(&trial.line).map_or(runs.len(), |name| *positions.entry(name).or_insert(runs.len()));
        match runs.get_mut(position) {
            Some(readings) => readings.push(trial),
            None => runs.push(vec![trial]),
        }
    }
    for (index, goal) in study.measured_goals().iter().enumerate() {
        if study.keeps_outliers || sheet.has_pass_fail_words[index] {
            continue;
        }
        for (run, reading) in stray_readings(&runs, index) {
            let Trial { line, cells, .. } = &mut runs[run][reading];
            cells[index] = Cell::Blank;
            let text = format!(
                "`{}` is far from the other readings of its run, so it is ignored as an outlier. Correct it, or set \
                 `outliers: keep`",
                goal.column
            );
            sheet.warnings.push(Warning::new("outlier", vec![*line], &text));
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
            cells.extend(cell.map(|cell| match cell {
                // A share of passes would lose the classifier, so a run passes only if all its readings do.
                Cell::Result(own) if sheet.has_pass_fail_words[goal] => {
                    Cell::Result(Measured { result: own.result.floor(), ..own })
                }
                other => other,
            }));
        }
        Ok(Trial { context, cells, ..first.clone() })
    };
    sheet.trials = runs.into_iter().map(merge).collect::<Result<_>>()?;
    Ok(())
}

/// The run and the position of each gross error, judged by the distance from the median of at least three readings.
fn stray_readings(runs: &[Vec<Trial>], goal: usize) -> Vec<(usize, usize)> {
    let (mut errors, mut medians) = (Vec::new(), Vec::new());
    for (run, readings) in runs.iter().enumerate() {
        let exact = |(position, trial): (usize, &Trial)| match trial.cells[goal] {
            Cell::Result(own) if own.side.is_eq() => Some((position, own.result)),
            _ => None,
        };
        let mut sorted: Vec<(usize, f64)> = readings.iter().enumerate().filter_map(exact).collect();
        sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
        if sorted.len() >= 3 {
            let (_, median) = sorted.remove(sorted.len() / 2);
            errors.extend(sorted.into_iter().map(|(position, result)| ((run, position), (result - median).abs())));
            medians.push(median);
        }
    }
    let (low, high) = extremes(medians);
    let residual =
        |&(_, z): &(_, f64)| Residual { z, gross_density: gross_density(z, high - low), record: Record::NONE };
    let probabilities = gross_probabilities(&errors.iter().map(residual).collect::<Vec<_>>());
    errors
        .into_iter()
        .zip(probabilities)
        .filter(|(_, probability)| *probability > 0.5)
        .map(|((place, _), _)| place)
        .collect()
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

    #[test]
    fn a_stray_reading_is_left_out_of_its_run_and_a_run_passes_only_if_all_readings_do() {
        let row = |index: u32| {
            let (run, reading) = (index / 4, f64::from(70 + 3 * (index / 4)) + f64::from(index * 7 % 5) / 10.0);
            let (y, ok) = if index == 9 { (reading / 10.0, "fail") } else { (reading, "pass") };
            format!("{run},1,{y},{ok}\n")
        };
        let study = "actions: { x: [1, 2] }\ngoals: { y: { at_least: 1 }, ok: { at_least: 0.5 } }\ngroup: run";
        let lab = Lab::new(study, &format!("run,x,y,ok\n{}", (0..24).map(row).collect::<String>()));
        let sheet = Sheet::read(&lab.study).unwrap();
        assert_eq!(
            sheet.warnings.iter().map(|own| (own.kind, &own.lines[..])).collect::<Vec<_>>(),
            [("outlier", &[11][..])]
        );
        assert!((sheet.observations(0).nth(2).unwrap().result - 76.1).abs() < 1e-9);
        assert_eq!(sheet.observations(1).map(|own| own.result).collect::<Vec<_>>(), [1.0, 1.0, 0.0, 1.0, 1.0, 1.0]);
    }
}
