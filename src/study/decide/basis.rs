//! Summarises the study, its sheet and its models for the renderers.

use super::failed::failed_part;
use super::recommendation::{Basis, GoalSummary, SheetSummary};
use crate::math::dimension::Dimension;
use crate::math::extremes;
use crate::math::surrogate::Hyperparameters;
use crate::study::model::Fitted;
use crate::study::sheet::{Sheet, Warning};

pub fn basis(fitted: &Fitted, mut warnings: Vec<Warning>) -> Basis {
    let study = fitted.study;
    for warning in warnings.iter_mut().filter(|warning| !warning.lines.is_empty()) {
        warning.text = format!("{}, {}", study.observations.path().display(), warning.text);
    }
    Basis {
        actions: study.model().actions.clone(),
        declared_contexts: study.declared_contexts.clone(),
        tolerances: study.tolerances.clone(),
        contexts: study.model().contexts.clone(),
        spellings: study.spellings.clone(),
        distance: study.measure.distance.kind.name(),
        given: study.given.clone(),
        goals: (0..fitted.outcomes.len()).map(|goal| goal_summary(fitted, goal)).collect(),
        has_one_reward: study.has_one_reward(),
        sheet: sheet_summary(fitted),
        is_enough: fitted.is_enough(),
        notes: study.notes.iter().cloned().chain(study.model().notes()).collect(),
        model_notes: fitted.notes.clone(),
        warnings,
    }
}

fn goal_summary(fitted: &Fitted, goal: usize) -> GoalSummary {
    let (study, outcome) = (fitted.study, &fitted.outcomes[goal]);
    let reported = |all: &Hyperparameters| Hyperparameters {
        mean: outcome.scale.sign * all.mean,
        lengthscales: all.lengthscales[..study.setting_columns().count()].to_vec(),
        ..all.clone()
    };
    let (low, high) = extremes(fitted.sheet.observations(goal).map(|found| found.result));
    GoalSummary {
        goal: outcome.goal.clone(),
        sufficiency: outcome.sufficiency,
        direct_results: fitted.direct_results(goal, None).count(),
        extent: (high - low).max(0.0),
        validation: outcome.validation,
        transform: outcome.scale.name(),
        hyperparameters: outcome
            .fit()
            .and_then(|fit| fit.hyperparameters())
            .filter(|_| outcome.sufficiency.results > 0)
            .map(reported),
    }
}

fn sheet_summary(fitted: &Fitted) -> SheetSummary {
    let Fitted { study, sheet, .. } = fitted;
    let unseen = |(axis, dimension): (usize, &Dimension)| {
        let is_unseen = |level: f64| {
            study.contexts.points().any(|context| context[axis] == level)
                && sheet.measured().flat_map(|trial| &trial.context).all(|context| context[axis] != level)
        };
        let names = dimension.levels.iter().flatten().enumerate().filter(|(level, _)| is_unseen(*level as f64));
        let names: Vec<String> = names.map(|(_, name)| name.clone()).collect();
        (!names.is_empty()).then(|| (dimension.name.clone(), names))
    };
    SheetSummary {
        path: study.observations.path().to_owned(),
        exists: sheet.exists,
        columns: study.columns().into_iter().map(str::to_owned).collect(),
        pending: Sheet::lines(sheet.pending()),
        failed: Sheet::lines(sheet.failed()),
        unseen: study.contexts.dimensions().iter().enumerate().filter_map(unseen).collect(),
        failed_part: failed_part(fitted),
        has_other_contexts: fitted.has_other_contexts(),
    }
}
