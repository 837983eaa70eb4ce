//! The report's figures.

use std::borrow::Cow;

use rayon::prelude::*;
use serde_json::Value as Json;

use super::step::{Entry, MAX_DETAILED_STEPS, Step};
use crate::engine::{Value, level_index};
use crate::error::Result;
use crate::figure::{Chart, Colour, Heatmap, Mark, Series, Shading, Style, Ticks};
use crate::math::extremes;
use crate::math::space::linspace;
use crate::output::html::Page;
use crate::output::text::significant;
use crate::results::cells::Cells;
use crate::results::groups::{Group, is_final};
use crate::results::heading::heading;
use crate::results::metadata::{ExperimentRecord, SurfaceRecord};
use crate::results::palette::Palette;
use crate::results::plot::by_round;
use crate::results::summary::Reported;
use crate::results::summary::Summary;
use crate::results::{PlotOptions, Results};

const TIME_BINS: f64 = 20.0;
const ACTION_BINS: usize = 32;

type Figure = (String, String);

/// The data shared by all sections of figures.
struct Source<'a> {
    results: &'a Results,
    summary: &'a Summary,
    steps: &'a [Step<'a>],
    rounds: Cow<'a, [f64]>,
    /// Whether the sweep has few enough steps to draw the figures of each.
    is_full: bool,
}

pub fn write(page: &mut Page, results: &Results, summary: &Summary, steps: &[Step]) -> Result<()> {
    let (rounds, is_full) = (results.numbers_or_nulls("round")?, steps.len() <= MAX_DETAILED_STEPS);
    let source = Source { results, summary, steps, rounds, is_full };
    let which = if is_full { "" } else { " Only the first setting of the sweep is shown." };
    type Draw = fn(&Source) -> Result<Vec<Figure>>;
    let sections: [(&str, &str, &str, Draw); 3] = [
        (
            if summary.has_regrets() { "Regret and reward" } else { "Reward" },
            "Curves are means over runs, and bands show ± one standard error.",
            which,
            curves,
        ),
        (
            "Actions over time",
            "Darker cells mark the actions that were chosen more often in those rounds.",
            which,
            actions,
        ),
        ("The problem", "The environment in the first round of the first run.", which, problems),
    ];
    let drawn = sections.par_iter().with_max_len(1).map(|section| section.3(&source)).collect::<Result<Vec<_>>>()?;
    for (index, ((title, note, which, _), figures)) in sections.iter().zip(drawn).enumerate() {
        let write = |page: &mut Page| {
            page.text("p class=\"note\"", &format!("{note}{which}"));
            page.figures(&figures);
        };
        // The first section carries the comparison, and the others are diagnostics.
        if index == 0 {
            page.text("h2", title);
            write(page);
            page.text("h2", "Details");
        } else if !figures.is_empty() {
            page.folded(title, write);
        }
    }
    Ok(())
}

impl Source<'_> {
    fn shown(&self) -> &[Step<'_>] {
        if self.is_full { self.steps } else { &self.steps[..1] }
    }

    /// An axis label: the user's names for the step's action or context coordinates, or `kind` if they are unnamed.
    fn axis(&self, step: &Step, prefix: &str, kind: &str) -> Result<String> {
        let (row, mut names) = (step.policies[0].group.runs[0].1.start, Vec::new());
        for column in self
            .results
            .names()
            .filter(|name| name.starts_with(prefix) && name[prefix.len()..].parse::<usize>().is_err())
        {
            names.extend((!matches!(self.results.cells(column)?.value(row), Value::Null)).then(|| heading(column)));
        }
        Ok(if names.is_empty() { kind.to_owned() } else { names.join(", ") })
    }
}

fn captioned(step: &Step, caption: &str) -> String {
    if step.title.is_empty() { caption.to_owned() } else { format!("{caption}: {}", step.title) }
}

fn curves(source @ Source { results, summary, rounds, is_full, .. }: &Source) -> Result<Vec<Figure>> {
    let mut curves = Vec::new();
    for Reported { column: name, heading: label, .. } in &summary.metrics {
        let mut values = results.numbers_or_nulls(name)?;
        if !is_final(name) {
            for (_, rows) in summary.groups.iter().flat_map(|group| &group.runs) {
                values.to_mut()[rows.clone()].iter_mut().fold(0.0, |total, reward| {
                    *reward = if reward.is_nan() { total } else { total + *reward };
                    *reward
                });
            }
        }
        curves.push((
            if name.starts_with("cum_") || !is_final(name) {
                format!("cumulative {}", label.trim_start_matches("cumulative ").trim_start_matches("mean "))
            } else {
                label.clone()
            },
            values,
        ));
    }
    let jobs: Vec<_> = source.shown().iter().flat_map(|step| curves.iter().map(move |curve| (step, curve))).collect();
    let draw = |(step, (label, values)): &(&Step, &(String, Cow<[f64]>))| {
        let mut palette = Palette::of(results);
        let mut curve = |group: &Group| {
            Series::curve(&group.policy(), by_round(group, rounds, values), palette.style(&group.policy()))
        };
        let series = step.policies.iter().map(|policy| curve(policy.group)).collect();
        Ok((captioned(step, label), Chart { series, ..Chart::new("round", label) }.scene().svg()))
    };
    let mut figures = jobs.par_iter().map(draw).collect::<Result<Vec<_>>>()?;
    for (regret, bound) in [("cum_rs_regret", "rs_regret_bound"), ("cum_lenient_regret", "lenient_regret_bound")] {
        if results.has(bound) && *is_full {
            let options = PlotOptions { x: Some("round".to_owned()), log_y: true, ..PlotOptions::default() };
            let mut chart = results.chart(&[regret.to_owned(), bound.to_owned()], &options)?;
            chart.y.label = "regret".to_owned();
            figures.push((heading(bound), chart.scene().svg()));
        }
    }
    Ok(figures)
}

/// Heat maps of each policy's actions over time, for the first two action coordinates.
fn actions(source: &Source) -> Result<Vec<Figure>> {
    let results = source.results;
    let columns = results.names().filter(|name| name.starts_with("x_")).map(|name| Ok((name, results.cells(name)?)));
    let (columns, mut figures) = (columns.collect::<Result<Vec<_>>>()?, Vec::new());
    for step in source.shown() {
        let first = step.policies[0].group.runs[0].1.start;
        for (name, cells) in columns.iter().filter(|(_, cells)| !matches!(cells.value(first), Value::Null)).take(2) {
            let (ticks, bins) = action_bins(&heading(name), cells, step, results.frame.height());
            let draw = |Entry { group, .. }: &Entry| {
                Ok((captioned(step, &group.policy()), choices(group, &source.rounds, &ticks, &bins).scene().svg()))
            };
            figures.extend(step.policies.par_iter().map(draw).collect::<Result<Vec<_>>>()?);
        }
    }
    Ok(figures)
}

fn problems(source: &Source) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for step in source.shown() {
        let values = source.summary.keys.iter().zip(&step.policies[0].group.values).filter(|(key, _)| *key != "policy");
        let is_own = |experiment: &&ExperimentRecord| {
            values.clone().all(|(key, value)| Value::from(experiment.column(key)).label() == value.label())
        };
        if let Some(experiment) = source.results.experiments().iter().find(is_own) {
            let drawn = problem(
                &experiment.surface,
                [source.axis(step, "x_", "action")?, source.axis(step, "c_", "context")?],
            )?;
            figures.extend(drawn.into_iter().map(|(caption, svg)| (captioned(step, &caption), svg)));
        }
    }
    Ok(figures)
}

/// The axis ticks and each row's bin. Each distinct action gets a bin; if there are many, bins have equal width.
fn action_bins(name: &str, cells: &Cells, step: &Step, height: usize) -> (Ticks, Vec<usize>) {
    let rows = || step.policies.iter().flat_map(|entry| entry.group.rows());
    let (mut labels, mut bins) = (Vec::new(), vec![0; height]);
    if let Cells::Numbers { values, .. } = cells {
        let mut distinct: Vec<f64> = Vec::new();
        for value in rows().map(|row| values[row]) {
            if let (Err(place), true) =
                (distinct.binary_search_by(|known| known.total_cmp(&value)), distinct.len() <= ACTION_BINS)
            {
                distinct.insert(place, value);
            }
        }
        let (low, high) = extremes(rows().map(|row| values[row]));
        // Keep the axis uniform for evenly spaced actions, even if some were never chosen.
        let gap = extremes(distinct.windows(2).map(|pair| pair[1] - pair[0])).0;
        let steps = ((high - low) / gap).round() as usize;
        if distinct.len() > ACTION_BINS {
            distinct = linspace(low, high, ACTION_BINS - 1);
        } else if steps < ACTION_BINS && distinct.iter().all(|value| (((value - low) / gap + 1e-6).fract()) < 2e-6) {
            distinct = linspace(low, high, steps + 1);
        }
        let edges: Vec<f64> = distinct.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        rows().for_each(|row| bins[row] = edges.partition_point(|edge| *edge < values[row]));
        return (Ticks::of_numbers(name, &distinct), bins);
    }
    rows().for_each(|row| bins[row] = level_index(&mut labels, &cells.value(row).label()) as usize);
    (Ticks::of_names(name, labels), bins)
}

fn choices(group: &Group, rounds: &[f64], actions: &Ticks, bins: &[usize]) -> Heatmap {
    let last = extremes(group.rows().map(|row| rounds[row])).1.max(1.0);
    let width = (last / TIME_BINS).ceil();
    let mut values = vec![vec![0.0; actions.labels.len()]; (last / width).ceil() as usize];
    group.rows().for_each(|row| values[((rounds[row] - 1.0) / width) as usize][bins[row]] += 1.0);
    for column in &mut values {
        let total = column.iter().sum::<f64>().max(1.0);
        column.iter_mut().for_each(|count| *count /= total);
    }
    let middles: Vec<f64> = (0..values.len()).map(|bin| 0.5 + (bin as f64 + 0.5) * width).collect();
    Heatmap { across: Ticks::of_numbers("round", &middles), up: actions.clone(), values, shading: Shading::Fractions }
}

fn problem(surface: &SurfaceRecord, [action, context]: [String; 2]) -> Result<Vec<Figure>> {
    fn label(point: &Json) -> String {
        match point {
            Json::Array(parts) => parts.iter().map(label).collect::<Vec<_>>().join(", "),
            _ => point.as_f64().map_or_else(|| Value::from(point).label(), |number| significant(number, 3)),
        }
    }
    let numbers = |values: &[Option<f64>]| values.iter().map(|value| value.unwrap_or(f64::NAN)).collect::<Vec<_>>();
    let coordinates = |points: &[Json]| points.iter().map(Json::as_f64).collect::<Option<Vec<_>>>();
    let ticks = |title: &str, points: &[Json]| match coordinates(points) {
        Some(numbers) => Ticks::of_numbers(title, &numbers),
        None => Ticks::of_names(title, points.iter().map(label).collect()),
    };
    let (across, up) = (ticks(&action, &surface.actions), ticks(&context, &surface.contexts));
    let mut chart = Chart::new(&context, "probability");
    let positions = coordinates(&surface.contexts).unwrap_or_else(|| {
        chart.categories = up.labels.clone();
        (0..surface.contexts.len()).map(|index| index as f64).collect()
    });
    let actual = surface.actual.clone().flatten().unwrap_or_default();
    // These two greys are not among the policies' colours.
    let curves = [("reference", &surface.reference, Colour::FAINT), ("actual", &actual, Colour::AXIS)];
    for (index, (key, weights, colour)) in curves.into_iter().enumerate() {
        let marks: Vec<Mark> =
            positions.iter().zip(numbers(weights)).map(|(x, weight)| Mark::exact(*x, weight)).collect();
        chart.series.extend((!marks.is_empty()).then(|| Series::curve(key, marks, Style { colour, pattern: index })));
    }
    let values: Vec<Vec<f64>> = surface.rewards.iter().flatten().map(|row| numbers(row)).collect();
    let mut figures = vec![("reference and actual distribution".to_owned(), chart.scene().svg())];
    if !values.is_empty()
        && values.len() == across.labels.len()
        && values.iter().all(|column| column.len() == up.labels.len())
    {
        figures.insert(
            0,
            ("noise-free reward".to_owned(), Heatmap { across, up, values, shading: Shading::Values }.scene().svg()),
        );
    }
    Ok(figures)
}
