//! Describes the predictions for one action.

use super::writer::{Writer, all_goals, times};
use crate::input::listing;
use crate::math::{extremes, first_least};
use crate::output::text::context_text;
use crate::study::decide::{Assessment, GoalSummary, Practice};
use crate::study::model::Estimate;
use crate::study::render::digits::{fragility_text, probability_text, result_text, share_text};
use crate::study::spec::Goal;

/// The probability mass that the example shift moves to the worst context. The text in `shifts` states this value.
const SHIFTED_MASS: f64 = 0.25;

impl Writer<'_> {
    pub fn action(&mut self, found: &Assessment, practice: Practice) {
        self.expectations(found);
        if self.basis.has_probabilities() {
            let sources = if self.has_contexts() { "context and noise" } else { "noise" };
            self.detail(format!(
                "Probability that a single run meets {}, allowing for {sources}: {}.",
                all_goals(self.basis),
                probability_text(practice.single_chance)
            ));
        }
        self.success(found.success_chance);
        self.detail(match practice.trials {
            0 => "This action has never been run.".to_owned(),
            count if self.basis.tolerances.any() => {
                format!("This action has been run {}, to within its tolerance.", times(count))
            }
            count => format!("This action has been run {}.", times(count)),
        });
        if self.basis.can_shift() {
            self.shifts(found);
        }
        if self.basis.has_probabilities() {
            self.weakest_goal(found);
        }
    }

    /// Says nothing until some trial has failed.
    pub fn success(&mut self, chance: f64) {
        if !self.basis.sheet.failed.is_empty() {
            self.detail(format!("Probability that a run does not fail: {}.", probability_text(chance)));
        }
    }

    /// Whether the context can vary. Otherwise only the input noise can shift.
    fn has_contexts(&self) -> bool {
        self.basis.declared_contexts.count() > 1
    }

    pub fn expectations(&mut self, found: &Assessment) {
        for (summary, estimate) in self.basis.goals.iter().zip(&found.estimates) {
            let (column, expected) = (&summary.goal.column, result_text(summary, estimate, estimate.expected));
            if !summary.sufficiency.has_scale {
                self.detail(format!(
                    "Expected {column}: about {expected}. The results are too few or too alike for a credible interval."
                ));
                continue;
            }
            let [low, high] = estimate.interval.map(|end| result_text(summary, estimate, end));
            let mut words = match summary.goal.is_exact() {
                true => format!("Computed {column}: {expected}."),
                false => format!("Expected {column}: {expected} (95% credible interval {low} to {high})."),
            };
            if let Some(share) = &estimate.share {
                let [low, likely, high] =
                    [share.interval[0], share.expected, share.interval[1]].map(|own| share_text(summary, own));
                words += &format!(" Single results that meet the goal: {likely} ({low} to {high}).");
            }
            if self.has_several_goals() && summary.has_chance() {
                words += &format!(" Probability of meeting this goal: {}.", probability_text(estimate.chance()));
            }
            self.detail(words);
        }
        if self.basis.has_probabilities() {
            let (goals, chance) = (all_goals(self.basis), probability_text(found.chance));
            let has_shares = found.estimates.iter().any(|estimate| estimate.share.is_some());
            let sense = if has_shares { "with the required reliability" } else { "on average" };
            self.detail(format!("Probability of meeting {goals} {sense}: {chance}."));
        }
    }

    /// Posterior mean results under two distribution shifts that are easy to interpret.
    fn shifts(&mut self, found: &Assessment) {
        let (basis, is_named) = (self.basis, self.has_several_goals());
        let can_shift = |(summary, estimate): &(&GoalSummary, &Estimate)| {
            let (least, greatest) = extremes(estimate.by_context.iter().copied());
            summary.sufficiency.has_scale
                && summary.goal.has_requirement()
                && (least < greatest || !summary.goal.is_exact())
        };
        let known: Vec<(&GoalSummary, &Estimate)> =
            basis.goals.iter().zip(&found.estimates).filter(can_shift).collect();
        if known.is_empty() {
            return;
        }
        let (least, greatest) = extremes(basis.reference.iter().copied());
        if self.has_contexts() && greatest > 1.5 * least {
            let evenly = |(summary, estimate): &(&GoalSummary, &Estimate)| {
                let result = result_text(
                    summary,
                    estimate,
                    estimate.by_context.iter().sum::<f64>() / basis.reference.len() as f64,
                );
                if is_named { format!("{} {result}", summary.goal.column) } else { result }
            };
            self.detail(format!(
                "Expected result if all contexts were equally likely: {}.",
                known.iter().map(evenly).collect::<Vec<_>>().join(", ")
            ));
        }
        for (summary, estimate) in known {
            let worst = first_least(estimate.by_context.iter().map(|result| least_margin(&summary.goal, *result)));
            let moved = result_text(
                summary,
                estimate,
                (1.0 - SHIFTED_MASS) * estimate.expected + SHIFTED_MASS * estimate.by_context[worst],
            );
            let context =
                context_text(&basis.contexts, basis.contexts.point(worst).coordinates, &basis.actions, &found.action);
            let shift = if self.has_contexts() { "shifted to the worst context" } else { "had the worst offset" };
            self.detail(format!("Expected {} if 25% of cases {shift} ({context}): {moved}.", summary.goal.column));
        }
        for (column, names) in &basis.sheet.unseen {
            let names = listing(names.iter().cloned(), ", ");
            self.detail(format!(
                "No trial has a result for {column} = {names}, so predictions there are extrapolated."
            ));
        }
    }

    /// Names the goal most at risk, and gives its fragility in that goal's unit.
    fn weakest_goal(&mut self, found: &Assessment) {
        let basis = self.basis;
        let Some(weakest) = found.weakest else { return };
        let (column, fragility) = (&basis.goals[weakest].goal.column, found.estimates[weakest].fragility());
        if fragility.pessimistic > 0.0 && basis.goals.iter().filter(|summary| summary.has_chance()).count() > 1 {
            self.detail(format!("The goal most at risk is {column}."));
        }
        if !basis.can_shift() {
            return;
        }
        let scope = if self.has_contexts() { "the declared contexts" } else { "the range of the input noise" };
        let is_safe = |(summary, estimate): (&GoalSummary, &Estimate)| {
            if let Some(share) = &estimate.share {
                return share.fragility().pessimistic == 0.0;
            }
            summary.goal.bounds.iter().zip(&estimate.bounds).all(|(bound, against)| {
                let mut results = estimate.by_context.iter().chain(&against.pessimistic);
                against.fragility.pessimistic == 0.0 && results.all(|result| bound.margin(*result) >= 0.0)
            })
        };
        if !basis.goals.iter().zip(&found.estimates).all(is_safe) {
            if fragility.likely.is_finite() {
                let [low, likely, high] =
                    [fragility.optimistic, fragility.likely, fragility.pessimistic].map(fragility_text);
                let subject = match found.estimates[weakest].share {
                    Some(_) => format!("Fragility in the reliability of {column}"),
                    None if self.has_several_goals() => format!("Fragility in {column}"),
                    None => "Fragility".to_owned(),
                };
                self.detail(format!("{subject} within {scope}: {likely} (95% credible interval {low} to {high})."));
            }
        } else if basis.sheet.has_other_contexts {
            self.detail("Some trials ran in undeclared contexts, which these estimates do not cover.");
        } else {
            let goals = all_goals(basis);
            self.detail(format!("Even the pessimistic estimate meets {goals} under any shift within {scope}."));
        }
    }
}

/// The smallest margin of a result over the goal's bounds. Without bounds, the result signed as a reward.
fn least_margin(goal: &Goal, result: f64) -> f64 {
    let margins = goal.bounds.iter().map(|bound| bound.margin(result));
    margins.reduce(f64::min).unwrap_or_else(|| goal.direction().sign() * result)
}
