//! Confirms a simulator's recommended action on both sides of each tolerance.
//!
//! The model takes the function to be smooth between its trials. A narrow peak breaks that assumption, and only a trial
//! beside the peak can show it.

use super::actions::beside;
use crate::engine::Problem;
use crate::math::first_greatest;
use crate::math::space::SAME_ACTION;
use crate::study::model::Fitted;
use crate::study::spec::Study;

/// A trial is on one side of an action from this many standard deviations of the input noise.
const LEAST_OFFSET: f64 = 0.5;

/// A parameter's index, and whether the offset is positive.
type Side = (usize, bool);

pub enum OffsetCheck {
    Complete,
    Pending,
    Next(Vec<f64>),
}

impl OffsetCheck {
    pub fn of(fitted: &Fitted, problem: &Problem, action: &[f64]) -> Self {
        let Fitted { study, sheet, .. } = fitted;
        if !study.is_simulated || study.follows_only_its_policy() {
            return Self::Complete;
        }
        let covered = |is_pending: bool| -> Vec<Side> {
            let trials = sheet.trials.iter().filter(|trial| trial.is_pending() == is_pending);
            trials.flat_map(|trial| sides(study, action, &trial.action)).collect()
        };
        let (finished, pending) = (covered(false), covered(true));
        let mut points: Vec<Vec<f64>> = beside(fitted, action).into_iter().filter(|own| problem.is_safe(own)).collect();
        points.retain(|point| sides(study, action, point).iter().any(|side| !finished.contains(side)));
        if points.is_empty() {
            return Self::Complete;
        }
        // Of the points that cover the most new sides, the nearest is the likeliest to occur.
        let distance = |point: &Vec<f64>| study.actions.scaled_distance(action, point);
        points.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let is_new = |side: &Side| !finished.contains(side) && !pending.contains(side);
        let counts: Vec<f64> =
            points.iter().map(|point| sides(study, action, point).into_iter().filter(is_new).count() as f64).collect();
        let best = first_greatest(&counts);
        if counts[best] > 0.0 { Self::Next(points.swap_remove(best)) } else { Self::Pending }
    }
}

/// The sides of an action on which a trial lies. There are none if the trial is far from it.
fn sides(study: &Study, action: &[f64], tried: &[f64]) -> Vec<Side> {
    let (axes, tolerances) = (study.actions.dimensions(), &study.tolerances);
    let is_near = |axis: usize| match axes[axis].levels {
        Some(_) => action[axis] == tried[axis],
        None => {
            axes[axis].shortest(tried[axis] - action[axis]).abs() <= tolerances.slack(axis, action[axis])
                || axes[axis].gap(action[axis], tried[axis]).abs() <= SAME_ACTION * axes[axis].span()
        }
    };
    if !(0..axes.len()).all(is_near) {
        return Vec::new();
    }
    let side = |axis: usize| {
        let offset = axes[axis].shortest(tried[axis] - action[axis]);
        (offset.abs() > LEAST_OFFSET * tolerances.std(axis, action[axis])).then_some((axis, offset > 0.0))
    };
    tolerances.given().filter_map(|(axis, _)| side(axis)).collect()
}
