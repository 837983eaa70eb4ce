//! Figures of what a shift would cost the leading actions. An action has one style in all of them.

use crate::engine::{Registry, Value};
use crate::error::{Error, Result};
use crate::figure::{Chart, Colour, Form, Mark, Rule, Series, Style};
use crate::math::extremes;
use crate::math::space::linspace;
use crate::output::text::significant;
use crate::study::decide::advice::Advice;
use crate::study::model::estimate::Assessment;
use crate::study::spec::goal::Goal;

const THRESHOLDS: usize = 80;
const RADII: usize = 41;
const LEADERS: usize = 4;

pub fn tau_rule(goal: &Goal) -> Rule {
    let value = goal.result(goal.tau);
    Rule {
        value, label: format!("τ: at {} {}", if goal.sign > 0.0 { "least" } else { "most" }, significant(value, 6))
    }
}

/// The first few, and the best on average whatever its rank, since it shows what robustness costs. Each has its rank.
fn leaders<'a>(advice: &'a Advice) -> Vec<(usize, &'a Assessment)> {
    let Some(ranking) = &advice.ranking else { return Vec::new() };
    let highest = ranking.actions.iter().position(|found| found.expectation.likely == ranking.reach.likely);
    ranking.actions.iter().enumerate().filter(|(rank, _)| *rank < LEADERS || Some(*rank) == highest).collect()
}

fn series(advice: &Advice, (rank, found): (usize, &Assessment), marks: Vec<Mark>) -> Series {
    let label = format!("{}. {}", rank + 1, advice.study.action_text(&found.action));
    Series { label, marks, style: Style::nth(rank.min(LEADERS)), form: Form::Line }
}

/// The worst case against the size of the shift.
pub fn by_shift(advice: &Advice, registry: &Registry) -> Result<(String, Chart)> {
    let (goal, reference, leaders) = (&advice.study.goal, advice.reference(), leaders(advice));
    let (mut solver, mut witness) = (registry.create_solver(&Value::Null)?, vec![0.0; reference.weights().len()]);
    let reaches = (0..witness.len()).map(|context| reference.reach(context)).filter(|reach| reach.is_finite());
    // Under a divergence, rare contexts are so far that all the rest would be lost in a corner.
    let mut farthest = extremes(reaches).1.max(1e-9);
    let best = &leaders.first().ok_or_else(|| Error::new("there is no action to draw"))?.1;
    let worst = extremes(best.likely.iter().copied()).0;
    for _ in 0..60 {
        let halfway = solver.worst_case(&reference, &best.likely, 0.25 * farthest, &mut witness)?.value;
        if halfway > worst + 0.2 * (best.expectation.likely - worst) || best.expectation.likely <= worst {
            break;
        }
        farthest *= 0.5;
    }

    let distance = advice.study.measure.settings.get("name").map(Value::label).unwrap_or_default();
    let mut chart = Chart::new(&format!("size of the shift ({distance})"), &format!("worst expected {}", goal.column));
    chart.y_rules = vec![tau_rule(goal)];
    for &(rank, found) in &leaders {
        let mut mark = |radius| {
            Ok(Mark::exact(
                radius,
                goal.result(solver.worst_case(&reference, &found.likely, radius, &mut witness)?.value),
            ))
        };
        let marks = linspace(0.0, farthest, RADII).into_iter().map(&mut mark).collect::<Result<_>>()?;
        chart.series.push(series(advice, (rank, found), marks));
    }
    let fragility = best.fragility.likely;
    if fragility.is_finite() {
        // It ends a little past the worst that can happen, or it would flatten the curves.
        let end = if fragility > 0.0 { farthest.min(1.3 * (goal.tau - worst) / fragility) } else { farthest };
        let marks = [0.0, end].map(|radius| Mark::exact(radius, goal.result(goal.tau - fragility * radius))).into();
        let label = format!("the best action's fragility: {} in {}", significant(fragility, 3), goal.column);
        chart.series.push(Series { label, marks, style: Style { colour: Colour::INK, pattern: 5 }, form: Form::Line });
    }
    Ok((format!("the {} that {} can get", if goal.sign > 0.0 { "lowest" } else { "highest" }, goal.column), chart))
}

/// Fragility against the threshold, under one reading, so that the user can choose one.
pub fn by_threshold(advice: &Advice, registry: &Registry, reading: fn(&Assessment) -> &[f64]) -> Result<Chart> {
    let (goal, reference, leaders) = (&advice.study.goal, advice.reference(), leaders(advice));
    let (mut solver, mut witness) = (registry.create_solver(&Value::Null)?, vec![0.0; reference.weights().len()]);
    // Below the best worst context, some action has no fragility at all.
    let (_, safe) = extremes(leaders.iter().map(|(_, found)| extremes(reading(found).iter().copied()).0));
    let (_, top) = extremes(leaders.iter().map(|(_, found)| reference.expectation(reading(found))));
    let doubt = advice.ranking.as_ref().map_or(0.0, |ranking| ranking.reach.optimistic - ranking.reach.pessimistic);
    let low = safe.min(goal.tau) - 0.1 * (top - safe).max(doubt);

    let mut chart = Chart::new(&format!("τ for {}", goal.column), "fragility");
    chart.x_rule = Some(tau_rule(goal));
    for (rank, found) in leaders {
        let (values, mean) = (reading(found), reference.expectation(reading(found)));
        // The last stretch is left out: it is so steep that it would flatten the rest.
        let thresholds = linspace(low, top, THRESHOLDS).into_iter().filter(|tau| *tau < mean - 0.01 * (top - low));
        let mut mark = |tau| {
            Ok(Mark::exact(goal.result(tau), solver.fragility(&reference, values, tau, &mut witness)?.value.max(0.0)))
        };
        chart.series.push(series(advice, (rank, found), thresholds.map(&mut mark).collect::<Result<_>>()?));
    }
    Ok(chart)
}
