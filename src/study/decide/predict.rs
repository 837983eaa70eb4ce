//! Predicts the results of actions that the user names.

use rayon::prelude::*;

use super::assessment::{Assessment, Practice};
use super::basis::basis;
use super::caveats::poor_fit;
use super::options::AdviceOptions;
use super::problem::{Aim, pose, problem, with_safety};
use super::recommend::Progress;
use super::recommendation::Basis;
use super::survival::Survival;
use crate::design::{Rows, Unlisted};
use crate::engine::{Learner, Registry, are_alike};
use crate::error::{Error, Result, ensure};
use crate::input::Table;
use crate::math::dimension::{Dimension, switched};
use crate::math::{extremes, is_beyond};
use crate::output::text::{measured_text, readable, value_text};
use crate::study::model::{Depth, Fitted};
use crate::study::sheet::{Sheet, Warning};
use crate::study::spec::Study;

pub struct Predictions {
    pub basis: Basis,
    pub actions: Vec<Predicted>,
}

pub struct Predicted {
    pub assessment: Assessment,
    pub practice: Practice,
    pub survival: Option<Survival>,
    /// Whether it is the recommended action, because no parameter was given.
    pub is_recommended: bool,
    /// The warnings about this action alone.
    pub warnings: Vec<Warning>,
}

/// `asked` has a row for each action. A missing value is taken from the action that is recommended when no
/// context is known.
pub fn predict(study: &Study, registry: &Registry, asked: &Table, progress: Progress) -> Result<Predictions> {
    let (options, axes) = (AdviceOptions::default(), study.actions.dimensions());
    let rows = read_rows(study, asked)?;
    progress("fitting the model");
    let (fitted, learners) = Fitted::new(study, registry, Sheet::read(study)?)?;
    if let Some(outcome) = fitted.measured().iter().find(|outcome| outcome.sufficiency.results == 0) {
        let (path, column) = (study.observations.path().display(), &outcome.goal.column);
        return Err(Error::new(format!(
            "{path} has no result for `{column}` to predict from; run the trials that are suggested"
        )));
    }
    let mut best = None;
    if rows.iter().any(|row| switched(axes, row).iter().any(|x| x.is_nan())) {
        progress("ranking the actions");
        let recommended = |fitted: &Fitted, learners: &[Learner]| {
            Ok::<_, Error>(pose(fitted, learners, Aim::Best)?.decision.ranking.into_iter().next())
        };
        best = if study.given.is_empty() {
            recommended(&fitted, &learners)?
        } else {
            let usual = study.without_given(registry)?;
            let (fitted, learners) = Fitted::new(&usual, registry, Sheet::read(&usual)?)?;
            recommended(&fitted, &learners)?
        };
    }
    // Without a safe trial there is no safe set, but there may still be a prediction.
    let safe = with_safety(&fitted, problem(&fitted)).ok();
    let predicted = |row: Vec<f64>| {
        let action = completed(axes, &row, best.as_ref().map(|best| &best.action[..]))?;
        let action = as_tried(&fitted, action);
        let assessment = Assessment::new(&fitted, &action, Depth::Full)?;
        let mut warnings = warnings_for(&fitted, &action, safe.as_ref().is_some_and(|own| own.is_safe(&action)));
        for (axis, (given, x)) in axes.iter().zip(row.iter().zip(&action)) {
            if given.is_nan() && asked.has(&axis.name) && !axis.is_off(&action) {
                let text = format!(
                    "`{}` is blank, so it takes the recommended action's value, {}",
                    axis.name,
                    value_text(axis, *x)
                );
                warnings.push(Warning::new("value_not_given", Vec::new(), &text));
            }
        }
        Ok(Predicted {
            survival: Survival::of(&fitted, &assessment),
            is_recommended: row.iter().all(|x| x.is_nan()),
            assessment,
            practice: Practice::new(&fitted, &action)?,
            warnings,
        })
    };
    let actions: Vec<Predicted> =
        rows.into_par_iter().map(predicted).collect::<Vec<Result<_>>>().into_iter().collect::<Result<_>>()?;

    let mut warnings = fitted.sheet.warnings.clone();
    warnings.extend((0..study.goals.len()).filter_map(|goal| poor_fit(&fitted, goal, options)));
    warnings.extend(untried_contexts(&fitted));
    for (predicted, position) in actions.iter().zip(1..) {
        let place = if actions.len() > 1 { format!("action {position}: ") } else { String::new() };
        warnings.extend(
            predicted.warnings.iter().map(|own| Warning { text: format!("{place}{}", own.text), ..own.clone() }),
        );
    }
    let mut basis = basis(&fitted, warnings);
    for context in study.setting_columns().skip(axes.len()).filter(|name| asked.has(name)) {
        basis.notes.push(format!(
            "`{context}` is a context, so its column is ignored; use --given, or `given` in Python, to predict for one value"
        ));
    }
    let is_unknown = |name: &&String| !name.is_empty() && !study.columns().iter().any(|own| are_alike(own, name));
    if let Some(unknown) = asked.names().find(is_unknown) {
        for axis in axes.iter().filter(|axis| !asked.has(&axis.name)) {
            let text = format!(
                "`{}` is not given, so it takes the recommended action's value, and `{unknown}` is ignored; rename that column if it is misspelt",
                axis.name
            );
            basis.warnings.push(Warning::new("column_not_given", Vec::new(), &text));
        }
    }
    Ok(Predictions { basis, actions })
}

/// A value that is not given is NaN.
fn read_rows(study: &Study, asked: &Table) -> Result<Vec<Vec<f64>>> {
    let axes = study.actions.dimensions();
    let (mut rows, unlisted) = Rows::with_gaps(asked, axes, |axis| study.actions.listed_values(axis))?;
    rows.iter_mut().for_each(|row| study.implied.fill(row));
    if let Some(Unlisted { axis, name, .. }) = unlisted.first() {
        let known = axes[*axis].levels.iter().flatten();
        let error = Error::unknown("level", name, known).within(format_args!("`{}`", axes[*axis].name));
        let row = rows.iter().position(|row| row[*axis] > axes[*axis].high).filter(|_| rows.len() > 1);
        return Err(match row {
            Some(row) => error.within(asked.place(row)),
            None => error,
        });
    }
    ensure!(!rows.is_empty(), "there are no rows in {}; give one for each action", asked.path().display());
    Ok(rows)
}

fn completed(axes: &[Dimension], row: &[f64], best: Option<&[f64]>) -> Result<Vec<f64>> {
    let of_best = |axis: usize| best.filter(|best| !axes[axis].is_off(best)).map_or(f64::NAN, |best| best[axis]);
    let filled: Vec<f64> =
        (0..axes.len()).map(|axis| if row[axis].is_nan() { of_best(axis) } else { row[axis] }).collect();
    let action = switched(axes, &filled);
    for (axis, x) in axes.iter().zip(&action) {
        ensure!(!x.is_nan(), "`{}` is not given, and the recommended action has no value for it; give one", axis.name);
        ensure!(
            !axis.scale.is_log() || *x >= 0.0,
            "`{}` is on a log scale, where {x} has no place; give a number above 0",
            axis.name
        );
    }
    Ok(action)
}

/// The tried action that the advice prints with these digits, if there is one.
fn as_tried(Fitted { study, sheet, .. }: &Fitted, action: Vec<f64>) -> Vec<f64> {
    let near = || sheet.measured_actions().filter(|tried| study.actions.is_same_action(tried, &action));
    let exact = near().find(|tried| *tried == action);
    let found = exact.or_else(|| near().find(|tried| readable(&study.actions, tried) == action));
    found.map(<[f64]>::to_vec).unwrap_or(action)
}

/// Warns of a given context that lies beyond those of all trials.
fn untried_contexts(Fitted { study, sheet, .. }: &Fitted) -> Vec<Warning> {
    let of_axis = |(axis, dimension): (usize, &Dimension)| {
        let (_, value) = study.given.iter().find(|(name, _)| *name == dimension.name)?;
        let tried = extremes(sheet.measured().filter_map(|trial| Some(trial.context.as_ref()?[axis])));
        let x = study.declared_contexts.point(0).coordinates[axis];
        let is_beyond = dimension.levels.is_none() && dimension.period.is_none() && is_beyond(x, tried, 0.0);
        is_beyond.then(|| Warning::new("outside_trials", Vec::new(), &extrapolation(dimension, value, tried)))
    };
    study.declared_contexts.dimensions().iter().enumerate().filter_map(of_axis).collect()
}

fn extrapolation(dimension: &Dimension, value: &str, (least, most): (f64, f64)) -> String {
    let (name, [least, most]) = (&dimension.name, [least, most].map(|end| measured_text(dimension, end)));
    format!(
        "`{name}` = {value} lies outside the trials with results, {least} to {most}, so the prediction is an extrapolation"
    )
}

fn warnings_for(fitted: &Fitted, action: &[f64], is_safe: bool) -> Vec<Warning> {
    let (study, mut warnings) = (fitted.study, Vec::new());
    let mut warn = |kind, text: String| warnings.push(Warning::new(kind, Vec::new(), &text));
    for (axis, dimension) in study.actions.dimensions().iter().enumerate().filter(|(_, own)| !own.is_off(action)) {
        let (Dimension { name, low, high, .. }, x) = (dimension, action[axis]);
        let tried =
            || fitted.sheet.measured_actions().filter(|tried| !dimension.is_off(tried)).map(|tried| tried[axis]);
        let ((least, most), value) = (extremes(tried()), value_text(dimension, x));
        if (dimension.levels.is_some() || least > most) && !tried().any(|other| other == x) {
            warn(
                "outside_trials",
                format!("`{name}` = {value} has no result yet, so the prediction is an extrapolation"),
            );
        } else if dimension.period.is_none() && !(least..=most).contains(&x) {
            warn("outside_trials", extrapolation(dimension, &value, (least, most)));
        }
        if !(low..=high).contains(&&x) {
            warn("breaks_constraint", format!("`{name}` = {value} lies outside the study's range, {low} to {high}"));
        }
    }
    for (text, _) in study.constraints.iter().filter(|(_, rule)| !rule.holds(action)) {
        warn("breaks_constraint", format!("it breaks the constraint {text}"));
    }
    let failures = fitted.sheet.failed().filter(|trial| study.is_trial_of(action, &trial.action)).count();
    if failures > 0 {
        warn("has_failed", format!("{failures} of its trials failed, and the prediction assumes success"));
    }
    if fitted.failures.of(action).is_none() {
        warn("likely_to_fail", "the action lies in or near a region where trials fail".to_owned());
    }
    if !is_safe {
        warn("not_safe", "the action is not known to meet the `safe` bounds in every context".to_owned());
    }
    warnings
}
