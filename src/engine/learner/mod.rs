//! The ask-and-tell core that experiments and studies share: it records trials, and asks a policy for actions.

mod context;
mod exclusion;
mod failures;
mod fantasy;
mod forecasts;
mod knowledge;
mod mixture;
mod outputs;
mod recommend;
mod schedule;
mod screening;
mod suggest;

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

pub use self::context::Threshold;
use self::failures::Failures;
use self::fantasy::{Fantasy, Pending};
use self::knowledge::Knowledge;
use self::mixture::{Mixture, MixtureOptions};
pub use self::outputs::{Learners, Surrogates};
use self::schedule::{BetaDecay, BetaSchedule, ScheduleOptions};
use crate::engine::decision::{DecisionOptions, FailureModel};
use crate::engine::plugin::{
    Adoption, Belief, Choice, Modelled, Policy, Record, Registry, RoundInputs, Schedule, View,
};
use crate::engine::settings::{Beta, ContextCounts, Exploration, OwnReference, PolicySettings};
use crate::engine::target::Target;
use crate::error::{Result, ensure};
use crate::math::distance::{Reference, References};
use crate::math::random::{Random, Stream};
use crate::math::space::Point;
use crate::math::surrogate::{Band, GridPosterior, Predictive, Summary};
use crate::math::{distribution, extremes, first_greatest, simd};
use crate::sync::lock;

/// The settings that a learner needs.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub registry: &'a Registry,
    pub policy: &'a PolicySettings,
    pub seed: u64,
    pub run: usize,
}

/// A completed trial.
#[derive(Clone, Copy)]
pub struct Tried<'a> {
    /// From 1, or 0 for an initial sample.
    pub round: usize,
    pub action: Point<'a>,
    pub context: Point<'a>,
    /// The index of the listed context nearest to `context`.
    pub nearest_context: usize,
    /// Whether the context came from the actual distribution.
    pub is_drawn: bool,
    /// None if the evaluation failed.
    pub observation: Option<f64>,
    /// None for an initial sample.
    pub terms: Option<Terms<'a>>,
}

/// A round's threshold and nominal reference distribution.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub tau: f64,
    pub promised: &'a [f64],
}

pub struct Learner<'a> {
    setup: Setup<'a>,
    /// Shared by copy-on-write with any views that a policy keeps.
    knowledge: Arc<Knowledge>,
    pending: Vec<Pending>,
    fantasy: Mutex<Option<Fantasy>>,
    avoided: Vec<Vec<f64>>,
    chooser: Chooser,
    beta_schedule: BetaSchedule,
    given_schedule: Option<Schedule>,
    /// The latest round in which the policy was asked.
    asked: usize,
    beta: f64,
    /// Learns the reference, if the policy asked for that.
    mixture: Option<Mixture>,
    /// The observed contexts that came from the actual distribution, if the policy's reference is empirical.
    drawn: Vec<usize>,
    /// The policy's own reference distribution, if it is learned or has its own distance.
    own_reference: Option<References>,
}

/// The policy, with its random streams.
struct Chooser {
    policy: Box<dyn Policy>,
    random: Random,
    sampling: Random,
}

impl Chooser {
    fn new(setup: &Setup, stream: usize) -> Result<Self> {
        let mut random = Random::new(setup.seed, stream, Stream::Policy);
        let (policy, _) = setup.registry.create_policy(&setup.policy.settings, random.seed())?;
        Ok(Self { policy, random, sampling: Random::new(setup.seed, stream, Stream::Thompson) })
    }
}

impl<'a> Learner<'a> {
    /// Makes room for `trials` at once, so that rounds seldom allocate.
    pub fn new(setup: Setup<'a>, posterior: Box<dyn GridPosterior>, trials: usize) -> Result<Self> {
        let contexts = &setup.policy.model.contexts;
        let decay =
            if setup.policy.exploration == Exploration::Joint { BetaDecay::JOINT } else { BetaDecay::POINTWISE };
        let PolicySettings { model, adoption, .. } = setup.policy;
        let is_fixed_and_listed =
            !model.is_fitted() && !model.actions.is_continuous() && *adoption != Adoption::Posterior;
        let failures = Failures::learned(is_fixed_and_listed);
        let seed = setup.seed.wrapping_add((setup.run as u64) << 32);
        Ok(Self {
            setup,
            knowledge: Arc::new(Knowledge::new(posterior, trials, failures, setup.registry, seed)),
            pending: Vec::new(),
            fantasy: Mutex::default(),
            avoided: Vec::new(),
            chooser: Chooser::new(&setup, setup.run)?,
            beta_schedule: BetaSchedule::new(decay, ScheduleOptions::default()),
            given_schedule: model.beta_schedule()?,
            asked: 0,
            beta: 0.0,
            mixture: (setup.policy.reference == OwnReference::Learned)
                .then(|| Mixture::new(contexts, MixtureOptions::default()))
                .transpose()?,
            drawn: Vec::new(),
            own_reference: None,
        })
    }

    /// Replaces the failure model that the learner would fit itself.
    pub fn use_failure_model(&mut self, model: Arc<FailureModel>) {
        Arc::make_mut(&mut self.knowledge).failures = Failures::given(model);
    }

    /// Records a trial and updates the posterior. Returns the earlier prediction of its reward, if there is one.
    pub fn tell(&mut self, trial: Tried) -> Result<Option<Predictive>> {
        let Some(reward) = self.note(trial)? else { return Ok(None) };
        let Knowledge { posterior, means, .. } = Arc::make_mut(&mut self.knowledge);
        means.reset(0, 0);
        let Some(before) = posterior.observe(trial.action, trial.context, reward)? else { return Ok(None) };
        let link = posterior.summary().link;
        let Predictive { mean, std } = before.with_noise(link.noise_std);
        let (mean, slope) = link.warp.mean_and_slope(mean, std);
        Ok(Some(Predictive { mean, std: slope * std }))
    }

    /// Records a trial that the posterior already includes. Returns its reward, unless it failed.
    pub fn note(&mut self, trial: Tried) -> Result<Option<f64>> {
        crate::stop::check()?;
        self.fantasy = Mutex::default();
        let knowledge = Arc::make_mut(&mut self.knowledge);
        knowledge.history.push(Record {
            round: trial.round,
            action: trial.action.index.filter(|_| !self.setup.policy.model.actions.is_continuous()),
            context: trial.nearest_context,
            x: trial.action.coordinates,
            c: trial.context.coordinates,
            observation: trial.observation,
        });
        if let (Some(mixture), Some(terms)) = (&mut self.mixture, trial.terms) {
            mixture.observe(terms.promised, trial.nearest_context);
        }
        if trial.is_drawn && matches!(self.setup.policy.reference, OwnReference::Empirical(_)) {
            self.drawn.push(trial.nearest_context);
        }
        knowledge.failures.record(&knowledge.history);
        let Some(reward) = trial.observation else { return Ok(None) };
        ensure!(reward.abs() < 1e100, "the reward {reward:e} is too large; scale rewards to below 1e100");
        self.beta_schedule.record(trial.terms.map(|terms| reward - terms.tau).filter(|surplus| !surplus.is_nan()));
        Ok(Some(reward))
    }

    /// Records a pending trial, which affects only the actions that are proposed.
    pub fn tell_pending(&mut self, action: &[f64], context: Option<&[f64]>) {
        self.pending.push(Pending { action: action.to_vec(), context: context.map(<[f64]>::to_vec) });
    }

    /// Excludes an action from proposals, unless no other is available. Returns false if it was already excluded.
    pub fn avoid(&mut self, action: &[f64]) -> bool {
        let is_new = !self.avoided.iter().any(|avoided| avoided == action);
        self.avoided.extend(is_new.then(|| action.to_vec()));
        is_new
    }

    /// Forgets the pending trials, whose results are about to be recorded.
    pub fn clear_pending(&mut self) {
        self.pending.clear();
        self.fantasy = Mutex::default();
    }

    /// The posterior, conditioned on the pending trials returning their posterior means.
    pub fn fantasised(&self, reference: &[f64]) -> Result<Cow<'_, dyn GridPosterior + 'static>> {
        fantasised(self.posterior(), &self.fantasy, &self.pending, reference)
    }

    /// The listed context in which a trial of this action is most informative about its fragility. τ is on the modelled
    /// scale, and `sign` is −1 if it is an upper bound.
    pub fn ask_context(&self, action: &[f64], reference: &Reference, tau: f64, sign: f64) -> Result<usize> {
        let threshold = Some(Threshold { tau, sign, derived: None });
        let Some(offsets) = self.posterior().offsets() else {
            return Ok(first_greatest(&self.gains(action, &[action.to_vec()], reference, threshold)?[0]));
        };
        let gains = self.gains(action, &offsets.around(action).collect::<Vec<_>>(), reference, threshold)?;
        Ok(first_greatest(&offsets.parts.iter().map(|&(moved, rest)| gains[moved][rest]).collect::<Vec<_>>()))
    }

    /// How informative a result at each of the `trials` would be about that fragility, by context without its offset.
    pub fn gains(
        &self,
        action: &[f64],
        trials: &[Vec<f64>],
        reference: &Reference,
        threshold: Option<Threshold>,
    ) -> Result<Vec<Vec<f64>>> {
        let posterior = &*self.fantasised(reference.weights())?;
        let weights = match threshold.filter(|_| self.uses_tau()) {
            Some(threshold) => context::decisive_weights(posterior, action, reference, threshold)?,
            None => reference.weights().to_vec(),
        };
        let gains = |tried: &Vec<f64>| {
            let mut gains = context::gains(posterior, action, &weights, tried)?;
            let successes = self.knowledge.failures.model.by_context(tried, gains.len());
            // A context is avoided only once failure there is all but known, or the action could never be checked in it.
            let floor = DecisionOptions::default().failure_risk * extremes(successes.iter().copied()).1;
            gains
                .iter_mut()
                .zip(successes)
                .for_each(|(gain, own)| *gain = if own < floor { -1.0 } else { *gain * own });
            Ok(gains)
        };
        trials.iter().map(gains).collect()
    }

    /// The policy's action for a round.
    pub fn ask(&mut self, inputs: RoundInputs) -> Result<Choice> {
        let (promised, settings) = (inputs.reference.weights(), self.setup.policy);
        self.with_round(inputs, |knowledge, inputs, beta, chooser| {
            if settings.score.is_some() && Target::are_several(inputs.outputs.goals) {
                return knowledge.scored_trial(inputs, settings, beta);
            }
            let belief: Arc<dyn Belief> = knowledge.clone();
            chooser.policy.choose(&View::new(&belief, inputs, promised, beta), &mut chooser.random)
        })
    }

    /// The posterior as [`Self::ask`] would show it to the policy.
    fn modelled_in(&mut self, inputs: RoundInputs) -> Result<Modelled> {
        self.with_round(inputs, |knowledge, _, beta, _| Ok((knowledge.clone() as Arc<dyn Belief>, beta)))
    }

    /// Prepares the round's values, and passes them on with the policy's own reference and β.
    fn with_round<T>(
        &mut self,
        inputs: RoundInputs,
        then: impl FnOnce(&Arc<Knowledge>, RoundInputs, f64, &mut Chooser) -> Result<T>,
    ) -> Result<T> {
        self.prepare(inputs.round)?;
        if inputs.round != self.asked + 1 {
            // Without new streams, a policy that skipped rounds would get the same random draws every time.
            self.chooser = Chooser::new(&self.setup, inputs.round)?;
        }
        let is_next_round = self.asked > 0 && self.pending.is_empty() && self.avoided.is_empty();
        self.asked = inputs.round;
        let (promised, own_distance) = (inputs.reference, self.setup.policy.measure.as_ref().map(|own| &own.distance));
        let empirical = self.empirical_reference()?;
        let learned =
            self.mixture.as_mut().map(|mixture| mixture.forecast(promised.weights())).or(empirical.as_deref());
        let reference = match (learned, own_distance) {
            (None, None) => promised,
            _ => {
                let references = || References::new(own_distance.unwrap_or(promised.distance));
                self.own_reference.get_or_insert_with(references).replace(learned.unwrap_or(promised.weights()))
            }
        };
        let inputs = RoundInputs { reference, ..inputs };
        let Knowledge { failures, posterior, history, .. } = Arc::make_mut(&mut self.knowledge);
        failures.refit(&**posterior, history, reference.weights())?;
        let mut fantasised = None;
        if !self.pending.is_empty() || !self.avoided.is_empty() {
            let known = Arc::make_mut(&mut self.knowledge);
            known.refresh_means();
            if self.setup.policy.exploration == Exploration::Thompson {
                known.posterior.prepare_to_draw();
            }
            let posterior =
                self::fantasised(&*known.posterior, &self.fantasy, &self.pending, reference.weights())?.into_owned();
            fantasised = Some(Arc::new(self.knowledge.fantasising(posterior, &self.pending, &self.avoided)));
        }
        let shared = fantasised.as_mut().unwrap_or(&mut self.knowledge);
        let knowledge = Arc::make_mut(shared);
        let contenders = self.chooser.policy.contenders();
        match self.setup.policy.exploration {
            // From round to round, keeping every variance up to date is cheaper than screening.
            Exploration::Bound if is_next_round => knowledge.use_bound(self.beta),
            Exploration::Bound => knowledge.use_band(Band::Pointwise(self.beta), inputs, contenders),
            Exploration::Joint => knowledge.use_band(Band::Joint(self.beta), inputs, contenders),
            Exploration::Thompson => knowledge.use_sample(&mut self.chooser.sampling),
        }?;
        knowledge.present(inputs.tau);
        then(shared, inputs, self.beta, &mut self.chooser)
    }

    /// Like an environment's empirical reference, it is uniform until a context has been observed.
    fn empirical_reference(&self) -> Result<Option<Vec<f64>>> {
        let OwnReference::Empirical(window) = self.setup.policy.reference else { return Ok(None) };
        let contexts = &self.setup.policy.model.contexts;
        let mut weights = vec![0.0; contexts.count()];
        match self.drawn.is_empty() {
            true => distribution::uniform(contexts, &mut weights)?,
            false => ContextCounts::default().weights(&self.drawn, window, &mut weights),
        }
        Ok(Some(weights))
    }

    /// Refits if that is due, and sets the round's β. Doing so twice changes nothing.
    pub fn prepare(&mut self, round: usize) -> Result<()> {
        crate::stop::check()?;
        if self.posterior().needs_refit() {
            self.fantasy = Mutex::default();
            Arc::make_mut(&mut self.knowledge).refit()?;
        }
        self.beta = match self.setup.policy.model.beta {
            Beta::Fixed(beta) => beta,
            Beta::Narrowing => self.beta_schedule.beta(round, self.uses_tau()),
            Beta::Scheduled => self.given_schedule.as_mut().map_or(Ok(Beta::DEFAULT), |own| own.at(round))?,
            Beta::Lemma { delta, norm_bound } => {
                let Summary { link, signal_std, information_gain, .. } = self.posterior().summary();
                let surprise = 2.0 * (information_gain.unwrap_or(f64::NAN) - libm::log(delta));
                norm_bound + link.noise_std / signal_std * surprise.sqrt()
            }
        };
        if self.knowledge.failures.may_exclude() {
            let Knowledge { failures, posterior, .. } = Arc::make_mut(&mut self.knowledge);
            failures.review(&**posterior, round);
        }
        Ok(())
    }

    /// The greatest expectation of the lower confidence bound, in a round that has been prepared.
    pub fn best_lower_expectation(&mut self, reference: &Reference) -> Result<f64> {
        let width = self.confidence_width();
        let knowledge = Arc::make_mut(&mut self.knowledge);
        knowledge.use_bound(-width)?;
        knowledge.unwarp();
        let values = self.knowledge.values();
        let open = (0..values.rows()).filter(|&row| self.knowledge.is_open(row));
        let (_, greatest) = extremes(open.map(|row| simd::dot(values.blocks(row), reference.blocks)));
        Ok(greatest)
    }

    /// Whether τ is part of the policy's definition. If it is not, nothing that is done for the policy may depend on τ.
    fn uses_tau(&self) -> bool {
        self.chooser.policy.needs_tau() || self.setup.policy.adoption == Adoption::Posterior
    }

    /// The β of a 95% credible bound, if the round's β only schedules exploration.
    fn confidence_width(&self) -> f64 {
        if matches!(self.setup.policy.model.beta, Beta::Narrowing) { Beta::DEFAULT } else { self.beta }
    }

    /// The mixture weight of the nominal reference distribution in a learned one.
    pub fn promise_weight(&self) -> Option<f64> {
        self.mixture.as_ref().map(Mixture::promise_weight)
    }

    pub fn modelled(&self, reward: f64) -> f64 {
        self.knowledge.link().warp.modelled(reward)
    }

    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The standard deviation of the signal in the reward's units, linearised at the model's mean.
    pub fn signal_std(&self) -> f64 {
        let Summary { link, mean, signal_std, .. } = self.posterior().summary();
        signal_std * link.slope(mean)
    }

    pub fn posterior(&self) -> &(dyn GridPosterior + 'static) {
        &*self.knowledge.posterior
    }

    /// The current posterior, shared by copy-on-write.
    pub fn belief(&self) -> Arc<dyn Belief> {
        self.knowledge.clone()
    }

    /// The latest trial. Panics if there is none.
    pub fn last_trial(&self) -> Record<'_> {
        let history = &self.knowledge.history;
        history.record(history.len() - 1)
    }
}

fn fantasised<'a>(
    posterior: &'a (dyn GridPosterior + 'static),
    kept: &Mutex<Option<Fantasy>>,
    pending: &[Pending],
    reference: &[f64],
) -> Result<Cow<'a, dyn GridPosterior + 'static>> {
    if pending.is_empty() {
        return Ok(Cow::Borrowed(posterior));
    }
    let mut kept = lock(kept);
    kept.take_if(|fantasy| fantasy.reference != reference);
    let fantasy = kept.get_or_insert_with(|| Fantasy::new(posterior, reference));
    fantasy.catch_up(pending)?;
    Ok(Cow::Owned(fantasy.posterior.clone()))
}
