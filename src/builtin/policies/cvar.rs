//! Conditional value at risk (Rockafellar and Uryasev, 2000): the mean of the worst `alpha` of the
//! reference's mass, which is its score. An `alpha` of 1 is SO.

use crate::{Choice, Plugin, Policy, Random, Range, Refiner, Registry, Result, Solution, View, first_greatest};

const ALPHA: f64 = 0.2;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("cvar", "conditional value at risk: the best mean over the reference's worst outcomes")
        .setting("alpha", ALPHA, "the share of worst outcomes, in (0, 1]");
    registry.add_policy(plugin, |settings| {
        let alpha = settings.number_in("alpha", Range::Share)?.unwrap_or(ALPHA);
        Ok(Box::new(Cvar { alpha, ..Cvar::default() }))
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
            tail.iter().zip(values).map(|(weight, value)| weight * value).sum::<f64>()
        };
        self.scores.clear();
        self.scores.extend((0..view.values.rows()).map(|action| measure(view.values.row(action), &mut self.tail)));
        let best = first_greatest(&self.scores);
        self.refiner.raise(view, Choice::new(best, self.scores[best]), |values, tail| {
            Ok(Solution::exact(measure(values, tail)))
        })
    }
}
