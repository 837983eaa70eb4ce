//! The next trial for several goals.

use super::adopt::SAME_ACTION;
use super::advice::Advice;
use super::batch::{Proposal, Proposer};
use super::confidence::{Lens, spread};
use crate::engine::{Brief, Registry, Value};
use crate::error::{Error, Result};
use crate::math::{extremes, first_least};
use crate::study::model::estimate::WIDTH;

/// Proposes the action that could turn out least fragile.
pub struct Hopeful<'a, 'b> {
    pub sides: &'b mut [Advice<'a>],
    pub registry: &'a Registry,
    pub taken: Vec<Vec<f64>>,
}

impl Hopeful<'_, '_> {
    pub fn forget_pending(&mut self) {
        self.sides.iter_mut().for_each(|side| side.learner.clear_pending());
    }
}

impl Proposer for Hopeful<'_, '_> {
    fn action(&mut self) -> Result<Vec<f64>> {
        let (lens, mut solver) =
            (Lens::new(self.sides, self.sides[0].learner.beta()), self.registry.create_solver(&Value::Null)?);
        let actions = &self.sides[0].study.model().actions;
        let reach = if actions.is_continuous() { 0.5 * SAME_ACTION } else { 0.0 };
        for avoids_taken in [true, false] {
            let is_taken = |action: &[f64]| {
                avoids_taken && self.taken.iter().any(|taken| actions.scaled_distance(taken, action) <= reach)
            };
            if let Some((action, _)) = lens.leaders(1, is_taken, |values| lens.merit(values, &mut *solver))?.pop() {
                return Ok(action);
            }
        }
        Err(Error::new(
            "every action is set aside for failing some goal; remove the failed rows whose cause has been mended",
        ))
    }

    /// That which is most telling for the goal that the action is nearest to missing.
    fn context(&self, action: &[f64]) -> usize {
        let tau = |side: &Advice| side.study.goal.modelled_tau();
        let margin = |side: &Advice| {
            let prediction = side.learner.fantasised(side.reference().weights()).process.predict(action);
            let lows = prediction.mean.iter().zip(&prediction.std).map(|(mean, std)| mean - WIDTH * std);
            (extremes(lows).0 - tau(side)) / spread(side, |value| value)
        };
        let side = &self.sides[first_least(self.sides.iter().map(margin))];
        side.learner
            .ask_context(action, Brief { round: 1, tau: tau(side), reference: side.reference(), true_shift: None })
    }

    fn tell_pending(&mut self, proposal: &Proposal) {
        self.sides.iter_mut().for_each(|side| side.learner.tell_pending(&proposal.action, proposal.context.as_deref()));
        self.taken.push(proposal.action.clone());
    }
}
