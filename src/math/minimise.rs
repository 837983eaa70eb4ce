//! Local minimisation in a box, on argmin. The best point seen is kept, however the method ends.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::neldermead::NelderMead;
use argmin::solver::quasinewton::LBFGS;

use crate::error::{Error, Result};

/// Returns the cost at a point and adds its gradient to a zeroed slice. Infinite means "not here".
pub type Objective<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<f64> + 'a;

#[derive(Debug, Clone)]
pub struct Minimum {
    pub point: Vec<f64>,
    pub cost: f64,
}

pub struct Search<'a> {
    pub bounds: &'a [[f64; 2]],
    /// The first step, as a share of the box.
    pub step: f64,
    /// Evaluations allowed.
    pub budget: usize,
    /// The search ends once the cost changes by less than this share of the first step's gain.
    pub tolerance: f64,
}

impl Search<'_> {
    /// L-BFGS from `start`.
    pub fn descend(&self, start: &[f64], objective: &mut Objective) -> Result<Minimum> {
        let problem = self.problem(start, objective);
        let angles = self.angles(start);
        if let Ok((cost, gradient)) = problem.evaluate(&angles) {
            let norm = gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            if cost.is_finite() && norm > 0.0 && norm.is_finite() {
                // L-BFGS starts with a step as long as the gradient: scaling the cost sets that
                // length, and frees the search from the cost's unit.
                let length = 2.0 * self.step;
                let scaled = Scaled { problem: &problem, origin: cost, scale: length / norm };
                let solver = LBFGS::new(MoreThuenteLineSearch::new(), 7)
                    .with_tolerance_cost(self.tolerance * length * length)
                    .map_err(Error::new)?;
                // A failed line search or a spent budget is an ordinary end.
                let _ = Executor::new(scaled, solver)
                    .configure(|state| state.param(angles).max_iters(self.budget as u64))
                    .run();
            }
        }
        problem.finish()
    }

    /// Nelder and Mead's simplex from `start`, for an objective that gives no gradient.
    pub fn probe(&self, start: &[f64], objective: &mut Objective) -> Result<Minimum> {
        let problem = self.problem(start, objective);
        let mut corners = vec![self.angles(start); start.len() + 1];
        for (axis, corner) in corners.iter_mut().skip(1).enumerate() {
            corner[axis] -= (2.0 * self.step).copysign(corner[axis]);
        }
        let solver = NelderMead::new(corners).with_sd_tolerance(0.0).map_err(Error::new)?;
        let _ = Executor::new(Unfailing(&problem), solver).configure(|state| state.max_iters(self.budget as u64)).run();
        problem.finish()
    }

    /// The search runs over angles whose sines span the box, so it needs no constraints.
    /// It starts just off the faces, where the sine is flat.
    fn angles(&self, point: &[f64]) -> Vec<f64> {
        let angle = |(x, [low, high]): (&f64, &[f64; 2])| {
            if low < high { (2.0 * (x - low) / (high - low) - 1.0).clamp(-0.998, 0.998) } else { 0.0 }
        };
        point.iter().zip(self.bounds).map(angle).map(libm::asin).collect()
    }

    fn problem<'a, 'b>(&'a self, start: &[f64], objective: &'a mut Objective<'b>) -> Problem<'a, 'b> {
        let best = Minimum { point: start.to_vec(), cost: f64::INFINITY };
        let state = State { objective, left: self.budget, best, last: None, failure: None };
        Problem { bounds: self.bounds, state: RefCell::new(state) }
    }
}

struct State<'a, 'b> {
    objective: &'a mut Objective<'b>,
    left: usize,
    best: Minimum,
    /// argmin asks for the cost and the gradient of one point separately.
    last: Option<(Vec<f64>, f64, Vec<f64>)>,
    failure: Option<Error>,
}

struct Problem<'a, 'b> {
    bounds: &'a [[f64; 2]],
    state: RefCell<State<'a, 'b>>,
}

#[derive(Debug, thiserror::Error)]
#[error("the search was stopped")]
struct Stop;

impl Problem<'_, '_> {
    fn evaluate(&self, angles: &[f64]) -> Result<(f64, Vec<f64>), Stop> {
        let state = &mut *self.state.borrow_mut();
        if let Some((_, cost, gradient)) = state.last.as_ref().filter(|last| last.0 == angles) {
            return Ok((*cost, gradient.clone()));
        }
        if state.left == 0 || state.failure.is_some() || angles.iter().any(|angle| !angle.is_finite()) {
            return Err(Stop);
        }
        state.left -= 1;
        let place = |(angle, &[low, high]): (&f64, &[f64; 2])| {
            (low + (high - low) * 0.5 * (1.0 + libm::sin(*angle))).clamp(low, high)
        };
        let point: Vec<f64> = angles.iter().zip(self.bounds).map(place).collect();
        let mut gradient = vec![0.0; point.len()];
        let cost = (state.objective)(&point, &mut gradient).map_err(|failure| {
            state.failure = Some(failure);
            Stop
        })?;
        for ((slope, angle), [low, high]) in gradient.iter_mut().zip(angles).zip(self.bounds) {
            *slope *= 0.5 * (high - low) * libm::cos(*angle);
        }
        if cost < state.best.cost {
            state.best = Minimum { point, cost };
        }
        state.last = Some((angles.to_vec(), cost, gradient.clone()));
        Ok((cost, gradient))
    }

    fn finish(self) -> Result<Minimum> {
        let state = self.state.into_inner();
        state.failure.map_or(Ok(state.best), Err)
    }
}

struct Scaled<'p, 'a, 'b> {
    problem: &'p Problem<'a, 'b>,
    origin: f64,
    scale: f64,
}

impl CostFunction for Scaled<'_, '_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, angles: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let cost = self.problem.evaluate(angles)?.0;
        // The line search interpolates, so it needs a finite wall to turn back from.
        Ok(if cost == f64::INFINITY { 0.1 } else { (cost - self.origin) * self.scale })
    }
}

impl Gradient for Scaled<'_, '_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, angles: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        let gradient = self.problem.evaluate(angles)?.1;
        Ok(gradient.iter().map(|slope| slope * self.scale).collect())
    }
}

/// argmin's simplex panics on an error or NaN, so it is shown a plateau instead.
struct Unfailing<'p, 'a, 'b>(&'p Problem<'a, 'b>);

impl CostFunction for Unfailing<'_, '_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, angles: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.0.evaluate(angles).map_or(1e150, |found| found.0.min(1e150)))
    }
}
