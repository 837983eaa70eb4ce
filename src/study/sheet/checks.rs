//! Checks the sheet against the study.

use std::collections::HashMap;

use super::trials::{Sheet, Trial};
use super::warning::Warning;
use crate::input::Table;
use crate::math::dimension::Dimension;
use crate::math::space::Space;
use crate::math::{extremes, point_key};
use crate::output::text::value_text;
use crate::study::spec::Study;

/// Warns of percentage columns for which the study seems to confuse percentages and fractions.
pub fn percentages(study: &Study, table: &Table) -> Vec<Warning> {
    let axes = study
        .actions
        .dimensions()
        .iter()
        .chain(study.declared_contexts.dimensions())
        .filter(|axis| axis.levels.is_none());
    let limits = study.measured_goals().iter().filter_map(|goal| Some((&goal.column, goal.bounds.last()?.limit)));
    let declared = axes.map(|axis| (&axis.name, axis.high)).chain(limits);
    let texts = declared.filter_map(|(name, number)| table.doubt_percentages(name, number));
    texts.map(|text| Warning::new("percent_scale", Vec::new(), &text)).collect()
}

pub fn warnings(study: &Study, sheet: &Sheet) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let beyond_actions = "The model uses these trials, but no action outside the range is proposed or recommended";
    check_ranges(
        &study.actions,
        &|axis, set| study.tolerances.slack(axis, set),
        sheet,
        |trial| Some(&trial.action),
        ("action_out_of_range", beyond_actions),
        &mut warnings,
    );
    let beyond_contexts = "The advice does not cover such contexts. If they can occur again, widen `contexts`";
    check_ranges(
        &study.declared_contexts,
        &|_, _| 0.0,
        sheet,
        |trial| trial.context.as_ref(),
        ("context_out_of_range", beyond_contexts),
        &mut warnings,
    );
    if let Some(warning) = study.reference.warning() {
        warnings.push(Warning::new("reference_off_grid", Vec::new(), &format!("the reference {warning}")));
    }
    // A simulator's rows are not copied by hand, and an exact one repeats its results.
    if !study.is_simulated {
        warnings.extend((0..study.measured_goals().len()).find_map(|goal| repeated_rows(study, sheet, goal)));
    }
    warnings
}

/// Warns of duplicated rows, which would make the model infer that there is no noise.
fn repeated_rows(study: &Study, sheet: &Sheet, goal: usize) -> Option<Warning> {
    let (mut first_results, mut lines) = (HashMap::new(), Vec::new());
    // Censored and pass/fail results repeat naturally.
    let is_binary = sheet.observations(goal).all(|found| found.result == 0.0 || found.result == 1.0);
    for trial in sheet.observations(goal).filter(|found| found.side.is_eq() && found.noise_std.is_none() && !is_binary)
    {
        match first_results.insert((point_key(trial.action), point_key(trial.context)), trial.result) {
            Some(earlier) if earlier != trial.result => return None,
            Some(_) => lines.push(trial.line),
            None => {}
        }
    }
    let text = "these rows duplicate earlier rows, so the model treats all results as noise-free. \
                Remove them if they are copies. If there really is no noise, set `model: { noise_std: 0 }`";
    let (low, high) = extremes(sheet.observations(goal).map(|trial| trial.result));
    let is_doubtful = lines.len() >= 3 && low < high && study.model().fixed.noise_std.is_none();
    is_doubtful.then(|| Warning::new("repeated_rows", lines, text))
}

/// Warns of values outside the declared space. `slack` is how far a recorded value may differ from its set point.
fn check_ranges(
    space: &Space,
    slack: &dyn Fn(usize, f64) -> f64,
    sheet: &Sheet,
    point: fn(&Trial) -> Option<&Vec<f64>>,
    (kind, consequence): (&'static str, &str),
    warnings: &mut Vec<Warning>,
) {
    for (axis, dimension @ Dimension { name, low, high, .. }) in
        space.dimensions().iter().enumerate().filter(|(_, axis)| axis.levels.is_none())
    {
        let matching = |is_wanted: &dyn Fn(f64) -> bool| -> (Vec<usize>, Vec<f64>) {
            let on = |trial| point(trial).filter(|point| !space.dimensions()[axis].is_off(point));
            let cells = sheet.trials.iter().filter_map(|trial| Some((trial.line, on(trial)?[axis])));
            cells.filter(|(_, x)| is_wanted(*x)).unzip()
        };
        let (near_low, near_high) = (slack(axis, *low), slack(axis, *high));
        let (lines, values) = matching(&|x| x < low - near_low || x > high + near_high);
        if !lines.is_empty() {
            let text = format!(
                "`{name}` is {}, but the study declares {}. {consequence}",
                range_text(dimension, extremes(values)),
                range_text(dimension, (*low, *high))
            );
            warnings.push(Warning::new(kind, lines, &text));
        }
        let (lines, _) = matching(&|x| low + near_low < x && x < high - near_high);
        if !lines.is_empty() && !space.is_continuous() && space.values_of(axis) == [*low, *high] {
            let text = format!(
                "`{name}` lies between {low} and {high}, but the study lists only those two values. \
                 For the whole range, write {{ from: {low}, to: {high}, count: 11 }}"
            );
            warnings.push(Warning::new("values_between", lines, &text));
        }
    }
}

fn range_text(dimension: &Dimension, (low, high): (f64, f64)) -> String {
    // A value that is only just out of range needs all its digits to show that.
    let text = |x: f64| {
        let is_near_end = [dimension.low, dimension.high].iter().any(|end| *end != x && *end == dimension.shortened(x));
        if is_near_end { x.to_string() } else { value_text(dimension, x) }
    };
    if low == high { text(low) } else { format!("{} to {}", text(low), text(high)) }
}
