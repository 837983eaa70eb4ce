//! What a learner knows: its trials, the posterior, and the values that it shows to policies.

use std::sync::{Arc, Mutex};

use super::failures::Failures;
use crate::engine::plugin::{Belief, Brief, Contenders, History};
use crate::math::gp::{Band, Hyperparameters, Posterior, Sampler, Screen, Slice, Weighting};
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::Random;
use crate::math::space::{Point, Space};
use crate::math::{extremes, first_greatest};
use crate::sync::lock;

/// In a box, an action this near to one under way, as a share of the box, would only repeat it.
const SAME_ACTION: f64 = 0.01;

/// Below this many listed actions times sites, screening costs more than it saves.
const SCREENED_FROM: usize = 5_000;

/// A trial that has been started, in a context that may not be known yet.
#[derive(Clone)]
pub struct Pending {
    pub action: Vec<f64>,
    pub context: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct Knowledge {
    pub posterior: Posterior,
    pub history: History,
    pub failures: Failures,
    /// The actions under way, which are not to be proposed again.
    running: Vec<Vec<f64>>,
    /// If there are any, all other listed actions are closed.
    pub leaders: Vec<usize>,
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
    pub fn new(hyperparameters: Hyperparameters, actions: &Space, contexts: &Space, trials: usize) -> Self {
        let mut posterior = Posterior::new(hyperparameters, actions, contexts);
        posterior.reserve(trials);
        Self {
            posterior,
            history: History::new(actions, contexts, trials),
            failures: Failures::new(actions),
            running: Vec::new(),
            leaders: Vec::new(),
            values: Matrix::default(),
            origin: Origin::Bound { width: 0.0 },
            sampler: Arc::default(),
        }
    }

    pub fn set_hyperparameters(&mut self, hyperparameters: Hyperparameters) {
        self.posterior = self.posterior.with_hyperparameters(hyperparameters);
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

    /// As it would be if the pending trials came out just as expected: no wiser, but less in doubt around them.
    /// Their actions are closed, unless no other is open.
    pub fn fantasising(&self, pending: &[Pending], reference: &[f64]) -> Self {
        let mut fantasised = Self { origin: Origin::Bound { width: 0.0 }, sampler: Arc::default(), ..self.clone() };
        let (actions, contexts) = (self.posterior.actions(), self.posterior.contexts());
        for Pending { action, context } in pending {
            let context = context.clone().unwrap_or_else(|| {
                let stds = fantasised.posterior.predict(action).std;
                let doubts: Vec<f64> = stds.iter().zip(reference).map(|(std, weight)| std * weight).collect();
                contexts.point(first_greatest(&doubts)).coordinates.to_vec()
            });

            fantasised.posterior.fantasise(actions.locate(action), contexts.locate(&context));
            fantasised.running.push(action.clone());
        }
        if !(0..actions.count()).any(|action| fantasised.is_open(action)) {
            fantasised.running.clear();
        }
        fantasised
    }

    fn is_running(&self, action: &[f64]) -> bool {
        let actions = self.posterior.actions();
        let reach = if actions.is_continuous() { SAME_ACTION } else { 0.0 };
        self.running.iter().any(|running| actions.scaled_distance(running, action) <= reach)
    }

    pub fn use_bound(&mut self, width: f64) {
        self.posterior.bound(width, &mut self.values);
        self.origin = Origin::Bound { width };
    }

    pub fn use_band(&mut self, band: Band, brief: Brief, contenders: Contenders) {
        let (posterior, weights) = (&self.posterior, brief.reference.weights());
        let is_at_hand = matches!(band, Band::Pointwise(_)) && posterior.has_variance();
        let is_small = posterior.actions().count() * posterior.sites.len() < SCREENED_FROM;
        let is_open = |action| self.is_open(action);
        let screen = |level| posterior.screened(band, Screen { weights, level, leaders: 1, is_open: &is_open });
        let screened = match contenders {
            _ if is_at_hand || is_small => None,
            Contenders::All => None,
            Contenders::Feasible => Some(screen(brief.tau)),
            Contenders::Greatest => Some(screen(f64::INFINITY)),
            Contenders::None => Some(posterior.mean.clone()),
        };
        match (band, screened) {
            (Band::Pointwise(width), None) => self.use_bound(width),
            (Band::Pointwise(width), Some(values)) => (self.values, self.origin) = (values, Origin::Bound { width }),
            (Band::Joint(width), screened) => {
                let weighting = Weighting::new(posterior, weights);
                self.values = screened.unwrap_or_else(|| posterior.joint_bound(&weighting, width));
                self.origin = Origin::Joint { width, weighting };
            }
        }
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
        if self.failures.any() || !self.running.is_empty() || !self.leaders.is_empty() {
            let (low, high) = extremes(self.values.entries().chain([tau]));
            let floor = low - (high - low) - self.posterior.hyperparameters.signal_std;
            let closed: Vec<usize> = (0..self.values.rows()).filter(|&row| !self.is_open(row)).collect();
            for row in closed {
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
            Origin::Joint { width, weighting } => {
                slice.joint = self.posterior.joint_bound_at(weighting, *width, action, out)
            }
            Origin::Sample(sampler) => sampler.values(&self.posterior, action, out),
        }
    }

    fn add_gradient(&self, action: &[f64], slice: &Slice, weights: &[f64], gradient: &mut [f64]) {
        match &self.origin {
            Origin::Bound { width } => slice.add_gradient(&self.posterior, *width, weights, gradient),
            Origin::Joint { width, weighting } => {
                self.posterior.add_joint_gradient(weighting, *width, (action, &slice.joint), weights, gradient)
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
            && (self.leaders.is_empty() || self.leaders.contains(&action))
            && (self.running.is_empty() || !self.is_running(self.posterior.actions().point(action).coordinates))
    }

    fn allows(&self, action: &[f64]) -> bool {
        let actions = self.posterior.actions();
        self.failures.allows(action) && !self.is_running(action) && (actions.is_plain() || actions.admits(action))
    }
}
