//! The widest margin, or info-gap robustness (Ben-Haim, 2006): the action that keeps the threshold in the largest
//! ball around the reference. Its score is that radius.
//!
//! That is DRBO at the greatest radius whose best worst case reaches the threshold. Where some action keeps it under
//! any shift, the radius is infinite and the best worst case decides. Where none reaches it with no shift, the score
//! is 0 and it takes SO's action with the status `infeasible`.

use super::so::So;
use crate::{
    Choice, Contenders, FragilitySolver, Plugin, Policy, Random, Reference, Refiner, Registry, Result, Solution,
    Status, View,
};

/// Radii that agree to this share are the same.
const TOLERANCE: f64 = 1e-10;
/// The search for one radius takes about ten steps, or some hundreds where a divergence spans many decades.
const MOST_STEPS: usize = 1_000;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("margin", "the action that keeps tau in the largest ball around the reference").setting(
        "solver",
        "exact",
        "the solver of worst cases",
    );
    registry.add_policy(plugin, |settings| {
        Ok(Box::new(Margin {
            solver: settings.solver("solver")?,
            fallback: So::default(),
            refiner: Refiner::default(),
        }))
    })
}

struct Margin {
    solver: Box<dyn FragilitySolver>,
    fallback: So,
    refiner: Refiner,
}

impl Policy for Margin {
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice> {
        let (solver, widest) = (&mut *self.solver, widest_radius(&view.reference));
        let (safest, worst) = solver.best_worst_case(&view.reference, view.values, widest)?;
        if !view.misses(worst.value) {
            let choice = Choice::new(safest, worst.value).with_status(worst.status);
            let mut choice = self
                .refiner
                .raise(view, choice, |values, witness| solver.worst_case(&view.reference, values, widest, witness))?;
            choice.score = f64::INFINITY;
            return Ok(choice);
        }
        let choice = match widest_listed(view, solver, widest)? {
            Some(choice) => choice,
            None => {
                // The expectation leads to a feasible action, if there is any between the listed ones.
                let mut greedy = self.fallback.choose(view, random)?.with_status(Status::Infeasible);
                greedy.score = f64::NEG_INFINITY;
                greedy
            }
        };
        let mut choice = self.refiner.raise(view, choice, |values, witness| {
            let found = margin(view, solver, values, widest, witness)?;
            witness.iter_mut().for_each(|weight| *weight *= found.per_reward);
            Ok(Solution::new(found.radius, 0.0, found.status))
        })?;
        choice.score = choice.score.max(0.0);
        Ok(choice)
    }

    fn is_monotone(&self) -> bool {
        true
    }

    fn contenders(&self) -> Contenders {
        Contenders::Feasible
    }
}

/// A ball of this radius holds every distribution that lies at a finite distance.
fn widest_radius(reference: &Reference) -> f64 {
    let reaches = (0..reference.weights().len()).map(|context| reference.reach(context));
    reaches.filter(|reach| reach.is_finite()).fold(0.0, f64::max)
}

/// Widens the ball to the leader's margin until no other action does better in it.
fn widest_listed(view: &View, solver: &mut dyn FragilitySolver, widest: f64) -> Result<Option<Choice>> {
    let (mut best, mut witness) = (None::<Choice>, vec![0.0; view.contexts.count()]);
    loop {
        let radius = best.as_ref().map_or(0.0, |best| best.score);
        let (leader, worst) = solver.best_worst_case(&view.reference, view.values, radius)?;
        if view.misses(worst.value) || best.as_ref().is_some_and(|best| best.index() == Some(leader)) {
            return Ok(best);
        }
        let found = margin(view, solver, view.values.row(leader), widest, &mut witness)?;
        if best.is_some() && found.radius <= radius * (1.0 + TOLERANCE) {
            return Ok(best);
        }
        best = Some(Choice::new(leader, found.radius.max(0.0)).with_status(found.status));
    }
}

struct Found {
    /// Minus infinity for values that miss the threshold with no shift.
    radius: f64,
    /// How much the radius grows as all values rise.
    per_reward: f64,
    status: Status,
}

/// A radius, and how far the worst case there lies above the threshold.
#[derive(Clone, Copy)]
struct Probe {
    radius: f64,
    surplus: f64,
}

/// The radius at which one action's worst case falls to the threshold.
///
/// The worst case is convex in the radius. So the line through two radii inside the margin meets the threshold
/// inside it too, and such secant steps rise to the margin from below.
fn margin(
    view: &View,
    solver: &mut dyn FragilitySolver,
    values: &[f64],
    widest: f64,
    witness: &mut [f64],
) -> Result<Found> {
    let mut status = Status::Solved;
    let mut probe = |radius: f64| {
        let worst = solver.worst_case(&view.reference, values, radius, witness)?;
        status = worst.status;
        Ok::<_, crate::Error>(Probe { radius, surplus: worst.value - view.tau })
    };
    let (mut outer, mut inner) = (probe(widest)?, probe(0.0)?);
    if view.misses(inner.surplus + view.tau) {
        return Ok(Found { radius: f64::NEG_INFINITY, per_reward: 0.0, status: Status::Infeasible });
    }
    if outer.surplus >= 0.0 {
        return Ok(Found { radius: f64::INFINITY, per_reward: 0.0, status });
    }
    let slope = |a: Probe, b: Probe| (b.radius - a.radius) / (a.surplus - b.surplus);
    let mut per_reward = slope(inner, outer);
    for _ in 0..MOST_STEPS {
        let step = inner.surplus * per_reward;
        if !(step > TOLERANCE * inner.radius && step.is_finite()) {
            return Ok(Found { radius: inner.radius, per_reward, status });
        }
        // Until there is a second radius inside, the line to one outside overshoots, so half its step is tried.
        let next = probe(inner.radius + if inner.radius == 0.0 { 0.5 * step } else { step })?;
        if next.surplus < 0.0 && inner.radius == 0.0 {
            outer = next;
            per_reward = slope(inner, outer);
        } else {
            per_reward = slope(inner, next);
            inner = next;
        }
    }
    Ok(Found { radius: inner.radius, per_reward, status: Status::Inexact })
}
