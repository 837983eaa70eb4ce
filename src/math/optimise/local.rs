//! Chooses the local search that suits a space and a cost function.

use super::minimise::{Objective, Search};
use super::{compass, evolution, projected};
use crate::error::Result;
use crate::math::dimension::Dimension;
use crate::math::random::Random;
use crate::math::space::Space;

/// A gradient search's budget is a base number of evaluations plus a number per dimension. It need not converge,
/// because the next round warm-starts from its result.
const BASE_EVALUATIONS: usize = 6;
const EVALUATIONS_PER_DIMENSION: usize = 3;
/// The base budget under constraints, where rejected steps use up evaluations.
const CONSTRAINED_EVALUATIONS: usize = 20;
/// The budget of a search without gradients.
const SIMPLEX_EVALUATIONS_PER_DIMENSION: usize = 50;
/// A gradient search ends once a step improves the cost by less than this fraction of the first step's improvement.
const TOLERANCE: f64 = 1e-3;

/// How a cost function finds its gradient, on each parameter's own scale (linear or log).
#[derive(Clone, Copy, PartialEq)]
pub enum Gradients {
    Exact,
    ByDifferences,
    None,
}

/// Minimises `cost` from `start`, within the space's bounds and constraints. `cost` receives an empty gradient slice when
/// no gradient is needed. An `effort` below 1 shortens a search that starts near its optimum, and one above 1 runs until it
/// converges or its budget is spent.
///
/// | Gradients | Plain box | Mixed or constrained space |
/// |---|---|---|
/// | Exact | L-BFGS | Projected gradient, and compass search for steps and nonlinear constraints |
/// | By differences | L-BFGS | Compass search, because differences would leave the feasible region |
/// | None | Nelder-Mead | Compass search |
pub fn descend(
    space: &Space,
    start: &[f64],
    effort: f64,
    gradients: Gradients,
    cost: &mut Objective,
) -> Result<Vec<f64>> {
    if space.is_plain() {
        in_box(space, start, effort, gradients, cost)
    } else if gradients == Gradients::Exact && !space.region().has_nonlinear_parts() {
        in_region(space, start, cost)
    } else {
        compass::descend(space, start, |_| true, &mut |point| cost(point, &mut []))
    }
}

/// Minimises a cost that can only be compared: by compass search if any parameter is discrete, and then by CMA-ES.
pub fn descend_ordinal<C: PartialOrd + Copy>(
    space: &Space,
    start: &[f64],
    effort: f64,
    random: &mut Random,
    cost: &mut dyn FnMut(&[f64]) -> Result<C>,
) -> Result<Vec<f64>> {
    let has_steps = space.dimensions().iter().any(|axis| axis.steps.is_some());
    let start = if has_steps { compass::descend(space, start, |_| true, cost)? } else { start.to_vec() };
    evolution::descend(space, &start, effort, random, cost)
}

fn in_box(space: &Space, start: &[f64], effort: f64, gradients: Gradients, cost: &mut Objective) -> Result<Vec<f64>> {
    let axes = space.dimensions();
    let start: Vec<f64> = axes.iter().zip(start).map(|(axis, x)| axis.scale.warp(*x)).collect();
    // A periodic parameter has no ends, so its cycle is centred on the start.
    let bounds = |(axis, x): (&Dimension, &f64)| match axis.period {
        Some(period) => [x - 0.5 * period.length, x + 0.5 * period.length],
        None => axis.warped_bounds(),
    };
    let bounds: Vec<[f64; 2]> = axes.iter().zip(&start).map(bounds).collect();
    let unwarp = |warped: &[f64]| axes.iter().zip(warped).map(|(axis, x)| axis.unwarp(*x)).collect::<Vec<_>>();
    let cost: &mut Objective = &mut |warped, gradient| cost(&unwarp(warped), gradient);
    let (step, budget) = (space.half_spacing(), |full: usize| (effort * full as f64).ceil() as usize);
    let found = if gradients == Gradients::None {
        let budget = budget(SIMPLEX_EVALUATIONS_PER_DIMENSION * axes.len());
        Search { bounds: &bounds, step: effort * step, budget, tolerance: 0.0 }.probe(&start, cost)?
    } else {
        let budget = budget(BASE_EVALUATIONS + EVALUATIONS_PER_DIMENSION * axes.len());
        let tolerance = if effort > 1.0 { 0.0 } else { TOLERANCE };
        Search { bounds: &bounds, step, budget, tolerance }.descend(&start, cost)?
    };
    Ok(unwarp(&found.point))
}

fn in_region(space: &Space, start: &[f64], cost: &mut Objective) -> Result<Vec<f64>> {
    let budget = CONSTRAINED_EVALUATIONS + EVALUATIONS_PER_DIMENSION * space.dimensions().len();
    let continuous = projected::descend(space, start, budget, cost)?;
    let stepped = compass::descend(space, &continuous, |axis| axis.steps.is_some(), &mut |point| cost(point, &mut []))?;
    if stepped == continuous { Ok(stepped) } else { projected::descend(space, &stepped, budget, cost) }
}
