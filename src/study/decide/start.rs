//! The spread-out start, which lasts until the results are enough to steer by.

use super::actions::{is_open, rounded};
use super::options::DecisionOptions;
use crate::engine::Learner;
use crate::math::first_greatest;
use crate::study::model::{Fitted, distinct, usual_start};

/// What remains of it, grown to fill a batch of `least`. It is empty once it is over, or every action is taken.
pub fn start(fitted: &Fitted, learners: &[Learner], least: usize, options: DecisionOptions) -> Vec<Vec<f64>> {
    let Fitted { study, sheet, .. } = fitted;
    let underway = sheet.trials.iter().filter(|trial| !trial.has_failed()).map(|trial| &trial.action[..]);
    let count = match study.initial_samples {
        Some(count) => count.saturating_sub(sheet.trials.len()),
        None if fitted.is_enough() => 0,
        None => usual_start(&study.actions).saturating_sub(distinct(underway)).max(least),
    };
    if count == 0 {
        return Vec::new();
    }
    let actions = &study.model().actions;
    // Each listed action's distance from all that are taken. One that is set aside has no room.
    let mut room: Vec<f64> = (0..actions.count())
        .map(|index| if is_open(learners, actions.point(index)) { f64::INFINITY } else { 0.0 })
        .collect();
    let take = |room: &mut [f64], taken: &[f64]| {
        room.iter_mut()
            .zip(actions.points())
            .for_each(|(room, point)| *room = room.min(actions.scaled_distance(point, taken)));
    };
    sheet.trials.iter().for_each(|trial| take(&mut room, &trial.action));
    let mut start = Vec::new();
    if sheet.trials.is_empty() {
        let centre: Vec<f64> = actions
            .dimensions()
            .iter()
            .map(|axis| axis.unwarp(0.5 * axis.warped_bounds().iter().sum::<f64>()))
            .collect();
        let listed = || actions.point(actions.nearest(&centre)).coordinates.to_vec();
        let first = actions.region().settle(&centre, &[]).filter(|_| actions.is_continuous()).unwrap_or_else(listed);
        start.push(rounded(study, &first, options));
        take(&mut room, &start[0]);
    }
    while start.len() < count {
        let index = first_greatest(&room);
        if room[index] == 0.0 {
            break;
        }
        take(&mut room, actions.point(index).coordinates);
        let action = rounded(study, actions.point(index).coordinates, options);
        if !start.contains(&action) {
            start.push(action);
        }
    }
    start
}
