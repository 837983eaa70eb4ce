//! Figures that put the trials beside the model.

use rayon::prelude::*;

use super::robustness::tau_rule;
use crate::figure::{Chart, Colour, Form, Mark, Rule, Series, Style};
use crate::math::dimension::Dimension;
use crate::math::extremes;
use crate::math::space::{Space, linspace};
use crate::study::decide::advice::Advice;
use crate::study::model::estimate::{Assessor, Readings};
use crate::study::sheet::trials::Complete;

/// A curve has at most so many marks, and a figure so many dots of each kind.
const MARKS: usize = 41;
const DOTS: usize = 500;
const COLUMNS: usize = 12;
/// A trial this near to the best action, as a share of the space, speaks for it.
const NEAR: f64 = 0.1;

/// One for each action column that varies.
pub fn by_action(advice: &Advice, assessor: &Assessor) -> Vec<(String, Chart)> {
    let Some(best) = advice.best() else { return Vec::new() };
    let (actions, weights) = (&advice.study.model().actions, advice.reference().weights());
    let draw = |(axis, dimension): (usize, &Dimension)| {
        let moved = |x: f64| {
            let mut action = best.action.clone();
            action[axis] = x;
            action
        };
        let places = places(actions, axis, best.action[axis]);
        let readings = places.par_iter().map(|x| assessor.expectations(&moved(*x), &[weights])[0]).collect();
        let trials = advice.sheet.complete().map(|trial| {
            (trial.action[axis], trial, actions.scaled_distance(trial.action, &moved(trial.action[axis])) <= NEAR)
        });
        let (caption, mut chart) =
            chart(advice, dimension, (&places, readings), trials.collect(), "trials like the best action otherwise");
        chart.x_rule = Some(Rule { value: position(dimension, &places, best.action[axis]), label: "best".to_owned() });
        (caption, chart)
    };
    varying(actions).map(draw).collect()
}

/// One for each context column that varies.
pub fn by_context(advice: &Advice, assessor: &Assessor) -> Vec<(String, Chart)> {
    let Some(best) = advice.best() else { return Vec::new() };
    let (actions, contexts) = (&advice.study.model().actions, &advice.study.model().contexts);
    let draw = |(axis, dimension): (usize, &Dimension)| {
        let places = places(contexts, axis, contexts.point(0).coordinates[axis]);
        let evenly = |x: &f64| {
            let count = contexts.points().filter(|context| context[axis] == *x).count() as f64;
            contexts.points().map(|context| f64::from(context[axis] == *x) / count).collect()
        };
        let weights: Vec<Vec<f64>> = places.iter().map(evenly).collect();
        let readings = assessor.expectations(&best.action, &weights.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let trials = advice
            .sheet
            .complete()
            .map(|trial| (trial.context[axis], trial, actions.scaled_distance(trial.action, &best.action) <= NEAR));
        chart(advice, dimension, (&places, readings), trials.collect(), "trials near the best action")
    };
    varying(contexts).map(draw).collect()
}

/// The reference's weight on each value of each context column.
pub fn reference(advice: &Advice) -> Vec<(String, Chart)> {
    let (contexts, weights) = (&advice.study.model().contexts, advice.reference().weights());
    let draw = |(axis, dimension): (usize, &Dimension)| {
        let places = contexts.values_of(axis);
        let share = |x: f64| {
            contexts.points().zip(weights).filter(|(context, _)| context[axis] == x).map(|(_, weight)| weight).sum()
        };
        let marks = places.iter().map(|&x| Mark::exact(position(dimension, &places, x), share(x))).collect();
        let mut chart = Chart::new(&dimension.name, "share of cases");
        chart.categories = places.iter().filter_map(|x| dimension.level(*x)).map(str::to_owned).collect();
        (chart.x.is_log, chart.hides_legend) = (dimension.scale.is_log() && dimension.low > 0.0, true);
        chart.series.push(Series::curve("the reference", marks, Style { colour: Colour::AXIS, pattern: 0 }));
        chart.y_rules.push(Rule { value: 0.0, label: String::new() });
        (format!("the reference: how often each {} is expected", dimension.name), chart)
    };
    varying(contexts).map(draw).collect()
}

/// What the other trials predict of each, against what it gave.
pub fn left_out(advice: &Advice) -> Option<(String, Chart)> {
    let (goal, explained) = (&advice.study.goal, advice.validation?.explained);
    let result = |modelled: f64| goal.result(goal.reward(modelled));
    let pairs = advice.sheet.complete().zip(&advice.left_out);
    let marks: Vec<Mark> =
        pairs.map(|(trial, expected)| Mark::exact(result(expected.mean), result(trial.value))).collect();
    let (low, high) = extremes(marks.iter().flat_map(|mark| [mark.x, mark.y]));
    let mut chart = Chart::new(&format!("predicted {}", goal.column), &format!("measured {}", goal.column));
    (chart.x.is_log, chart.y.is_log) = (goal.is_log, goal.is_log);
    let diagonal = Series::curve("a perfect prediction", vec![Mark::exact(low, low), Mark::exact(high, high)], grey());
    chart.series = vec![Series { form: Form::Line, ..diagonal }, dots("trials", marks, Colour::INK)];
    Some((
        format!("{}: {:.0}% of the variation is explained", goal.column, (100.0 * explained.max(0.0)).floor()),
        chart,
    ))
}

fn varying(space: &Space) -> impl Iterator<Item = (usize, &Dimension)> {
    let varies =
        |(axis, _): &(usize, &Dimension)| space.points().any(|point| point[*axis] != space.point(0).coordinates[*axis]);
    space.dimensions().iter().enumerate().filter(varies).take(COLUMNS)
}

/// Coordinates of one column in ascending order, with `own` among them.
fn places(space: &Space, axis: usize, own: f64) -> Vec<f64> {
    let dimension = &space.dimensions()[axis];
    let all = match (&dimension.steps, dimension.warped_bounds()) {
        _ if !space.is_continuous() => space.values_of(axis),
        (Some(steps), _) => steps.to_vec(),
        (None, [low, high]) => linspace(low, high, MARKS).into_iter().map(|warped| dimension.unwarp(warped)).collect(),
    };
    let spread = linspace(0.0, (all.len() - 1) as f64, MARKS.min(all.len()));
    let mut places: Vec<f64> = spread.into_iter().map(|index| all[index.round() as usize]).chain([own]).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    places
}

/// A name goes by its row among those shown, and is NaN if it is not shown.
fn position(dimension: &Dimension, places: &[f64], x: f64) -> f64 {
    if dimension.levels.is_none() {
        x
    } else {
        places.iter().position(|place| *place == x).map_or(f64::NAN, |row| row as f64)
    }
}

/// Each trial comes with its coordinate, and with whether it is one of those that `near_label` describes.
fn chart(
    advice: &Advice,
    dimension: &Dimension,
    (places, readings): (&[f64], Vec<Readings<f64>>),
    trials: Vec<(f64, Complete, bool)>,
    near_label: &str,
) -> (String, Chart) {
    let goal = &advice.study.goal;
    let mut chart = Chart::new(&dimension.name, &goal.column);
    chart.categories = places.iter().filter_map(|x| dimension.level(*x)).map(str::to_owned).collect();
    (chart.x.is_log, chart.y.is_log) = (dimension.scale.is_log() && dimension.low > 0.0, goal.is_log);
    chart.y_rules = vec![tau_rule(goal)];
    let are_all_near = trials.iter().all(|(.., is_near)| *is_near);
    for (label, wanted, colour) in
        [("other trials", false, Colour::FAINT), (if are_all_near { "trials" } else { near_label }, true, Colour::INK)]
    {
        let mark = |(x, trial, _): &(f64, Complete, bool)| {
            Mark::exact(position(dimension, places, *x), goal.result(goal.reward(trial.value)))
        };
        let marks: Vec<Mark> = trials.iter().filter(|(.., is_near)| *is_near == wanted).map(mark).collect();
        chart.series.extend((!marks.is_empty()).then(|| dots(label, marks, colour)));
    }
    let mark = |(x, found): (&f64, Readings<f64>)| Mark {
        x: position(dimension, places, *x),
        y: goal.result(found.likely),
        band: [found.pessimistic, found.optimistic].map(|end| goal.result(end)),
    };
    let form = if chart.categories.is_empty() { Form::Line } else { Form::Curve };
    chart.series.push(Series {
        form,
        ..Series::curve("expected", places.iter().zip(readings).map(mark).collect(), Style::nth(0))
    });
    (format!("{} by {}", goal.column, dimension.name), chart)
}

fn grey() -> Style {
    Style { colour: Colour::FAINT, pattern: 0 }
}

/// An even sample, if they are many.
fn dots(label: &str, marks: Vec<Mark>, colour: Colour) -> Series {
    let step = marks.len().div_ceil(DOTS).max(1);
    let label = if step == 1 { label.to_owned() } else { format!("{label}, 1 in {step}") };
    Series {
        label,
        marks: marks.into_iter().step_by(step).collect(),
        style: Style { colour, ..grey() },
        form: Form::Dots,
    }
}
