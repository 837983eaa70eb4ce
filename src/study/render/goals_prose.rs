//! Advice for several goals, in plain words. The decision comes first.

use std::fmt::{self, Formatter};

use super::prose::{chance_text, fragility_text, write_reminder, write_states};
use crate::study::decide::compromise::Compromise;
use crate::study::decide::verdict::{Verdict, by_goal};
use crate::study::sheet::trials::State;

impl fmt::Display for Compromise<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if self.is_enough {
            self.write_best(out)?;
            self.write_next(out)?;
        } else {
            self.write_next(out)?;
            self.write_best(out)?;
        }
        for sides in by_goal(&self.sides) {
            let side = &self.sides[sides[0]];
            let explained = side.validation.map(|found| {
                format!(" Its model explains {:.0}% of their variation.", (100.0 * found.explained.max(0.0)).floor())
            });
            let (column, results) = (&side.study.goal.column, side.evidence.results);
            writeln!(
                out,
                "Goal: an expected {column} {}. Results: {results}.{}",
                self.goal_text(&sides),
                explained.unwrap_or_default()
            )?;
        }
        self.sides[0].write_setting(out)?;
        write_states(out, self.sides[0].lines_in(State::Pending), self.failed_lines())?;
        write_reminder(out, self.warnings.len())
    }
}

impl Compromise<'_> {
    fn goal_text(&self, sides: &[usize]) -> String {
        let goals: Vec<_> = sides.iter().map(|&side| &self.sides[side].study.goal).collect();
        match goals[..] {
            [low, high] => format!("between {} and {}", low.result(low.tau), high.result(high.tau)),
            _ => format!(
                "of at {} {}",
                if goals[0].sign > 0.0 { "least" } else { "most" },
                goals[0].result(goals[0].tau)
            ),
        }
    }

    fn write_next(&self, out: &mut Formatter) -> fmt::Result {
        for (position, proposal) in self.batch.iter().enumerate() {
            writeln!(out, "{}", proposal.text(self.study(), position, self.batch.len()))?;
            if let Some(verdict) = self.verdicts.get(position).filter(|_| self.has_scale()) {
                writeln!(out, "  The chance that it meets all goals is {}.", chance_text(verdict.chance))?;
            }
        }
        if !self.start.is_empty() {
            writeln!(out, "  Some goal has too few results to steer by, so this is part of a spread-out start.")?;
            for action in self.start.iter().skip(self.batch.len()) {
                writeln!(out, "  Then: {}", self.study().action_text(action))?;
            }
        }
        writeln!(out)
    }

    fn write_best(&self, out: &mut Formatter) -> fmt::Result {
        let Some(best) = self.ranking.first() else { return Ok(()) };
        writeln!(out, "Best action to adopt now: {}", self.study().action_text(&best.action))?;
        if !self.is_enough {
            writeln!(out, "  It is only the best of those tried: too little is known of the others.")?;
        }
        by_goal(&self.sides).iter().try_for_each(|sides| self.write_goal(out, best, sides))?;
        if self.has_scale() {
            writeln!(out, "  The chance that it meets all goals is {}.", chance_text(best.chance))?;
        }
        if self.has_scale() && self.study().contexts.count() > 1 && best.fragility.likely.is_finite() {
            let [likely, pessimistic] = [best.fragility.likely, best.fragility.pessimistic].map(fragility_text);
            writeln!(
                out,
                "  The fragility of its weakest goal within the declared contexts is most likely {likely}, and pessimistically {pessimistic}.\n  \
                 That is in standard deviations of the goal's results."
            )?;
        }
        self.write_conflict(out)?;
        writeln!(out)
    }

    fn write_goal(&self, out: &mut Formatter, verdict: &Verdict, sides: &[usize]) -> fmt::Result {
        let (side, found) = (&self.sides[sides[0]], &verdict.by_side[sides[0]]);
        let (column, expected) = (&side.study.goal.column, side.result_text(found, found.expectation.likely));
        if !side.evidence.has_scale {
            return writeln!(
                out,
                "  Expected {column}: about {expected}. The results do not yet show how far off that may be."
            );
        }
        let [low, high] = side.interval(found).map(|end| side.result_text(found, side.study.goal.sign * end));
        let chance = chance_text(verdict.chance_of(sides));
        writeln!(
            out,
            "  Expected {column}: {expected}, and with 95% probability between {low} and {high}. Chance of its goal: {chance}."
        )
    }

    fn write_conflict(&self, out: &mut Formatter) -> fmt::Result {
        let Some(conflict) = &self.conflict else { return Ok(()) };
        let outlook = if self.is_out_of_reach() { "No action looks able" } else { "So far no action is likely" };
        match &conflict.goals[..] {
            [only] => writeln!(out, "  {outlook} to meet the goal for {only}, even alone.")?,
            goals => writeln!(out, "  {outlook} to meet all goals: {} conflict.", goals.join(" and "))?,
        }
        for ((goal, action), offer) in conflict.ways_out.iter().zip(&self.offers) {
            let Some((side, found)) =
                self.sides.iter().zip(&offer.by_side).find(|(side, _)| side.study.goal.column == *goal)
            else {
                continue;
            };
            let expected = side.result_text(found, found.expectation.likely);
            writeln!(
                out,
                "  To meet the others, {goal} must give way to about {expected}, at {}.",
                self.study().action_text(action)
            )?;
        }
        if conflict.ways_out.is_empty() {
            writeln!(out, "  More than one goal must give way.")?;
        }
        Ok(())
    }
}
