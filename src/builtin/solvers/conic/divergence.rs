//! The programs of the divergences.
//!
//! Both questions are over a multiple `y = s · w` of a distribution, with `s · divergence(w)` bounded. For a worst
//! case `s` is 1. For a fragility it is free and the bound is 1, which makes the ratio linear (Charnes and Cooper).

use clarabel::solver::SupportedConeT::{ExponentialConeT, NonnegativeConeT, SecondOrderConeT, ZeroConeT};

use super::program::{Program, take_weights};
use crate::builtin::solvers::closed_form::Scaled;
use crate::engine::Solution;
use crate::error::Result;
use crate::math::distance::{DistanceKind, Reference};
use crate::math::weighted_sum;

/// The variable `s`. Those of the contexts follow it.
const SCALE: usize = 0;

pub fn fragility(reference: &Reference, scaled: &Scaled, level: f64, witness: &mut [f64]) -> Result<Solution> {
    let found = solve(reference.kind(), scaled, Some(level), 1.0, witness)?;
    let (shortfall, distance) = (level - weighted_sum(witness, &scaled.values), reference.distance_to(witness));
    let value = if distance > 0.0 { shortfall / distance } else { -found.value };
    Ok(Solution::new(value, found.residual * distance, found.status))
}

pub fn worst_case(reference: &Reference, scaled: &Scaled, radius: f64, witness: &mut [f64]) -> Result<Solution> {
    let found = solve(reference.kind(), scaled, None, radius, witness)?;
    let distance = reference.distance_to(witness);
    scaled.pull_into_ball(witness, distance, radius);
    Ok(Solution::new(weighted_sum(witness, &scaled.values), found.residual, found.status))
}

/// Minimises `Σ y · (u − level)`. With no level, `s` is 1.
fn solve(kind: DistanceKind, scaled: &Scaled, level: Option<f64>, bound: f64, witness: &mut [f64]) -> Result<Solution> {
    let support: Vec<usize> = (0..witness.len()).filter(|&context| scaled.anchor[context] > 0.0).collect();
    let weights: Vec<f64> = support.iter().map(|&context| scaled.anchor[context]).collect();
    let costs: Vec<f64> = support.iter().map(|&context| scaled.values[context] - level.unwrap_or(0.0)).collect();
    let is_entropy = kind == DistanceKind::KullbackLeibler;
    let mut program = if is_entropy { entropy(&weights, &costs, bound) } else { pearson(&weights, &costs, bound) };
    if level.is_none() {
        program.add_row([(SCALE, 1.0)], 1.0);
        program.cones.push(ZeroConeT(1));
    }
    let (solution, found) = program.solve()?;
    let mut amounts = vec![0.0; witness.len()];
    for ((&context, weight), variable) in support.iter().zip(&weights).zip(&solution.x[SCALE + 1..]) {
        amounts[context] = if is_entropy { *variable } else { solution.x[SCALE] * weight + weight.sqrt() * variable };
    }
    take_weights(amounts.into_iter(), scaled, witness);
    Ok(found)
}

/// Over `(s, y, t)`, with `y · ln(y / s) − y · ln r ≤ t` for each context, and `Σ t ≤ bound`.
fn entropy(weights: &[f64], costs: &[f64], bound: f64) -> Program {
    let count = weights.len();
    let (amount, term) = (|context: usize| SCALE + 1 + context, |context: usize| SCALE + 1 + count + context);
    let mut program = Program::new([&[0.0], costs, &vec![0.0; count]].concat());
    program.add_row((0..count).map(|context| (amount(context), 1.0)).chain([(SCALE, -1.0)]), 0.0);
    program.add_row((0..count).map(|context| (term(context), 1.0)), bound);
    program.cones = vec![ZeroConeT(1), NonnegativeConeT(1)];
    for (context, weight) in weights.iter().enumerate() {
        program.add_row([(term(context), 1.0), (amount(context), libm::log(*weight))], 0.0);
        program.add_row([(amount(context), -1.0)], 0.0);
        program.add_row([(SCALE, -1.0)], 0.0);
        program.cones.push(ExponentialConeT());
    }
    program
}

/// Over `(s, d)`, with `y = s · r + √r · d` and `‖d‖² ≤ s · bound`. So scaled, small weights do no harm.
fn pearson(weights: &[f64], costs: &[f64], bound: f64) -> Program {
    let roots = || weights.iter().map(|weight| weight.sqrt());
    let by_context = roots().zip(costs).map(|(root, cost)| root * cost);
    let mut program = Program::new([weighted_sum(weights, costs)].into_iter().chain(by_context).collect());
    program.add_row((SCALE + 1..).zip(roots()), 0.0);
    (SCALE + 1..).zip(roots()).for_each(|(variable, root)| program.add_row([(variable, -1.0), (SCALE, -root)], 0.0));
    program.add_row([(SCALE, -bound.sqrt())], bound.sqrt());
    program.add_row([(SCALE, -bound.sqrt())], -bound.sqrt());
    (0..weights.len()).for_each(|context| program.add_row([(SCALE + 1 + context, -2.0)], 0.0));
    program.cones = vec![ZeroConeT(1), NonnegativeConeT(weights.len()), SecondOrderConeT(weights.len() + 2)];
    program
}
