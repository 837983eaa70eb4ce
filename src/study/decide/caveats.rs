//! Warnings about finished advice.

use super::assessment::Assessment;
use super::batch::Proposal;
use super::options::AdviceOptions;
use crate::engine::{Problem, Source};
use crate::error::Result;
use crate::input::{date_text, listing};
use crate::math::dimension::Dimension;
use crate::math::is_beyond;
use crate::math::trend::Trend;
use crate::output::text::{point_text, significant};
use crate::study::model::{Fitted, Validation};
use crate::study::sheet::{Observation, Sheet, Warning};

pub struct Caveats<'a> {
    pub fitted: &'a Fitted<'a>,
    pub problem: &'a Problem<'a>,
    pub batch: &'a [Proposal],
    /// The trials that were asked for.
    pub count: usize,
    /// Whether the first only repeats a pending trial, or a trial that had no noise.
    pub is_all_running: bool,
    pub is_exhausted: bool,
    pub best: Option<&'a Assessment>,
    pub options: AdviceOptions,
}

impl Caveats<'_> {
    /// Those of the sheet, and then those of the advice.
    pub fn all(&self) -> Result<Vec<Warning>> {
        let goals = 0..self.fitted.measured().len();
        let mut warnings = self.fitted.sheet.warnings.clone();
        warnings.extend(
            [
                self.safety_unproven(),
                self.levels_not_safe(),
                self.set_aside(),
                self.all_running(),
                self.all_tried(),
                self.short_batch(),
            ]
            .into_iter()
            .flatten(),
        );
        warnings.extend(goals.clone().filter_map(|goal| poor_fit(self.fitted, goal, self.options)));
        warnings.extend([self.best_failed(), self.far_from_trials()].into_iter().flatten());
        warnings.extend(goals.clone().filter_map(|goal| self.optimistic_predictions(goal)));
        for goal in goals {
            warnings.extend(
                [self.drift(goal), self.coarse_contexts(goal)?, self.goal_unmeasured(goal)].into_iter().flatten(),
            );
        }
        Ok(warnings)
    }

    fn safety_unproven(&self) -> Option<Warning> {
        if let Some(index) = self.problem.safe.as_ref()?.untried_context() {
            let study = self.fitted.study;
            let context = study.declared_contexts.point(index / study.tolerances.count()).coordinates;
            let text = format!(
                "no trial has met a context like {}, so safety there is unproven. While such contexts are likely, \
                 trials stay near the safest one. Add a safe trial there, or narrow `contexts`",
                point_text(&study.declared_contexts, context)
            );
            return Some(Warning::new("safety_unproven", Vec::new(), &text));
        }
        let text = "no action is yet known to meet the `safe` bounds with confidence, in every context. The next trials are \
                    the safest that can be found; add a trial that you know to be safer, if you can";
        (!self.problem.safe.as_ref()?.is_confident()).then(|| Warning::new("safety_unproven", Vec::new(), text))
    }

    fn levels_not_safe(&self) -> Option<Warning> {
        let (origins, mut unknown) =
            (Some(self.problem.safe.as_ref()?.origins()).filter(|own| !own.is_empty())?, Vec::new());
        for (index, axis) in self.fitted.study.actions.dimensions().iter().enumerate() {
            let levels = axis.levels.iter().flatten().enumerate();
            let untried = levels.filter(|(level, _)| origins.iter().all(|own| own[index] != *level as f64));
            unknown.extend(untried.map(|(_, name)| format!("{} = {name}", axis.name)));
        }
        let text = format!(
            "no safe trial has {}. A categorical level cannot be approached in small steps, so it is proposed only once \
             you have added a safe trial of it",
            listing(unknown.iter().cloned(), " or ")
        );
        (!unknown.is_empty()).then(|| Warning::new("level_not_safe", Vec::new(), &text))
    }

    fn set_aside(&self) -> Option<Warning> {
        let (actions, Fitted { sheet, failures, .. }) = (&self.fitted.study.actions, self.fitted);
        let text = if actions.is_continuous() {
            let is_any_closed = sheet.failed().any(|trial| failures.of(&trial.action).is_none());
            is_any_closed.then(|| "the actions at and around them".to_owned())?
        } else {
            let mut closed = (0..actions.count()).filter(|&index| failures.of_listed(index).is_none()).peekable();
            closed.peek()?;
            listing(closed.map(|index| point_text(actions, actions.point(index).coordinates)), "; ")
        };
        let text =
            format!("these trials failed, so the advice excludes {text}. Remove the rows if the cause has been fixed");
        Some(Warning::new("set_aside", Sheet::lines(sheet.failed()), &text))
    }

    fn all_running(&self) -> Option<Warning> {
        let sheet = &self.fitted.sheet;
        let text = "every action that could be proposed is already running. Wait for a result: the next trial only repeats one";
        self.is_all_running.then(|| Warning::new("all_running", Sheet::lines(sheet.pending()), text))
    }

    fn all_tried(&self) -> Option<Warning> {
        let text =
            "the results show no noise, and every available action has been tried, so the next trial only repeats one";
        self.is_exhausted.then(|| Warning::new("all_tried", Vec::new(), text))
    }

    fn drift(&self, goal: usize) -> Option<Warning> {
        let outcome = &self.fitted.outcomes[goal];
        let steady = self.fitted.steady_share(goal)?;
        let remedy = match &self.fitted.sheet.dates {
            // As JSON, the name is a key that both YAML and Python take.
            Some((column, dates)) => {
                let key = if column.chars().all(char::is_alphabetic) {
                    column.clone()
                } else {
                    serde_json::json!(column).to_string()
                };
                let first = dates[((1.0 - steady) * dates.len() as f64) as usize];
                format!("`where: {{ {key}: {{ from: {} }} }}` keeps the latest trials", date_text(first))
            }
            None => "keep the later trials by a column of dates or of numbers, as in `where: { date: { from: 2026-01-31 } }`"
                .to_owned(),
        };
        let text = format!(
            "`{}` drifts with the order of the rows, and the advice averages over that. If the cause can recur, make it a context. Otherwise {remedy}",
            outcome.goal.column
        );
        Some(Warning::new("drift", Vec::new(), &text))
    }

    fn short_batch(&self) -> Option<Warning> {
        let text = format!(
            "only {} of the {} trials are proposed, as any other would repeat one that is proposed or running{}",
            self.batch.len(),
            self.count,
            match self.problem.safe {
                Some(_) => ", or is not known to be safe",
                None if self.fitted.study.same_in_batch.is_empty() => "",
                None => ", or would break `same_in_batch`",
            }
        );
        (self.batch.len() < self.count).then(|| Warning::new("short_batch", Vec::new(), &text))
    }

    fn goal_unmeasured(&self, goal: usize) -> Option<Warning> {
        let (outcomes, own) = (self.fitted.measured(), self.fitted.outcomes[goal].sufficiency);
        let is_behind = !own.is_enough && !own.is_flat && outcomes.iter().any(|other| other.sufficiency.is_enough);
        let text = format!(
            "`{}` has been measured at too few actions to decide by; measure it in the next trials",
            outcomes[goal].goal.column
        );
        is_behind.then(|| Warning::new("goal_unmeasured", Vec::new(), &text))
    }

    /// A smooth model overshoots beside a sudden change, and the best predictions are the likeliest to be overshoots.
    fn optimistic_predictions(&self, goal: usize) -> Option<Warning> {
        let outcome = &self.fitted.outcomes[goal];
        let is_untried = self.fitted.trials_of(&self.best?.action) == 0;
        let [predicted, measured] = outcome.overshoot().filter(|_| is_untried)?.map(|own| significant(own, 3));
        let text = format!(
            "the best predictions of `{}` are too optimistic: in cross-validation they average {predicted}, against \
             {measured} measured. Run the recommended action before you rely on its estimate",
            outcome.goal.column
        );
        Some(Warning::new("optimistic_predictions", Vec::new(), &text))
    }

    /// A trend may end anywhere beyond the trials, which the credible interval cannot allow for.
    fn far_from_trials(&self) -> Option<Warning> {
        let (action, Fitted { study, sheet, .. }) = (&self.best?.action, self.fitted);
        let tried = study.model().actions.observing(sheet.measured().map(|trial| &trial.action[..]), false);
        let is_far = |(axis, x): &(&Dimension, &f64)| {
            let [low, high] = axis.tried_bounds();
            Trend::applies_to(axis) && !axis.is_off(action) && is_beyond(axis.scale.warp(**x), (low, high), 1.0)
        };
        let names: Vec<String> =
            tried.dimensions().iter().zip(action).filter(is_far).map(|(axis, _)| format!("`{}`", axis.name)).collect();
        let text = format!(
            "the recommended action lies far outside the tried values of {}. Its estimates assume that the trend \
             continues, so run it before you rely on them",
            listing(names.iter().cloned(), ", ")
        );
        (!names.is_empty() && study.model().fixed.has_trend).then(|| Warning::new("outside_trials", Vec::new(), &text))
    }

    fn best_failed(&self) -> Option<Warning> {
        let (best, sheet) = (&self.best?.action, &self.fitted.sheet);
        let lines = Sheet::lines(sheet.failed().filter(|trial| trial.action == *best));
        let all = sheet.trials.iter().filter(|trial| trial.action == *best && !trial.is_pending()).count();
        let text = format!(
            "the recommended action failed in {} of its {all} trials, and its predictions assume success. Find the cause before you use it",
            lines.len()
        );
        (!lines.is_empty()).then(|| Warning::new("best_failed", lines, &text))
    }

    /// An empirical reference counts each trial for the nearest declared context, which may be far from it.
    fn coarse_contexts(&self, goal: usize) -> Result<Option<Warning>> {
        let Some(best) = self.best else { return Ok(None) };
        let Fitted { study, sheet, outcomes, .. } = self.fitted;
        let (outcome, contexts) = (&outcomes[goal], &study.model().contexts);
        let is_empirical = matches!(study.reference, Source::Empirical(_)) && study.given.is_empty();
        if !is_empirical || !outcome.sufficiency.has_scale || self.fitted.has_other_contexts() {
            return Ok(None);
        }
        let mut points = Vec::new();
        for Observation { context, .. } in sheet.observations(goal) {
            let nearest = contexts.point(contexts.nearest(context)).coordinates;
            if nearest != context {
                points.extend([context, nearest].map(|context| [best.action.clone(), context.to_vec()]));
            }
        }
        let change = |pair: &[f64]| pair[0] - pair[1];
        let error = self.fitted.results_at(goal, &points)?.chunks(2).map(change).sum::<f64>()
            / outcome.sufficiency.results as f64;
        let [low, high] = best.estimates[goal].interval;
        let text = format!(
            "the reference counts each trial for the nearest declared context, which moves the expected `{}` by {}. Declare finer `contexts`",
            outcome.goal.column,
            significant(error.abs(), 2)
        );
        Ok((error.abs() > 0.5 * (high - low)).then(|| Warning::new("coarse_contexts", Vec::new(), &text)))
    }
}

pub fn poor_fit(fitted: &Fitted, goal: usize, options: AdviceOptions) -> Option<Warning> {
    let outcome = &fitted.outcomes[goal];
    let Validation { explained, outside, .. } = outcome.validation?;
    let problem = if outside > options.too_often_outside {
        format!(
            "is overconfident: {:.0}% of the results lie outside their cross-validated 95% predictive interval",
            100.0 * outside
        )
    } else if explained < options.least_explained && outcome.sufficiency.is_enough {
        "predicts little or no better than the mean in cross-validation".to_owned()
    } else {
        return None;
    };
    let text = format!(
        "the model of `{}` {problem}, so the advice is little more than a guess. Add trials, or check the study's parameters, scales and `model`",
        outcome.goal.column
    );
    Some(Warning::new("poor_fit", Vec::new(), &text))
}
