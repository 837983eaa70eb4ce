//! Safe forms of what crosses the boundary.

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
    /// The Kullback-Leibler divergence from the reference.
    KullbackLeibler = 3,
    /// Pearson's χ² divergence from the reference.
    ChiSquared = 4,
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
    pub(crate) context: Option<usize>,
    pub(crate) log: Vec<(String, f64)>,
}

impl Choice {
    /// The listed action with this index.
    pub fn new(action: usize, score: f64) -> Self {
        Self { index: Some(action), point: Vec::new(), score, status: Status::Solved, context: None, log: Vec::new() }
    }

    /// Any point within the bounds of continuous actions.
    pub fn at(point: Vec<f64>, score: f64) -> Self {
        Self { index: None, point, score, status: Status::Solved, context: None, log: Vec::new() }
    }

    /// The same choice, to be tried in the context with this index. That needs `choose_contexts`.
    #[must_use]
    pub fn with_context(self, context: usize) -> Self {
        Self { context: Some(context), ..self }
    }

    /// The same choice, with a number for the results' column `log_NAME`. NaN is recorded as null.
    #[must_use]
    pub fn with_log(mut self, name: &str, value: f64) -> Self {
        self.log.push((name.to_owned(), value));
        self
    }

    /// The index of the action, if it is a listed one.
    pub fn index(&self) -> Option<usize> {
        self.index
    }
}

/// One past trial. It holds what the results hold in that trial's row.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// From 1, or 0 for an initial sample.
    pub round: u64,
    /// The action's index. Continuous actions have none.
    pub action: Option<usize>,
    /// The context's index, or that of the nearest listed context.
    pub context: usize,
    /// The action's coordinates.
    pub x: &'a [f64],
    /// The context's coordinates.
    pub c: &'a [f64],
    /// The noisy reward, or none where the evaluation failed.
    pub observation: Option<f64>,
}

/// The posterior of the noise-free reward at one action.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prediction {
    /// The mean, by context.
    pub mean: Vec<f64>,
    /// The standard deviation, by context.
    pub std: Vec<f64>,
}
