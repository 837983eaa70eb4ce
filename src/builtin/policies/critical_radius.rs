//! The greatest critical radius (Saday, Yıldırım and Tekin, 2025): how far from the reference every context still
//! reaches the threshold. With offsets and no weight but on 0, that is the largest ball around the action.
//!
//! The score is that radius, where the least value so far is taken to fall in a straight line from one listed distance
//! to the next. That breaks ties, and gives a search its slope. An action that misses τ at the nearest context has its
//! shortfall as a negative score, and one that never does has its least surplus added to the farthest distance.

use crate::{
    Choice, Plugin, Policy, Random, Reference, Refiner, Registry, Result, Solution, Status, View, first_greatest,
};

/// Distances that agree to this share differ by rounding alone.
const ROUNDING: f64 = 1e-9;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin =
        Plugin::new("critical_radius", "the largest ball of contexts, such as offsets, in which all reach tau");
    registry.add_policy(plugin, |_| Ok(Box::<CriticalRadius>::default()))
}

#[derive(Default)]
struct CriticalRadius {
    refiner: Refiner,
}

impl Policy for CriticalRadius {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        let shells = shells(&view.reference);
        let mut slopes = vec![0.0; view.contexts.count()];
        let mut solution = |action| radius(&shells, view.values.row(action), view.tau, &mut slopes);
        let scores: Vec<f64> = (0..view.values.rows()).map(|action| solution(action).value).collect();
        let best = first_greatest(&scores);
        let choice = Choice::new(best, scores[best]).with_status(solution(best).status);
        self.refiner.raise(view, choice, |values, slopes| {
            slopes.fill(0.0);
            Ok(radius(&shells, values, view.tau, slopes))
        })
    }

    fn is_monotone(&self) -> bool {
        true
    }
}

/// The contexts at one distance from the reference.
struct Shell {
    distance: f64,
    contexts: Vec<usize>,
}

/// The nearest first. No shift leads to a context that is infinitely far, so it is in none.
fn shells(reference: &Reference) -> Vec<Shell> {
    let mut contexts: Vec<usize> = (0..reference.weights().len()).collect();
    contexts.retain(|&context| reference.reach(context).is_finite());
    contexts.sort_by(|&a, &b| reference.reach(a).total_cmp(&reference.reach(b)));
    let groups = contexts.chunk_by(|&near, &far| reference.reach(far) <= reference.reach(near) * (1.0 + ROUNDING));
    groups.map(|group| Shell { distance: reference.reach(group[0]), contexts: group.to_vec() }).collect()
}

/// Also writes how much raising a value would add, for those that the score rests on.
fn radius(shells: &[Shell], values: &[f64], tau: f64, slopes: &mut [f64]) -> Solution {
    let lower = |a: usize, b: usize| if values[b] < values[a] { b } else { a };
    let mut inside: Option<(f64, usize)> = None;
    for shell in shells {
        let worst = shell.contexts.iter().copied().fold(shell.contexts[0], lower);
        if values[worst] >= tau {
            inside = Some((shell.distance, inside.map_or(worst, |(_, least)| lower(least, worst))));
            continue;
        }
        let Some((distance, least)) = inside else {
            slopes[worst] = 1.0;
            let mut missed = Solution::exact(values[worst] - tau);
            missed.status = Status::Infeasible;
            return missed;
        };
        let (gap, fall) = (shell.distance - distance, values[least] - values[worst]);
        slopes[least] = gap * (tau - values[worst]) / (fall * fall);
        slopes[worst] = gap * (values[least] - tau) / (fall * fall);
        return Solution::exact(distance + gap * (values[least] - tau) / fall);
    }
    Solution::exact(inside.map_or(0.0, |(distance, least)| {
        slopes[least] = 1.0;
        distance + values[least] - tau
    }))
}
