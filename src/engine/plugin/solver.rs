//! What a solver answers.

use crate::error::Result;
use crate::math::distance::{DistanceKind, Reference};
use crate::math::first_least;
use crate::math::matrix::Matrix;

/// How an answer was reached. A status is not an error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// To the solver's stated accuracy.
    Solved,
    /// The threshold is missed with no shift at all: the fragility is infinite.
    Infeasible,
    /// The witness attains the value, but a worse distribution may exist.
    Inexact,
}

impl Status {
    /// In the order of their codes.
    pub(crate) const ALL: [Self; 3] = [Self::Solved, Self::Infeasible, Self::Inexact];

    /// Its name in scripts and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Infeasible => "infeasible",
            Self::Inexact => "inexact",
        }
    }
}

/// A fragility or a worst case.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Solution {
    /// The answer.
    pub value: f64,
    /// In the reward's unit. A fragility holds for the threshold `tau − residual`; no distribution in
    /// the ball falls below a worst case by more than this.
    pub residual: f64,
    /// How it was reached.
    pub status: Status,
}

impl Solution {
    pub(crate) const INFEASIBLE: Self = Self::new(f64::INFINITY, 0.0, Status::Infeasible);

    /// An answer with this value, residual and status.
    pub const fn new(value: f64, residual: f64, status: Status) -> Self {
        Self { value, residual, status }
    }

    /// An answer that took no search.
    pub const fn exact(value: f64) -> Self {
        Self::new(value, 0.0, Status::Solved)
    }
}

/// Answers fragility and worst-case questions. `values` are one action's rewards by context, and
/// `witness`, of the same length, receives a distribution that attains the answer.
pub trait FragilitySolver {
    /// The greatest `(tau − E_w[values]) / distance(w, reference)`. It is negative for an action that
    /// meets `tau` in every context.
    fn fragility(&mut self, reference: &Reference, values: &[f64], tau: f64, witness: &mut [f64]) -> Result<Solution>;

    /// The least `E_w[values]` within `radius` of the reference.
    fn worst_case(
        &mut self,
        reference: &Reference,
        values: &[f64],
        radius: f64,
        witness: &mut [f64],
    ) -> Result<Solution>;

    /// Whether it answers under this distance. If not, an experiment is refused before it starts. A solver
    /// that says nothing has the distances of the first release: the MMD, total variation and Wasserstein.
    fn supports(&mut self, distance: DistanceKind) -> bool {
        matches!(distance, DistanceKind::Mmd | DistanceKind::TotalVariation | DistanceKind::Wasserstein)
    }

    /// The row of least fragility. Ties, to 12 digits, go to the lowest index.
    fn least_fragile(&mut self, reference: &Reference, values: &Matrix, tau: f64) -> Result<(usize, Solution)> {
        best_row(values, 1.0, |row, witness| self.fragility(reference, row, tau, witness))
    }

    /// The row with the greatest worst case. Ties, to 12 digits, go to the lowest index.
    fn best_worst_case(&mut self, reference: &Reference, values: &Matrix, radius: f64) -> Result<(usize, Solution)> {
        best_row(values, -1.0, |row, witness| self.worst_case(reference, row, radius, witness))
    }
}

fn best_row(
    values: &Matrix,
    sign: f64,
    mut solve: impl FnMut(&[f64], &mut [f64]) -> Result<Solution>,
) -> Result<(usize, Solution)> {
    let mut witness = vec![0.0; values.columns()];
    let solutions = (0..values.rows()).map(|row| solve(values.row(row), &mut witness)).collect::<Result<Vec<_>>>()?;
    // An inexact value is optimistic, so a row that loses with one would lose with the exact value too.
    let best = first_least(solutions.iter().map(|solution| sign * solution.value));
    Ok((best, solutions[best]))
}
