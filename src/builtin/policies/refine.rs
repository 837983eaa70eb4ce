//! Improves the best listed action within continuous bounds.

use crate::engine::{Action, Choice, Solution, Status, View};
use crate::error::Result;
use crate::math::gp::Slice;
use crate::math::matrix::Vector;
use crate::math::minimise::Search;

/// Whether a policy wants its score high or low.
#[derive(Debug, Clone, Copy)]
pub enum Aim {
    High = -1,
    Low = 1,
}

#[derive(Debug, Default)]
pub struct Refiner {
    /// The last round's action, which is usually near the next.
    previous: Option<Vec<f64>>,
    slice: Slice,
    values: Vector,
}

impl Refiner {
    /// With listed actions, returns `choice`. In a box, descends from it and from the last choice.
    ///
    /// `criterion` scores one action's values, and writes how much raising each would improve the
    /// score: the witness, by the envelope theorem. An infinite score marks an infeasible action.
    pub fn refine(
        &mut self,
        view: &View,
        mut choice: Choice,
        aim: Aim,
        mut criterion: impl FnMut(&[f64], &mut [f64]) -> Result<Solution>,
    ) -> Result<Choice> {
        if !view.actions.is_continuous() {
            return Ok(choice);
        }
        let (sign, bounds) = (f64::from(aim as i8), view.actions.bounds());
        let first = choice.point(view.actions)?.coordinates.to_vec();
        let mut weights = vec![0.0; view.contexts.count()];
        let mut objective = |action: &[f64], gradient: &mut [f64]| {
            if !view.belief.allows(action) {
                return Ok(f64::INFINITY);
            }
            view.belief.values_at(action, &mut self.slice, &mut self.values);
            let found = criterion(&self.values, &mut weights)?;
            if found.value.is_finite() {
                view.belief.add_gradient(action, &self.slice, &weights, gradient);
                gradient.iter_mut().for_each(|slope| *slope = -*slope);
            }
            if sign * found.value < sign * choice.score {
                choice = Choice { action: Action::Free(action.to_vec()), score: found.value, status: found.status };
            }
            Ok(sign * found.value)
        };
        let step = 0.5 * libm::pow(view.actions.count() as f64, -1.0 / bounds.len() as f64);
        let search = Search { bounds: &bounds, step, budget: 6 + 3 * bounds.len(), tolerance: 1e-3 };
        for start in [Some(first), self.previous.take()].into_iter().flatten() {
            search.descend(&start, &mut objective)?;
        }
        self.previous = Some(choice.point(view.actions)?.coordinates.to_vec());
        Ok(choice)
    }
}

pub fn solved(value: f64) -> Result<Solution> {
    Ok(Solution::new(value, 0.0, Status::Solved))
}
