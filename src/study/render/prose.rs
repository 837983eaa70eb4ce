//! The advice in plain words, which the terminal and the page both set. The decision comes first.

use super::digits::{chance_text, explained_text, fragility_text, result_text};
use crate::design::Tolerance;
use crate::input::{lines_text, listing};
use crate::math::{extremes, first_least};
use crate::output::text::{context_text, point_text, significant};
use crate::study::decide::{Assessment, GoalSummary, Recommendation};
use crate::study::model::Estimate;
use crate::study::spec::{Direction, Goal};

/// The share of all cases that moves in the shift that is pictured.
const MOVED: f64 = 0.25;

/// What a line does in the advice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Decision,
    Trial,
    /// It explains the line before.
    Detail,
    /// All of the advice depends on it.
    Condition,
    Basis,
}

pub fn paragraphs(advice: &Recommendation) -> Vec<Vec<(Role, String)>> {
    // Until the results say enough, the next trial is the only decision.
    let writers = if advice.is_enough {
        [Writer::best, Writer::next, Writer::basis]
    } else {
        [Writer::next, Writer::best, Writer::basis]
    };
    let paragraphs = writers.map(|write| {
        let mut writer = Writer { advice, lines: Vec::new() };
        write(&mut writer);
        writer.lines
    });
    paragraphs.into_iter().filter(|lines| !lines.is_empty()).collect()
}

struct Writer<'a> {
    advice: &'a Recommendation,
    lines: Vec<(Role, String)>,
}

impl Writer<'_> {
    fn say(&mut self, role: Role, words: impl Into<String>) {
        self.lines.push((role, words.into()));
    }

    fn detail(&mut self, words: impl Into<String>) {
        self.say(Role::Detail, words);
    }

    fn has_several_goals(&self) -> bool {
        self.advice.goals.len() > 1
    }

    fn is_flat(&self) -> bool {
        self.advice.goals.iter().all(|summary| summary.sufficiency.is_flat)
    }

    fn next(&mut self) {
        let advice = self.advice;
        if advice.is_exhausted {
            return self.say(Role::Trial, "No trial is left that could teach anything.");
        }
        let count = advice.batch.len();
        for (trial, position) in advice.batch.iter().zip(1..) {
            let number = if count > 1 { format!(" {position} of {count}") } else { String::new() };
            let context = trial
                .context
                .as_ref()
                .map(|context| format!(", with {}", point_text(&advice.declared_contexts, context)));
            let action = point_text(&advice.actions, &trial.action);
            self.say(Role::Trial, format!("Next trial{number}: {action}{}", context.unwrap_or_default()));
            if let Some(found) = &trial.assessment {
                self.expectations(found);
            }
        }
        if !advice.start.is_empty() {
            let reason = match self.is_flat() {
                true => "All results are the same, which gives nothing to steer by",
                false => "Too little has been tried to steer by",
            };
            self.detail(format!("{reason}, so this is part of a spread-out start."));
            for action in advice.start.iter().skip(count) {
                self.detail(format!("Then: {}", point_text(&advice.actions, action)));
            }
        }
        if advice.is_all_running {
            self.detail("Everything is already running, so this only repeats a pending trial.");
        }
    }

    fn best(&mut self) {
        let advice = self.advice;
        let Some(best) = advice.best() else { return };
        self.say(Role::Decision, format!("Best action to adopt now: {}", point_text(&advice.actions, &best.action)));
        if !advice.is_enough {
            self.detail(match self.is_flat() {
                true => "All results are the same, so any action that was tried is as good.",
                false => "It is only the best of those tried: too little is known of the others.",
            });
        }
        self.expectations(best);
        if advice.can_shift() {
            self.shifts(best);
        }
        if advice.has_chances() {
            self.weakest_goal(best);
        }
        if advice.has_one_reward { self.reach() } else { self.conflict(best) }
    }

    fn expectations(&mut self, found: &Assessment) {
        for (summary, estimate) in self.advice.goals.iter().zip(&found.estimates) {
            let (column, expected) = (&summary.goal.column, result_text(summary, estimate, estimate.expected));
            if !summary.sufficiency.has_scale {
                self.detail(format!(
                    "Expected {column}: about {expected}. The results do not yet show how far off that may be."
                ));
                continue;
            }
            let [low, high] = estimate.interval.map(|end| result_text(summary, estimate, end));
            let mut words =
                format!("Expected {column}: {expected}, and with 95% probability between {low} and {high}.");
            if self.has_several_goals() && summary.has_chance() {
                words += &format!(" Chance of its goal: {}.", chance_text(estimate.chance()));
            }
            self.detail(words);
        }
        if self.advice.has_chances() {
            let goals = if self.has_several_goals() { "all goals" } else { "the goal" };
            self.detail(format!("The chance that it meets {goals} is {}.", chance_text(found.chance)));
        }
    }

    /// The models' own estimates under shifts that a reader can picture.
    fn shifts(&mut self, found: &Assessment) {
        let (advice, is_named) = (self.advice, self.has_several_goals());
        let known: Vec<(&GoalSummary, &Estimate)> =
            advice.goals.iter().zip(&found.estimates).filter(|(summary, _)| summary.sufficiency.has_scale).collect();
        if known.is_empty() {
            return;
        }
        let (least, greatest) = extremes(advice.reference.iter().copied());
        if greatest > 1.5 * least {
            let evenly = |(summary, estimate): &(&GoalSummary, &Estimate)| {
                let result = result_text(
                    summary,
                    estimate,
                    estimate.by_context.iter().sum::<f64>() / advice.reference.len() as f64,
                );
                if is_named { format!("{} {result}", summary.goal.column) } else { result }
            };
            self.detail(format!(
                "If all contexts became equally likely, expect {}.",
                known.iter().map(evenly).collect::<Vec<_>>().join(", ")
            ));
        }
        for (summary, estimate) in known {
            let worst = first_least(estimate.by_context.iter().map(|result| least_margin(&summary.goal, *result)));
            let moved =
                result_text(summary, estimate, (1.0 - MOVED) * estimate.expected + MOVED * estimate.by_context[worst]);
            let context = context_text(
                &advice.contexts,
                advice.contexts.point(worst).coordinates,
                &advice.actions,
                &found.action,
            );
            let subject = if is_named { format!(" for {}", summary.goal.column) } else { String::new() };
            self.detail(format!(
                "If a quarter of all cases moved to its worst context{subject}, {context}, expect {moved}."
            ));
        }
        for (column, names) in &advice.sheet.unseen {
            let names = listing(names.iter().cloned(), ", ");
            self.detail(format!("No trial has a result for {column} = {names}, so these figures only guess there."));
        }
    }

    /// A fragility is always in the unit of its own goal.
    fn weakest_goal(&mut self, found: &Assessment) {
        let advice = self.advice;
        let Some(weakest) = found.weakest else { return };
        let (column, fragility) = (&advice.goals[weakest].goal.column, found.estimates[weakest].fragility());
        if advice.goals.iter().filter(|summary| summary.has_chance()).count() > 1 {
            self.detail(format!("Its weakest goal is {column}."));
        }
        if !advice.can_shift() {
            return;
        }
        let is_safe = |(summary, estimate): (&GoalSummary, &Estimate)| {
            summary.goal.bounds.iter().zip(&estimate.bounds).all(|(bound, against)| {
                let mut results = estimate.by_context.iter().chain(&against.pessimistic);
                against.fragility.pessimistic == 0.0 && results.all(|result| bound.margin(*result) >= 0.0)
            })
        };
        if !advice.goals.iter().zip(&found.estimates).all(is_safe) {
            if fragility.likely.is_finite() {
                let [likely, pessimistic] = [fragility.likely, fragility.pessimistic].map(fragility_text);
                let subject = if self.has_several_goals() {
                    format!("Its fragility in {column}")
                } else {
                    "Its fragility".to_owned()
                };
                self.detail(format!(
                    "{subject} within the declared contexts is most likely {likely}, and pessimistically {pessimistic}."
                ));
            }
        } else if advice.sheet.has_other_contexts {
            self.detail("Some trials met contexts that the study does not declare, and these figures leave them out.");
        } else {
            let goals = if self.has_several_goals() { "all goals" } else { "the goal" };
            self.detail(format!("Even pessimistically it meets {goals} under any shift within the declared contexts."));
        }
    }

    fn reach(&mut self) {
        let Some((reach, bound)) = self.advice.reach.zip(self.advice.goals[0].goal.threshold()) else { return };
        let highest = superlative(bound.direction);
        let [assured, likely, possible] =
            [reach.pessimistic, reach.likely, reach.optimistic].map(|limit| threshold_text(limit, bound.sign()));
        if self.advice.is_out_of_reach {
            self.detail(format!("Tau looks out of reach. The {highest} possible tau is {possible}; {likely} is likely, and {assured} is assured."));
        } else if !bound.is_met_by(reach.pessimistic) {
            self.detail(format!(
                "No action is assured of tau yet: the {highest} assured tau is {assured}. More trials will narrow this."
            ));
        }
    }

    fn conflict(&mut self, best: &Assessment) {
        let advice = self.advice;
        let column = |goal: usize| advice.goals[goal].goal.column.as_str();
        let Some(conflict) = &advice.conflict else {
            if advice.is_enough && advice.has_chances() && best.fragility.pessimistic.is_infinite() {
                self.detail("It is not yet assured of every goal, and the trials do not rule them out. More trials will narrow this.");
            }
            return;
        };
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
                result_text(&advice.goals[*goal], estimate, estimate.expected),
                point_text(&advice.actions, &found.action),
            );
            let purpose = if self.has_several_goals() { "To meet the others," } else { "The goal for" };
            self.detail(format!("{purpose} {} must give way to about {expected}, at {action}.", column(*goal)));
        }
        if conflict.ways_out.is_empty() {
            self.detail(
                "More than one goal must give way. The action above keeps the most, and comes nearest on the rest.",
            );
        }
    }

    fn basis(&mut self) {
        let advice = self.advice;
        let (sheet, path) = (&advice.sheet, advice.sheet.path.display());
        for GoalSummary { goal, sufficiency, validation, .. } in &advice.goals {
            let mut words = format!("Goal: {}.", goal_text(goal, advice.has_one_reward));
            if self.has_several_goals() {
                words += &format!(" Results: {}.", sufficiency.results);
                words.extend(
                    validation
                        .map(|found| format!(" Its model explains {} of their variation.", explained_text(found))),
                );
            }
            self.say(Role::Basis, words);
        }
        for (axis, Tolerance { std, is_relative }) in advice.tolerances.given() {
            let size = if is_relative { format!("{}%", significant(100.0 * std, 6)) } else { std.to_string() };
            let name = &advice.actions.dimensions()[axis].name;
            self.say(
                Role::Basis,
                format!("All figures allow for misses in {name}, with a standard deviation of {size}."),
            );
        }
        for (name, value) in &advice.given {
            self.say(Role::Condition, format!("Given: {name} = {value}. This advice holds only then."));
        }
        if !sheet.exists {
            return self.say(
                Role::Basis,
                format!("There is no {path} yet. Create it with the columns {}.", sheet.columns.join(", ")),
            );
        }
        let only = if let [only] = &advice.goals[..] { Some(only) } else { None };
        if let Some(GoalSummary { sufficiency, .. }) = only {
            self.say(
                Role::Basis,
                format!(
                    "Results in {path}: {}. Distinct actions among them: {}.",
                    sufficiency.results, sufficiency.actions
                ),
            );
        }
        for (name, lines) in [("Pending", &sheet.pending), ("Failed", &sheet.failed)] {
            if !lines.is_empty() {
                self.say(Role::Basis, format!("{name}: {} ({}).", lines.len(), lines_text(lines)));
            }
        }
        if let Some(validation) = only.and_then(|only| only.validation) {
            let share = explained_text(validation);
            self.say(
                Role::Basis,
                format!("Predicting each result from the others, the model explains {share} of their variation."),
            );
        }
        match advice.warnings.len() {
            0 => {}
            1 => self.say(Role::Basis, "Read the warning before you act on this."),
            count => self.say(Role::Basis, format!("Read the {count} warnings before you act on this.")),
        }
    }
}

/// How well a result serves a goal.
fn least_margin(goal: &Goal, result: f64) -> f64 {
    let margins = goal.bounds.iter().map(|bound| bound.margin(result));
    margins.reduce(f64::min).unwrap_or_else(|| goal.direction().sign() * result)
}

pub fn superlative(direction: Direction) -> &'static str {
    if direction == Direction::High { "highest" } else { "lowest" }
}

pub fn at_least(direction: Direction) -> &'static str {
    if direction == Direction::High { "at least" } else { "at most" }
}

fn goal_text(goal: &Goal, is_tau: bool) -> String {
    let column = &goal.column;
    let bounds = match goal.bounds[..] {
        [low, high] => Some(format!("between {} and {}", low.limit, high.limit)),
        [only] => {
            Some(format!("of {} {}{}", at_least(only.direction), if is_tau { "tau = " } else { "" }, only.limit + 0.0))
        }
        _ => None,
    };
    match goal.prefer.map(superlative) {
        Some(highest) => format!(
            "the {highest} expected {column}{}",
            bounds.map(|bounds| format!(", and one {bounds}")).unwrap_or_default()
        ),
        None => format!("an expected {column} {}", bounds.unwrap_or_default()),
    }
}

/// A threshold, rounded towards the easy side so that it can be typed in and still be reached.
fn threshold_text(limit: f64, sign: f64) -> String {
    let unit = libm::exp10(limit.abs().max(1e-300).log10().floor() - 3.0);
    significant(sign * (sign * limit / unit).floor() * unit, 5)
}
