//! Reasons to doubt finished advice.

use super::advice::{Advice, Progress};
use crate::engine::{Registry, Source};
use crate::error::Result;
use crate::math::misses;
use crate::output::text::significant;
use crate::study::model::validation::Validation;
use crate::study::sheet::trials::{Complete, State};
use crate::study::sheet::warning::{Warning, listing};
use crate::study::spec::study::Study;

/// Several times the 5% that a sound model leaves outside its band, as in the check of experiments.
const TOO_OFTEN_OUTSIDE: f64 = 0.3;
/// So many results of one action have a mean worth holding against the model's.
const ENOUGH_REPEATS: usize = 5;

impl<'a> Advice<'a> {
    /// The advice, with all its warnings.
    pub fn checked(study: &'a Study, registry: &'a Registry, count: usize, progress: Progress) -> Result<Self> {
        let mut advice = Self::new(study, registry, count, progress)?;
        advice.warnings = advice.all_warnings();
        Ok(advice)
    }

    /// Those of the sheet, which it hands over, and those of the advice.
    pub fn all_warnings(&mut self) -> Vec<Warning> {
        let checks = [
            Self::set_aside,
            Self::all_running,
            Self::short_batch,
            Self::poor_fit,
            Self::best_failed,
            Self::coarse_contexts,
            Self::skewed_results,
        ];
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.extend(checks.iter().filter_map(|check| check(self)));
        for warning in warnings.iter_mut().filter(|warning| !warning.lines.is_empty()) {
            warning.text = format!("{}, {}", self.study.observations.path().display(), warning.text);
        }
        warnings
    }

    fn set_aside(&self) -> Option<Warning> {
        let actions = &self.study.actions;
        let is_closed = |action: &&[f64]| !self.learner.allows(actions.locate(action));
        let failed: Vec<&[f64]> = self.sheet.in_state(State::Failed).map(|trial| &trial.action[..]).collect();
        let text = if actions.is_continuous() {
            failed.iter().any(is_closed).then(|| "the actions at and around them".to_owned())?
        } else {
            let mut closed = (0..actions.count())
                .map(|index| actions.point(index))
                .filter(|action| !self.learner.allows(*action))
                .peekable();
            closed.peek()?;
            listing(closed.map(|action| self.study.action_text(action.coordinates)), "; ")
        };
        let text = format!(
            "these trials failed, so the advice sets aside {text}. Remove the rows if the cause has been mended"
        );
        Some(Warning::new("set_aside", self.lines_in(State::Failed), &text))
    }

    fn all_running(&self) -> Option<Warning> {
        self.is_all_running().then(|| {
            let text = "every action that could be proposed is already running. Wait for a result: the next trial only repeats one";
            Warning::new("all_running", self.lines_in(State::Pending), text)
        })
    }

    fn short_batch(&self) -> Option<Warning> {
        let text = format!(
            "only {} of the {} trials are proposed, as any other would repeat one that is proposed or running",
            self.batch.len(),
            self.count
        );
        (self.batch.len() < self.count).then(|| Warning::new("short_batch", Vec::new(), &text))
    }

    fn poor_fit(&self) -> Option<Warning> {
        let Validation { explained, outside, .. } = self.validation?;
        let column = &self.study.goal.column;
        let problem = match () {
            () if outside > TOO_OFTEN_OUTSIDE => format!(
                "is far too sure of itself: {:.0}% of the results lie outside the band that the others give them",
                100.0 * outside
            ),
            () if explained <= 0.0 && self.evidence.is_enough => {
                "predicts each result from the others no better than their average does".to_owned()
            }
            () => return None,
        };
        let text = format!(
            "the model of `{column}` {problem}, so the advice is little more than a guess. Add trials, or check the study's columns, scales and `model`"
        );
        Some(Warning::new("poor_fit", Vec::new(), &text))
    }

    fn best_failed(&self) -> Option<Warning> {
        let best = &self.best()?.action;
        let failed = self.sheet.in_state(State::Failed).filter(|trial| trial.action == *best);
        let lines: Vec<usize> = failed.map(|trial| trial.line).collect();
        let all = lines.len() + self.sheet.complete().filter(|trial| trial.action == best).count();
        let text = format!(
            "the best action failed in {} of its {all} trials, and its figures hold only for when it works. Find the cause before you adopt it",
            lines.len()
        );
        (!lines.is_empty()).then(|| Warning::new("best_failed", lines, &text))
    }

    /// An empirical reference counts each trial for the nearest declared context, which may be far from it.
    fn coarse_contexts(&self) -> Option<Warning> {
        let (best, contexts) = (self.best()?, &self.study.model().contexts);
        if !matches!(self.study.reference, Source::Empirical(_))
            || !self.study.given.is_empty()
            || !self.evidence.has_scale
            || self.has_other_contexts()
        {
            return None;
        }
        let reward = |context: &[f64]| {
            self.study.goal.reward(self.learner.grid().process.predictive_at(&best.action, context).mean)
        };
        let moved = |trial: Complete| {
            reward(trial.context) - reward(contexts.point(contexts.nearest(trial.context)).coordinates)
        };
        let error = self.sheet.complete().map(moved).sum::<f64>() / self.evidence.results as f64;
        (error.abs() > best.expectation.likely - best.expectation.pessimistic).then(|| {
            let text = format!(
                "the reference counts each trial for the nearest declared context, which moves the expected `{}` by {}. Declare finer `contexts`",
                self.study.goal.column,
                significant(error.abs(), 2)
            );
            Warning::new("coarse_contexts", Vec::new(), &text)
        })
    }

    /// Logarithms hide rare huge results, which may make up most of a mean.
    fn skewed_results(&self) -> Option<Warning> {
        let (best, goal) = (self.best()?, &self.study.goal);
        let own: Vec<Complete> = self.sheet.complete().filter(|trial| trial.action == best.action).collect();
        let miss = |trial: &Complete| {
            goal.reward(trial.value) - best.likely[self.study.model().contexts.nearest(trial.context)]
        };
        let measured = best.expectation.likely + own.iter().map(miss).sum::<f64>() / own.len() as f64;
        let is_refuted = measured < best.expectation.pessimistic && misses(measured, goal.tau);
        (goal.is_log && own.len() >= ENOUGH_REPEATS && is_refuted).then(|| {
            let text = format!(
                "the best action's own results average about {}, which misses tau and lies outside its interval. They do not scatter evenly in ratios, so remove `transform`",
                significant(goal.result(measured), 3)
            );
            Warning::new("skewed_results", Vec::new(), &text)
        })
    }
}
