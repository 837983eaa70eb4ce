//! Fragility against the threshold, so that the user can choose one.

use std::path::Path;

use super::Advice;
use super::adopt::Ranking;
use super::assess::Assessment;
use crate::engine::{Registry, Value};
use crate::error::{Error, Result, bail};
use crate::math::extremes;
use crate::math::space::linspace;
use crate::results::figure::{Chart, Mark, Rule, Series, Style};
use crate::results::report::Page;
use crate::results::write_text;

const THRESHOLDS: usize = 80;
const LEADERS: usize = 6;

/// Writes a page, or its first figure alone, by the path's ending.
pub fn write_report(advice: &Advice, registry: &Registry, path: &Path) -> Result<()> {
    let ranking = advice
        .ranking
        .as_ref()
        .ok_or_else(|| Error::new("there are no results to draw yet; add a trial, or leave out --report"))?;
    let likely = chart(advice, ranking, registry, |found| &found.likely)?.scene().svg();
    match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        Some("svg") => write_text(path, &likely),
        Some("html" | "htm") => {
            let mut page = Page::new("Fragility against tau");
            page.text(
                "p",
                "Each curve is one action. Its height is how fast the result can fall short of tau as the contexts shift: lower is safer. \
                 A curve ends where the action misses tau with no shift at all. Choose a tau before the curves turn steep.",
            );
            page.figures(&[
                ("most likely".to_owned(), likely),
                ("pessimistic".to_owned(), chart(advice, ranking, registry, |found| &found.pessimistic)?.scene().svg()),
            ]);
            advice.to_string().lines().filter(|line| !line.is_empty()).for_each(|line| {
                page.text(
                    if line.starts_with("Next") || line.starts_with("Best") { "h3" } else { "p class=\"note\"" },
                    line,
                );
            });
            advice
                .warnings
                .iter()
                .for_each(|warning| page.text("p class=\"warning\"", &format!("Warning: {}.", warning.text)));
            write_text(path, &page.finish())
        }
        _ => bail!("cannot tell the format of {}; end its name in .html or .svg", path.display()),
    }
}

/// The leading actions, under one reading.
fn chart(advice: &Advice, ranking: &Ranking, registry: &Registry, reading: fn(&Assessment) -> &[f64]) -> Result<Chart> {
    let (study, goal, reference) = (advice.study, &advice.study.goal, advice.reference());
    let mut solver = registry.create_solver(&Value::Null)?;
    // The best on average is where the curves end, so it is drawn whatever its rank.
    let highest = ranking.actions.iter().position(|found| found.expectation.likely == ranking.reach.likely);
    let drawn = ranking.actions.iter().enumerate().filter(|(rank, _)| *rank < LEADERS - 1 || Some(*rank) == highest);
    let leaders: Vec<(&[f64], &[f64])> = drawn.map(|(_, found)| (&found.action[..], reading(found))).collect();
    // Below the best worst context, some action has no fragility at all.
    let (_, safe) = extremes(leaders.iter().map(|(_, values)| extremes(values.iter().copied()).0));
    let (_, top) = extremes(leaders.iter().map(|(_, values)| reference.expectation(values)));
    let low = safe.min(goal.tau) - 0.1 * (top - safe).max(ranking.reach.optimistic - ranking.reach.pessimistic);
    let mut chart = Chart::new(&format!("tau ({})", goal.column), "fragility");
    chart.x_rule = Some(Rule { value: goal.result(goal.tau), label: "your tau".to_owned() });
    let mut witness = vec![0.0; study.contexts.count()];
    for (rank, (action, values)) in leaders.into_iter().enumerate() {
        let mean = reference.expectation(values);
        // The last stretch is left out: it is so steep that it would flatten the rest.
        let thresholds = linspace(low, top, THRESHOLDS).into_iter().filter(|tau| *tau < mean - 0.01 * (top - low));
        let mut mark = |tau: f64| {
            Ok(Mark::exact(goal.result(tau), solver.fragility(&reference, values, tau, &mut witness)?.value.max(0.0)))
        };
        let marks = thresholds.map(&mut mark).collect::<Result<Vec<_>>>()?;
        chart
            .series
            .extend((!marks.is_empty()).then(|| Series::curve(&study.action_text(action), marks, Style::nth(rank))));
    }
    Ok(chart)
}
