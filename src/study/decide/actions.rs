//! Maps tried and proposed points to the actions of the search space.

use std::collections::{HashMap, HashSet};

use crate::engine::{DecisionOptions, Problem};
use crate::error::{Result, bail};
use crate::math::dimension::{Dimension, to_decimal_place};
use crate::math::point_key;
use crate::study::model::Fitted;
use crate::study::spec::Study;

/// The actions of the search space that these trials represent, each once.
pub fn tried<'a>(study: &Study, run: impl Iterator<Item = &'a [f64]>) -> Vec<Vec<f64>> {
    let actions = &study.model().actions;
    let listed: HashSet<Vec<u64>> =
        if actions.is_continuous() { HashSet::new() } else { actions.points().map(point_key).collect() };
    let stand_in = |tried: &[f64]| {
        if actions.is_continuous() {
            return (actions.spans(tried) && actions.admits(tried)).then(|| tried.to_vec());
        }
        if listed.contains(&point_key(tried)) {
            return Some(tried.to_vec());
        }
        let is_allowed = actions.spans(tried) && actions.region().holds(tried);
        let nearest = is_allowed.then(|| actions.point(actions.nearest(tried)).coordinates)?;
        actions.shares_names(nearest, tried).then(|| nearest.to_vec())
    };
    let mut seen = HashSet::new();
    run.filter_map(stand_in).filter(|action| seen.insert(point_key(action))).collect()
}

/// A continuous action with few enough digits to type in. A fixed model's is not rounded, as in an experiment.
pub fn rounded(study: &Study, action: &[f64]) -> Vec<f64> {
    let actions = &study.model().actions;
    if !actions.is_continuous() || !study.model().is_fitted() {
        return action.to_vec();
    }
    actions.region().rounded(action, DecisionOptions::default().resolution)
}

/// The points at which a trial can stand for an action at each offset of its tolerances.
pub fn beside(fitted: &Fitted, action: &[f64]) -> Vec<Vec<f64>> {
    let (study, offsets) = (fitted.study, fitted.beliefs[0].posterior().offsets());
    let settable = |mut point: Vec<f64>| {
        if !study.is_simulated {
            return nearest_allowed(study, &point);
        }
        for (axis, _) in study.tolerances.given().filter(|&(axis, _)| study.tolerances.std(axis, action[axis]) > 0.0) {
            if point[axis] != action[axis] {
                let short = to_decimal_place(point[axis], 0.01 * study.tolerances.std(axis, action[axis]));
                point[axis] = study.actions.dimensions()[axis].wrap(short);
            }
        }
        Some(point)
    };
    offsets.iter().flat_map(|offsets| offsets.around(action)).filter_map(settable).collect()
}

/// The feasible action nearest to a point, if one has the same categorical levels.
fn nearest_allowed(study: &Study, point: &[f64]) -> Option<Vec<f64>> {
    let actions = &study.model().actions;
    let nearest = if actions.is_continuous() {
        let within = |(axis, x): (&Dimension, &f64)| if axis.is_off(point) { *x } else { axis.snap(*x) };
        let snapped: Vec<f64> = actions.dimensions().iter().zip(point).map(within).collect();
        rounded(study, &actions.region().repair(&snapped, &[])?)
    } else {
        actions.point(actions.nearest(point)).coordinates.to_vec()
    };
    actions.shares_names(&nearest, point).then_some(nearest)
}

/// Whether these are all the actions that may be tried.
pub fn are_all(problem: &Problem, actions: &[&[f64]]) -> bool {
    let is_among = problem.actions().same_as_any(actions.iter().copied());
    !problem.actions().is_continuous() && !actions.is_empty() && problem.open().into_iter().all(|index| is_among[index])
}

/// The actions whose results are noise-free and have been measured in every context. A fixed model has none,
/// since it proposes what an experiment would.
pub fn spent<'a>(fitted: &'a Fitted) -> Vec<&'a [f64]> {
    let (Fitted { study, sheet, .. }, outcomes) = (fitted, fitted.measured());
    if !study.model().is_fitted()
        || !outcomes.iter().all(|outcome| outcome.is_noise_free || outcome.sufficiency.is_flat)
        || !fitted.is_enough()
    {
        return Vec::new();
    }
    let mut met: HashMap<Vec<u64>, HashSet<(usize, usize)>> = HashMap::new();
    for goal in 0..outcomes.len() {
        for found in sheet.observations(goal) {
            met.entry(point_key(found.action))
                .or_default()
                .extend(study.contexts.locate(found.context).index.map(|context| (goal, context)));
        }
    }
    let mut is_spent = |action: &&[f64]| {
        met.remove(&point_key(action)).is_some_and(|met| met.len() == outcomes.len() * study.declared_contexts.count())
    };
    let spent: Vec<&[f64]> = sheet.measured_actions().filter(|action| is_spent(action)).collect();
    let is_complete =
        |action: &&[f64]| !study.is_simulated || beside(fitted, action).iter().all(|own| spent.contains(&&own[..]));
    spent.iter().copied().filter(is_complete).collect()
}

/// The constraints as they were written have the last word.
pub fn check_allowed<'a>(study: &Study, actions: impl IntoIterator<Item = &'a Vec<f64>>) -> Result<()> {
    match actions.into_iter().find(|action| !study.actions.region().holds(action)) {
        Some(action) => bail!(
            "the policy chose {}, which breaks a constraint; use another `policy`",
            study.actions.describe(action)
        ),
        None => Ok(()),
    }
}
