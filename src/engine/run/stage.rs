//! Builds a scenario, round by round.

use std::sync::Arc;

use super::noise_free::NoiseFree;
use super::scenario::{Conditions, Scenario};
use crate::engine::plugin::{Episode, FragilitySolver, Response, Rewards, Round, Run, set_distributions};
use crate::engine::regret::{Best, Trail, Truth};
use crate::engine::settings::{Plan, Source, Threshold};
use crate::engine::value::{Call, Instance, Range, Value};
use crate::error::{Error, Result};
use crate::math::matrix::Vector;
use crate::math::random::{Random, Stream};
use crate::math::space::Point;
use crate::math::{distribution, extremes};

pub struct Stage<'a> {
    plan: &'a Plan,
    run: usize,
    pub scenario: Scenario<'a>,
    episode: Box<dyn Episode + 'a>,
    solver: Box<dyn FragilitySolver>,
    /// Of the least fragility, the best expectation and the best worst case.
    trails: [Trail; 3],
    threshold: Option<Instance>,
    /// As the environment left them.
    reference: Vec<f64>,
    actual: Vec<f64>,
    seen: Vec<usize>,
    shifts: Random,
    chance: Random,
    noise: Random,
    /// Of the round that is open.
    response: Option<Response>,
    scratch: [Vector; 2],
}

impl<'a> Stage<'a> {
    /// Before the first round. `known` is the reward, if that has been tabulated.
    pub fn new(plan: &'a Plan, run: usize, known: Option<&Arc<Truth>>, noise_free: &'a NoiseFree) -> Result<Self> {
        let place = |error: Error| plan.configured.blame(error).within(format_args!("run {run}, round 0"));
        let mut episode = noise_free.start(&Run { index: run, policy: None, seed: plan.seed }).map_err(place)?;
        let truth = match plan.rewards() {
            Rewards::PerRun if known.is_none() => Some(Arc::new(Truth::of_run(plan, &mut *episode).map_err(place)?)),
            _ => known.cloned(),
        };
        let mut uniform = vec![0.0; plan.contexts().count()];
        distribution::uniform(plan.contexts(), &mut uniform)?;
        let [mut initial, shifts, chance, noise] = [Stream::Initial, Stream::Shift, Stream::Context, Stream::Noise]
            .map(|own| Random::new(plan.seed, run, own));
        Ok(Self {
            plan,
            run,
            scenario: Scenario::new(plan, truth, &uniform, &mut initial),
            episode,
            solver: plan.registry.create_solver(&Value::Null)?,
            threshold: if let Threshold::ByRound(function) = &plan.threshold {
                Some(function.instance())
            } else {
                None
            },
            reference: uniform.clone(),
            actual: uniform,
            seen: Vec::with_capacity(plan.rounds),
            shifts,
            chance,
            noise,
            response: None,
            trails: Default::default(),
            scratch: Default::default(),
        })
    }

    /// All rounds, or else those up to the first that waits for an action.
    pub fn play_alone(mut self) -> Result<Scenario<'a>> {
        while self.scenario.rounds.len() < self.plan.rounds && self.response.is_none() {
            let (run, round) = (self.run, self.scenario.rounds.len() + 1);
            self.open().map_err(|error| error.within(format_args!("run {run}, round {round}")))?;
        }
        Ok(self.scenario)
    }

    /// Sets all of the next round that needs no action.
    pub fn open(&mut self) -> Result<()> {
        crate::stop::check()?;
        let mut round = Round {
            number: self.scenario.rounds.len() + 1,
            seen: &self.seen,
            random: &mut self.shifts,
            reference: &mut self.reference,
            actual: &mut self.actual,
            context: None,
            response: None,
        };
        set_distributions(&mut *self.episode, &mut round).map_err(|error| self.plan.configured.blame(error))?;
        let recorded = round.context;
        self.response = round.response;
        self.add_round()?;
        if self.response.is_some() {
            return Ok(());
        }
        let actual = std::mem::take(&mut self.actual);
        let closed = self.close(&actual, recorded);
        self.actual = actual;
        closed
    }

    /// Finishes a round that waits for its action.
    pub fn answer(&mut self, action: Point) -> Result<()> {
        let Some(response) = self.response.take() else { return Ok(()) };
        let actual =
            self.respond(response, action).map_err(|error| self.plan.configured.blame(error.within("`actual`")))?;
        self.close(&actual, None)
    }

    fn respond(&mut self, response: Response, action: Point) -> Result<Vec<f64>> {
        let (plan, round) = (self.plan, self.scenario.rounds.len());
        let mut actual = self.actual.clone();
        match response {
            Response::Adversary(radius) => {
                let truth = self.scenario.truth.as_ref().ok_or_else(|| {
                    Error::new("an adversary needs the noise-free reward; give the environment one, or answer the action yourself")
                })?;
                let reference = self.scenario.references.get(self.scenario.rounds[round - 1].reference);
                let values = failures_last(truth.values(plan, &mut *self.episode, action)?);
                self.solver.worst_case(&reference, &values, radius, &mut actual)?;
                actual.iter_mut().for_each(|weight| *weight = weight.max(0.0));
                distribution::normalise(&mut actual)?;
            }
            Response::Closure(function) => {
                let given =
                    function.instance()(Call::Action { action: Value::point(plan.actions(), action.coordinates) })?;
                actual = Source::read_weights(&given, plan.contexts())?;
            }
            Response::Own => {
                self.episode.respond(round, action, &mut actual)?;
                distribution::check(&mut actual)?;
            }
        }
        Ok(actual)
    }

    /// Adds a round with its reference and τ, reusing what the round before shares with it.
    fn add_round(&mut self) -> Result<()> {
        let (plan, scenario) = (self.plan, &mut self.scenario);
        let (index, round) = (scenario.references.push(&self.reference), scenario.rounds.len() + 1);
        // What changes in the second round is likely to change in all.
        if round == 2 {
            scenario.references.reserve(index * plan.rounds);
        }
        let (reference, scenario) = (self.scenario.references.get(index), &self.scenario);
        let same_reference = scenario.rounds.last().filter(|previous| previous.reference == index);
        let tau = match (&plan.threshold, &mut self.threshold, same_reference) {
            (Threshold::Fixed(tau), ..) => *tau,
            (_, Some(closure), _) => closure(Call::Round { round })
                .and_then(|tau| tau.number(Range::Any))
                .map_err(|error| error.within("`tau`"))?,
            (Threshold::FractionOfOptimum(_), _, Some(previous)) => previous.tau,
            (Threshold::FractionOfOptimum(fraction), ..) => {
                let optimum = scenario.truth.as_ref().and_then(|truth| truth.optimum(&reference));
                let (_, optimum) = optimum
                    .ok_or_else(|| Error::new("`tau`: every action can fail, so there is no optimum; give a number"))?;
                optimum - (1.0 - fraction) * optimum.abs()
            }
            _ => f64::NAN,
        };
        let true_fragility = match (same_reference.filter(|previous| previous.tau == tau), &scenario.truth) {
            (Some(previous), _) => previous.true_fragility,
            (None, Some(truth)) if !tau.is_nan() => {
                truth.fragility(plan, &mut *self.episode, &mut *self.solver, &mut self.trails[0], &reference, tau)?
            }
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

    /// Gives the last round its actual distribution, and draws from that.
    fn close(&mut self, actual: &[f64], recorded: Option<Vec<f64>>) -> Result<()> {
        let (plan, scenario) = (self.plan, &mut self.scenario);
        let context = self.chance.weighted(actual);
        scenario.add_draw(context, recorded, &mut self.chance, &mut self.noise);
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
        if let Some(truth) = &scenario.truth {
            let (reference, episode) = (scenario.references.get(now.reference), &mut *self.episode);
            if plan.record.regret || plan.record.recommendation {
                now.best.expectation = match same_actual {
                    Some(previous) => previous.best.expectation,
                    None => truth.best_expectation(plan, episode, &mut self.trails[1], actual)?,
                };
            }
            if plan.record.robust_regret || (plan.record.recommendation && now.adversary.is_some()) {
                now.best.radius = plan.record.radius.or(now.adversary).unwrap_or(now.shift);
                let is_same = |previous: &Conditions| {
                    previous.reference == now.reference && previous.best.radius == now.best.radius
                };
                now.best.worst_case = match previous.filter(is_same) {
                    Some(previous) => previous.best.worst_case,
                    None => truth.best_worst_case(
                        plan,
                        episode,
                        &mut *self.solver,
                        &mut self.trails[2],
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

/// To an adversary, a context in which the evaluation fails is the worst.
fn failures_last(mut values: Vec<f64>) -> Vec<f64> {
    let (low, high) = extremes(values.iter().copied());
    let floor = if low <= high { low - (high - low) - low.abs().max(1.0) } else { 0.0 };
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = floor);
    values
}
