//! Describes the contexts in which an action misses a goal, and how large a shift it survives.

use super::writer::{Role, Writer, all_goals};
use crate::engine::Direction;
use crate::input::listing;
use crate::math::dimension::to_decimal_place;
use crate::math::first_least;
use crate::output::text::{context_text, coordinate_text, point_text, significant};
use crate::study::decide::{Assessment, Break, GoalSummary, Nominal, Place, Recommendation, Survival};
use crate::study::model::{Estimate, Readings};
use crate::study::render::digits::{Shown, fragility_text};

fn percentage(share: f64) -> String {
    if share < 0.01 { "under 1%".to_owned() } else { format!("{:.0}%", (100.0 * share).floor()) }
}

impl Writer<'_> {
    pub fn robustness_of_best(&mut self, advice: &Recommendation) {
        if let Some(best) = advice.best() {
            self.robustness(best, advice.survival, &advice.breaks, advice.nominal.as_ref());
        }
    }

    pub fn robustness(
        &mut self,
        found: &Assessment,
        survival: Option<Survival>,
        breaks: &[Break],
        nominal: Option<&Nominal>,
    ) {
        let basis = self.basis;
        if !basis.can_shift() {
            return;
        }
        let of_bound = |all: &[Break]| {
            let Break { goal, bound, .. } = all[0];
            let verb = if bound.direction == Direction::High { "falls below" } else { "rises above" };
            let places: Vec<String> = all.iter().map(|own| self.place(own)).collect();
            format!("mean {} {verb} {} {}", basis.goals[goal].goal.column, bound.limit + 0.0, places.join(", or "))
        };
        let mut findings: Vec<String> =
            breaks.chunk_by(|a, b| (a.goal, a.bound) == (b.goal, b.bound)).map(of_bound).collect();
        if basis.has_probabilities() && found.fragility.likely.is_finite() {
            findings.extend(match survival {
                Some(survival) => self.fragility(found, survival, nominal),
                None => vec![self.without_breaks(found)],
            });
        }
        findings.extend(
            basis
                .goals
                .iter()
                .zip(&found.estimates)
                .filter_map(|(own, estimate)| self.worst_context(own, estimate, found)),
        );
        findings.extend(basis.sheet.unseen.iter().map(|(column, names)| {
            format!(
                "no trial has a result for {column} = {}, so predictions there are extrapolated",
                listing(names.iter().cloned(), ", ")
            )
        }));
        if !findings.is_empty() {
            self.section("When it would fail");
            self.say(Role::Heading, "Robustness:");
            findings.into_iter().for_each(|finding| self.say(Role::Item, finding));
        }
    }

    fn context(&self, index: usize, found: &Assessment) -> String {
        context_text(
            &self.basis.contexts,
            self.basis.contexts.point(index).coordinates,
            &self.basis.actions,
            &found.action,
        )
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
                self.context(context, found),
                significant(shift, 2)
            ),
            format!(
                "fragility {}: the most by which {unit} can miss its goal, per unit of shift",
                fragility_text(estimate.fragility())
            ),
        ];
        findings.extend(nominal.map(|Nominal { assessment, survival }| {
            if self.basis.actions.is_same_action(&assessment.action, &found.action) {
                return "this is also the best action on average".to_owned();
            }
            let own = fragility_text(Readings::all(assessment.estimates[goal].fragility().likely));
            let survives = survival.map_or("100%".to_owned(), |own| percentage(own.share));
            format!("the best action on average holds until {survives} of runs are at its worst, and has a fragility of {own}")
        }));
        findings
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
            format!("{} is worst at {}: {}", summary.goal.column, self.context(worst, found), shown.like(result))
        })
    }

    fn place(&self, Break { place, trials, .. }: &Break) -> String {
        let contexts = &self.basis.declared_contexts;
        let mut tested = match trials {
            0 => "no trial there".to_owned(),
            1 => "1 trial there".to_owned(),
            count => format!("{count} trials there"),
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
                    tested = format!("no trial {edge}");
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
        format!("{place} ({tested})")
    }
}
