//! A learner's state: its trials, the posterior, and the values that it shows to policies.

use std::sync::Arc;

use super::failures::Failures;
use super::fantasy::Pending;
use super::screening::screened_bounds;
use crate::engine::plugin::{Belief, Choice, Contenders, History, Registry, RoundInputs};
use crate::error::Result;
use crate::math::matrix::{Matrix, Vector};
use crate::math::optimise::DIFFERENCE;
use crate::math::random::Random;
use crate::math::surrogate::{Band, Gradient, GridPosterior, ValueFunction};
use crate::math::{extremes, weighted_sum};

const MEAN: ValueFunction = ValueFunction::Bound(Band::Pointwise(0.0), Vec::new());

#[derive(Clone)]
pub struct Knowledge {
    pub posterior: Box<dyn GridPosterior>,
    /// With an output transformation, the posterior mean in reward units. It is empty once it is out of date.
    pub means: Matrix,
    pub history: History,
    pub failures: Failures,
    /// The actions to exclude from proposals, such as pending ones.
    pub avoided: Vec<Vec<f64>>,
    /// Whether each listed action is avoided. It is empty if none is.
    is_avoided: Vec<bool>,
    /// The registry and the seed for [`Belief::suggest`].
    pub registry: Registry,
    pub seed: u64,
    values: Matrix,
    /// The function that `values` tabulates.
    function: ValueFunction,
    /// What this is a copy of, if it is conditioned on pending trials.
    original: Option<Arc<Self>>,
}

impl Knowledge {
    pub fn new(
        posterior: Box<dyn GridPosterior>,
        trials: usize,
        failures: Failures,
        registry: &Registry,
        seed: u64,
    ) -> Self {
        Self {
            means: Matrix::default(),
            history: History::new(posterior.actions(), posterior.contexts(), trials),
            failures,
            avoided: Vec::new(),
            is_avoided: Vec::new(),
            registry: registry.clone(),
            seed,
            values: Matrix::default(),
            function: MEAN,
            original: None,
            posterior,
        }
    }

    pub fn refit(&mut self) -> Result<()> {
        self.means.reset(0, 0);
        self.function = MEAN;
        self.posterior.refit()
    }

    /// A copy whose posterior is conditioned on the pending trials. It avoids their actions too.
    pub fn fantasising(
        self: &Arc<Self>,
        posterior: Box<dyn GridPosterior>,
        pending: &[Pending],
        avoided: &[Vec<f64>],
    ) -> Self {
        let mut fantasised = Self {
            posterior,
            means: self.means.clone(),
            history: self.history.clone(),
            failures: self.failures.clone(),
            avoided: Vec::new(),
            is_avoided: Vec::new(),
            registry: self.registry.clone(),
            seed: self.seed,
            values: Matrix::default(),
            function: MEAN,
            original: Some(self.clone()),
        };
        fantasised.avoid(pending.iter().map(|trial| &trial.action).chain(avoided).cloned().collect());
        fantasised
    }

    /// Excludes these actions, unless that would leave none available.
    pub fn avoid(&mut self, actions: Vec<Vec<f64>>) {
        self.is_avoided = self.posterior.actions().same_as_any(actions.iter().map(Vec::as_slice));
        self.avoided = actions;
        if !(0..self.is_avoided.len()).any(|action| self.is_open(action)) {
            self.is_avoided.clear();
            self.avoided.clear();
        }
    }

    fn avoids(&self, action: &[f64]) -> bool {
        self.avoided.iter().any(|avoided| self.posterior.actions().is_same_action(avoided, action))
    }

    /// Sets the values to the pointwise confidence bound of every action.
    pub fn use_bound(&mut self, beta: f64) -> Result<()> {
        self.function = ValueFunction::Bound(Band::Pointwise(beta), Vec::new());
        self.posterior.bounds(Band::Pointwise(beta), &[], &mut self.values)
    }

    pub fn use_means(&mut self) {
        (self.values, self.function) = (self.posterior.means().clone(), MEAN);
    }

    /// Changes some open actions' values, after they have been presented.
    pub fn use_bound_of(&mut self, beta: f64, actions: &[usize], tau: f64) -> Result<()> {
        let (bounds, link) = (self.posterior.bounds_of(Band::Pointwise(beta), &[], actions)?, self.link());
        for (position, &action) in actions.iter().enumerate() {
            self.values.row_mut(action).copy_from_slice(bounds.row(position));
            link.apply(self.values.row_mut(action));
        }
        self.sink_closed_actions(tau);
        Ok(())
    }

    /// Sets the values to a confidence bound. Actions that are not among the `contenders` may keep their means.
    pub fn use_band(&mut self, band: Band, inputs: RoundInputs, contenders: Contenders) -> Result<()> {
        let (posterior, weights) = (&*self.posterior, inputs.reference.weights());
        self.function = ValueFunction::Bound(band, weights.to_vec());
        if contenders == Contenders::All || !posterior.is_worth_screening(band) {
            return posterior.bounds(band, weights, &mut self.values);
        }
        self.values = if contenders == Contenders::None || band.beta() == 0.0 {
            posterior.means().clone()
        } else {
            let open: Vec<usize> = (0..posterior.actions().count()).filter(|&action| self.is_open(action)).collect();
            screened_bounds(
                posterior,
                band,
                weights,
                &open,
                (contenders == Contenders::Feasible).then_some(inputs.tau),
            )?
        };
        Ok(())
    }

    pub fn use_sample(&mut self, random: &mut Random) -> Result<()> {
        self.function = ValueFunction::Sample;
        self.posterior.draw(random, &mut self.values)
    }

    /// Converts the values to reward units, and lowers those of unavailable actions.
    pub fn present(&mut self, tau: f64) {
        self.unwarp();
        self.sink_closed_actions(tau);
    }

    pub fn refresh_means(&mut self) {
        let link = self.link();
        if !link.is_identity() && self.means.rows() == 0 {
            self.means = self.posterior.means().clone();
            (0..self.means.rows()).for_each(|row| link.apply(self.means.row_mut(row)));
        }
    }

    pub fn unwarp(&mut self) {
        let link = self.link();
        if link.is_identity() {
            return;
        }
        self.refresh_means();
        for row in 0..self.values.rows() {
            // Screening leaves most actions their means.
            match self.values.row_mut(row) {
                values if values == self.posterior.means().row(row) => values.copy_from_slice(self.means.row(row)),
                values => link.apply(values),
            }
        }
    }

    /// Adds the gradient of `Σ weights · values` by finite differences, on each dimension's own scale.
    fn add_differences(&self, action: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<()> {
        let mut values = Vector::default();
        let mut total = |action: &[f64]| {
            let _gradient = self.values_at(action, &mut values)?;
            Ok::<_, crate::Error>(weighted_sum(weights, &values))
        };
        let (here, dimensions) = (total(action)?, self.posterior.actions().dimensions());
        for (axis, dimension) in dimensions.iter().enumerate().filter(|(_, axis)| axis.levels.is_none()) {
            let (mut beside, step) = (action.to_vec(), DIFFERENCE * dimension.span());
            beside[axis] = dimension.scale.unwarp(dimension.scale.warp(action[axis]) + step);
            gradient[axis] += (total(&beside)? - here) / step;
        }
        Ok(())
    }

    /// Lowers the values of unavailable actions far below all others, and below the threshold.
    fn sink_closed_actions(&mut self, tau: f64) {
        if self.failures.may_exclude() || !self.avoided.is_empty() {
            let (low, high) = extremes(self.values.entries().chain([tau]));
            let floor = low - (high - low) - self.posterior.summary().signal_std;
            let closed: Vec<usize> = (0..self.values.rows()).filter(|&row| !self.is_open(row)).collect();
            for row in closed {
                self.values.row_mut(row).fill(floor);
            }
        }
    }
}

impl Belief for Knowledge {
    fn proven(&self) -> &dyn GridPosterior {
        &*self.original.as_deref().unwrap_or(self).posterior
    }

    fn posterior(&self) -> &dyn GridPosterior {
        &*self.posterior
    }

    fn means(&self) -> &Matrix {
        if self.link().is_identity() { self.posterior.means() } else { &self.means }
    }

    fn history(&self) -> &History {
        &self.history
    }

    fn values(&self) -> &Matrix {
        &self.values
    }

    fn values_at<'a>(&'a self, action: &'a [f64], out: &mut Vector) -> Result<Gradient<'a>> {
        let (exact, link) = (self.posterior.values_at(&self.function, action, out)?, self.link());
        let gradient: Gradient = match exact {
            None => Box::new(move |weights, gradient| self.add_differences(action, weights, gradient)),
            Some(exact) if link.is_identity() => exact,
            Some(exact) => {
                let slopes: Vec<f64> = out.iter().map(|value| link.slope(*value)).collect();
                Box::new(move |weights, gradient| {
                    exact(
                        &weights.iter().zip(&slopes).map(|(weight, slope)| weight * slope).collect::<Vec<_>>(),
                        gradient,
                    )
                })
            }
        };
        link.apply(out);
        Ok(gradient)
    }

    fn is_open(&self, action: usize) -> bool {
        self.failures.is_open(action) && self.is_avoided.get(action) != Some(&true)
    }

    fn allows(&self, action: &[f64]) -> bool {
        let actions = self.posterior.actions();
        self.failures.allows(action) && !self.avoids(action) && (actions.is_plain() || actions.admits(action))
    }

    fn suggest(&self, inputs: RoundInputs) -> Result<Choice> {
        self.suggested_trial(inputs)
    }
}
