//! Advice in plain words, in the user's terms: costs where the study minimises. The decision comes first.

use std::fmt::{self, Formatter};

use crate::math::{extremes, first_greatest, misses};
use crate::output::text::{significant, to_precision};
use crate::study::decide::advice::Advice;
use crate::study::model::estimate::Assessment;
use crate::study::model::validation::FEWEST_RESULTS;
use crate::study::sheet::trials::State;
use crate::study::sheet::warning::{lines_text, listing};
use crate::study::spec::study::point_text;

/// The share of all cases that moves in the shift that is pictured.
const MOVED: f64 = 0.25;

pub fn chance_text(chance: f64) -> String {
    match chance {
        chance if chance > 0.99 => "over 99%".to_owned(),
        chance if chance < 0.01 => "under 1%".to_owned(),
        chance => format!("{:.0}%", 100.0 * chance),
    }
}

pub fn fragility_text(fragility: f64) -> String {
    if fragility.is_finite() { significant(fragility, 3) } else { "infinite".to_owned() }
}

impl fmt::Display for Advice<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        // Until the results say enough, the next trial is the only decision.
        if self.evidence.is_enough {
            self.write_best(out)?;
            self.write_next(out)?;
        } else {
            self.write_next(out)?;
            self.write_best(out)?;
        }
        self.write_basis(out)
    }
}

impl Advice<'_> {
    fn write_next(&self, out: &mut Formatter) -> fmt::Result {
        for (position, proposal) in self.batch.iter().enumerate() {
            writeln!(out, "{}", proposal.text(self.study, position, self.batch.len()))?;
            if let Some(found) = self.assessments.get(position) {
                self.write_expectation(out, found)?;
            }
        }
        if !self.start.is_empty() {
            let later = self.start.get(self.batch.len()..).unwrap_or_default();
            let reason = match self.evidence.has_scale || self.evidence.results < FEWEST_RESULTS {
                true => "Too little has been tried to steer by",
                false => "All results are the same, which gives nothing to steer by",
            };
            writeln!(out, "  {reason}, so this is part of a spread-out start.")?;
            later.iter().try_for_each(|action| writeln!(out, "  Then: {}", self.study.action_text(action)))?;
        }
        if self.is_all_running() {
            writeln!(out, "  Everything is already running, so this only repeats a pending trial.")?;
        }
        writeln!(out)
    }

    fn write_best(&self, out: &mut Formatter) -> fmt::Result {
        let Some(best) = self.best() else { return Ok(()) };
        writeln!(out, "Best action to adopt now: {}", self.study.action_text(&best.action))?;
        if !self.evidence.is_enough {
            let reason = match self.evidence.has_scale || self.evidence.results < FEWEST_RESULTS {
                true => "It is only the best of those tried: too little is known of the others",
                false => "All results are the same, so any action that was tried is as good",
            };
            writeln!(out, "  {reason}.")?;
        }
        self.write_expectation(out, best)?;
        if self.evidence.has_scale && self.study.contexts.count() > 1 {
            self.write_shifts(out, best)?;
        }
        self.write_reach(out)?;
        writeln!(out)
    }

    fn write_expectation(&self, out: &mut Formatter, found: &Assessment) -> fmt::Result {
        let (column, expected) = (&self.study.goal.column, self.result_text(found, found.expectation.likely));
        if !self.evidence.has_scale {
            return writeln!(
                out,
                "  Expected {column}: about {expected}. The results do not yet show how far off that may be."
            );
        }
        let [low, high] = self.interval(found).map(|end| self.result_text(found, self.study.goal.sign * end));
        writeln!(out, "  Expected {column}: {expected}, and with 95% probability between {low} and {high}.")?;
        writeln!(out, "  The chance that it meets the goal is {}.", chance_text(found.chance))
    }

    /// The model's own estimates under shifts that a reader can picture.
    fn write_shifts(&self, out: &mut Formatter, found: &Assessment) -> fmt::Result {
        let (contexts, weights) = (&self.study.contexts, self.reference().weights());
        let (least, greatest) = extremes(weights.iter().copied());
        if greatest > 1.5 * least {
            let even = found.likely.iter().sum::<f64>() / weights.len() as f64;
            writeln!(out, "  If all contexts became equally likely, expect {}.", self.result_text(found, even))?;
        }
        let worst = first_greatest(&found.likely.iter().map(|reward| -reward).collect::<Vec<_>>());
        let moved = (1.0 - MOVED) * found.expectation.likely + MOVED * found.likely[worst];
        let (context, moved) =
            (point_text(contexts, contexts.point(worst).coordinates), self.result_text(found, moved));
        writeln!(out, "  If a quarter of all cases moved to its worst context, {context}, expect {moved}.")?;
        for (axis, dimension) in contexts.dimensions().iter().enumerate() {
            let can_come = |level: usize| contexts.points().any(|context| context[axis] == level as f64);
            let is_unseen = |level: usize| self.sheet.complete().all(|trial| trial.context[axis] != level as f64);
            let unseen = dimension
                .levels
                .iter()
                .flatten()
                .enumerate()
                .filter(|(level, _)| can_come(*level) && is_unseen(*level));
            let names = listing(unseen.map(|(_, name)| name.clone()), ", ");
            if !names.is_empty() {
                writeln!(
                    out,
                    "  No trial has a result for {} = {names}, so these figures only guess there.",
                    dimension.name
                )?;
            }
        }
        let is_safe = extremes(found.likely.iter().chain(&found.pessimistic).copied()).0 >= self.study.goal.tau;
        if found.fragility.pessimistic == 0.0 && is_safe && self.has_other_contexts() {
            writeln!(
                out,
                "  Some trials met contexts that the study does not declare, and these figures leave them out."
            )
        } else if found.fragility.pessimistic == 0.0 && is_safe {
            writeln!(out, "  Even pessimistically it meets the goal under any shift within the declared contexts.")
        } else if found.fragility.likely.is_finite() {
            let [likely, pessimistic] = [found.fragility.likely, found.fragility.pessimistic].map(fragility_text);
            writeln!(
                out,
                "  Its fragility within the declared contexts is most likely {likely}, and pessimistically {pessimistic}."
            )
        } else {
            Ok(())
        }
    }

    fn write_reach(&self, out: &mut Formatter) -> fmt::Result {
        let Some(reach) = self.reach() else { return Ok(()) };
        let highest = if self.study.goal.sign > 0.0 { "highest" } else { "lowest" };
        let [assured, likely, possible] =
            [reach.pessimistic, reach.likely, reach.optimistic].map(|tau| self.threshold_text(tau));
        if self.is_out_of_reach() {
            writeln!(
                out,
                "  Tau looks out of reach. The {highest} possible tau is {possible}; {likely} is likely, and {assured} is assured."
            )
        } else if misses(reach.pessimistic, self.study.goal.tau) {
            writeln!(
                out,
                "  No action is assured of tau yet: the {highest} assured tau is {assured}. More trials will narrow this."
            )
        } else {
            Ok(())
        }
    }

    fn write_basis(&self, out: &mut Formatter) -> fmt::Result {
        let (goal, path) = (&self.study.goal, self.study.observations.path().display());
        let side = if goal.sign > 0.0 { "at least" } else { "at most" };
        writeln!(out, "Goal: an expected {} of {side} tau = {}.", goal.column, goal.result(goal.tau))?;
        self.write_setting(out)?;
        if !self.sheet.exists {
            return Ok(());
        }
        writeln!(
            out,
            "Results in {path}: {}. Distinct actions among them: {}.",
            self.evidence.results, self.evidence.actions
        )?;
        write_states(out, self.lines_in(State::Pending), self.lines_in(State::Failed))?;
        if let Some(found) = self.validation {
            let share = 100.0 * found.explained.max(0.0);
            writeln!(
                out,
                "Predicting each result from the others, the model explains {:.0}% of their variation.",
                share.floor()
            )?;
        }
        write_reminder(out, self.warnings.len())
    }

    pub fn write_setting(&self, out: &mut Formatter) -> fmt::Result {
        let (study, path) = (self.study, self.study.observations.path().display());
        for (name, value) in &study.given {
            writeln!(out, "Given: {name} = {value}. This advice holds only then.")?;
        }
        if !self.sheet.exists {
            return writeln!(out, "There is no {path} yet. Create it with the columns {}.", study.columns().join(", "));
        }
        Ok(())
    }

    /// To the digits that the action's interval supports.
    pub fn result_text(&self, found: &Assessment, reward: f64) -> String {
        let doubt = 0.5 * (found.expectation.optimistic - found.expectation.pessimistic);
        let result = self.study.goal.result(reward);
        if self.study.goal.is_log || !self.evidence.has_scale {
            significant(result, 4)
        } else {
            to_precision(result, doubt)
        }
    }

    /// A threshold, rounded towards the easy side so that it can be typed in and still be reached.
    fn threshold_text(&self, reward: f64) -> String {
        let unit = libm::exp10(reward.abs().max(1e-300).log10().floor() - 3.0);
        significant(self.study.goal.result((reward / unit).floor() * unit), 5)
    }
}

pub fn write_states(out: &mut Formatter, pending: Vec<usize>, failed: Vec<usize>) -> fmt::Result {
    for (name, lines) in [("Pending", pending), ("Failed", failed)].into_iter().filter(|(_, lines)| !lines.is_empty()) {
        writeln!(out, "{name}: {} ({}).", lines.len(), lines_text(&lines))?;
    }
    Ok(())
}

pub fn write_reminder(out: &mut Formatter, warnings: usize) -> fmt::Result {
    match warnings {
        0 => Ok(()),
        1 => writeln!(out, "Read the warning before you act on this."),
        count => writeln!(out, "Read the {count} warnings before you act on this."),
    }
}
