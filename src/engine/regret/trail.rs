//! Follows an optimum of the noise-free reward in a box, as the question changes from round to round.

use std::collections::HashMap;

use crate::error::Result;
use crate::math::compass;
use crate::math::minimise::{Objective, Search};
use crate::math::space::Space;

const EVALUATIONS_PER_DIMENSION: usize = 50;
/// A search that only follows one up has this share of its first step, and of its evaluations.
const FOLLOWING: f64 = 0.125;

/// By seed, where the last search from it ended.
#[derive(Default)]
pub struct Trail(HashMap<usize, Vec<f64>>);

impl Trail {
    pub fn descend(&mut self, actions: &Space, seed: usize, cost: &mut Objective) -> Result<()> {
        let last = self.0.remove(&seed);
        let start = last.as_deref().unwrap_or(actions.point(seed).coordinates);
        let (bounds, dimensions) = (actions.bounds(), actions.dimensions().len() as f64);
        // Half the way to the next seed.
        let step = 0.5 * libm::pow(actions.count() as f64, -1.0 / dimensions);
        let probe = |start: &[f64], share: f64, cost: &mut Objective| {
            let budget = (share * EVALUATIONS_PER_DIMENSION as f64 * dimensions).ceil() as usize;
            Search { bounds: &bounds, step: share * step, budget, tolerance: 0.0 }
                .probe(start, cost)
                .map(|found| found.point)
        };
        let end = if !actions.is_plain() {
            compass::descend(actions, start, |_| true, &mut |action| cost(action, &mut []))?
        } else if last.is_none() {
            probe(start, 1.0, cost)?
        } else {
            let near = probe(start, FOLLOWING, cost)?;
            let has_run_off = actions.scaled_distance(start, &near) > FOLLOWING * step;
            if has_run_off { probe(&near, 1.0, cost)? } else { near }
        };
        self.0.insert(seed, end);
        Ok(())
    }
}
