//! Finds the contexts in which an action misses a goal, and counts the trials there.

use std::collections::HashMap;

use super::assessment::Assessment;
use crate::engine::Bound;
use crate::error::Result;
use crate::math::{extremes, first_least, point_key, weighted_sum};
use crate::study::model::Fitted;

/// The most contexts in which a miss is tested for certainty.
const TESTED: usize = 8;

pub struct Break {
    pub goal: usize,
    pub bound: Bound,
    pub place: Place,
    /// The goal's results that were measured there, at any action.
    pub trials: usize,
    /// Whether the whole credible interval misses the bound in some context.
    pub is_certain: bool,
}

pub enum Place {
    /// An interval of one context variable. An end is None at the edge of the declared range. `tried` spans all trials.
    Stretch { axis: usize, ends: [Option<f64>; 2], tried: [f64; 2] },
    /// Some levels of one categorical context variable.
    Names { axis: usize, levels: Vec<f64> },
    /// The worst context, if no single variable causes the miss.
    Together(Vec<f64>),
}

/// For each value of a context variable, the reference distribution with that variable fixed at the value.
pub fn conditions(fitted: &Fitted, axis: usize) -> Vec<(f64, Vec<f64>)> {
    let (contexts, reference) = (&fitted.study.contexts, fitted.reference().weights());
    let rest: Vec<Vec<u64>> =
        contexts.points().map(|point| point_key(&[&point[..axis], &point[axis + 1..]].concat())).collect();
    let mut marginal: HashMap<&[u64], f64> = HashMap::new();
    rest.iter().zip(reference).for_each(|(rest, weight)| *marginal.entry(rest).or_default() += weight);
    let at = |x: f64| {
        let weight = |(point, rest): (&[f64], &Vec<u64>)| if point[axis] == x { marginal[&rest[..]] } else { 0.0 };
        (x, contexts.points().zip(&rest).map(weight).collect())
    };
    contexts.values_of(axis).into_iter().map(at).collect()
}

/// The violations in posterior mean, for each bound that the action's expectation meets.
pub fn breaks(fitted: &Fitted, best: &Assessment) -> Result<Vec<Break>> {
    let declared = &fitted.study.declared_contexts;
    let bounds = fitted
        .study
        .goals
        .iter()
        .enumerate()
        .flat_map(|(goal, own)| own.bounds.iter().map(move |bound| (goal, *bound)));
    let is_met = |&(goal, bound): &(usize, Bound)| {
        bound.is_met_by(best.estimates[goal].expected) && fitted.outcomes[goal].sufficiency.is_enough
    };
    // The probability of each offset of the tolerances.
    let mut offsets = vec![0.0; fitted.study.tolerances.count()];
    offsets[0] = 1.0;
    fitted.study.tolerances.share_out(&mut offsets);
    let mut breaks = Vec::new();
    for (goal, bound) in bounds.filter(is_met) {
        let margins: Vec<f64> = best.estimates[goal].by_context.iter().map(|result| bound.margin(*result)).collect();
        let tried = |free: Option<usize>| fitted.direct_results(goal, free).map(|found| found.context);
        let mut places = Vec::new();
        for (axis, dimension) in declared.dimensions().iter().enumerate() {
            let curve: Vec<[f64; 2]> = conditions(fitted, axis)
                .into_iter()
                .map(|(x, weights)| [x, weighted_sum(&weights, &margins)])
                .collect();
            if dimension.levels.is_some() {
                let levels: Vec<f64> =
                    curve.iter().filter(|[_, margin]| *margin < 0.0).map(|[level, _]| *level).collect();
                places.extend((!levels.is_empty()).then_some(Place::Names { axis, levels }));
            } else {
                let tried = extremes(tried(None).map(|context| context[axis])).into();
                places.extend(stretches(&curve).into_iter().map(|ends| Place::Stretch { axis, ends, tried }));
            }
        }
        let by_declared: Vec<f64> = margins.chunks(offsets.len()).map(|own| weighted_sum(&offsets, own)).collect();
        if places.is_empty() {
            let worst = first_least(by_declared.iter().copied());
            places.extend(
                (by_declared[worst] < 0.0).then(|| Place::Together(declared.point(worst).coordinates.to_vec())),
            );
        }
        let is_certain = is_certain(fitted, &best.action, (goal, bound), &by_declared, &offsets)?;
        for place in places {
            let is_there = |context: &&[f64]| match &place {
                Place::Stretch { axis, ends: [low, high], .. } => {
                    low.is_none_or(|low| context[*axis] > low) && high.is_none_or(|high| context[*axis] < high)
                }
                Place::Names { axis, levels } => levels.contains(&context[*axis]),
                Place::Together(worst) => declared.point(declared.nearest(context)).coordinates == worst,
            };
            let free = if let Place::Names { axis, .. } = place { Some(axis) } else { None };
            breaks.push(Break { goal, bound, trials: tried(free).filter(is_there).count(), is_certain, place });
        }
    }
    Ok(breaks)
}

/// Tests declared contexts from the whole range of negative `margins`, since the worst is often the least known.
fn is_certain(
    fitted: &Fitted,
    action: &[f64],
    (goal, bound): (usize, Bound),
    margins: &[f64],
    offsets: &[f64],
) -> Result<bool> {
    let only = |declared: usize| {
        let mut weights = vec![0.0; margins.len() * offsets.len()];
        weights[declared * offsets.len()..][..offsets.len()].copy_from_slice(offsets);
        weights
    };
    let mut missed: Vec<usize> = (0..margins.len()).filter(|&own| margins[own] < 0.0).collect();
    if missed.is_empty() {
        return Ok(false);
    }
    missed.sort_by(|a, b| margins[*a].total_cmp(&margins[*b]));
    let weights: Vec<Vec<f64>> = missed.iter().step_by(missed.len().div_ceil(TESTED)).map(|&own| only(own)).collect();
    let intervals =
        fitted.outcomes[goal].expectations(action, &weights.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
    Ok(intervals.iter().any(|[low, _, high]| !bound.is_met_by(*low) && !bound.is_met_by(*high)))
}

/// The intervals where linearly interpolated margins are negative.
fn stretches(curve: &[[f64; 2]]) -> Vec<[Option<f64>; 2]> {
    let (mut stretches, mut start) = (Vec::new(), None);
    for pair in curve.windows(2) {
        let [[left, before], [right, after]] = [pair[0], pair[1]];
        let crossing = Some(left + (right - left) * before / (before - after));
        match (before < 0.0, after < 0.0) {
            (false, true) => start = crossing,
            (true, false) => stretches.push([start.take(), crossing]),
            _ => {}
        }
    }
    stretches.extend(start.map(|start| [Some(start), None]));
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stretch_below_zero_has_its_crossings() {
        let curve = [[0.0, -1.0], [1.0, 3.0], [2.0, -1.0], [3.0, -2.0], [4.0, 2.0], [5.0, -2.0]];
        assert_eq!(stretches(&curve), [[None, Some(0.25)], [Some(1.75), Some(3.5)], [Some(4.5), None]]);
        assert!(stretches(&curve[2..4]).is_empty());
    }
}
