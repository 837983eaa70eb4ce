//! Describes the recommended action, and goals that are out of reach.

use super::writer::{Writer, is_flat, superlative};
use crate::output::text::{point_text, significant};
use crate::study::decide::{Assessment, Practice, Recommendation, Verdict};
use crate::study::render::digits::{Shown, share_text};

/// Below this probability that a single run meets the goals, the advice mentions `reliability`.
const OFTEN_MISSED: f64 = 0.9;

impl Writer<'_> {
    pub fn best(&mut self, advice: &Recommendation) {
        let (basis, Some(best)) = (self.basis, advice.best()) else { return };
        let is_nearest = advice.verdict == Verdict::OutOfReach;
        self.section(if is_nearest { "What comes nearest" } else { "What to adopt" });
        self.action(if is_nearest { "Nearest action" } else { "Recommended action" }, best, &advice.practice[0]);
        if !basis.is_enough {
            self.detail(match is_flat(basis) {
                true => "All results are identical, so every action tried so far is equally good.",
                false => "This is only the best action tried so far: the model cannot yet predict untried actions.",
            });
        }
        self.scatter(best, &advice.practice[0]);
        if basis.has_one_reward { self.reach(advice) } else { self.conflict(advice) }
    }

    /// Points to `reliability` if the bounds hold on average, but single results often miss them.
    pub fn scatter(&mut self, found: &Assessment, practice: &Practice) {
        let goals = || self.basis.goals.iter();
        let applies = self.basis.has_probabilities()
            && goals().all(|own| own.goal.reliability.is_none() && own.transform != "pass_fail");
        if applies && found.fragility.pessimistic.is_finite() && practice.single_chance < OFTEN_MISSED {
            self.detail("Bounds apply to the average. To make them apply to single runs, give a goal a `reliability`, such as 0.95.");
        }
    }

    fn reach(&mut self, advice: &Recommendation) {
        let Some((reach, bound)) = advice.reach.zip(advice.basis.goals[0].goal.threshold()) else { return };
        let highest = superlative(bound.direction);
        let [pessimistic, likely, optimistic] =
            [reach.pessimistic, reach.likely, reach.optimistic].map(|limit| threshold_text(limit, bound.sign()));
        if advice.is_out_of_reach {
            self.detail(format!(
                "Tau appears to be out of reach. The {highest} achievable tau is {optimistic} (optimistic), {likely} \
                 (posterior mean) or {pessimistic} (with at least 97.5% probability)."
            ));
        } else if !bound.is_met_by(reach.pessimistic) {
            self.detail(format!(
                "So far, the {highest} bound (tau) that any action meets with at least 97.5% probability is {pessimistic}."
            ));
        }
    }

    pub fn conflict(&mut self, advice: &Recommendation) {
        let column = |goal: usize| advice.basis.goals[goal].goal.column.as_str();
        let Some(conflict) = &advice.conflict else { return };
        let names = conflict.goals.iter().map(|goal| column(*goal)).collect::<Vec<_>>();
        if conflict.is_each_impossible {
            let alone = if self.has_several_goals() { ", even ignoring the other goals" } else { "" };
            self.detail(format!("No action is likely to meet the goal for {}{alone}.", names.join(" or for ")));
        } else {
            self.detail(format!("No action is likely to meet all goals: {} conflict.", names.join(" and ")));
        }
        for (goal, found) in &conflict.ways_out {
            let estimate = &found.estimates[*goal];
            // A reliability is at least a half, so beyond that the bound itself must move.
            let (subject, expected) = match estimate.share.as_ref().filter(|share| share.expected >= 0.5) {
                Some(share) => ("reliability of", share_text(&advice.basis.goals[*goal], share.expected)),
                None => ("goal for", Shown::expected(&advice.basis.goals[*goal], estimate).like(estimate.expected)),
            };
            let action = point_text(&advice.basis.actions, &found.action);
            let purpose = if self.has_several_goals() { "While keeping the other goals, relax" } else { "Relax" };
            let mut others = found.estimates.iter().enumerate().filter(|(other, _)| other != goal);
            let is_feasible =
                self.has_several_goals() && others.all(|(_, own)| own.fragility().pessimistic.is_finite());
            let margin = if is_feasible {
                " This meets the other goals with at least 97.5% probability each; a smaller change may do if you \
                 accept more risk."
            } else {
                ""
            };
            self.detail(format!(
                "{purpose} the {subject} {} to about {expected}, which is expected at {action}.{margin}",
                column(*goal)
            ));
        }
        if conflict.ways_out.is_empty() {
            self.detail(
                "More than one goal must be relaxed. The recommended action meets as many goals as possible, and \
                 comes closest on the rest.",
            );
        }
    }
}

/// A threshold, rounded in the less demanding direction so that it is still achievable if the user types it in.
fn threshold_text(limit: f64, sign: f64) -> String {
    let unit = libm::exp10(limit.abs().max(1e-300).log10().floor() - 3.0);
    significant(sign * (sign * limit / unit).floor() * unit, 5)
}
