//! The report's charts, each with its caption. An action has the same style in all charts.

use super::digits::explained_text;
use super::prose::{at_least, superlative};
use crate::engine::{Bound, Direction};
use crate::figure::{Chart, Colour, Form, Mark, Rule, Series, Style};
use crate::math::dimension::Dimension;
use crate::math::{extremes, is_beyond};
use crate::output::text::{point_text, significant};
use crate::study::decide::{Assessment, Importance, Line, Profile, Recommendation, ShiftCurves};
use crate::study::spec::Goal;

/// The most points in one scatter series.
const MAX_DOTS: usize = 500;
/// The most characters of an action that a legend shows whole.
const MAX_LABEL: usize = 45;

pub fn profile(advice: &Recommendation, profile: &Profile) -> (String, Chart) {
    let (goal, dimension) = (&advice.basis.goals[profile.goal].goal, &profile.dimension);
    let places: Vec<f64> = profile.curve.iter().map(|(x, _)| *x).collect();
    let position = |x: f64| position(dimension, &places, x);
    let mut chart = chart_over(dimension, &places, &goal.column);
    chart.y.is_log = goal.is_log();
    chart.y_rules = bound_rules(goal);
    chart.x_rule = profile.best.map(|x| Rule { value: position(x), label: "recommended".to_owned() });
    let near = match profile.best {
        _ if profile.trials.iter().all(|(_, is_near)| *is_near) => "trials",
        Some(_) => "trials similar in other parameters",
        None => "trials near the recommendation",
    };
    for (label, wanted, colour) in [("other trials", false, Colour::FAINT), (near, true, Colour::INK)] {
        let trials = profile.trials.iter().filter(|(_, is_near)| *is_near == wanted);
        let marks: Vec<Mark> = trials.map(|([x, result], _)| Mark::exact(position(*x), *result)).collect();
        chart.series.extend((!marks.is_empty()).then(|| dots(label, marks, colour)));
    }
    let marks = profile.curve.iter().map(|&(x, [low, y, high])| Mark { x: position(x), y, band: [low, high] });
    let form = if chart.categories.is_empty() { Form::Line } else { Form::Curve };
    chart.series.push(Series { form, ..Series::curve("expected", marks.collect(), Style::nth(0)) });
    (format!("{} by {}", goal.column, dimension.name), chart)
}

/// One goal's result by trial. Trials that miss any bound are faint, and do not count towards the best so far.
pub fn progress(advice: &Recommendation, index: usize) -> (String, Chart) {
    let (goals, goal) = (&advice.basis.goals, &advice.basis.goals[index].goal);
    let (mut within, mut outside, mut best) = (Vec::new(), Vec::new(), Vec::<[f64; 2]>::new());
    for (results, trial) in advice.evidence.results.iter().zip(1..).filter(|(own, _)| !own[index].is_nan()) {
        let (point, sign) = ([f64::from(trial), results[index]], goal.direction().sign());
        let is_within = goals.iter().zip(results).all(|(own, result)| own.goal.violation(*result) == 0.0);
        if is_within { &mut within } else { &mut outside }.push(point);
        best.extend(best.last().map(|last| [point[0], last[1]]));
        if is_within && goal.prefer.is_some() && best.last().is_none_or(|last| sign * point[1] > sign * last[1]) {
            best.push(point);
        }
    }
    let mut chart = Chart::new("trial", &goal.column);
    (chart.y.is_log, chart.y_rules) = (goal.is_log(), bound_rules(goal));
    let has_bounds = goals.iter().any(|own| !own.goal.bounds.is_empty());
    let label = if has_bounds { "within all bounds" } else { "trials" };
    for (label, points, colour) in [("misses some goal's bound", outside, Colour::FAINT), (label, within, Colour::INK)]
    {
        chart.series.extend((!points.is_empty()).then(|| dots(label, marks(&points), colour)));
    }
    let line = Series { form: Form::Line, ..Series::curve("best so far", marks(&best), Style::nth(0)) };
    chart.series.extend((!best.is_empty()).then_some(line));
    (format!("{} by trial", goal.column), chart)
}

fn bound_rules(goal: &Goal) -> Vec<Rule> {
    let mut rules: Vec<Rule> = goal.bounds.iter().copied().map(tau_rule).collect();
    if let [low, high] = &mut rules[..] {
        (low.label, high.label) =
            (format!("goal: {} to {}", significant(low.value, 6), significant(high.value, 6)), String::new());
    }
    rules
}

/// The Pareto front and the trials, for each pair of preferences.
pub fn front(advice: &Recommendation) -> Vec<(String, Chart)> {
    let Some((front, best)) = advice.front.as_ref().zip(advice.best()) else { return Vec::new() };
    let chart = |[first, second]: [usize; 2]| {
        let goals = [first, second].map(|index| front.goals[index]);
        let [x, y] = goals.map(|goal| &advice.basis.goals[goal].goal);
        let label = |goal: &Goal| format!("{} ({} is best)", goal.column, superlative(goal.direction()));
        let mut chart = Chart::new(&label(x), &label(y));
        (chart.x.is_log, chart.y.is_log) = (x.is_log(), y.is_log());
        let mark =
            |found: &Assessment| Mark::exact(found.estimates[goals[0]].expected, found.estimates[goals[1]].expected);
        let members: Vec<Mark> = front.members.iter().map(|own| mark(&own.0)).collect();
        let trials = front.trials.iter().map(|results| Mark::exact(results[first], results[second]));
        chart.series.push(trials_near(&members, trials.filter(|own| !(own.x + own.y).is_nan()).collect()));
        chart.series.push(dots("Pareto front (expected)", members, Style::nth(0).colour));
        chart.series.push(Series::curve("recommended", vec![mark(best)], Style::nth(1)));
        (format!("{} against {}", y.column, x.column), chart)
    };
    let pairs = [[0, 1], [0, 2], [1, 2]].into_iter().filter(|[_, second]| *second < front.goals.len());
    pairs.filter(|_| !front.members.is_empty()).map(chart).collect()
}

/// The trials that lie at most the front's extent beyond it. Distant trials would squeeze the front into a corner.
fn trials_near(members: &[Mark], trials: Vec<Mark>) -> Series {
    let [xs, ys] = [extremes(members.iter().map(|own| own.x)), extremes(members.iter().map(|own| own.y))];
    let is_near = |own: &Mark| !is_beyond(own.x, xs, 1.0) && !is_beyond(own.y, ys, 1.0);
    let near: Vec<Mark> = trials.iter().copied().filter(is_near).collect();
    if members.len() == 1 || near.is_empty() || near.len() == trials.len() {
        return dots("trials", trials, Colour::FAINT);
    }
    dots(&format!("nearest {} of {} trials", near.len(), trials.len()), near, Colour::FAINT)
}

/// A bar chart of parameter importance, in descending order.
pub fn importance(goal: &Goal, shares: &[Importance]) -> (String, Chart) {
    let mut shares = shares.to_vec();
    shares.sort_by(|a, b| b.share.total_cmp(&a.share));
    let bar = |(row, Importance { share, .. }): (usize, &Importance)| Mark {
        x: row as f64,
        y: 100.0 * share,
        band: [0.0, 100.0 * share],
    };
    let mut chart = Chart::new("", "share of variance (%)");
    chart.series.push(Series::curve("share", shares.iter().enumerate().map(bar).collect(), Style::nth(0)));
    chart.categories = shares.into_iter().map(|own| own.name).collect();
    chart.hides_legend = true;
    (format!("parameter importance for {}", goal.column), chart)
}

/// The reference distribution's marginal over one context parameter.
pub fn reference((dimension, shares): &(Dimension, Vec<[f64; 2]>)) -> (String, Chart) {
    let places: Vec<f64> = shares.iter().map(|[x, _]| *x).collect();
    let marks = shares.iter().map(|&[x, share]| Mark::exact(position(dimension, &places, x), share)).collect();
    let mut chart = chart_over(dimension, &places, "probability");
    chart.hides_legend = true;
    chart.series.push(Series::curve("reference distribution", marks, Style { colour: Colour::AXIS, pattern: 0 }));
    chart.y_rules.push(Rule { value: 0.0, label: String::new() });
    (format!("reference distribution of {}", dimension.name), chart)
}

/// Measured results against their leave-one-out predictions.
pub fn leave_one_out(advice: &Recommendation, (goal, pairs): &(usize, Vec<[f64; 2]>)) -> (String, Chart) {
    let summary = &advice.basis.goals[*goal];
    let column = &summary.goal.column;
    let (low, high) = extremes(pairs.iter().flatten().copied());
    let mut chart = Chart::new(&format!("predicted {column}"), &format!("measured {column}"));
    (chart.x.is_log, chart.y.is_log) = (summary.goal.is_log(), summary.goal.is_log());
    let diagonal = Series::curve(
        "perfect prediction",
        marks(&[[low, low], [high, high]]),
        Style { colour: Colour::FAINT, pattern: 0 },
    );
    chart.series = vec![Series { form: Form::Line, ..diagonal }, dots("trials", marks(pairs), Colour::INK)];
    (format!("{column}: {} of variance explained", summary.validation.map(explained_text).unwrap_or_default()), chart)
}

pub fn by_shift(advice: &Recommendation, curves: &ShiftCurves) -> (String, Chart) {
    let column = &advice.basis.goals[curves.goal].goal.column;
    let mut chart = Chart::new(
        &format!("distribution shift ({})", advice.basis.distance),
        &format!("worst-case expected {column}"),
    );
    chart.y_rules = curves.bound.into_iter().map(tau_rule).collect();
    chart.series = series(advice, &curves.lines);
    if let Some((fragility, ends)) = curves.tangent {
        let label = format!("recommendation's fragility: {} in {column}", significant(fragility, 3));
        chart.series.push(Series {
            label,
            marks: marks(&ends),
            style: Style { colour: Colour::INK, pattern: 5 },
            form: Form::Line,
        });
    }
    let worse = if curves.direction == Direction::High { Direction::Low } else { Direction::High };
    (format!("{} expected {column} under shift", superlative(worse)), chart)
}

/// Fragility against τ, for either the posterior mean or the pessimistic estimate, to help the user choose τ.
pub fn by_threshold(advice: &Recommendation, bound: Bound, lines: &[Line]) -> Chart {
    let mut chart = Chart::new(&format!("τ for {}", advice.basis.goals[0].goal.column), "fragility");
    chart.x_rule = Some(tau_rule(bound));
    chart.series = series(advice, lines);
    chart
}

fn tau_rule(bound: Bound) -> Rule {
    Rule { value: bound.limit, label: format!("goal: {} {}", at_least(bound.direction), significant(bound.limit, 6)) }
}

fn series(advice: &Recommendation, lines: &[Line]) -> Vec<Series> {
    let action = |line: &Line| point_text(&advice.basis.actions, &advice.ranking[line.rank].action);
    let are_short = lines.iter().all(|line| action(line).chars().count() <= MAX_LABEL);
    let series = |(position, line): (usize, &Line)| Series {
        label: match are_short {
            true => format!("{}. {}", line.rank + 1, action(line)),
            false => format!("action of rank {}", line.rank + 1),
        },
        marks: marks(&line.points),
        style: Style::nth(position),
        form: Form::Line,
    };
    lines.iter().enumerate().map(series).collect()
}

fn marks(points: &[[f64; 2]]) -> Vec<Mark> {
    points.iter().map(|&[x, y]| Mark::exact(x, y)).collect()
}

fn chart_over(dimension: &Dimension, places: &[f64], y_label: &str) -> Chart {
    let mut chart = Chart::new(&dimension.name, y_label);
    chart.categories = places.iter().filter_map(|x| dimension.level(*x)).map(str::to_owned).collect();
    chart.x.is_log = dimension.scale.is_log() && dimension.low > 0.0;
    chart
}

/// The axis position of a coordinate. For a categorical level this is its index in `places`, or NaN if it is absent.
fn position(dimension: &Dimension, places: &[f64], x: f64) -> f64 {
    match dimension.levels {
        None => x,
        Some(_) => places.iter().position(|place| *place == x).map_or(f64::NAN, |row| row as f64),
    }
}

/// A scatter series, thinned evenly to at most [`MAX_DOTS`] points.
pub fn dots(label: &str, marks: Vec<Mark>, colour: Colour) -> Series {
    let step = marks.len().div_ceil(MAX_DOTS).max(1);
    let label = if step == 1 { label.to_owned() } else { format!("{label}, 1 in {step}") };
    Series {
        label,
        marks: marks.into_iter().step_by(step).collect(),
        style: Style { colour, pattern: 0 },
        form: Form::Dots,
    }
}
