//! Stochastic optimisation: the greatest expectation under the reference. Its score is that expectation.

use super::refine::{Aim, Refiner, solved};
use crate::engine::{Choice, Plugin, Policy, Registry, View};
use crate::error::Result;
use crate::math::random::Random;
use crate::math::{first_greatest, simd, weighted_sum};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("so", "stochastic optimisation: the best expectation under the reference");
    registry.add_policy(plugin, |_| Ok(Box::<So>::default()))
}

#[derive(Default)]
pub struct So {
    /// Each listed action's expectation, as of the last choice.
    pub means: Vec<f64>,
    refiner: Refiner,
}

impl Policy for So {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        self.means.resize(view.values.rows(), 0.0);
        simd::row_dots(view.values, view.reference.blocks, &mut self.means);
        let best = first_greatest(&self.means);
        self.refiner.refine(view, Choice::new(best, self.means[best]), Aim::High, |values, weights| {
            weights.copy_from_slice(view.reference.weights());
            solved(weighted_sum(weights, values))
        })
    }
}
