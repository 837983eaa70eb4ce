//! Describes the recommended action: the contexts in which it violates a goal, and goals that are out of reach.

use super::writer::{Role, Writer, is_flat, superlative};
use crate::engine::Direction;
use crate::input::listing;
use crate::math::dimension::to_decimal_place;
use crate::output::text::{coordinate_text, point_text, significant};
use crate::study::decide::{Break, Place, Recommendation};
use crate::study::render::digits::{result_text, share_text};

/// Below this probability that a single run meets the goals, the advice mentions `reliability`.
const OFTEN_MISSED: f64 = 0.9;

impl Writer<'_> {
    pub fn best(&mut self, advice: &Recommendation) {
        let (basis, Some(best)) = (self.basis, advice.best()) else { return };
        self.new_paragraph();
        self.say(Role::Decision, format!("Recommended action: {}", point_text(&basis.actions, &best.action)));
        if !basis.is_enough {
            self.detail(match is_flat(basis) {
                true => "All results are identical, so every action tried so far is equally good.",
                false => "This is only the best action tried so far: the model cannot yet predict untried actions.",
            });
        } else {
            self.balance(advice);
        }
        self.action(best, advice.practice[0]);
        self.scatter(advice);
        advice.breaks.iter().for_each(|found| self.violation(found));
        if basis.has_one_reward { self.reach(advice) } else { self.conflict(advice) }
    }

    /// Points to `reliability` if the bounds hold on average, but single results often miss them.
    fn scatter(&mut self, advice: &Recommendation) {
        let goals = || self.basis.goals.iter();
        let applies = self.basis.has_probabilities()
            && goals().all(|own| own.goal.reliability.is_none() && own.transform != "pass_fail");
        let is_met = advice.best().is_some_and(|best| best.fragility.pessimistic.is_finite());
        if applies && is_met && advice.practice[0].single_chance < OFTEN_MISSED {
            self.detail("Bounds apply to the average. To make them apply to single runs, give a goal a `reliability`, such as 0.95.");
        }
    }

    fn violation(&mut self, Break { goal, bound, place, trials }: &Break) {
        let contexts = &self.basis.declared_contexts;
        let mut tested = match trials {
            0 => "no trial was run there".to_owned(),
            1 => "1 trial was run there".to_owned(),
            count => format!("{count} trials were run there"),
        };
        let place = match place {
            Place::Stretch { axis, ends, tried: [least, most] } => {
                let axis = &contexts.dimensions()[*axis];
                let about = |x: f64| {
                    if axis.scale.is_log() {
                        significant(x, 2)
                    } else {
                        to_decimal_place(x, axis.span() / 20.0).to_string()
                    }
                };
                let (range, edge) = match ends.map(|end| end.map(about)) {
                    [Some(low), Some(high)] => (format!("between about {low} and {high}"), None),
                    [Some(low), None] => (format!("above about {low}"), Some(format!("above {most}"))),
                    [None, high] => {
                        (format!("below about {}", high.unwrap_or_default()), Some(format!("below {least}")))
                    }
                };
                if let Some(edge) = edge.filter(|_| *trials == 0 && least <= most) {
                    tested = format!("no trial was run {edge}");
                }
                format!("when {} is {range}", axis.name)
            }
            Place::Names { axis, levels } => {
                let axis = &contexts.dimensions()[*axis];
                format!(
                    "when {} is {}",
                    axis.name,
                    listing(levels.iter().map(|level| coordinate_text(axis, *level)), " or ")
                )
            }
            Place::Together(worst) => {
                format!("only in some combinations of contexts, the worst being {}", point_text(contexts, worst))
            }
        };
        let verb = if bound.direction == Direction::High { "falls below" } else { "rises above" };
        self.detail(format!(
            "Expected {} {verb} {} {place}; {tested}.",
            self.basis.goals[*goal].goal.column,
            bound.limit + 0.0
        ));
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
                "So far, the {highest} tau that any action meets with at least 97.5% probability is {pessimistic}."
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
                None => ("goal for", result_text(&advice.basis.goals[*goal], estimate, estimate.expected)),
            };
            let action = point_text(&advice.basis.actions, &found.action);
            let purpose = if self.has_several_goals() { "To meet the other goals, relax" } else { "Relax" };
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
