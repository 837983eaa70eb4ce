//! Finds a simple description of where trials have failed.

use crate::math::dimension::Dimension;
use crate::math::extremes;
use crate::study::model::Fitted;
use crate::study::sheet::Trial;

/// The family-wise significance level of a description.
const LEVEL: f64 = 0.05;

/// Values of one parameter at which every trial has failed.
pub struct FailedPart {
    pub dimension: Dimension,
    pub values: Values,
    pub trials: usize,
}

#[derive(Clone, Copy)]
pub enum Values {
    From(f64),
    UpTo(f64),
    Level(f64),
}

/// The part with the most trials, unless random failures could well give one as large.
pub fn failed_part(Fitted { study, sheet, .. }: &Fitted) -> Option<FailedPart> {
    let finished: Vec<&Trial> = sheet.trials.iter().filter(|trial| !trial.is_pending()).collect();
    let mut parts = Vec::new();
    for (axis, dimension) in study.actions.dimensions().iter().enumerate() {
        let active = finished.iter().filter(|trial| !dimension.is_off(&trial.action));
        parts.extend(parts_of(dimension, active.map(|trial| (trial.action[axis], trial.has_failed())).collect()));
    }
    for (axis, dimension) in study.declared_contexts.dimensions().iter().enumerate() {
        let known = finished.iter().filter_map(|trial| Some((trial.context.as_ref()?[axis], trial.has_failed())));
        parts.extend(parts_of(dimension, known.collect()));
    }
    let (tests, failed) = (parts.len() as f64, finished.iter().filter(|trial| trial.has_failed()).count());
    let largest = parts.into_iter().max_by_key(|own| own.trials)?;
    // The hypergeometric probability that so many given trials all fail.
    let chance: f64 = (0..largest.trials).map(|at| (failed - at) as f64 / (finished.len() - at) as f64).product();
    (tests * chance < LEVEL).then_some(largest)
}

/// `trials` has each trial's value, and whether it failed.
fn parts_of(dimension: &Dimension, trials: Vec<(f64, bool)>) -> Vec<FailedPart> {
    let successes = || trials.iter().filter(|(_, has_failed)| !has_failed).map(|(x, _)| *x);
    let matching = |is_inside: &dyn Fn(f64) -> bool| -> Vec<f64> {
        trials.iter().map(|(x, _)| *x).filter(|x| is_inside(*x)).collect()
    };
    let part = |values: Values, trials: usize| FailedPart { dimension: dimension.clone(), values, trials };
    if let Some(levels) = &dimension.levels {
        let of_level = |level: f64| {
            let count = if successes().any(|x| x == level) { 0 } else { matching(&|x| x == level).len() };
            part(Values::Level(level), count)
        };
        return (0..levels.len()).map(|level| of_level(level as f64)).collect();
    }
    let (least, most) = extremes(successes());
    let (above, below) = (matching(&|x| x > most), matching(&|x| x < least));
    vec![
        part(Values::From(extremes(above.iter().copied()).0), above.len()),
        part(Values::UpTo(extremes(below.iter().copied()).1), below.len()),
    ]
}
