//! Finds a simple description of where trials have failed.

use crate::math::dimension::Dimension;
use crate::math::extremes;
use crate::study::model::Fitted;

/// The family-wise significance level of a description.
const LEVEL: f64 = 0.05;

/// One or two conditions under which every trial has failed.
pub struct FailedPart {
    pub conditions: Vec<(Dimension, Values)>,
    pub trials: usize,
}

#[derive(Clone, Copy)]
pub enum Values {
    From(f64),
    UpTo(f64),
    Level(f64),
}

impl Values {
    fn contain(self, x: f64) -> bool {
        match self {
            Self::From(least) => x >= least,
            Self::UpTo(most) => x <= most,
            Self::Level(level) => x == level,
        }
    }
}

/// A finished trial. A value is NaN if it is inactive or unknown.
struct Row {
    values: Vec<f64>,
    has_failed: bool,
}

/// The part with the most trials, unless random failures could well give one as large.
pub fn failed_part(Fitted { study, sheet, .. }: &Fitted) -> Option<FailedPart> {
    sheet.failed().next()?;
    let (actions, contexts) = (study.actions.dimensions(), study.declared_contexts.dimensions());
    let (axes, mut rows): (Vec<&Dimension>, _) = (actions.iter().chain(contexts).collect(), Vec::new());
    for trial in sheet.trials.iter().filter(|trial| !trial.is_pending()) {
        let action =
            actions.iter().zip(&trial.action).map(|(axis, x)| if axis.is_off(&trial.action) { f64::NAN } else { *x });
        let context = (0..contexts.len()).map(|axis| trial.context.as_ref().map_or(f64::NAN, |own| own[axis]));
        rows.push(Row { values: action.chain(context).collect(), has_failed: trial.has_failed() });
    }
    let (simple, failed) =
        (parts(&axes, &rows.iter().collect::<Vec<_>>()), rows.iter().filter(|own| own.has_failed).count());
    let mut corners = Vec::new();
    for (index, axis) in axes.iter().enumerate() {
        let (least, most) = extremes(rows.iter().filter(|own| own.has_failed).map(|own| own.values[index]));
        for first in levels(axis).unwrap_or_else(|| vec![Values::From(least), Values::UpTo(most)]) {
            let inside: Vec<&Row> = rows.iter().filter(|own| first.contain(own.values[index])).collect();
            for mut part in parts(&axes, &inside) {
                part.conditions.insert(0, ((*axis).clone(), first));
                corners.push(part);
            }
        }
    }
    let significant = |parts: Vec<FailedPart>, tests_each: usize| {
        let tests = (parts.len() * tests_each) as f64;
        let largest = parts.into_iter().max_by_key(|own| own.trials)?;
        // The hypergeometric probability that so many given trials all fail.
        let chance: f64 = (0..largest.trials).map(|at| (failed - at) as f64 / (rows.len() - at) as f64).product();
        (tests * chance < LEVEL).then_some(largest)
    };
    // A corner's first threshold could have been that of any trial. The simple part comes last, so that it wins a tie.
    [significant(corners, rows.len()), significant(simple, 1)].into_iter().flatten().max_by_key(|own| own.trials)
}

fn levels(axis: &Dimension) -> Option<Vec<Values>> {
    Some((0..axis.levels.as_ref()?.len()).map(|level| Values::Level(level as f64)).collect())
}

/// Each level, and each end of a range beyond the successes. A part that has a success counts no trials.
fn parts(axes: &[&Dimension], rows: &[&Row]) -> Vec<FailedPart> {
    let mut parts = Vec::new();
    for (index, axis) in axes.iter().enumerate() {
        let values =
            |has_failed: bool| rows.iter().filter(move |own| own.has_failed == has_failed).map(|own| own.values[index]);
        let (least, most) = extremes(values(false));
        let above = Values::From(extremes(values(true).filter(|x| *x > most)).0);
        let below = Values::UpTo(extremes(values(true).filter(|x| *x < least)).1);
        for own in levels(axis).unwrap_or_else(|| vec![above, below]) {
            let count = |has_failed: bool| values(has_failed).filter(|x| own.contain(*x)).count();
            let trials = if count(false) == 0 { count(true) } else { 0 };
            parts.push(FailedPart { conditions: vec![((*axis).clone(), own)], trials });
        }
    }
    parts
}
