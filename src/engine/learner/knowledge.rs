//! What a learner knows: its trials, the posterior, and the values that it shows to policies.

use std::sync::{Arc, Mutex};

use super::failures::Failures;
use crate::engine::plugin::{Belief, History};
use crate::math::extremes;
use crate::math::gp::{Posterior, Prior, Sampler, Slice, Weighting};
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::Random;
use crate::math::space::{Point, Space};
use crate::sync::lock;

#[derive(Clone)]
pub struct Knowledge {
    pub posterior: Posterior,
    pub history: History,
    pub failures: Failures,
    values: Matrix,
    origin: Origin,
    /// For the samples that policies ask for, which must not disturb the one behind the values.
    sampler: Arc<Mutex<Option<Sampler>>>,
}

/// How the values came from the posterior, so that they can be had off the list too.
#[derive(Clone)]
enum Origin {
    /// `mean + width · std`.
    Bound {
        width: f64,
    },
    /// The reward within `width` deviations that has the greatest expectation.
    Joint {
        width: f64,
        weighting: Weighting,
    },
    Sample(Box<Sampler>),
}

impl Knowledge {
    pub fn new(prior: Prior, actions: &Space, contexts: &Space, trials: usize) -> Self {
        let mut posterior = Posterior::new(prior, actions, contexts);
        posterior.reserve(trials);
        Self {
            posterior,
            history: History::new(actions, contexts, trials),
            failures: Failures::new(actions),
            values: Matrix::default(),
            origin: Origin::Bound { width: 0.0 },
            sampler: Arc::default(),
        }
    }

    pub fn set_prior(&mut self, prior: Prior) {
        self.posterior = self.posterior.with_prior(prior);
        // A sampler serves one prior.
        self.origin = Origin::Bound { width: 0.0 };
        self.sampler = Arc::default();
    }

    pub fn record_failure(&mut self, action: Point) {
        // Successes are only counted once something has failed.
        if !self.failures.any() {
            let sites = &self.posterior.sites;
            for (&slot, &count) in sites.actions.of_site.iter().zip(&sites.counts) {
                self.failures.record_successes(sites.actions.at(slot), count as usize);
            }
        }
        self.failures.record_failure(action.coordinates);
    }

    pub fn use_bound(&mut self, width: f64) {
        self.posterior.bound(width, &mut self.values);
        self.origin = Origin::Bound { width };
    }

    pub fn use_joint_bound(&mut self, width: f64, reference: &[f64]) {
        let weighting = Weighting::new(&self.posterior, reference);
        self.posterior.joint_bound(&weighting, width, &mut self.values);
        self.origin = Origin::Joint { width, weighting };
    }

    pub fn use_sample(&mut self, random: &mut Random) {
        if !matches!(self.origin, Origin::Sample(_)) {
            self.origin = Origin::Sample(Box::new(Sampler::new(&self.posterior)));
        }
        if let Origin::Sample(sampler) = &mut self.origin {
            sampler.draw(&self.posterior, random, &mut self.values);
        }
    }

    /// Puts the actions that are set aside far below all others, and below the threshold.
    pub fn sink_closed_actions(&mut self, tau: f64) {
        if self.failures.any() {
            let (low, high) = extremes(self.values.entries().chain([tau]));
            let floor = low - (high - low) - self.posterior.prior.signal_std;
            for row in (0..self.values.rows()).filter(|&row| !self.failures.is_open(row)) {
                self.values.row_mut(row).fill(floor);
            }
        }
    }
}

impl Belief for Knowledge {
    fn posterior(&self) -> &Posterior {
        &self.posterior
    }

    fn history(&self) -> &History {
        &self.history
    }

    fn values(&self) -> &Matrix {
        &self.values
    }

    fn values_at(&self, action: &[f64], slice: &mut Slice, out: &mut Vector) {
        out.reset(self.posterior.contexts().count());
        match &self.origin {
            Origin::Bound { width } => slice.bound(&self.posterior, action, *width, out),
            Origin::Joint { width, weighting } => self.posterior.joint_bound_at(weighting, *width, action, out),
            Origin::Sample(sampler) => sampler.values(&self.posterior, action, out),
        }
    }

    fn add_gradient(&self, action: &[f64], slice: &Slice, weights: &[f64], gradient: &mut [f64]) {
        match &self.origin {
            Origin::Bound { width } => slice.add_gradient(&self.posterior, action, *width, weights, gradient),
            Origin::Joint { width, weighting } => {
                self.posterior.add_joint_gradient(weighting, *width, action, weights, gradient)
            }
            Origin::Sample(sampler) => sampler.add_gradient(&self.posterior, action, weights, gradient),
        }
    }

    fn sample(&self, random: &mut Random) -> Matrix {
        let mut sample = Matrix::default();
        lock(&self.sampler).get_or_insert_with(|| Sampler::new(&self.posterior)).draw(
            &self.posterior,
            random,
            &mut sample,
        );
        sample
    }

    fn is_open(&self, action: usize) -> bool {
        self.failures.is_open(action)
    }

    fn allows(&self, action: &[f64]) -> bool {
        self.failures.allows(action)
    }
}
