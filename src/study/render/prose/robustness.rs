//! Describes the contexts in which an action misses a goal, and how large a shift it survives.

use super::writer::{Role, Writer, all_goals};
use crate::engine::Direction;
use crate::input::listing;
use crate::math::dimension::{Dimension, to_decimal_place};
use crate::math::{extremes, first_least};
use crate::output::text::{context_text, measured_text, point_text, significant, value_text};
use crate::study::decide::{
    Assessment, Basis, Break, FailedPart, GoalSummary, Nominal, Place, Recommendation, Survival, Values,
};
use crate::study::model::{Estimate, Readings};
use crate::study::render::digits::{Shown, fragility_text, limit_text};

/// A difference in robustness, or in an effect, is left out if it is at most this fraction.
const ALIKE: f64 = 0.1;
/// The most characters of an action that is named within a sentence.
const SHORT_ACTION: usize = 24;

fn percentage(share: f64) -> String {
    if share < 0.01 { "under 1%".to_owned() } else { format!("{:.0}%", (100.0 * share).floor()) }
}

fn failures_text(FailedPart { conditions, trials }: &FailedPart) -> String {
    let condition = |(axis, values): &(Dimension, Values)| match *values {
        Values::From(x) => format!("{} of {} or more", axis.name, measured_text(axis, x)),
        Values::UpTo(x) => format!("{} of {} or less", axis.name, measured_text(axis, x)),
        Values::Level(x) => format!("{} = {}", axis.name, value_text(axis, x)),
    };
    let count = if *trials == 2 { "both".to_owned() } else { format!("all {trials}") };
    format!("{count} trials with {} failed", listing(conditions.iter().map(condition), " and "))
}

impl Writer<'_> {
    /// The shift that the recommended action survives, or where the centre of a window misses a goal.
    pub fn lesser_findings(&self, advice: &Recommendation) -> Vec<String> {
        if let Some(window) = &advice.window {
            let violations = window.found.iter().flat_map(|found| self.violations(&found.breaks));
            return violations.map(|own| format!("at the centre, {own}")).collect();
        }
        advice.best().map(|best| self.shifts(best, advice.survival, advice.nominal.as_ref())).unwrap_or_default()
    }

    pub fn robustness(&mut self, mut findings: Vec<String>) {
        findings.extend(self.basis.sheet.unseen.iter().map(|(column, names)| {
            format!(
                "no trial has a result for {column} = {}, so predictions there are extrapolated",
                listing(names.iter().cloned(), ", ")
            )
        }));
        if !self.basis.can_shift() {
            findings.clear();
        }
        findings.extend(self.basis.sheet.failed_part.as_ref().map(failures_text));
        self.list("Robustness:", findings);
    }

    pub fn list(&mut self, heading: &str, findings: Vec<String>) {
        if !findings.is_empty() {
            self.section("When it would fail");
            self.say(Role::Heading, heading);
            findings.into_iter().for_each(|finding| self.say(Role::Item, finding));
        }
    }

    pub fn violations(&self, breaks: &[Break]) -> Vec<String> {
        let of_bound = |all: &[Break]| {
            let Break { goal, bound, is_certain, .. } = all[0];
            let verb = match (bound.direction, is_certain) {
                (Direction::High, true) => "falls below",
                (Direction::High, false) => "may fall below",
                (Direction::Low, true) => "rises above",
                (Direction::Low, false) => "may rise above",
            };
            let places: Vec<String> = all.iter().map(|own| self.place(own)).collect();
            format!("mean {} {verb} {} {}", self.basis.goals[goal].goal.column, limit_text(bound), places.join(", or "))
        };
        breaks.chunk_by(|a, b| (a.goal, a.bound) == (b.goal, b.bound)).map(of_bound).collect()
    }

    pub fn shifts(&self, found: &Assessment, survival: Option<Survival>, nominal: Option<&Nominal>) -> Vec<String> {
        let mut findings = match survival {
            _ if !self.basis.has_probabilities() || !found.fragility.likely.is_finite() => Vec::new(),
            Some(survival) => self.fragility(found, survival, nominal),
            None => vec![self.without_breaks(found)],
        };
        let goals = self.basis.goals.iter().zip(&found.estimates);
        findings.extend(goals.filter_map(|(own, estimate)| self.worst_context(own, estimate, found)));
        findings
    }

    /// Names only the variables that, changed alone, change the `results` by a tenth of the greatest such effect.
    fn context(&self, index: usize, results: &[f64], found: &Assessment) -> String {
        let Basis { contexts, actions, .. } = self.basis;
        let point = contexts.point(index).coordinates;
        let effect = |axis: usize| {
            let is_beside = |other: &[f64]| (0..point.len()).all(|own| own == axis || other[own] == point[own]);
            let beside = contexts.points().zip(results).filter(|(other, _)| is_beside(other));
            let changes: Vec<f64> = beside.map(|(_, own)| (own - results[index]).abs()).collect();
            // A listed context may have no neighbour to compare with.
            (changes.len() > 1).then(|| extremes(changes).1)
        };
        let effects: Vec<Option<f64>> = (0..point.len()).map(effect).collect();
        let least = ALIKE * extremes(effects.iter().flatten().copied()).1;
        let text =
            context_text(contexts, point, actions, &found.action, |axis| effects[axis].is_none_or(|own| own >= least));
        if text.is_empty() { "no offset".to_owned() } else { text }
    }

    /// The shift that the action survives, and what a greater one costs, each beside that of the best action on average.
    fn fragility(
        &self,
        found: &Assessment,
        Survival { goal, context, share, shift }: Survival,
        nominal: Option<&Nominal>,
    ) -> Vec<String> {
        let (name, estimate) = (&self.basis.goals[goal].goal.column, &found.estimates[goal]);
        let unit = if estimate.share.is_some() { format!("the share of {name} in spec") } else { name.clone() };
        let mut findings = vec![
            format!(
                "the goal for {name} holds until {} of runs {} {}, which is a shift of {}",
                percentage(share),
                if self.basis.declared_contexts.count() > 1 { "move to" } else { "have" },
                self.context(context, &estimate.decisive().by_context, found),
                significant(shift, 2)
            ),
            format!(
                "fragility {}: the most by which {unit} can miss its goal, per unit of such a shift",
                fragility_text(estimate.fragility())
            ),
        ];
        findings.extend(nominal.and_then(|nominal| self.comparison(found, (goal, share), nominal)));
        findings
    }

    /// `None` if the action with the best average is much the same.
    fn comparison(
        &self,
        found: &Assessment,
        (goal, share): (usize, f64),
        Nominal { assessment, survival }: &Nominal,
    ) -> Option<String> {
        // That action may break first on another goal, whose fragility is in other units.
        let other_goal = survival.map_or(goal, |own| own.goal);
        let (own, other) =
            (found.estimates[goal].fragility().likely, assessment.estimates[other_goal].fragility().likely);
        let other_share = survival.map_or(1.0, |own| own.share);
        let is_alike =
            goal == other_goal && (own - other).abs() <= ALIKE * own && (share - other_share).abs() <= ALIKE * share;
        if is_alike || self.basis.actions.is_same_action(&assessment.action, &found.action) {
            return None;
        }
        let action =
            Some(point_text(&self.basis.actions, &assessment.action)).filter(|own| own.chars().count() <= SHORT_ACTION);
        let holds = match survival {
            None => "holds in every context".to_owned(),
            Some(_) if goal == other_goal => format!("holds until {}", percentage(other_share)),
            Some(_) => {
                format!("holds for {} until {}", self.basis.goals[other_goal].goal.column, percentage(other_share))
            }
        };
        Some(format!(
            "by comparison, the action with the best average{} {holds}, with a fragility of {}{}",
            action.map(|own| format!(" ({own})")).unwrap_or_default(),
            fragility_text(Readings::all(other)),
            if goal == other_goal && other < own { ", but is less well known" } else { "" }
        ))
    }

    /// For an action that is expected to meet its goals in every context.
    fn without_breaks(&self, found: &Assessment) -> String {
        let goals = all_goals(self.basis);
        let scope = if self.basis.declared_contexts.count() > 1 {
            "in every declared context"
        } else {
            "at every offset of the tolerance"
        };
        let others = if self.basis.sheet.has_other_contexts { "; some trials ran in other contexts" } else { "" };
        match found.weakest.filter(|_| found.fragility.pessimistic > 0.0) {
            Some(goal) => format!(
                "it is expected to meet {goals} {scope}, but that is not yet sure for {}{others}",
                self.basis.goals[goal].goal.column
            ),
            None => format!("even the pessimistic estimate meets {goals} {scope}{others}"),
        }
    }

    /// For a preference without bounds whose result clearly depends on the context.
    fn worst_context(&self, summary: &GoalSummary, estimate: &Estimate, found: &Assessment) -> Option<String> {
        let (sign, shown) = (
            summary.goal.prefer.filter(|_| summary.goal.bounds.is_empty())?.sign(),
            Shown::expected(summary, estimate),
        );
        let worst = first_least(estimate.by_context.iter().map(|result| sign * result));
        let ([low, high], result) = (estimate.interval, estimate.by_context[worst]);
        let is_clear = summary.sufficiency.has_scale
            && (result - estimate.expected).abs() > (high - low).max(0.01 * summary.extent);
        is_clear.then(|| {
            format!(
                "{} is worst with {}: {}",
                summary.goal.column,
                self.context(worst, &estimate.by_context, found),
                shown.like(result)
            )
        })
    }

    fn place(&self, Break { place, trials, .. }: &Break) -> String {
        let contexts = &self.basis.declared_contexts;
        let mut tested = match trials {
            0 => "no trial ran there".to_owned(),
            1 => "1 trial of any action ran there".to_owned(),
            count => format!("{count} trials of any action ran there"),
        };
        let place = match place {
            Place::Stretch { axis, ends, tried: [least, most] } => {
                let axis = &contexts.dimensions()[*axis];
                let about = |x: f64| match axis.scale.is_log() {
                    true => significant(x, 2),
                    false => to_decimal_place(x, axis.span() / 20.0).to_string(),
                };
                let (range, edge) = match ends.map(|end| end.map(about)) {
                    [Some(low), Some(high)] => (format!("between about {low} and {high}"), None),
                    [Some(low), None] => {
                        (format!("above about {low}"), Some(format!("above {}", measured_text(axis, *most))))
                    }
                    [None, high] => (
                        format!("below about {}", high.unwrap_or_default()),
                        Some(format!("below {}", measured_text(axis, *least))),
                    ),
                };
                if let Some(edge) = edge.filter(|_| *trials == 0 && least <= most) {
                    tested = format!("no trial {edge}");
                }
                format!("when {} is {range}", axis.name)
            }
            Place::Names { axis, levels } => {
                let axis = &contexts.dimensions()[*axis];
                format!(
                    "when {} is {}",
                    axis.name,
                    listing(levels.iter().map(|level| value_text(axis, *level)), " or ")
                )
            }
            Place::Together(worst) => {
                format!("only in some combinations of contexts, the worst being {}", point_text(contexts, worst))
            }
        };
        format!("{place} ({tested})")
    }
}
