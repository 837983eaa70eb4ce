//! The sheet against the study.

use std::collections::HashMap;

use crate::math::dimension::Dimension;
use crate::math::extremes;
use crate::math::space::Space;
use crate::study::model::outliers::FAR;
use crate::study::model::validation::{FEWEST, FEWEST_RESULTS};
use crate::study::sheet::trials::{Sheet, Trial};
use crate::study::sheet::warning::Warning;
use crate::study::spec::study::Study;

pub fn warnings(study: &Study, sheet: &Sheet) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let beyond_actions = "The model learns from these trials, but nothing there is proposed or adopted";
    check_ranges(
        &study.actions,
        sheet,
        |trial| Some(&trial.action),
        ("action_out_of_range", beyond_actions),
        &mut warnings,
    );
    let beyond_contexts = "The advice does not guard against such contexts. If they can come again, widen `contexts`";
    check_ranges(
        &study.contexts,
        sheet,
        |trial| trial.context.as_ref(),
        ("context_out_of_range", beyond_contexts),
        &mut warnings,
    );
    if let Some(warning) = study.reference.warning() {
        warnings.push(Warning::new("reference_off_grid", Vec::new(), &format!("the reference {warning}")));
    }
    warnings.extend(repeated_rows(study, sheet));
    warnings.extend(unchecked_result(study, sheet));
    warnings
}

/// Rows that were pasted twice would show that there is no noise at all.
fn repeated_rows(study: &Study, sheet: &Sheet) -> Option<Warning> {
    let (mut first_results, mut lines) = (HashMap::new(), Vec::new());
    for trial in sheet.complete() {
        let place: Vec<u64> = trial.action.iter().chain(trial.context).map(|x| x.to_bits()).collect();
        match first_results.insert(place, trial.value) {
            Some(earlier) if earlier != trial.value => return None,
            Some(_) => lines.push(trial.line),
            None => {}
        }
    }
    let text = "these rows repeat earlier ones exactly, so the model takes all results as free of noise. \
                Remove them if they are copies. If there truly is no noise, set `model: { noise_std: 0 }`";
    let (low, high) = extremes(sheet.complete().map(|trial| trial.value));
    let is_doubtful = lines.len() >= 3 && low < high && study.model().fixed.noise_std.is_none();
    is_doubtful.then(|| Warning::new("repeated_rows", lines, text))
}

/// A small sheet has no model to find a typo by, but one result may still stand far from all others.
fn unchecked_result(study: &Study, sheet: &Sheet) -> Option<Warning> {
    if study.keeps_outliers || !(FEWEST_RESULTS..=FEWEST).contains(&sheet.complete().count()) {
        return None;
    }
    let far = sheet.complete().find(|trial| {
        let others = sheet.complete().filter(|other| other.line != trial.line).map(|other| other.value);
        let (low, high) = extremes(others.chain([study.goal.modelled_tau()]));
        trial.value < low - FAR * (high - low) || trial.value > high + FAR * (high - low)
    })?;
    let text =
        "this result lies far beyond all others, which are too few to judge it by, so it counts. Check it for a typo";
    Some(Warning::new("unchecked_result", vec![far.line], text))
}

/// Whether a point lies within the ranges and names that the study declares.
pub fn is_within(space: &Space, point: &[f64]) -> bool {
    space.dimensions().iter().zip(point).all(|(axis, x)| (axis.low..=axis.high).contains(x))
}

fn check_ranges(
    space: &Space,
    sheet: &Sheet,
    point: fn(&Trial) -> Option<&Vec<f64>>,
    (kind, consequence): (&'static str, &str),
    warnings: &mut Vec<Warning>,
) {
    for (axis, Dimension { name, low, high, .. }) in
        space.dimensions().iter().enumerate().filter(|(_, axis)| axis.levels.is_none())
    {
        let matching = |is_wanted: &dyn Fn(f64) -> bool| -> (Vec<usize>, Vec<f64>) {
            let cells = sheet.trials.iter().filter_map(|trial| Some((trial.line, point(trial)?[axis])));
            cells.filter(|(_, x)| is_wanted(*x)).unzip()
        };
        let (lines, values) = matching(&|x| x < *low || x > *high);
        if !lines.is_empty() {
            let text = format!(
                "`{name}` is {}, and the study has {}. {consequence}",
                range_text(extremes(values)),
                range_text((*low, *high))
            );
            warnings.push(Warning::new(kind, lines, &text));
        }
        let (lines, _) = matching(&|x| *low < x && x < *high);
        if !lines.is_empty() && !space.is_continuous() && space.values_of(axis) == [*low, *high] {
            let text = format!(
                "`{name}` lies between {low} and {high}, but the study lists only those two values. \
                 For the whole range, write {{ from: {low}, to: {high}, count: 11 }}"
            );
            warnings.push(Warning::new("values_between", lines, &text));
        }
    }
}

fn range_text((low, high): (f64, f64)) -> String {
    if low == high { low.to_string() } else { format!("{low} to {high}") }
}
