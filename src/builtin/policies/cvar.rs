//! Conditional value at risk (Rockafellar and Uryasev, 2000): the mean of the worst `alpha` of the
//! reference's mass, which is its score. An `alpha` of 1 is SO.

use super::refine::{Aim, Refiner, solved};
use crate::engine::{Choice, Plugin, Policy, Range, Registry, View};
use crate::error::Result;
use crate::math::random::Random;
use crate::math::{first_greatest, weighted_sum};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("cvar", "conditional value at risk: the best mean over the reference's worst outcomes")
        .setting("alpha", 0.2, "the share of worst outcomes, in (0, 1]");
    registry.add_policy(plugin, |settings| {
        Ok(Box::new(Cvar { alpha: settings.fields().number("alpha", Range::Share)?, ..Cvar::default() }))
    })
}

#[derive(Default)]
struct Cvar {
    alpha: f64,
    order: Vec<usize>,
    tail: Vec<f64>,
    scores: Vec<f64>,
    refiner: Refiner,
}

impl Policy for Cvar {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        let reference = view.reference.weights();
        self.order.clear();
        self.order.extend((0..reference.len()).filter(|&context| reference[context] > 0.0));
        self.tail.resize(reference.len(), 0.0);
        let mut measure = |values: &[f64], tail: &mut [f64]| {
            self.order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]).then(a.cmp(&b)));
            tail.fill(0.0);
            let mut left = 1.0_f64;
            for &context in &self.order {
                tail[context] = left.min(reference[context] / self.alpha);
                left -= tail[context];
            }
            weighted_sum(tail, values)
        };
        self.scores.clear();
        self.scores.extend((0..view.values.rows()).map(|action| measure(view.values.row(action), &mut self.tail)));
        let best = first_greatest(&self.scores);
        self.refiner
            .refine(view, Choice::new(best, self.scores[best]), Aim::High, |values, tail| solved(measure(values, tail)))
    }
}
