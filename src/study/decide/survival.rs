//! How large a shift an action survives, in terms that a reader can picture.

use super::assessment::Assessment;
use super::problem::Posed;
use crate::engine::{Bound, Criterion, Direction, Objective, optimum};
use crate::error::Result;
use crate::math::{first_least, weighted_sum};
use crate::study::model::{Depth, Fitted};

/// The least share of runs that can break a goal by moving to one context, at the posterior mean.
#[derive(Debug, Clone, Copy)]
pub struct Survival {
    pub goal: usize,
    pub context: usize,
    pub share: f64,
    /// The distance of that shift from the reference distribution.
    pub shift: f64,
}

impl Survival {
    /// `None` if no context breaks a goal. The share is 0 if a goal is missed without any shift.
    pub fn of(fitted: &Fitted, found: &Assessment) -> Option<Self> {
        let reference = fitted.reference();
        let of_bound = |goal: usize, bound: Bound| {
            let margins: Vec<f64> =
                found.estimates[goal].decisive().by_context.iter().map(|own| bound.margin(*own)).collect();
            let (context, margin) =
                (first_least(margins.iter().copied()), weighted_sum(reference.weights(), &margins).max(0.0));
            (margins[context] < 0.0).then(|| (goal, context, margin / (margin - margins[context])))
        };
        let all = fitted.study.goals.iter().enumerate().flat_map(|(index, goal)| {
            let bounds =
                goal.reliability.map_or(goal.bounds.clone(), |limit| vec![Bound { direction: Direction::High, limit }]);
            bounds.into_iter().filter_map(move |bound| of_bound(index, bound))
        });
        let (goal, context, share) = all.min_by(|a, b| a.2.total_cmp(&b.2))?;
        let mut moved: Vec<f64> = reference.weights().iter().map(|weight| (1.0 - share) * weight).collect();
        moved[context] += share;
        Some(Self {
            goal,
            context,
            share,
            shift: reference.distance.between(&moved, reference.weights(), &mut Default::default()),
        })
    }
}

/// The action that is best on average, with which a robust recommendation is compared.
pub struct Nominal {
    pub assessment: Assessment,
    pub survival: Option<Survival>,
}

impl Nominal {
    /// `None` unless the recommendation is chosen for its robustness.
    pub fn find(fitted: &Fitted, Posed { problem, objective, .. }: &Posed) -> Result<Option<Self>> {
        if objective.criterion != Criterion::Fragility || !fitted.is_enough() {
            return Ok(None);
        }
        let Some(action) = optimum(problem, &Objective::margin(objective.limits.clone()), &[0.0])?.pop() else {
            return Ok(None);
        };
        let assessment = Assessment::new(fitted, &action, Depth::Interval)?;
        Ok(Some(Self { survival: Survival::of(fitted, &assessment), assessment }))
    }
}
