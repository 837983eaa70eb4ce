//! Fragility and worst case under total variation and the Wasserstein distance.
//!
//! At a price `k` for distance, each context sends its mass to the `j` of least `u_j + k·d_ij`. The
//! total `F(k)` is concave and piecewise linear, and each such plan is one of its lines, so both
//! searches below end exactly, after a few plans.

use crate::builtin::solvers::closed_form::Scaled;
use crate::engine::{Solution, Status};
use crate::math::distance::{DistanceKind, Reference};
use crate::math::first_least;

const ROUNDING: f64 = 1e-14;

#[derive(Debug, Default)]
struct Plan {
    targets: Vec<usize>,
    value: f64,
    cost: f64,
}

impl Plan {
    fn at(&self, price: f64) -> f64 {
        self.value + price * self.cost
    }

    fn choose(&mut self, reference: &Reference, values: &[f64], price: f64) {
        let targets = &mut self.targets;
        targets.clear();
        match (reference.kind(), &reference.distance.line) {
            (DistanceKind::TotalVariation, _) => {
                let lowest = values.iter().position(|value| *value == 0.0).unwrap_or(0);
                targets.extend(
                    values.iter().enumerate().map(|(context, value)| if *value > price { lowest } else { context }),
                );
            }
            (_, Some(line)) => {
                // On a line, one sweep each way carries the best target along.
                targets.resize(values.len(), 0);
                let (mut best, mut least) = (0, f64::INFINITY);
                for &(context, position) in line {
                    let offer = values[context] - price * position;
                    (best, least) = if offer <= least { (context, offer) } else { (best, least) };
                    targets[context] = best;
                }
                least = f64::INFINITY;
                for &(context, position) in line.iter().rev() {
                    let left = targets[context];
                    let offer = values[left] + price * (reference.cost(context, left) + position);
                    (best, least) = if offer <= least { (left, offer) } else { (best, least) };
                    targets[context] = best;
                }
            }
            _ => targets.extend(reference.weights().iter().enumerate().map(|(context, weight)| {
                let offers =
                    values.iter().zip(reference.distance.costs.row(context)).map(|(value, cost)| value + price * cost);
                if *weight > 0.0 { first_least(offers) } else { context }
            })),
        }
        (self.value, self.cost) = (0.0, 0.0);
        for (context, (weight, &target)) in reference.weights().iter().zip(&*targets).enumerate() {
            self.value += weight * values[target];
            self.cost += weight * reference.cost(context, target);
        }
    }

    fn add_to(&self, reference: &Reference, share: f64, witness: &mut [f64]) {
        self.targets.iter().zip(reference.weights()).for_each(|(&target, weight)| witness[target] += share * weight);
    }
}

#[derive(Debug, Default)]
pub struct Transport {
    far: Plan,
    near: Plan,
    trial: Plan,
}

impl Transport {
    /// The least price with `F(k) ≥ level`, by Newton's method from the left.
    pub fn fragility(&mut self, reference: &Reference, scaled: &Scaled, level: f64, witness: &mut [f64]) -> Solution {
        let mut price = 0.0;
        self.far.targets.clear();
        loop {
            self.trial.choose(reference, &scaled.values, price);
            let (residual, next) = (level - self.trial.at(price), (level - self.trial.value) / self.trial.cost);
            if residual <= ROUNDING * level || self.trial.cost == 0.0 || next <= price {
                witness.fill(0.0);
                if self.far.targets.is_empty() { &self.trial } else { &self.far }.add_to(reference, 1.0, witness);
                return Solution::new(price, residual.max(0.0), Status::Solved);
            }
            price = next;
            std::mem::swap(&mut self.far, &mut self.trial);
        }
    }

    /// The maximum of `F(k) − k·radius`: where a plan that leaves the ball crosses one that stays inside.
    pub fn worst_case(&mut self, reference: &Reference, scaled: &Scaled, radius: f64, witness: &mut [f64]) -> Solution {
        witness.fill(0.0);
        self.far.choose(reference, &scaled.values, 0.0);
        if self.far.cost <= radius {
            self.far.add_to(reference, 1.0, witness);
            return Solution::new(self.far.value, 0.0, Status::Solved);
        }
        // No targets stands for the anchor.
        self.near.targets.clear();
        (self.near.value, self.near.cost) = (scaled.mean, 0.0);
        let mut steps_left = 100 + 4 * witness.len();
        loop {
            let price = ((self.near.value - self.far.value) / (self.far.cost - self.near.cost)).max(0.0);
            self.trial.choose(reference, &scaled.values, price);
            let gap = self.far.at(price).min(self.near.at(price)) - self.trial.at(price);
            steps_left -= 1;
            if gap <= ROUNDING || steps_left == 0 {
                let share = (radius - self.near.cost) / (self.far.cost - self.near.cost);
                if self.near.targets.is_empty() {
                    witness
                        .iter_mut()
                        .zip(&*scaled.anchor)
                        .for_each(|(weight, anchor)| *weight = (1.0 - share) * anchor);
                }
                self.near.add_to(reference, 1.0 - share, witness);
                self.far.add_to(reference, share, witness);
                let status = if gap <= 1e-9 { Status::Solved } else { Status::Inexact };
                return Solution::new(share * self.far.value + (1.0 - share) * self.near.value, gap.max(0.0), status);
            }
            let side = if self.trial.cost > radius { &mut self.far } else { &mut self.near };
            std::mem::swap(side, &mut self.trial);
        }
    }
}
