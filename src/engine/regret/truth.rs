//! The noise-free reward and its optima, against which regret is measured. Policies never see them.

use std::ops::Range;
use std::sync::Arc;

use super::warm_starts::WarmStarts;
use crate::engine::plugin::{Episode, FragilitySolver, Status};
use crate::engine::settings::Plan;
use crate::engine::target::MOST_GOALS;
use crate::error::{Error, Result};
use crate::math::distance::Reference;
use crate::math::matrix::Matrix;
use crate::math::space::Point;
use crate::math::{extremes, first_greatest, simd, weighted_sum};

pub struct Truth {
    /// The reward by action and context; NaN where evaluations fail.
    pub table: Arc<Matrix>,
    /// Such a table of each goal's output.
    pub outputs: Vec<Arc<Matrix>>,
    /// The least and the greatest value of each output, or of the reward if there are no goals.
    pub ranges: Vec<(f64, f64)>,
    /// If some rows contain a NaN: the indices of the other rows, and a matrix of those rows.
    complete: Option<(Vec<usize>, Matrix)>,
}

impl Truth {
    pub fn of_run(plan: &Plan, episode: &mut dyn Episode) -> Result<Self> {
        Ok(Self::new(plan, &Self::tabulate(plan, episode, 0..plan.actions().count())?))
    }

    /// The noise-free values by action, then context, then output.
    pub fn tabulate(plan: &Plan, episode: &mut dyn Episode, actions: Range<usize>) -> Result<Vec<f64>> {
        let mut cells = Vec::new();
        for action in actions {
            cells.extend(by_context(plan, episode, plan.actions().point(action))?);
        }
        Ok(cells)
    }

    /// `cells` is in the order of [`Self::tabulate`].
    pub fn new(plan: &Plan, cells: &[f64]) -> Self {
        let (columns, width) = (plan.contexts().count(), plan.goals.outputs());
        let of_output = |output: usize, sign: f64| {
            let cell = |action: usize, context: usize| sign * cells[(action * columns + context) * width + output];
            Arc::new(Matrix::from_fn(plan.actions().count(), columns, cell))
        };
        let table = of_output(0, plan.goals.sign());
        let outputs = (0..plan.goals.targets.len()).map(|output| of_output(output, 1.0)).collect();
        let ranges = (0..width).map(|output| extremes(cells[output..].iter().step_by(width).copied())).collect();
        let rows: Vec<usize> =
            (0..table.rows()).filter(|&row| !table.row(row).iter().any(|reward| reward.is_nan())).collect();
        let complete = (rows.len() < table.rows())
            .then(|| Matrix::from_fn(rows.len(), table.columns(), |i, j| table.row(rows[i])[j]));
        Self { complete: complete.map(|complete| (rows, complete)), table, outputs, ranges }
    }

    /// The rows in which no evaluation fails.
    pub fn candidates(&self) -> &Matrix {
        self.complete.as_ref().map_or(&*self.table, |complete| &complete.1)
    }

    /// The expected reward under one row of `weights`. NaN if the action fails in a context of positive probability.
    pub fn expectation(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        action: Point,
        weights: &Matrix,
        row: usize,
    ) -> Result<f64> {
        if let (Some(index), None) = (action.index, &self.complete) {
            return Ok(simd::dot(self.table.blocks(index), weights.blocks(row)));
        }
        let possible = weights.row(row).iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        let mut reward = |context| match action.index {
            Some(index) => Ok(self.table.row(index)[context]),
            None => mean_reward(plan, episode, action, context),
        };
        possible.map(|(context, weight)| Ok(weight * reward(context)?)).sum()
    }

    /// The row of [`Self::candidates`] with the highest expected reward under the reference, and that reward.
    pub fn optimum(&self, reference: &Reference) -> Option<(usize, f64)> {
        let mut means = vec![0.0; self.candidates().rows()];
        simd::row_dots(self.candidates(), reference.blocks, &mut means);
        let best = first_greatest(&means);
        Some((best, *means.get(best)?))
    }

    /// The lowest fragility over all actions, clipped at 0, or NaN if the solver's result was inexact. In a continuous
    /// space it is an upper bound, found by a Nelder–Mead or compass search from the best listed action.
    pub fn fragility(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        solver: &mut dyn FragilitySolver,
        warm_starts: &mut WarmStarts,
        reference: &Reference,
        tau: f64,
    ) -> Result<f64> {
        if self.candidates().rows() == 0 {
            return Ok(f64::NAN);
        }
        let (row, solution) = solver.least_fragile(reference, self.candidates(), tau)?;
        if solution.status == Status::Inexact {
            return Ok(f64::NAN);
        }
        if !plan.actions().is_continuous() || solution.value <= 0.0 {
            return Ok(solution.value.max(0.0));
        }
        let row = if solution.value.is_finite() { row } else { self.optimum(reference).map_or(row, |best| best.0) };
        let (mut witness, mut least) = (vec![0.0; self.table.columns()], solution.value);
        // Infeasible actions cost their shortfall, which is positive. Feasible ones cost −1/fragility, so they rank
        // first.
        self.search_continuous(plan, episode, warm_starts, row, |values| {
            let shortfall = tau - weighted_sum(reference.weights(), values);
            if shortfall > 0.0 {
                return Ok(shortfall);
            }
            let found = solver.fragility(reference, values, tau, &mut witness)?;
            let fragility = if found.status == Status::Solved { found.value.max(0.0) } else { f64::INFINITY };
            least = least.min(fragility);
            Ok(-1.0 / fragility.max(1e-100))
        })?;
        Ok(least)
    }

    /// An action's rewards by context.
    pub fn values(&self, plan: &Plan, episode: &mut dyn Episode, action: Point) -> Result<Vec<f64>> {
        match action.index {
            Some(index) => Ok(self.table.row(index).to_vec()),
            None => (0..self.table.columns()).map(|context| mean_reward(plan, episode, action, context)).collect(),
        }
    }

    /// An action's values, by goal and context.
    pub fn outputs_at(&self, plan: &Plan, episode: &mut dyn Episode, action: Point) -> Result<Vec<Vec<f64>>> {
        if let Some(index) = action.index {
            return Ok(self.outputs.iter().map(|table| table.row(index).to_vec()).collect());
        }
        let (cells, width) = (by_context(plan, episode, action)?, self.outputs.len());
        Ok((0..width).map(|output| cells[output..].iter().step_by(width).copied().collect()).collect())
    }

    /// Like [`mean_outputs`], from the tables where possible.
    pub fn outputs_in(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        points: (Point, Point),
        values: &mut [f64],
    ) -> Result<()> {
        let (Some(action), Some(context)) = (points.0.index, points.1.index) else {
            return mean_outputs(plan, episode, points, values);
        };
        let tables = if self.outputs.is_empty() { std::slice::from_ref(&self.table) } else { &self.outputs };
        values.iter_mut().zip(tables).for_each(|(value, table)| *value = table.row(action)[context]);
        Ok(())
    }

    pub fn best_expectation(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        warm_starts: &mut WarmStarts,
        weights: &[f64],
    ) -> Result<f64> {
        let row = first_greatest(
            &(0..self.candidates().rows())
                .map(|row| weighted_sum(weights, self.candidates().row(row)))
                .collect::<Vec<_>>(),
        );
        self.greatest(plan, episode, warm_starts, row, |values| Ok(weighted_sum(weights, values)))
    }

    pub fn best_worst_case(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        solver: &mut dyn FragilitySolver,
        warm_starts: &mut WarmStarts,
        reference: &Reference,
        radius: f64,
    ) -> Result<f64> {
        let row = match self.candidates() {
            rows if rows.rows() > 0 && radius.is_finite() => solver.best_worst_case(reference, rows, radius)?.0,
            rows => first_greatest(
                &(0..rows.rows()).map(|row| extremes(rows.row(row).iter().copied()).0).collect::<Vec<_>>(),
            ),
        };
        self.greatest(plan, episode, warm_starts, row, |values| worst_in_ball(solver, reference, values, radius))
    }

    /// The maximum of `score` over the actions that never fail, or NaN if there are none. `row` is the best candidate.
    /// In a continuous space the result is a lower bound.
    fn greatest(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        warm_starts: &mut WarmStarts,
        row: usize,
        mut score: impl FnMut(&[f64]) -> Result<f64>,
    ) -> Result<f64> {
        if self.candidates().rows() == 0 {
            return Ok(f64::NAN);
        }
        let mut greatest = score(self.candidates().row(row))?;
        if plan.actions().is_continuous() {
            self.search_continuous(plan, episode, warm_starts, row, |values| {
                score(values).inspect(|own| greatest = greatest.max(*own)).map(|own| -own)
            })?;
        }
        Ok(greatest)
    }

    /// Minimises a function of an action's rewards, starting from candidate `row`. Only the order of costs matters.
    fn search_continuous(
        &self,
        plan: &Plan,
        episode: &mut dyn Episode,
        warm_starts: &mut WarmStarts,
        row: usize,
        mut cost: impl FnMut(&[f64]) -> Result<f64>,
    ) -> Result<()> {
        warm_starts.descend(
            plan.actions(),
            self.complete.as_ref().map_or(row, |complete| complete.0[row]),
            &mut |action, _| {
                let values = self.values(plan, episode, Point::unlisted(action))?;
                if values.iter().any(|value| value.is_nan()) { Ok(f64::INFINITY) } else { cost(&values) }
            },
        )
    }
}

/// The minimum expectation within `radius` of the reference. NaN if any value is NaN or the solver was inexact.
pub fn worst_in_ball(
    solver: &mut dyn FragilitySolver,
    reference: &Reference,
    values: &[f64],
    radius: f64,
) -> Result<f64> {
    if values.iter().any(|value| value.is_nan()) {
        return Ok(f64::NAN);
    }
    if radius == f64::INFINITY {
        return Ok(extremes(values.iter().copied()).0);
    }
    let found = solver.worst_case(reference, values, radius, &mut vec![0.0; values.len()])?;
    Ok(if found.status == Status::Inexact { f64::NAN } else { found.value })
}

/// An action's noise-free values by context, then output.
fn by_context(plan: &Plan, episode: &mut dyn Episode, action: Point) -> Result<Vec<f64>> {
    let mut cells = vec![0.0; plan.contexts().count() * plan.goals.outputs()];
    for (context, values) in cells.chunks_mut(plan.goals.outputs()).enumerate() {
        mean_outputs(plan, episode, (action, plan.contexts().point(context)), values)?;
    }
    Ok(cells)
}

fn mean_reward(plan: &Plan, episode: &mut dyn Episode, action: Point, context: usize) -> Result<f64> {
    let values = &mut [0.0; MOST_GOALS][..plan.goals.outputs()];
    mean_outputs(plan, episode, (action, plan.contexts().point(context)), values)?;
    Ok(plan.goals.sign() * values[0])
}

/// Writes the noise-free value of each goal's output, or the reward if there are no goals. A failure is all NaN.
pub fn mean_outputs(
    plan: &Plan,
    episode: &mut dyn Episode,
    (action, context): (Point, Point),
    values: &mut [f64],
) -> Result<()> {
    crate::stop::check()?;
    let found = if plan.goals.targets.is_empty() {
        episode.mean_reward(action, context).map(|reward| values[0] = reward)
    } else {
        let (spaces, point) = ((plan.actions(), plan.contexts()), (action.coordinates, context.coordinates));
        plan.goals.evaluate(spaces, point, values, |names, values| episode.mean_outputs(action, context, names, values))
    };
    if values.iter().any(|value| !value.is_finite()) {
        values.fill(f64::NAN);
    }
    let checked = found.and_then(|()| match values.iter().find(|value| value.abs() >= 1e100) {
        Some(value) => Err(Error::new(format!("{value:e} is too large; scale rewards to below 1e100"))),
        None => Ok(()),
    });
    checked.map_err(|error| {
        let (x, c) = (plan.actions().describe(action.coordinates), plan.contexts().describe(context.coordinates));
        error.within(format_args!("the noise-free reward at x = {x}, c = {c}"))
    })
}
