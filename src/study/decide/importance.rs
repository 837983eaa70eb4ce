//! Parameter importance: the normalised total-effect Sobol indices of the posterior mean (Sobol, 1993; Jansen, 1999).
//!
//! A total effect is the variance from resampling one parameter alone, so it includes interactions. Each index is
//! multiplied by the probability that the parameter has any effect.

use rayon::prelude::*;

use super::options::AdviceOptions;
use crate::error::Result;
use crate::math::dimension::switched;
use crate::math::space::Space;
use crate::study::model::Fitted;

#[derive(Debug, Clone)]
pub struct Importance {
    pub name: String,
    pub share: f64,
    /// The probability that the parameter has any effect.
    pub relevance: f64,
}

/// The importance of each action parameter and then each context variable, with both sampled uniformly.
pub fn importance(fitted: &Fitted, goal: usize, options: AdviceOptions) -> Result<Option<Vec<Importance>>> {
    let (study, outcome) = (fitted.study, &fitted.outcomes[goal]);
    if !outcome.sufficiency.is_enough {
        return Ok(None);
    }
    let (actions, contexts) = (&study.actions, &study.declared_contexts);
    let width = actions.dimensions().len();
    let input =
        |point: &[f64]| [switched(actions.dimensions(), &point[..width]), study.with_zero_offsets(&point[width..])];
    let names: Vec<&str> = study.setting_columns().collect();
    // Each swap is a column, the position in `points` of a drawn point, and that of its copy with the column redrawn.
    let (mut points, mut swaps) = (Vec::new(), Vec::new());
    for pair in 0..options.importance_pairs {
        let [first, second] = [0, 2].map(|axis| [drawn(actions, pair, axis), drawn(contexts, pair, axis + 1)].concat());
        let is_off =
            |axis: usize, point: &[f64]| actions.dimensions().get(axis).is_some_and(|own| own.is_off(&point[..width]));
        let origin = points.len();
        points.push(input(&first));
        // A column that is inactive at either point has no value to swap.
        let differs =
            |&column: &usize| first[column] != second[column] && !is_off(column, &first) && !is_off(column, &second);
        for column in (0..names.len()).filter(differs) {
            // A parameter that the swap activates takes its value from the second point too.
            let swapped = |axis: usize| if axis == column || is_off(axis, &first) { second[axis] } else { first[axis] };
            swaps.push((column, origin, points.len()));
            points.push(input(&(0..first.len()).map(swapped).collect::<Vec<_>>()));
        }
    }
    let (results, mut effects) = (fitted.results_at(goal, &points)?, vec![0.0; names.len()]);
    for (column, origin, copy) in swaps {
        // This skips the points at which a formula is undefined.
        effects[column] += (results[copy] - results[origin]).powi(2).max(0.0);
    }
    let total = effects.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let weighed = |(axis, effect): (usize, &f64)| {
        let relevance = if *effect > 0.0 { outcome.fit().map_or(1.0, |fit| fit.relevance(axis)) } else { 0.0 };
        Importance { name: names[axis].to_owned(), share: relevance * effect / total, relevance }
    };
    Ok(Some(effects.par_iter().enumerate().map(weighed).collect()))
}

/// A listed point, by one axis of a Sobol sequence.
fn drawn(space: &Space, pair: usize, axis: u32) -> &[f64] {
    let share = f64::from(sobol_burley::sample(pair as u32, axis, 0));
    space.point(((share * space.count() as f64) as usize).min(space.count() - 1)).coordinates
}
