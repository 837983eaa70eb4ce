//! Draws of the hyperparameters from their posterior, by Hamiltonian Monte Carlo (Neal, 2011).
//!
//! The chain starts at the fitted mode, and moves in coordinates where the curvature there is the same in every
//! direction. A quarter turn of such a bowl gives a nearly independent draw, so there is no warming up.
//! Few observations may be put down to the signal or to the noise, which is a bend that no bowl follows. So each
//! draw also tries to share their sum anew.

use nalgebra::{DMatrix, DVector};

use super::fit::{FitOptions, FixedHyperparameters, Problem};
use super::{Hyperparameters, Sites};
use crate::math::random::Random;
use crate::math::space::Space;

/// The length of the chain, and its moves.
#[derive(Debug, Clone, Copy)]
pub struct HmcOptions {
    /// Each draw costs a factorisation wherever it is used.
    pub draws: usize,
    /// Together about a quarter turn. Each draw takes between a quarter and all of the step, for where the bowl is steeper than at the mode.
    pub leaps: usize,
    pub step: f64,
    /// The deviation of a change in the logarithm of the ratio of noise to signal.
    pub resharing: f64,
    /// The step of the finite difference that gives the curvature.
    pub difference: f64,
}

impl Default for HmcOptions {
    fn default() -> Self {
        Self { draws: 24, leaps: 4, step: 0.6, resharing: 2.0, difference: 1e-3 }
    }
}

struct State {
    values: DVector<f64>,
    cost: f64,
    gradient: DVector<f64>,
}

pub fn sample_hyperparameters(
    fixed: &FixedHyperparameters,
    sites: &Sites,
    spaces: (&Space, &Space),
    mode: &Hyperparameters,
    options: HmcOptions,
    random: &mut Random,
) -> Vec<Hyperparameters> {
    let problem = Problem::new(fixed, sites, spaces, FitOptions::default());
    let mut cost = problem.cost();
    let mut state_at = |values: DVector<f64>| {
        let mut gradient = DVector::zeros(values.len());
        State { cost: cost(values.as_slice(), gradient.as_mut_slice()), values, gradient }
    };
    let mut state = state_at(problem.values_of(mode).into());
    let widest = problem.hyperpriors.iter().map(|hyperprior| hyperprior.spread).fold(0.0, f64::max);
    let axes = axes(&state, widest, options, &mut state_at);
    let mut draw = |_| {
        let step = random.between(0.25 * options.step, options.step);
        let mut momentum = DVector::from_fn(axes.ncols(), |_, _| random.normal());
        let energy = state.cost + 0.5 * momentum.norm_squared();
        let mut moved = State { values: state.values.clone(), cost: state.cost, gradient: state.gradient.clone() };
        for _ in 0..options.leaps {
            momentum -= axes.tr_mul(&moved.gradient) * (0.5 * step);
            moved = state_at(&moved.values + &axes * &momentum * step);
            momentum -= axes.tr_mul(&moved.gradient) * (0.5 * step);
        }
        let chance = libm::exp(energy - moved.cost - 0.5 * momentum.norm_squared());
        if random.uniform() < chance {
            state = moved;
        }
        if let Some(positions) = problem.signal_and_noise() {
            let moved = state_at(reshared(&state.values, positions, options.resharing * random.normal()));
            if random.uniform() < libm::exp(state.cost - moved.cost) {
                state = moved;
            }
        }
        problem.hyperparameters(state.values.as_slice())
    };
    (0..options.draws).map(&mut draw).collect()
}

/// The same total variance, with the logarithm of its noise's ratio to its signal changed.
fn reshared(values: &DVector<f64>, [signal, noise]: [usize; 2], change: f64) -> DVector<f64> {
    let log_total = |signal: f64, noise: f64| libm::log(libm::hypot(libm::exp(signal), libm::exp(noise)));
    let growth = log_total(values[signal], values[noise] + change) - log_total(values[signal], values[noise]);
    let mut values = values.clone();
    values[signal] -= growth;
    values[noise] += change - growth;
    values
}

/// A column for each principal direction at the mode, as long as the posterior's deviation there, or `widest`.
fn axes(
    mode: &State,
    widest: f64,
    options: HmcOptions,
    state_at: &mut impl FnMut(DVector<f64>) -> State,
) -> DMatrix<f64> {
    let count = mode.values.len();
    let mut curvature = DMatrix::zeros(count, count);
    for parameter in 0..count {
        let mut beside = mode.values.clone();
        beside[parameter] += options.difference;
        curvature.set_column(parameter, &((state_at(beside).gradient - &mode.gradient) / options.difference));
    }
    let symmetric = (&curvature + curvature.transpose()).map(|twice| if twice.is_finite() { 0.5 * twice } else { 0.0 });
    let eigen = symmetric.symmetric_eigen();
    let lengths = eigen.eigenvalues.map(|value| (1.0 / value.max(0.0).sqrt()).min(widest));
    eigen.eigenvectors * DMatrix::from_diagonal(&lengths)
}
