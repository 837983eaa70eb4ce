//! Relates goals to the outputs of a problem.
//!
//! Each goal's result is the output of the same index. A goal with a reliability has a second output, after all of
//! those, and its limit applies to that one.

use super::objective::{Limit, Preference};
use super::problem::Problem;
use crate::engine::target::Target;

/// Each goal, with the sign that turns its result into its output's reward.
pub struct Goals<'a>(pub Vec<(&'a Target, f64)>);

impl Goals<'_> {
    /// The goals that have a reliability.
    pub fn reliable(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&goal| self.0[goal].0.reliability.is_some())
    }

    pub fn preferences(&self) -> Vec<Preference> {
        let of_goal = |(output, (target, sign)): (usize, &(&Target, f64))| {
            Some(Preference { output, sign: sign * target.prefer?.sign() })
        };
        self.0.iter().enumerate().filter_map(of_goal).collect()
    }

    /// The bounds of a goal, as limits on its result.
    pub fn bounds(&self, output: usize) -> impl Iterator<Item = Limit> {
        let (target, sign) = self.0[output];
        target.bounds.iter().map(move |bound| Limit { output, sign: sign * bound.sign(), tau: bound.tau() })
    }

    /// A trial's least margin from the `safe` bounds, in spreads, or `None` if it lacks a goal's `result`.
    pub fn safety_margin(&self, problem: &Problem, result: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        let mut least = f64::INFINITY;
        for (index, (goal, _)) in self.0.iter().enumerate().filter(|(_, (goal, _))| goal.is_safe) {
            let result = result(index)?;
            let margins = goal.bounds.iter().map(|bound| bound.margin(result) / problem.outputs[index].spread);
            least = margins.fold(least, f64::min);
        }
        Some(least)
    }

    /// The limits that decide whether the selected goals are met.
    pub fn limits(&self, is_selected: impl Fn(usize) -> bool) -> Vec<Limit> {
        let of_goal = |goal: usize| match self.reliable().position(|own| own == goal) {
            Some(position) => vec![Limit { output: self.0.len() + position, sign: 1.0, tau: 0.0 }],
            None => self.bounds(goal).collect(),
        };
        (0..self.0.len()).filter(|&goal| is_selected(goal)).flat_map(of_goal).collect()
    }
}
