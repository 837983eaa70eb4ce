//! Safe forms of what crosses the boundary.

use crate::{Result, abi};

/// A round whose distributions are to be written: one weight for each context, summing to 1.
#[non_exhaustive]
pub struct Round<'a> {
    /// From 1.
    pub number: u64,
    /// New in each round.
    pub seed: u64,
    /// The contexts' coordinates, end to end.
    pub contexts: &'a [f64],
    /// What policies are told.
    pub reference: &'a mut [f64],
    /// What the context is drawn from.
    pub actual: &'a mut [f64],
}

/// One evaluation. All policies of a run meet the same context, seed and noise in the same round.
#[non_exhaustive]
pub struct Trial<'a> {
    /// From 1, or 0 for an initial sample.
    pub round: u64,
    /// For any randomness besides `noise`.
    pub seed: u64,
    /// A standard normal draw, to scale into noise.
    pub noise: f64,
    /// The action's coordinates.
    pub action: &'a [f64],
    /// The context's coordinates.
    pub context: &'a [f64],
}

/// How an answer was reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// To the solver's stated accuracy.
    Solved = 0,
    /// The threshold is missed with no shift at all.
    Infeasible = 1,
    /// The search stopped short.
    Inexact = 2,
}

/// How distance is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distance {
    /// Maximum mean discrepancy.
    Mmd = 0,
    /// Total variation.
    TotalVariation = 1,
    /// Wasserstein, of order 1.
    Wasserstein = 2,
}

/// A fragility or a worst case.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Solution {
    /// The answer.
    pub value: f64,
    /// The error bound, in the reward's unit.
    pub residual: f64,
    /// How it was reached.
    pub status: Status,
}

impl Solution {
    /// An answer with this value, residual and status.
    pub fn new(value: f64, residual: f64, status: Status) -> Self {
        Self { value, residual, status }
    }
}

/// One action's values, with the reference and the distance.
#[non_exhaustive]
pub struct Problem<'a> {
    /// How distance is measured.
    pub distance: Distance,
    /// A probability for each context.
    pub reference: &'a [f64],
    /// A value for each context.
    pub values: &'a [f64],
    pub(crate) costs: &'a [f64],
    pub(crate) stride: usize,
}

impl Problem<'_> {
    /// The ground cost between two contexts. For the MMD it is one minus their kernel value.
    pub fn cost(&self, from: usize, to: usize) -> f64 {
        self.costs[from * self.stride + to]
    }
}

/// What a policy sees.
#[non_exhaustive]
pub struct View<'a> {
    /// From 1.
    pub round: u64,
    /// New in each round.
    pub seed: u64,
    /// The threshold.
    pub tau: f64,
    /// The width of the confidence bounds, in standard deviations.
    pub beta: f64,
    /// A probability for each context.
    pub reference: &'a [f64],
    /// For each action, false while it is set aside because it keeps failing.
    pub open: &'a [bool],
    /// Low and high for each dimension, if actions are continuous.
    pub bounds: Option<&'a [[f64; 2]]>,
    /// The values, mean and deviation, then the actions' and the contexts' coordinates.
    pub(crate) tables: [&'a [f64]; 5],
    pub(crate) raw: &'a abi::View,
}

impl View<'_> {
    /// The number of listed actions.
    pub fn actions(&self) -> usize {
        self.open.len()
    }

    /// What to optimise, by context: the upper confidence bound, or a Thompson sample.
    pub fn values(&self, action: usize) -> &[f64] {
        self.row(0, action, self.reference.len())
    }

    /// The posterior mean, by context.
    pub fn mean(&self, action: usize) -> &[f64] {
        self.row(1, action, self.reference.len())
    }

    /// The posterior standard deviation, by context.
    pub fn std(&self, action: usize) -> &[f64] {
        self.row(2, action, self.reference.len())
    }

    /// An action's coordinates.
    pub fn action(&self, action: usize) -> &[f64] {
        self.row(3, action, self.raw.actions.dimensions)
    }

    /// A context's coordinates.
    pub fn context(&self, context: usize) -> &[f64] {
        self.row(4, context, self.raw.contexts.dimensions)
    }

    /// The fragility of one value for each context, by the host's exact solver.
    pub fn fragility(&self, values: &[f64], tau: f64) -> Result<Solution> {
        self.solve(self.raw.fragility, values, tau)
    }

    /// The worst case of one value for each context, by the host's exact solver.
    pub fn worst_case(&self, values: &[f64], radius: f64) -> Result<Solution> {
        self.solve(self.raw.worst_case, values, radius)
    }

    fn row(&self, table: usize, row: usize, width: usize) -> &[f64] {
        &self.tables[table][row * width..][..width]
    }

    fn solve(&self, solver: abi::HostSolver, values: &[f64], level: f64) -> Result<Solution> {
        let mut found = abi::Solution {
            size: size_of::<abi::Solution>(),
            value: 0.0,
            residual: 0.0,
            status: 0,
            witness: std::ptr::null_mut(),
        };
        // SAFETY: the host's pointer lives as long as the view, and `values` has the length that it reads.
        if values.len() != self.reference.len()
            || unsafe { solver(self.raw.host, values.as_ptr(), level, &mut found) } != abi::OK
        {
            return Err("the solver needs one finite value for each context, and a valid threshold or radius".into());
        }
        let status = [Status::Solved, Status::Infeasible].into_iter().find(|status| *status as i32 == found.status);
        Ok(Solution::new(found.value, found.residual, status.unwrap_or(Status::Inexact)))
    }
}

/// An action, with the policy's own criterion for it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Choice {
    pub(crate) index: Option<usize>,
    pub(crate) point: Vec<f64>,
    /// Recorded in the results; NaN is recorded as null.
    pub score: f64,
    /// How it was reached.
    pub status: Status,
}

impl Choice {
    /// The listed action with this index.
    pub fn new(action: usize, score: f64) -> Self {
        Self { index: Some(action), point: Vec::new(), score, status: Status::Solved }
    }

    /// Any point within the bounds of continuous actions.
    pub fn at(point: Vec<f64>, score: f64) -> Self {
        Self { index: None, point, score, status: Status::Solved }
    }
}
