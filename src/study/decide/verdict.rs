//! How actions fare against all goals, and which to adopt.

use super::adopt::{SHORTLIST, apart};
use super::advice::Advice;
use super::confidence::{Lens, spread};
use super::propose::nearest_allowed;
use crate::engine::{Registry, Value};
use crate::error::Result;
use crate::math::extremes;
use crate::study::model::estimate::{Assessment, Assessor, Readings, STRETCH, WIDTH};

/// One action against all goals.
pub struct Verdict {
    pub action: Vec<f64>,
    pub by_side: Vec<Assessment>,
    /// That it meets all, if the goals' errors are independent.
    pub chance: f64,
    /// The greatest of the sides', each in its spread.
    pub fragility: Readings<f64>,
    /// The least of the sides' likely margins, each in its spread.
    margin: f64,
}

/// The positions of each goal's sides.
pub fn by_goal(sides: &[Advice]) -> Vec<Vec<usize>> {
    let of_goal = |column: &String| (0..sides.len()).filter(|&side| sides[side].study.goal.column == *column).collect();
    sides[0].study.result_columns.iter().map(of_goal).collect()
}

impl Verdict {
    /// An expectation cannot miss both sides of one goal, so their risks add.
    pub fn chance_of(&self, sides: &[usize]) -> f64 {
        (1.0 - sides.iter().map(|&side| 1.0 - self.by_side[side].chance).sum::<f64>()).max(0.0)
    }
}

pub struct Judge<'a> {
    sides: &'a [Advice<'a>],
    registry: &'a Registry,
    assessors: Vec<Assessor<'a>>,
}

impl<'a> Judge<'a> {
    pub fn new(sides: &'a [Advice<'a>], registry: &'a Registry) -> Self {
        let assessor =
            |side: &'a Advice| Assessor::new(side.study, registry, &side.learner, side.reference(), side.validation);
        Self { sides, registry, assessors: sides.iter().map(assessor).collect() }
    }

    pub fn verdict(&self, action: &[f64]) -> Result<Verdict> {
        let by_side = self.assessors.iter().map(|assessor| assessor.assess(action)).collect::<Result<Vec<_>>>()?;
        let greatest = |figure: &dyn Fn(&Assessment, f64) -> f64| {
            let in_spreads = |(side, found): (&Advice, &Assessment)| {
                figure(found, side.study.goal.tau) / spread(side, |value| side.study.goal.reward(value))
            };
            extremes(self.sides.iter().zip(&by_side).map(in_spreads)).1
        };
        let fragility = Readings {
            pessimistic: greatest(&|found, _| found.fragility.pessimistic),
            likely: greatest(&|found, _| found.fragility.likely),
            optimistic: greatest(&|found, _| found.fragility.optimistic),
        };
        let margin = -greatest(&|found, tau| tau - found.expectation.likely);
        let mut verdict = Verdict { action: action.to_vec(), by_side, chance: 0.0, fragility, margin };
        verdict.chance = by_goal(self.sides).iter().map(|goal| verdict.chance_of(goal)).product();
        Ok(verdict)
    }

    /// The assured by their fragility, and the others by their chance, to the percent. The margin breaks ties.
    pub fn rank(&self, is_enough: bool) -> Result<Vec<Verdict>> {
        let (study, mut solver) = (self.sides[0].study, self.registry.create_solver(&Value::Null)?);
        let mut candidates: Vec<Vec<f64>> = Vec::new();
        if is_enough {
            let mut add_leaders = |lens: &Lens| {
                let leaders = lens.leaders(SHORTLIST, |_| false, |values| lens.merit(values, &mut *solver));
                leaders.map(|leaders| candidates.extend(leaders.into_iter().map(|(action, _)| action)))
            };
            add_leaders(&Lens::new(self.sides, 0.0))?;
            let mut lens = Lens::new(self.sides, 1.0);
            for width in [1.0, -1.0, -WIDTH * STRETCH] {
                lens.set_width(width);
                add_leaders(&lens)?;
            }
        } else {
            candidates.extend(self.sides[0].sheet.complete().filter_map(|trial| nearest_allowed(study, trial.action)));
            candidates.retain(|action| self.sides.iter().all(|side| side.learner.allows(study.actions.locate(action))));
        }
        candidates.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        candidates.dedup();
        candidates.retain(|action| !self.sides.iter().any(|side| side.sheet.has_only_failed(action)));
        let mut ranked = candidates.iter().map(|action| self.verdict(action)).collect::<Result<Vec<_>>>()?;
        let percent = |verdict: &Verdict| (100.0 * verdict.chance).round();
        ranked.sort_by(|a, b| {
            let by_safety = a.fragility.pessimistic.total_cmp(&b.fragility.pessimistic);
            by_safety.then(percent(b).total_cmp(&percent(a))).then(b.margin.total_cmp(&a.margin))
        });
        Ok(apart(study, ranked, |verdict| &verdict.action))
    }
}
