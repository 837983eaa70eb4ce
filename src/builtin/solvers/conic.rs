//! Clarabel on every action: the independent check, and the baseline for speed.
//!
//! The MMD gives second-order cone programs, and the transport distances linear ones.

use std::sync::Arc;

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use clarabel::solver::{DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use nalgebra::{DMatrix, DVector};

use super::closed_form::Scaled;
use crate::engine::{FragilitySolver, Solution, Status};
use crate::error::{Error, Result};
use crate::math::distance::{Distance, DistanceKind, Reference};
use crate::math::{distribution, weighted_sum};

#[derive(Default)]
pub struct Conic {
    scaled: Scaled,
    embedding: Embedding,
}

impl FragilitySolver for Conic {
    fn fragility(&mut self, reference: &Reference, values: &[f64], tau: f64, witness: &mut [f64]) -> Result<Solution> {
        self.scaled.fragility(reference, values, tau, witness, |scaled, level, witness| {
            if reference.kind() != DistanceKind::Mmd {
                // The least price k with Σ r_i v_i ≥ level.
                let mut program = transport_program(reference, scaled, 0.0, 1.0);
                program.add_row(reference.weights().iter().map(|weight| -weight).enumerate(), -level);
                return solve_transport(program, 1.0, scaled, witness);
            }
            // The greatest gᵀy over y ≥ 0 with ‖y‖ ≤ 1.
            let mut program = Program::new(scaled.values.iter().map(|value| value - level).collect());
            program.bound_norm(&self.embedding.centred(reference), 1.0);
            let (solution, found) = program.solve()?;
            take_weights(solution.x.iter().copied(), scaled, witness);
            let (shortfall, distance) = (level - weighted_sum(witness, &scaled.values), reference.distance_to(witness));
            // With the threshold at the mean, the witness may lie too near the reference to divide by.
            let value = if distance > 1e-6 { shortfall / distance } else { -found.value };
            Ok(Solution::new(value, found.residual * distance, found.status))
        })
    }

    fn worst_case(
        &mut self,
        reference: &Reference,
        values: &[f64],
        radius: f64,
        witness: &mut [f64],
    ) -> Result<Solution> {
        self.scaled.worst_case(reference, values, radius, witness, |scaled, witness| {
            if reference.kind() != DistanceKind::Mmd {
                // The greatest Σ r_i v_i − k · radius.
                return solve_transport(transport_program(reference, scaled, 1.0, radius), -1.0, scaled, witness);
            }
            let mut program = Program::new(scaled.values.to_vec());
            program.bound_norm(&self.embedding.centred(reference), radius);
            program.add_row((0..witness.len()).map(|context| (context, 1.0)), 1.0);
            program.cones.push(ZeroConeT(1));
            let (solution, found) = program.solve()?;
            take_weights(solution.x.iter().copied(), scaled, witness);
            let distance = reference.distance_to(witness);
            scaled.pull_into_ball(witness, distance, radius);
            Ok(Solution::new(weighted_sum(witness, &scaled.values), found.residual, found.status))
        })
    }
}

/// Points whose Euclidean distances are the MMD between contexts, from the kernel's eigenvectors.
#[derive(Default)]
struct Embedding(Option<(Arc<Distance>, DMatrix<f64>)>);

impl Embedding {
    /// A column for each context, with the reference at the origin.
    fn centred(&mut self, reference: &Reference) -> DMatrix<f64> {
        self.0.take_if(|(distance, _)| !Arc::ptr_eq(distance, reference.distance));
        let (_, points) = self.0.get_or_insert_with(|| {
            let count = reference.weights().len();
            let eigen = DMatrix::from_fn(count, count, |i, j| 1.0 - reference.cost(i, j)).symmetric_eigen();
            let rounding = f64::EPSILON * eigen.eigenvalues.max();
            let kept: Vec<usize> = (0..count).filter(|&axis| eigen.eigenvalues[axis] > rounding).collect();
            let coordinate =
                |axis: usize, context| eigen.eigenvalues[kept[axis]].sqrt() * eigen.eigenvectors[(context, kept[axis])];
            (reference.distance.clone(), DMatrix::from_fn(kept.len(), count, coordinate))
        });
        let centre = &*points * DVector::from_column_slice(reference.weights());
        DMatrix::from_fn(points.nrows(), points.ncols(), |axis, context| points[(axis, context)] - centre[axis])
    }
}

/// Minimises `costsᵀx` subject to `limits − A·x` lying in the cones.
struct Program {
    costs: Vec<f64>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    entries: Vec<f64>,
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program {
    fn new(costs: Vec<f64>) -> Self {
        Self {
            costs,
            rows: Vec::new(),
            columns: Vec::new(),
            entries: Vec::new(),
            limits: Vec::new(),
            cones: Vec::new(),
        }
    }

    fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        for (column, entry) in terms {
            self.rows.push(self.limits.len());
            self.columns.push(column);
            self.entries.push(entry);
        }
        self.limits.push(limit);
    }

    /// `x ≥ 0` and `‖points · x‖ ≤ radius`.
    fn bound_norm(&mut self, points: &DMatrix<f64>, radius: f64) {
        (0..points.ncols()).for_each(|column| self.add_row([(column, -1.0)], 0.0));
        self.add_row([], radius);
        points.row_iter().for_each(|row| self.add_row(row.iter().copied().enumerate(), 0.0));
        self.cones = vec![NonnegativeConeT(points.ncols()), SecondOrderConeT(1 + points.nrows())];
    }

    /// Returns Clarabel's solution, and its objective with the duality gap and a status.
    fn solve(self) -> Result<(DefaultSolution<f64>, Solution)> {
        let width = self.costs.len();
        let matrix = CscMatrix::new_from_triplets(self.limits.len(), width, self.rows, self.columns, self.entries);
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let mut solver = DefaultSolver::new(
            &CscMatrix::zeros((width, width)),
            &self.costs,
            &matrix,
            &self.limits,
            &self.cones,
            settings,
        )
        .map_err(Error::new)?;
        solver.solve();
        let solution = solver.solution;
        let (status, gap) = (solution.status, (solution.obj_val - solution.obj_val_dual).abs());
        crate::error::ensure!(
            gap.is_finite(),
            "the solver `conic` ended with {status:?}; use `exact`, or a shorter lengthscale"
        );
        let status = if status == SolverStatus::Solved { Status::Solved } else { Status::Inexact };
        let found = Solution::new(solution.obj_val, gap, status);
        Ok((solution, found))
    }
}

/// Over `(v, k)` with `v_i ≤ u_j + k·d_ij` and `k ≥ 0`, minimises `price · k − gain · Σ r_i v_i`.
fn transport_program(reference: &Reference, scaled: &Scaled, gain: f64, price: f64) -> Program {
    let count = scaled.values.len();
    let mut program = Program::new(reference.weights().iter().map(|weight| -gain * weight).chain([price]).collect());
    for from in 0..count {
        (0..count).for_each(|to| program.add_row([(from, 1.0), (count, -reference.cost(from, to))], scaled.values[to]));
    }
    program.add_row([(count, -1.0)], 0.0);
    program
}

/// The multipliers of the constraints on `v` are the transport plan.
fn solve_transport(mut program: Program, sign: f64, scaled: &Scaled, witness: &mut [f64]) -> Result<Solution> {
    let count = witness.len();
    program.cones = vec![NonnegativeConeT(program.limits.len())];
    let (solution, found) = program.solve()?;
    take_weights((0..count).map(|to| (0..count).map(|from| solution.z[from * count + to]).sum()), scaled, witness);
    Ok(Solution::new(sign * found.value, found.residual, found.status))
}

fn take_weights(amounts: impl Iterator<Item = f64>, scaled: &Scaled, witness: &mut [f64]) {
    witness.iter_mut().zip(amounts).for_each(|(weight, amount)| *weight = amount.max(0.0));
    if distribution::normalise(witness).is_err() {
        witness.copy_from_slice(&scaled.anchor);
    }
}
