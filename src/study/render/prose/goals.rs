//! The action to adopt against the goals: where it breaks, and what cannot be had.

use super::writer::{Role, Writer, is_flat, superlative};
use crate::input::listing;
use crate::math::dimension::to_decimal_place;
use crate::output::text::{coordinate_text, point_text, significant};
use crate::study::decide::{Break, Place, Recommendation};
use crate::study::render::digits::result_text;
use crate::study::spec::Direction;

impl Writer<'_> {
    pub fn best(&mut self, advice: &Recommendation) {
        let (basis, Some(best)) = (self.basis, advice.best()) else { return };
        self.new_paragraph();
        self.say(Role::Decision, format!("Best action to adopt now: {}", point_text(&basis.actions, &best.action)));
        if !basis.is_enough {
            self.detail(match is_flat(basis) {
                true => "All results are the same, so any action that was tried is as good.",
                false => "It is only the best of those tried: too little is known of the others.",
            });
        }
        self.action(best, advice.practice[0]);
        advice.breaks.iter().for_each(|found| self.breaking(found));
        if basis.has_one_reward { self.reach(advice) } else { self.conflict(advice) }
    }

    fn breaking(&mut self, Break { goal, bound, place, trials }: &Break) {
        let contexts = &self.basis.declared_contexts;
        let mut tested = match trials {
            0 => "no trial has been there".to_owned(),
            1 => "1 trial has been there".to_owned(),
            count => format!("{count} trials have been there"),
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
                let (stretch, edge) = match ends.map(|end| end.map(about)) {
                    [Some(low), Some(high)] => (format!("between about {low} and {high}"), None),
                    [Some(low), None] => (format!("above about {low}"), Some(format!("above {most}"))),
                    [None, high] => {
                        (format!("below about {}", high.unwrap_or_default()), Some(format!("below {least}")))
                    }
                };
                if let Some(edge) = edge.filter(|_| *trials == 0) {
                    tested = format!("no trial went {edge}");
                }
                format!("where {} is {stretch}", axis.name)
            }
            Place::Names { axis, levels } => {
                let axis = &contexts.dimensions()[*axis];
                format!(
                    "where {} is {}",
                    axis.name,
                    listing(levels.iter().map(|level| coordinate_text(axis, *level)), " or ")
                )
            }
            Place::Together(worst) => {
                format!("only where several things come together, worst at {}", point_text(contexts, worst))
            }
        };
        let verb = if bound.direction == Direction::High { "falls below" } else { "rises above" };
        self.detail(format!(
            "Its {} {verb} {} {place}; {tested}.",
            self.basis.goals[*goal].goal.column,
            bound.limit + 0.0
        ));
    }

    fn reach(&mut self, advice: &Recommendation) {
        let Some((reach, bound)) = advice.reach.zip(advice.basis.goals[0].goal.threshold()) else { return };
        let highest = superlative(bound.direction);
        let [assured, likely, possible] =
            [reach.pessimistic, reach.likely, reach.optimistic].map(|limit| threshold_text(limit, bound.sign()));
        if advice.is_out_of_reach {
            self.detail(format!("Tau looks out of reach. The {highest} possible tau is {possible}; {likely} is likely, and {assured} is assured."));
        } else if !bound.is_met_by(reach.pessimistic) {
            self.detail(format!("No action is assured of tau yet: the {highest} assured tau is {assured}."));
        }
    }

    fn conflict(&mut self, advice: &Recommendation) {
        let column = |goal: usize| advice.basis.goals[goal].goal.column.as_str();
        let Some(conflict) = &advice.conflict else { return };
        let names = conflict.goals.iter().map(|goal| column(*goal)).collect::<Vec<_>>();
        if conflict.is_each_impossible {
            let alone = if self.has_several_goals() { ", even alone" } else { "" };
            self.detail(format!("No action looks able to meet the goal for {}{alone}.", names.join(" or for ")));
        } else {
            self.detail(format!("No action looks able to meet all goals: {} conflict.", names.join(" and ")));
        }
        for (goal, found) in &conflict.ways_out {
            let estimate = &found.estimates[*goal];
            let (expected, action) = (
                result_text(&advice.basis.goals[*goal], estimate, estimate.expected),
                point_text(&advice.basis.actions, &found.action),
            );
            let purpose = if self.has_several_goals() { "To meet the others," } else { "The goal for" };
            let mut others = found.estimates.iter().enumerate().filter(|(other, _)| other != goal);
            let is_assured = self.has_several_goals() && others.all(|(_, own)| own.fragility().pessimistic.is_finite());
            let margin = if is_assured {
                " That is to be assured of them; less may do if they need only be likely."
            } else {
                ""
            };
            self.detail(format!("{purpose} {} must give way to about {expected}, at {action}.{margin}", column(*goal)));
        }
        if conflict.ways_out.is_empty() {
            self.detail(
                "More than one goal must give way. The action above keeps the most, and comes nearest on the rest.",
            );
        }
    }
}

/// A threshold, rounded towards the easy side so that it can be typed in and still be reached.
fn threshold_text(limit: f64, sign: f64) -> String {
    let unit = libm::exp10(limit.abs().max(1e-300).log10().floor() - 3.0);
    significant(sign * (sign * limit / unit).floor() * unit, 5)
}
