//! What one policy knows during one run: the posterior, its fitting, and the values to optimise.

mod failures;

use self::failures::Failures;
use crate::engine::plugin::{Choice, Policy, View};
use crate::engine::settings::{Beta, Model};
use crate::error::{Result, ensure};
use crate::limits;
use crate::math::distance::Reference;
use crate::math::gp::{self, Posterior, Prior, Sampler, Sites, Slice};
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::{Random, Stream};
use crate::math::space::{Point, Space};
use crate::math::{extremes, simd};

pub struct Learner<'a> {
    pub posterior: Posterior<'a>,
    pub failures: Failures<'a>,
    /// The hyperparameters in force, given or fitted.
    pub prior: Prior,
    pub beta: f64,
    model: &'a Model,
    actions: &'a Space,
    contexts: &'a Space,
    values: Matrix,
    /// Whether `values` are a sample, and of which basis.
    sampler: Option<Sampler>,
    /// The multiple of the deviation in `values`, unless they are a sample.
    width: f64,
    observations: usize,
    /// The latest threshold, and a bit for each of the last 16 rewards: whether it fell short of that.
    pub tau: f64,
    shortfalls: u16,
    /// The observations at which the next fit is due, and the next with restarts. None if nothing is fitted.
    schedule: Option<(usize, usize)>,
    fitting: Random,
}

/// What the model expected of an observation. The deviation includes the noise.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub mean: f64,
    pub std: f64,
}

impl<'a> Learner<'a> {
    pub fn new(model: &'a Model, actions: &'a Space, contexts: &'a Space, seed: u64, run: usize) -> Result<Self> {
        let (mut fitting, given) = (Random::new(seed, run, Stream::Fit), model.known.complete());
        let schedule = given.is_none().then_some((1, 1));
        let guess =
            || gp::fit(&model.known, &Sites::new(actions, contexts), (actions, contexts), None, 0, &mut fitting);
        let prior = given.map_or_else(guess, Ok)?;
        Ok(Self {
            posterior: Posterior::new(regularised(model, &prior), actions, contexts),
            failures: Failures::new(actions),
            prior,
            beta: 0.0,
            model,
            actions,
            contexts,
            values: Matrix::default(),
            sampler: None,
            width: 0.0,
            observations: 0,
            tau: f64::NEG_INFINITY,
            shortfalls: 0,
            schedule,
            fitting,
        })
    }

    pub fn observe(&mut self, action: Point, context: Point, reward: f64) -> Result<Forecast> {
        ensure!(reward.abs() < 1e100, "the reward {reward:e} is too large; scale rewards to below 1e100");
        ensure!(
            self.posterior.sites.len() < limits::DISTINCT_POINTS,
            "the model has reached its limit of {} distinct points; use fewer rounds or a coarser grid",
            limits::DISTINCT_POINTS
        );
        if self.failures.any() {
            self.failures.record(action.coordinates, 0, 1);
        }
        self.observations += 1;
        self.shortfalls = self.shortfalls << 1 | u16::from(reward < self.tau);
        let prediction = self.posterior.observe(action, context, reward);
        let Prior { signal_std, noise_std, .. } = self.prior;
        Ok(Forecast {
            mean: prediction.mean,
            std: (signal_std * signal_std * prediction.variance + noise_std * noise_std).sqrt(),
        })
    }

    pub fn observe_failure(&mut self, action: Point) {
        if !self.failures.any() {
            let sites = &self.posterior.sites;
            for (&slot, &count) in sites.actions.of_site.iter().zip(&sites.counts) {
                self.failures.record(sites.actions.at(slot), 0, count as usize);
            }
        }
        self.failures.record(action.coordinates, 1, 0);
    }

    /// Refits if that is due, and sets the round's β.
    pub fn begin_round(&mut self, round: usize) -> Result<()> {
        if let Some((due, restart_due)) = self.schedule.filter(|(due, _)| self.observations >= *due) {
            let (count, restart) = (self.observations, self.observations >= restart_due);
            let (sites, spaces) = (&self.posterior.sites, (self.actions, self.contexts));
            let previous = (due > 1).then_some(&self.prior);
            self.prior =
                gp::fit(&self.model.known, sites, spaces, previous, if restart { 2 } else { 0 }, &mut self.fitting)?;
            self.posterior = self.posterior.with_prior(regularised(self.model, &self.prior));
            self.sampler = None;
            self.schedule = Some((count + 1 + count / 4, if restart { 3 * count } else { restart_due }));
        }
        self.beta = match self.model.beta {
            Beta::Fixed(beta) => beta,
            Beta::Narrowing => {
                let is_stuck =
                    self.shortfalls.count_ones() > 2 * u16::BITS / 3 && round.is_multiple_of(4 * round.div_ceil(100));
                let doubt = 15.0 / self.observations.max(3) as f64;
                (1.0 + doubt * doubt).max(if is_stuck { 4.0 } else { 0.0 })
            }
            Beta::Lemma { delta, norm_bound } => {
                let surprise = 2.0 * (self.posterior.information_gain - libm::log(delta));
                norm_bound + self.prior.noise_std / self.prior.signal_std * surprise.sqrt()
            }
        };
        if self.failures.any() {
            self.failures.review(round);
        }
        Ok(())
    }

    /// The width of a band that is to be believed, where β may only steer exploration.
    pub fn confidence_width(&self) -> f64 {
        if matches!(self.model.beta, Beta::Narrowing) { 2.0 } else { self.beta }
    }

    /// Makes the values `mean + width · std`.
    pub fn use_bound(&mut self, width: f64) {
        self.posterior.bound(width, &mut self.values);
        (self.width, self.sampler) = (width, None);
    }

    /// Makes the values a new sample of the posterior.
    pub fn use_sample(&mut self, random: &mut Random) {
        let sampler = self.sampler.get_or_insert_with(|| Sampler::new(&self.posterior));
        sampler.draw(&self.posterior, random, &mut self.values);
    }

    /// The greatest expectation of the lower confidence bound. The values must be set again afterwards.
    pub fn best_lower_expectation(&mut self, reference: &Reference) -> f64 {
        self.posterior.bound(-self.confidence_width(), &mut self.values);
        let open = (0..self.values.rows()).filter(|&row| self.failures.is_open(row));
        extremes(open.map(|row| simd::dot(self.values.blocks(row), reference.blocks))).1
    }

    /// Shows the values to a policy.
    pub fn consult(
        &mut self,
        policy: &mut dyn Policy,
        (round, tau): (usize, f64),
        reference: Reference,
        true_shift: Option<f64>,
        random: &mut Random,
    ) -> Result<Choice> {
        self.tau = tau;
        if self.failures.any() {
            let (low, high) = extremes(self.values.entries().chain([tau]));
            let floor = low - (high - low) - self.prior.signal_std;
            for row in (0..self.values.rows()).filter(|&row| !self.failures.is_open(row)) {
                self.values.row_mut(row).fill(floor);
            }
        }
        let (values, mean, actions, contexts) = (&self.values, &self.posterior.mean, self.actions, self.contexts);
        let view =
            View { round, tau, beta: self.beta, reference, values, mean, actions, contexts, true_shift, learner: self };
        policy.choose(&view, random)
    }

    /// The values of any action, listed or not.
    pub fn values_at(&self, action: &[f64], slice: &mut Slice, out: &mut Vector) {
        out.reset(self.contexts.count());
        match &self.sampler {
            Some(sampler) => sampler.values(&self.posterior, action, out),
            None => slice.bound(&self.posterior, action, self.width, out),
        }
    }

    /// Adds the gradient of `Σ weights · values`, at the action last given to [`Self::values_at`].
    pub fn add_gradient(&self, action: &[f64], slice: &Slice, weights: &[f64], gradient: &mut [f64]) {
        match &self.sampler {
            Some(sampler) => sampler.add_gradient(&self.posterior, action, weights, gradient),
            None => slice.add_gradient(&self.posterior, action, self.width, weights, gradient),
        }
    }
}

/// Lemma 1 holds for the posterior with λ = 1, that is, with noise as large as the signal.
fn regularised(model: &Model, prior: &Prior) -> Prior {
    let noise_std = if matches!(model.beta, Beta::Lemma { .. }) { prior.signal_std } else { prior.noise_std };
    Prior { noise_std, ..prior.clone() }
}
