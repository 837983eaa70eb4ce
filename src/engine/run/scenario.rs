//! All of a run that no policy can influence. It is worked out once, and every policy meets it.

use std::sync::Arc;

use super::noise_free::NoiseFree;
use crate::engine::plugin::{Episode, FragilitySolver, Rewards, Round, Run, Trial, set_distributions};
use crate::engine::regret::Truth;
use crate::engine::settings::{Plan, Threshold};
use crate::engine::value::{Call, Instance, Range, Value};
use crate::error::{Error, Result};
use crate::math::distance::References;
use crate::math::distribution;
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::{Random, Stream};
use crate::math::space::Point;

/// The chance behind one evaluation.
#[derive(Debug, Clone, Copy)]
pub struct Draw {
    pub context: usize,
    noise: f64,
    seed: u64,
}

/// What holds in one round, whichever policy meets it.
#[derive(Debug, Clone, Copy)]
pub struct Conditions {
    /// Rows of the scenario's references and actual distributions.
    pub reference: usize,
    pub actual: usize,
    pub shift: f64,
    /// Both are NaN where the threshold is each policy's own.
    pub tau: f64,
    pub true_fragility: f64,
}

pub struct Scenario<'a> {
    plan: &'a Plan,
    pub references: References,
    pub actuals: Matrix,
    pub rounds: Vec<Conditions>,
    /// One for each step: the initial samples, then the rounds.
    pub draws: Vec<Draw>,
    pub truth: Option<Arc<Truth>>,
    exact_contexts: Vec<f64>,
    initial_indices: Vec<usize>,
    initial_actions: Vec<f64>,
}

/// What building a scenario needs and its policies do not.
struct Workspace<'a> {
    episode: Box<dyn Episode + 'a>,
    solver: Box<dyn FragilitySolver>,
    threshold: Option<Instance>,
    scratch: [Vector; 2],
}

impl<'a> Scenario<'a> {
    pub fn new(plan: &'a Plan, run: usize, shared: Option<&Arc<Truth>>, noise_free: &NoiseFree) -> Result<Self> {
        let place =
            |error: Error, round: usize| plan.configured.blame(error).within(format_args!("run {run}, round {round}"));
        let start = noise_free.start(&Run { index: run, policy: None, seed: plan.seed });
        let mut workspace = Workspace {
            episode: start.map_err(|error| place(error, 0))?,
            solver: plan.registry.create_solver(&Value::Null)?,
            threshold: if let Threshold::ByRound(function) = &plan.threshold {
                Some(function.instance())
            } else {
                None
            },
            scratch: Default::default(),
        };
        let truth = match plan.rewards() {
            Rewards::PerRun => {
                Some(Arc::new(Truth::of_run(plan, &mut *workspace.episode).map_err(|error| place(error, 0))?))
            }
            _ => shared.cloned(),
        };
        let (contexts, steps) = (plan.contexts(), plan.initial_samples + plan.rounds);
        let mut scenario = Self {
            plan,
            references: References::new(&plan.measure.distance),
            actuals: Matrix::zeros(0, contexts.count()),
            rounds: Vec::with_capacity(plan.rounds),
            draws: Vec::with_capacity(steps),
            truth,
            exact_contexts: Vec::with_capacity(steps * contexts.dimensions().len()),
            initial_indices: Vec::new(),
            initial_actions: Vec::new(),
        };
        let mut reference = vec![0.0; contexts.count()];
        distribution::uniform(contexts, &mut reference)?;
        scenario.draw_initial_samples(&reference, &mut Random::new(plan.seed, run, Stream::Initial));

        let (mut actual, mut seen) = (reference.clone(), Vec::with_capacity(plan.rounds));
        let [mut shifts, mut chance, mut noise] =
            [Stream::Shift, Stream::Context, Stream::Noise].map(|stream| Random::new(plan.seed, run, stream));
        for number in 1..=plan.rounds {
            crate::stop::check()?;
            let mut round = Round {
                number,
                seen: &seen,
                random: &mut shifts,
                reference: &mut reference,
                actual: &mut actual,
                context: None,
            };
            set_distributions(&mut *workspace.episode, &mut round).map_err(|error| place(error, number))?;
            let context = chance.weighted(round.actual);
            match round.context {
                Some(recorded) if contexts.is_continuous() => scenario.exact_contexts.extend(recorded),
                _ => contexts.draw_around(context, &mut chance, &mut scenario.exact_contexts),
            }
            seen.push(context);
            scenario.draws.push(Draw { context, noise: noise.normal(), seed: noise.seed() });
            scenario
                .add_round(&reference, &actual, &mut workspace)
                .map_err(|error| error.within(format_args!("run {run}, round {number}")))?;
        }
        Ok(scenario)
    }

    /// The trial of a step, where initial samples come first.
    pub fn trial<'t>(&'t self, step: usize, action: Point<'t>) -> Trial<'t> {
        let (contexts, Draw { context, noise, seed }) = (self.plan.contexts(), self.draws[step]);
        let width = contexts.dimensions().len();
        let coordinates = &self.exact_contexts[step * width..][..width];
        let context = Point { index: (!contexts.is_continuous()).then_some(context), coordinates };
        Trial { round: (step + 1).saturating_sub(self.plan.initial_samples), action, context, noise, seed }
    }

    pub fn initial_action(&self, step: usize) -> Point<'_> {
        let actions = self.plan.actions();
        let width = actions.dimensions().len();
        let index = (!actions.is_continuous()).then_some(self.initial_indices[step]);
        Point { index, coordinates: &self.initial_actions[step * width..][..width] }
    }

    fn draw_initial_samples(&mut self, uniform: &[f64], random: &mut Random) {
        for _ in 0..self.plan.initial_samples {
            let (action, context) = (random.index(self.plan.actions().count()), random.weighted(uniform));
            self.initial_indices.push(action);
            self.plan.actions().draw_around(action, random, &mut self.initial_actions);
            self.plan.contexts().draw_around(context, random, &mut self.exact_contexts);
            self.draws.push(Draw { context, noise: random.normal(), seed: random.seed() });
        }
    }

    /// Adds a round, reusing what the round before shares with it.
    fn add_round(&mut self, reference: &[f64], actual: &[f64], workspace: &mut Workspace) -> Result<()> {
        let (plan, previous, round) = (self.plan, self.rounds.last().copied(), self.rounds.len() + 1);
        if previous.is_none_or(|previous| self.actuals.row(previous.actual) != actual) {
            self.actuals.push_row().copy_from_slice(actual);
        }
        let (index, row) = (self.references.push(reference), self.actuals.rows() - 1);
        // What changes in the second round is likely to change in all.
        if round == 2 {
            self.references.reserve(index * plan.rounds);
            self.actuals.reserve_rows(row * plan.rounds);
        }
        let prepared = self.references.get(index);
        let same_reference = previous.filter(|previous| previous.reference == index);
        let shift = match same_reference.filter(|previous| previous.actual == row) {
            Some(previous) => previous.shift,
            None => plan.measure.distance.between(reference, actual, &mut workspace.scratch),
        };
        let tau = match (&plan.threshold, &mut workspace.threshold, same_reference) {
            (Threshold::Fixed(tau), ..) => *tau,
            (_, Some(closure), _) => closure(Call::Threshold { round })
                .and_then(|tau| tau.number(Range::Any))
                .map_err(|error| error.within("`tau`"))?,
            (Threshold::FractionOfOptimum(_), _, Some(previous)) => previous.tau,
            (Threshold::FractionOfOptimum(fraction), ..) => {
                let optimum = self.truth.as_ref().and_then(|truth| truth.optimum(&prepared));
                let (_, optimum) = optimum
                    .ok_or_else(|| Error::new("`tau`: every action can fail, so there is no optimum; give a number"))?;
                optimum - (1.0 - fraction) * optimum.abs()
            }
            _ => f64::NAN,
        };
        let true_fragility = match (same_reference.filter(|previous| previous.tau == tau), &self.truth) {
            (Some(previous), _) => previous.true_fragility,
            (None, Some(truth)) if !tau.is_nan() => {
                truth.fragility(plan, &mut *workspace.episode, &mut *workspace.solver, &prepared, tau)?
            }
            _ => f64::NAN,
        };
        self.rounds.push(Conditions { reference: index, actual: row, shift, tau, true_fragility });
        Ok(())
    }
}
