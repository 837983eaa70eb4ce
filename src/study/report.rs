//! Fragility against the threshold, so that the user can choose one.

use std::path::Path;

use super::advice::{Advice, Findings};
use crate::engine::{Registry, Value};
use crate::error::{Error, Result, bail};
use crate::math::space::linspace;
use crate::math::{extremes, weighted_sum};
use crate::results::figure::{Chart, Mark, Series};
use crate::results::report::Page;
use crate::results::write_text;

const THRESHOLDS: usize = 80;
const LEADERS: usize = 6;

/// Writes a page, or its first figure alone, by the path's ending.
pub fn write_report(advice: &Advice, registry: &Registry, path: &Path) -> Result<()> {
    let findings = advice
        .findings
        .as_ref()
        .ok_or_else(|| Error::new("there are no results to draw yet; add a trial, or leave out --report"))?;
    let likely = chart(advice, findings, registry, 1)?.svg()?;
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
                ("pessimistic".to_owned(), chart(advice, findings, registry, 0)?.svg()?),
            ]);
            advice.to_string().lines().filter(|line| !line.is_empty()).for_each(|line| {
                page.text(
                    if line.starts_with("Next") || line.starts_with("Best") { "h3" } else { "p class=\"note\"" },
                    line,
                );
            });
            write_text(path, &page.finish())
        }
        _ => bail!("cannot tell the format of {}; end its name in .html or .svg", path.display()),
    }
}

/// The advised actions, those that are least fragile at some threshold, and the best on average, under one reading.
fn chart(advice: &Advice, findings: &Findings, registry: &Registry, reading: usize) -> Result<Chart> {
    let (study, reference, table) = (advice.study, advice.references.get(0), &findings.tables[reading]);
    let mut solver = registry.create_solver(&Value::Null)?;
    let advised = [&findings.best, &advice.next].into_iter();
    let mut leaders: Vec<(&[f64], &[f64])> =
        advised.filter_map(|pick| Some((&pick.action[..], &pick.assessment.as_ref()?.values[reading][..]))).collect();
    leaders.dedup_by_key(|leader| leader.0);
    // Below the best worst context, some action has no fragility at all.
    let safe = extremes((0..table.rows()).map(|row| extremes(table.row(row).iter().copied()).0)).1;
    let top = findings.reach[reading];
    let low = safe.min(study.tau) - 0.1 * (top - safe).max(findings.prior.signal_std / 10.0);
    let winners =
        linspace(top, safe, 2 * LEADERS).into_iter().map(|tau| Ok(solver.least_fragile(&reference, table, tau)?.0));
    let winners = winners.collect::<Result<Vec<_>>>()?;
    let means: Vec<f64> = (0..table.rows()).map(|row| weighted_sum(reference.weights(), table.row(row))).collect();
    let mut by_mean: Vec<usize> = (0..table.rows()).collect();
    by_mean.sort_by(|&a, &b| means[b].total_cmp(&means[a]));
    for row in winners.into_iter().chain(by_mean.into_iter().take(LEADERS - 2)) {
        let action = study.actions.point(row).coordinates;
        if leaders.len() < LEADERS && leaders.iter().all(|leader| leader.0 != action) {
            leaders.push((action, table.row(row)));
        }
    }
    let mut chart = Chart::new(&format!("tau ({})", study.reward), "fragility");
    chart.rule = Some((study.sign * study.tau, "your tau".to_owned()));
    let mut witness = vec![0.0; table.columns()];
    for (action, values) in leaders {
        let mean = weighted_sum(reference.weights(), values);
        // The last stretch is left out: it is so steep that it would flatten the rest.
        let thresholds = linspace(low, top, THRESHOLDS).into_iter().filter(|tau| *tau < mean - 0.01 * (top - low));
        let mut mark = |tau: f64| {
            Ok(Mark::exact(study.sign * tau, solver.fragility(&reference, values, tau, &mut witness)?.value.max(0.0)))
        };
        let marks = thresholds.map(&mut mark).collect::<Result<Vec<_>>>()?;
        chart.series.extend((!marks.is_empty()).then(|| Series { label: advice.action_text(action), marks }));
    }
    Ok(chart)
}
