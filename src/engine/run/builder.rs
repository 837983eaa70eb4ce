//! Builds a scenario, round by round.

use std::sync::Arc;

use super::noise_free::NoiseFree;
use super::scenario::{Conditions, Scenario};
use crate::engine::plugin::{Episode, FirstRound, FragilitySolver, Response, Rewards, Round, Run, set_distributions};
use crate::engine::regret::{Best, Truth, WarmStarts, best_feasible};
use crate::engine::settings::{InitialContext, Plan, Source, Threshold};
use crate::engine::value::{Call, Instance, Range, Value};
use crate::error::{Error, Result, ensure};
use crate::math::matrix::Vector;
use crate::math::random::{Random, Stream};
use crate::math::space::Point;
use crate::math::{distribution, extremes};

pub struct ScenarioBuilder<'a> {
    plan: &'a Plan,
    run: usize,
    pub scenario: Scenario<'a>,
    episode: Box<dyn Episode + 'a>,
    solver: Box<dyn FragilitySolver>,
    /// For the searches for the lowest fragility, the highest expectation and the highest worst case.
    warm_starts: [WarmStarts; 3],
    threshold: Option<Instance>,
    /// The latest distributions that the environment set.
    reference: Vec<f64>,
    actual: Vec<f64>,
    seen: Vec<usize>,
    shifts: Random,
    context_random: Random,
    noise: Random,
    /// How the current round's actual distribution depends on the action, while the round waits for one.
    response: Option<Response>,
    scratch: [Vector; 2],
}

impl<'a> ScenarioBuilder<'a> {
    /// Creates a builder with no rounds yet. `known` is the noise-free reward, if it has already been tabulated.
    pub fn new(plan: &'a Plan, run: usize, known: Option<&Arc<Truth>>, noise_free: &'a NoiseFree) -> Result<Self> {
        let place = |error: Error| plan.configured.blame(error).within(format_args!("run {run}, round 0"));
        let own = Run { index: run, policy: None, seed: plan.seed };
        let mut episode = noise_free.start(&own).map_err(place)?;
        let truth = match plan.rewards() {
            Rewards::PerRun if known.is_none() => Some(Arc::new(Truth::of_run(plan, &mut *episode).map_err(place)?)),
            Rewards::PerRound => None,
            _ => known.cloned(),
        };
        let mut uniform = vec![0.0; plan.contexts().count()];
        distribution::uniform(plan.contexts(), &mut uniform)?;
        let [mut initial, shifts, context_random, noise] =
            [Stream::Initial, Stream::Shift, Stream::Context, Stream::Noise]
                .map(|own| Random::new(plan.seed, run, own));
        let [reference, actual] = initial_sources(plan, &own, noise_free).map_err(place)?;
        let scenario = Scenario::new(plan, truth, [&uniform, &reference, &actual], &mut initial);
        let samples = plan.design.trials.iter().zip(&scenario.draws);
        let seen = samples.filter(|(trial, _)| trial.context == InitialContext::Actual).map(|(_, draw)| draw.context);
        Ok(Self {
            plan,
            run,
            seen: seen.collect(),
            scenario,
            episode,
            solver: plan.registry.create_solver(&Value::Null)?,
            threshold: if let Threshold::ByRound(function) = &plan.threshold {
                Some(function.instance())
            } else {
                None
            },
            reference: uniform.clone(),
            actual: uniform,
            shifts,
            context_random,
            noise,
            response: None,
            warm_starts: Default::default(),
            scratch: Default::default(),
        })
    }

    /// Builds all rounds, or stops at the first whose actual distribution depends on the action.
    pub fn build_shared(mut self) -> Result<Scenario<'a>> {
        while self.scenario.rounds.len() < self.plan.rounds && self.response.is_none() {
            let (run, round) = (self.run, self.scenario.rounds.len() + 1);
            self.begin_round().map_err(|error| error.within(format_args!("run {run}, round {round}")))?;
        }
        Ok(self.scenario)
    }

    /// Starts the next round, and completes it unless its actual distribution depends on the action.
    pub fn begin_round(&mut self) -> Result<()> {
        crate::stop::check()?;
        let (done, chooses_contexts) = (self.scenario.rounds.len(), self.plan.chooses_contexts);
        // The earlier contexts of the same batch have not been observed yet.
        let observed = if chooses_contexts { 0 } else { self.seen.len() - done % self.plan.batch };
        let mut round = Round {
            number: done + 1,
            seen: &self.seen[..observed],
            chooses_contexts,
            random: &mut self.shifts,
            reference: &mut self.reference,
            actual: &mut self.actual,
            context: None,
            response: None,
        };
        set_distributions(&mut *self.episode, &mut round).map_err(|error| self.plan.configured.blame(error))?;
        let recorded = round.context;
        self.response = round.response;
        if self.varies() {
            self.episode.set_round(done + 1);
            let truth =
                Truth::of_run(self.plan, &mut *self.episode).map_err(|error| self.plan.configured.blame(error))?;
            self.scenario.truths.push(Arc::new(truth));
        }
        self.add_round()?;
        if self.response.is_some() {
            return Ok(());
        }
        let actual = std::mem::take(&mut self.actual);
        let completed = self.complete_round(&actual, recorded);
        self.actual = actual;
        completed
    }

    /// Whether the reward changes by round, so that no optimum carries over from the previous round.
    fn varies(&self) -> bool {
        self.plan.rewards() == Rewards::PerRound
    }

    /// Completes a round that was waiting for the action.
    pub fn complete_with_action(&mut self, action: Point) -> Result<()> {
        let Some(response) = self.response.take() else { return Ok(()) };
        let actual =
            self.respond(response, action).map_err(|error| self.plan.configured.blame(error.within("`actual`")))?;
        self.complete_round(&actual, None)
    }

    fn respond(&mut self, response: Response, action: Point) -> Result<Vec<f64>> {
        let (plan, round) = (self.plan, self.scenario.rounds.len());
        let mut actual = self.actual.clone();
        match response {
            Response::Adversary(radius) => {
                ensure!(
                    !plan.goals.are_several(),
                    "an adversary attacks a single reward; with several goals, make `actual` a function of the action"
                );
                let truth = self.scenario.truth(round).ok_or_else(|| {
                    Error::new(
                        "an adversary needs the noise-free reward; give the environment one, \
                         or make `actual` a function of the action",
                    )
                })?;
                let reference = self.scenario.references.get(self.scenario.rounds[round - 1].reference);
                let values = failures_as_worst(truth.values(plan, &mut *self.episode, action)?);
                self.solver.worst_case(&reference, &values, radius, &mut actual)?;
                actual.iter_mut().for_each(|weight| *weight = weight.max(0.0));
                distribution::normalise(&mut actual)?;
            }
            Response::Closure(function) => {
                let points = vec![Value::point(plan.actions(), action.coordinates)];
                let given = function.instance()(Call::Points { points, integers: Vec::new() })?;
                actual = Source::read_weights(&given, plan.contexts())?;
            }
            Response::Own => {
                self.episode.respond(round, action, &mut actual)?;
                distribution::check(&mut actual)?;
            }
        }
        Ok(actual)
    }

    /// Adds a round with its reference and τ, reusing the previous round's results where they are unchanged.
    fn add_round(&mut self) -> Result<()> {
        let (plan, varies, scenario) = (self.plan, self.varies(), &mut self.scenario);
        let (index, round) = (scenario.references.push(&self.reference), scenario.rounds.len() + 1);
        // A reference that changes in round 2 is likely to change in every round.
        if round == 2 {
            scenario.references.reserve(index * plan.rounds);
        }
        let (reference, scenario) = (self.scenario.references.get(index), &self.scenario);
        let same_reference = scenario.rounds.last().filter(|previous| previous.reference == index && !varies);
        let tau = match (&plan.threshold, &mut self.threshold, same_reference) {
            (Threshold::Fixed(tau), ..) => *tau,
            (_, Some(closure), _) => closure(Call::Round { round })
                .and_then(|tau| tau.number(Range::Any))
                .map_err(|error| error.within("`tau`"))?,
            (Threshold::FractionOfOptimum(_), _, Some(previous)) => previous.tau,
            (Threshold::FractionOfOptimum(fraction), ..) => {
                let optimum = scenario.truth(round).and_then(|truth| truth.optimum(&reference));
                let (_, optimum) = optimum
                    .ok_or_else(|| Error::new("`tau`: every action can fail, so there is no optimum; give a number"))?;
                optimum - (1.0 - fraction) * optimum.abs()
            }
            _ => f64::NAN,
        };
        let true_fragility = match (same_reference.filter(|previous| previous.tau == tau), scenario.truth(round)) {
            (Some(previous), _) => previous.true_fragility,
            (None, Some(truth)) if !tau.is_nan() => truth.fragility(
                plan,
                &mut *self.episode,
                &mut *self.solver,
                &mut self.warm_starts[0],
                &reference,
                tau,
            )?,
            _ => f64::NAN,
        };
        self.scenario.rounds.push(Conditions {
            reference: index,
            actual: None,
            adversary: if let Some(Response::Adversary(radius)) = self.response { Some(radius) } else { None },
            shift: f64::NAN,
            tau,
            true_fragility,
            best: Best::UNKNOWN,
        });
        Ok(())
    }

    /// Sets the last round's actual distribution, draws its context, and computes the optima that regret needs.
    fn complete_round(&mut self, actual: &[f64], recorded: Option<Vec<f64>>) -> Result<()> {
        let (plan, varies, scenario) = (self.plan, self.varies(), &mut self.scenario);
        let context = self.context_random.weighted(actual);
        scenario.add_draw(context, recorded, &mut self.context_random, &mut self.noise);
        self.seen.push(context);

        let (round, last) = (scenario.rounds.len(), scenario.actuals.rows().checked_sub(1));
        if last.is_none_or(|last| scenario.actuals.row(last) != actual) {
            scenario.actuals.push_row().copy_from_slice(actual);
        }
        let row = scenario.actuals.rows() - 1;
        if round == 2 {
            scenario.actuals.reserve_rows(row * plan.rounds);
        }
        let (mut now, previous) =
            (scenario.rounds[round - 1], round.checked_sub(2).map(|before| scenario.rounds[before]));
        now.actual = Some(row);
        let same_actual = previous.filter(|previous| previous.actual == now.actual);
        now.shift = match same_actual.filter(|previous| previous.reference == now.reference) {
            Some(previous) => previous.shift,
            None => plan.measure.distance.between(&self.reference, actual, &mut self.scratch),
        };
        if let Some(truth) = scenario.truth(round) {
            let (reference, episode) = (scenario.references.get(now.reference), &mut *self.episode);
            if plan.record.regret || plan.record.recommendation {
                let warm_starts = &mut self.warm_starts[1];
                (now.best.expectation, now.best.lowest_expectation) = match same_actual.filter(|_| !varies) {
                    Some(previous) => (previous.best.expectation, previous.best.lowest_expectation),
                    None if !plan.goals.are_several() => {
                        (truth.best_expectation(plan, episode, warm_starts, actual)?, f64::NAN)
                    }
                    None if plan.goals.have_optimum() => best_feasible(plan, truth, episode, warm_starts, actual)?,
                    None => (f64::NAN, f64::NAN),
                };
            }
            if plan.record.robust_regret || (plan.record.recommendation && now.adversary.is_some()) {
                now.best.radius = plan.record.radius.or(now.adversary).unwrap_or(now.shift);
                let is_same = |previous: &Conditions| {
                    previous.reference == now.reference && previous.best.radius == now.best.radius && !varies
                };
                now.best.worst_case = match previous.filter(is_same) {
                    Some(previous) => previous.best.worst_case,
                    None => truth.best_worst_case(
                        plan,
                        episode,
                        &mut *self.solver,
                        &mut self.warm_starts[2],
                        &reference,
                        now.best.radius,
                    )?,
                };
            }
        }
        scenario.rounds[round - 1] = now;
        Ok(())
    }
}

/// The reference and the actual distribution of round 1, or nothing unless the initial design draws from them.
fn initial_sources(plan: &Plan, run: &Run, noise_free: &NoiseFree) -> Result<[Vec<f64>; 2]> {
    let needs_actual = plan.design.draws_from(&InitialContext::Actual);
    if !needs_actual && !plan.design.draws_from(&InitialContext::Reference) {
        return Ok(Default::default());
    }
    let first = FirstRound::of(&mut *noise_free.start(run)?, plan.contexts(), run)?;
    ensure!(
        !needs_actual || (first.actual.is_some() && !first.is_replayed),
        "`initial_samples` cannot draw from an actual distribution that is replayed or depends on the action; \
         give each trial its `context`, or draw from \"reference\""
    );
    Ok([first.reference, first.actual.unwrap_or_default()])
}

/// Replaces each NaN by a value below all the others, so that an adversary treats failure as the worst outcome.
fn failures_as_worst(mut values: Vec<f64>) -> Vec<f64> {
    let (low, high) = extremes(values.iter().copied());
    let floor = if low <= high { low - (high - low) - low.abs().max(1.0) } else { 0.0 };
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = floor);
    values
}
