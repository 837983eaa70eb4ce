//! The verdict on whether to continue the study, in a sentence or two.

use super::window;
use super::writer::{all_goals, is_flat, times};
use crate::output::text::significant;
use crate::study::decide::{Basis, Confirmation, Gain, Recommendation, Subject, Verdict};

pub fn verdict_text(advice: &Recommendation) -> String {
    if let Some(text) = window::verdict_text(advice) {
        return text;
    }
    let basis = &advice.basis;
    let (goals, has_bounds) = (all_goals(basis), basis.goals.iter().any(|summary| !summary.goal.bounds.is_empty()));
    let has_preference = advice.gain.is_some_and(|gain| !matches!(gain.subject, Subject::Fragility(_)));
    let has_front = advice.gain.is_some_and(|gain| gain.subject == Subject::Front);
    let gain = advice.gain.map(|gain| format!(" {}", gain_text(basis, gain))).unwrap_or_default();
    let final_chance = format!("{:.0}%", 100.0 * advice.stopping_probability);
    let quality = match (has_bounds, has_preference) {
        (false, _) if has_front => "is close to the true Pareto front".to_owned(),
        (false, _) => "is close to the best achievable".to_owned(),
        (true, true) => format!("meets {}", feasibility_text(basis)),
        (true, false) => format!("meets {goals} with at least {final_chance} probability"),
    };
    let is_feasible = advice.best().is_some_and(|best| best.fragility.pessimistic.is_finite());
    match advice.verdict {
        Verdict::Start if is_flat(basis) => {
            "Go on: the initial design continues, because identical results cannot guide the search.".to_owned()
        }
        Verdict::Start => {
            format!("Go on: the initial design needs {} before the model can guide the search.", needed_text(basis))
        }
        Verdict::Continue if has_front => format!("Go on: the Pareto front may still improve.{gain}"),
        Verdict::Continue if is_feasible && advice.gain.is_some_and(|gain| gain.expected > gain.threshold) => {
            format!(
                "Go on: a {} action may still be found.{gain}",
                if has_preference { "better" } else { "less fragile" }
            )
        }
        Verdict::Continue if is_feasible => format!(
            "Go on: the recommended action meets {}, but the study stops only at {final_chance} for {goals}.",
            feasibility_text(basis)
        ),
        // Another action may be confidently feasible, because some policies recommend by their own criterion.
        Verdict::Continue if has_bounds && advice.best().is_some() => {
            format!("Go on: the recommended action does not yet meet {}.", feasibility_text(basis))
        }
        Verdict::Continue => "Go on: no successful action can be recommended yet.".to_owned(),
        Verdict::Confirm(trial) => {
            let lack = match trial {
                Confirmation::Proposed if advice.batch.len() > 1 => {
                    "has never been run. It is the first of the next trials"
                }
                Confirmation::Proposed => "has never been run. It is the next trial",
                Confirmation::Running => "has never been run. Its trial is pending, so wait for the result",
                Confirmation::LeftToUser => {
                    "has never been run. Run it yourself: with a fixed model, only the policy proposes trials"
                }
                Confirmation::Offsets => "still needs results on both sides of each tolerance",
            };
            format!("Confirm the recommended action: it {quality}, but {lack}.")
        }
        Verdict::Done => {
            let trials = times(advice.practice[0].trials);
            if advice.is_exhausted {
                return format!("Done: the recommended action has been run {trials}, and no action is left to try.");
            }
            format!("Done: the recommended action has been run {trials}, and {quality}.{gain}")
        }
        Verdict::OutOfReach => {
            format!("Out of reach: no action is likely to meet {goals}. Relax a goal, or widen the search space.")
        }
    }
}

/// The 97.5% holds for each bound separately, not for all bounds jointly.
fn feasibility_text(basis: &Basis) -> String {
    let subject = match basis.goals.len() {
        _ if basis.goals.iter().any(|summary| summary.goal.bounds.len() > 1) => "each bound",
        1 => "the goal",
        _ => "each goal",
    };
    format!("{subject} with at least 97.5% probability")
}

fn needed_text(basis: &Basis) -> String {
    let varying = basis.goals.iter().map(|summary| summary.sufficiency).filter(|own| !own.is_flat);
    // Pending trials may supply the missing results, so they are not asked for again.
    let noun = if basis.sheet.pending.is_empty() { "trial" } else { "result" };
    match varying.map(|own| own.trials_needed).max().unwrap_or(0) {
        0 => format!("more {noun}s"),
        1 => format!("1 more {noun}"),
        count => format!("{count} more {noun}s"),
    }
}

fn gain_text(basis: &Basis, Gain { subject, expected, threshold }: Gain) -> String {
    let column = |goal: usize| &basis.goals[goal].goal.column;
    let (subject, factor) = match subject {
        Subject::Fragility(goal) if basis.goals.len() > 1 => {
            (format!("reduction in the fragility of {}", column(goal)), 1.0)
        }
        Subject::Fragility(_) => ("reduction in fragility".to_owned(), 1.0),
        Subject::Result(goal) => (format!("improvement in {}", column(goal)), 1.0),
        Subject::Front => ("improvement".to_owned(), 100.0),
    };
    let (expected, threshold) = (factor * expected, factor * threshold);
    // Enough digits to show on which side of the threshold the gain lies.
    let digits = (2..10).find(|&digits| significant(expected, digits) != significant(threshold, digits)).unwrap_or(2);
    let gain = if expected < 0.01 * threshold { "almost 0".to_owned() } else { significant(expected, digits) };
    let [unit, sign] = if factor == 1.0 { [""; 2] } else { ["% of its extent", "%"] };
    format!("Expected further {subject}: {gain}{unit} (the study stops at {}{sign}).", significant(threshold, digits))
}
