//! Tests the actions that the failure model or the safe set excludes, once the others have little left to offer.
//!
//! An untried action may be excluded only because little is known about it. Without this test it would stay excluded,
//! and a study could end without it.

use super::candidates::{self, distinct};
use super::objective::{Objective, Value};
use super::problem::Problem;
use super::samples::Samples;
use crate::error::Result;
use crate::math::random::Stream;

/// Among the actions that only the `relaxed` problem allows, the one with the greatest expected `gain` over the incumbent, where a failure gains nothing, and that
/// expectation. `gain` takes the values of an action and of the incumbent in one sample.
pub fn best_excluded(
    (problem, relaxed): (&Problem, &Problem),
    objective: &Objective,
    incumbent: &[f64],
    gain: impl Fn(Value, Value) -> f64,
) -> Result<Option<(Vec<f64>, f64)>> {
    let random = &mut problem.random(Stream::Thompson);
    let mut actions = distinct(relaxed, candidates::select(relaxed, objective, &relaxed.open(), random)?.actions);
    // An action that is excluded despite a success is unreliable, and not merely unknown.
    actions.retain(|action| problem.success(action).is_none() && !problem.tried.contains(action));
    actions.insert(0, incumbent.to_vec());
    let Samples { actions, values } = Samples::draw(relaxed, objective, actions, random)?;
    let expected = |(action, own): (Vec<f64>, &Vec<Value>)| {
        let total: f64 = own.iter().zip(&values[0]).map(|(own, incumbent)| gain(*own, *incumbent)).sum();
        let mean = problem.failures.probability(&action) * total / own.len() as f64;
        (action, mean)
    };
    Ok(actions.into_iter().zip(&values).skip(1).map(expected).max_by(|a, b| a.1.total_cmp(&b.1)))
}
