//! Finds the parameter ranges that limit the result.

use super::problem::Posed;
use crate::engine::{Criterion, value_at_means};
use crate::error::Result;
use crate::input::listing;
use crate::output::text::value_text;
use crate::study::model::Fitted;

/// How far beyond the end of a range the model is asked, as a fraction of that range.
const STEP: f64 = 0.1;

/// A note if the recommended action lies at the end of a range, and the model expects a worthwhile gain just beyond it.
pub fn note(fitted: &Fitted, Posed { problem, objective, decision, .. }: &Posed) -> Result<Option<String>> {
    let Some(best) = decision
        .ranking
        .first()
        .filter(|_| !matches!(objective.criterion, Criterion::Margin(_) | Criterion::Pareto(_)))
    else {
        return Ok(None);
    };
    let (here, mut ends) = (value_at_means(problem, objective, &best.action)?, Vec::new());
    for (index, axis) in fitted.study.model().actions.dimensions().iter().enumerate() {
        let x = best.action[index];
        // A range that ends at 0 can seldom be widened.
        let has_end = axis.levels.is_none() && axis.period.is_none() && axis.low < axis.high && x != 0.0;
        if !has_end || axis.is_off(&best.action) || ![axis.low, axis.high].contains(&x) {
            continue;
        }
        let outwards = if x == axis.high { STEP } else { -STEP };
        let moved = |share: f64| {
            let mut action = best.action.clone();
            action[index] = axis.scale.unwarp(axis.scale.warp(x) + share * axis.span());
            value_at_means(problem, objective, &action)
        };
        // Beyond the trials the model follows their overall trend, even if the last of them have levelled off.
        let (inside, beyond) = (moved(-outwards)?, moved(outwards)?);
        let is_rising = !inside.is_feasible() || here.utility - inside.utility > decision.gain_threshold;
        if is_rising && beyond.is_feasible() && beyond.utility - here.utility > decision.gain_threshold {
            ends.push(format!(
                "`{}` {} {}",
                axis.name,
                if x == axis.high { "above" } else { "below" },
                value_text(axis, x)
            ));
        }
    }
    let advice = "the recommended action lies at the end of a range, which limits the result; if you can, allow";
    Ok((!ends.is_empty()).then(|| format!("{advice} {}", listing(ends.into_iter(), ", or "))))
}
