//! Whether to go on, in a sentence or two.

use super::writer::{all_goals, is_flat, times};
use crate::study::decide::{Confirmation, Recommendation, Verdict};
use crate::study::render::digits::{fragility_text, result_text};
use crate::study::spec::Direction;

pub fn verdict_text(advice: &Recommendation) -> String {
    let basis = &advice.basis;
    let (goals, has_bounds) = (all_goals(basis), basis.goals.iter().any(|summary| !summary.goal.bounds.is_empty()));
    let merit = if has_bounds { format!("is assured of {goals}") } else { "is about as good as any can be".to_owned() };
    let is_assured = advice.best().is_some_and(|best| best.fragility.pessimistic.is_finite());
    match advice.verdict {
        Verdict::Start if is_flat(basis) => {
            "Go on with the start: all results are the same, which gives nothing to steer by.".to_owned()
        }
        Verdict::Start => "Go on with the start: too little has been tried to steer by.".to_owned(),
        Verdict::Continue if is_assured && basis.goals.iter().any(|summary| summary.goal.prefer.is_some()) => {
            format!("Go on: a better action may yet be found. {}", gain_text(advice))
        }
        Verdict::Continue if is_assured => {
            format!("Go on: the best action very likely meets {goals}, and a little more will settle that.")
        }
        Verdict::Continue if has_bounds => format!("Go on: no action is assured of {goals} yet."),
        Verdict::Continue => "Go on: no action that worked can be adopted yet.".to_owned(),
        Verdict::Confirm(trial) => {
            let remedy = match trial {
                Confirmation::Proposed if advice.batch.len() > 1 => "It is the first of the next trials.",
                Confirmation::Proposed => "It is the next trial.",
                Confirmation::Running => "Its trial is under way, so wait for that result.",
                Confirmation::LeftToUser => "Run it once: a fixed model's next trials are its policy's alone.",
            };
            format!("Confirm the best action: it {merit}, but has never been run. {remedy}")
        }
        Verdict::Done => {
            let trials = times(advice.practice[0].trials);
            if advice.is_exhausted {
                return format!("Done: the best action has been run {trials}, and no open action is left to try.");
            }
            format!("Done: the best action has been run {trials}, and {merit}. {}", gain_text(advice))
        }
        Verdict::OutOfReach => {
            format!("Out of reach: no action looks able to meet {goals}. Ask for less, or widen the actions.")
        }
    }
}

fn gain_text(advice: &Recommendation) -> String {
    let Some(best) = advice.best() else { return String::new() };
    let result = advice.gain.result.and_then(|(goal, direction, reach)| {
        let (summary, estimate) = (&advice.basis.goals[goal], &best.estimates[goal]);
        let [from, to] = [estimate.expected, reach].map(|result| result_text(summary, estimate, result));
        let verb = if direction == Direction::High { "raise" } else { "lower" };
        (from != to).then(|| format!("{verb} the expected {} from {from} to {to}", summary.goal.column))
    });
    let fragility = advice.gain.fragility.zip(best.weakest).and_then(|(least, goal)| {
        let [from, to] = [best.estimates[goal].fragility().likely, least].map(fragility_text);
        (from != to).then(|| format!("lower the fragility from {from} to {to}"))
    });
    match result.into_iter().chain(fragility).collect::<Vec<_>>() {
        gains if gains.is_empty() => "More trials could only narrow its interval.".to_owned(),
        gains => format!("More trials could at best {}.", gains.join(", or ")),
    }
}
