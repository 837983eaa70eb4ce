//! The one run loop: a policy meets a scenario, round by round.

use std::time::{Duration, Instant};

use super::checkpoint::{CheckpointStore, Evaluation, Task};
use super::progress::Progress;
use super::scenario::{Conditions, Scenario};
use super::track::INITIAL;
use crate::engine::learner::{Forecast, Learner, Setup, Tried};
use crate::engine::plugin::{Brief, Episode, FragilitySolver, Run};
use crate::engine::regret::Bounds;
use crate::engine::settings::Plan;
use crate::engine::settings::{PolicySettings, Threshold};
use crate::engine::value::Value;
use crate::error::{Error, Result};
use crate::math::matrix::Vector;
use crate::math::space::Point;

/// An evaluation that takes longer is worth a journal record of its own.
const SLOW: Duration = Duration::from_millis(1);
const PROGRESS_STEP: usize = 256;

/// What all runs of an experiment share.
pub struct Shared<'a> {
    pub plan: &'a Plan,
    pub checkpoints: &'a dyn CheckpointStore,
    pub bounds: Option<Bounds>,
    pub track_len: usize,
    pub progress: Progress<'a>,
}

/// Returns the policy's track, or nothing if another run's failure cut it short.
pub fn run(shared: &Shared, scenario: &Scenario, task: Task) -> Result<Option<Vec<f64>>> {
    let plan = shared.plan;
    let settings = &plan.policies[task.policy];
    let place = |error: Error, round| {
        error.within(format_args!("policy `{}`, run {}, round {round}", settings.label, task.run))
    };
    let mut runner = Runner::new(shared, scenario, task).map_err(|error| place(error, 0))?;
    for step in 0..plan.initial_samples + plan.rounds {
        if shared.progress.should_stop(task) {
            return Ok(None);
        }
        let round = (step + 1).saturating_sub(plan.initial_samples);
        let done = if round == 0 { runner.initial_sample(step) } else { runner.round(step, round) };
        done.map_err(|error| place(error, round))?;
        runner.unreported += 1;
        if runner.unreported >= runner.report_every {
            shared.progress.advance(std::mem::take(&mut runner.unreported));
        }
    }
    shared.progress.advance(runner.unreported);
    Ok(Some(runner.track))
}

/// The true shift, for a policy that is told it under a distance of its own.
#[derive(Default)]
struct OwnShift {
    scratch: [Vector; 2],
    /// The scenario's rows of the two distributions that `shift` lies between.
    rows: Option<(usize, usize)>,
    shift: f64,
}

struct Runner<'a> {
    shared: &'a Shared<'a>,
    scenario: &'a Scenario<'a>,
    task: Task,
    settings: &'a PolicySettings,
    episode: Box<dyn Episode + 'a>,
    learner: Learner<'a>,
    own_shift: OwnShift,
    /// Finds the true fragility where the threshold is the policy's own.
    solver: Box<dyn FragilitySolver>,
    journalled: Vec<Evaluation>,
    is_costly: bool,
    is_fitted: bool,
    sensitivity: f64,
    /// Lenient regret, robust satisficing regret and shift, so far.
    totals: [f64; 3],
    track: Vec<f64>,
    unreported: usize,
    report_every: usize,
}

impl<'a> Runner<'a> {
    fn new(shared: &'a Shared, scenario: &'a Scenario, task: Task) -> Result<Self> {
        let (plan, settings) = (shared.plan, &shared.plan.policies[task.policy]);
        let run = Run { index: task.run, policy: Some(&settings.label), seed: plan.seed };
        let bounds = shared.bounds.as_ref().zip(scenario.truth.as_ref());
        let setup = Setup {
            registry: &plan.registry,
            policy: settings,
            model: &plan.model,
            actions: plan.actions(),
            contexts: plan.contexts(),
            seed: plan.seed,
            run: task.run,
        };
        Ok(Self {
            learner: Learner::new(setup, plan.initial_samples + plan.rounds)?,
            episode: plan.configured.environment.start(&run).map_err(|error| plan.configured.blame(error))?,
            own_shift: OwnShift::default(),
            solver: plan.registry.create_solver(&Value::Null)?,
            journalled: shared.checkpoints.evaluations(task),
            is_costly: plan.configured.environment.is_costly(),
            is_fitted: plan.model.known.complete().is_none(),
            sensitivity: bounds.map_or(f64::NAN, |(bounds, truth)| bounds.sensitivity(plan, truth)),
            totals: [0.0; 3],
            track: Vec::with_capacity(shared.track_len),
            unreported: 0,
            report_every: PROGRESS_STEP,
            shared,
            scenario,
            task,
            settings,
        })
    }

    fn initial_sample(&mut self, step: usize) -> Result<()> {
        let (plan, start) = (self.shared.plan, self.track.len());
        self.try_action(step, self.scenario.initial_action(step), None)?;
        self.track.extend([f64::NAN, f64::NAN, f64::NAN, f64::NAN, INITIAL]);
        self.track.resize(start + if plan.trace { self.shared.track_len / plan.rows_per_run() } else { 0 }, f64::NAN);
        Ok(())
    }

    fn round(&mut self, step: usize, round: usize) -> Result<()> {
        let (plan, scenario) = (self.shared.plan, self.scenario);
        let conditions = self.conditions(round)?;
        let (common, actual) = (scenario.references.get(conditions.reference), scenario.actuals.row(conditions.actual));
        let true_shift = self.settings.sees_true_shift.then(|| self.true_shift(&conditions));
        let choice = self.learner.ask(Brief { round, tau: conditions.tau, reference: common, true_shift })?;
        let beta = self.learner.beta();
        let action = choice.point(plan.actions())?;

        let forecast =
            self.try_action(step, action, Some(conditions.tau))?.unwrap_or(Forecast { mean: f64::NAN, std: f64::NAN });
        self.track.extend([conditions.tau, beta, conditions.shift, choice.score, f64::from(choice.status as u8)]);
        self.record_regrets(action, &conditions)?;
        self.track.extend([forecast.mean, forecast.std, self.learner.posterior().information_gain]);
        if self.is_fitted {
            let prior = self.learner.prior();
            self.track.extend(prior.lengthscales.iter().chain(&[prior.mean, prior.signal_std, prior.noise_std]));
        }
        if let Some(bounds) = &self.shared.bounds {
            self.track.extend(bounds.row(round, beta, self.sensitivity, (scenario.rounds[0].shift, self.totals[2])));
        }
        if plan.trace {
            self.track.extend(common.weights().iter().chain(actual));
        }
        Ok(())
    }

    /// The scenario's conditions, with this policy's threshold if thresholds adapt.
    fn conditions(&mut self, round: usize) -> Result<Conditions> {
        let (plan, mut conditions) = (self.shared.plan, self.scenario.rounds[round - 1]);
        if let Threshold::Adaptive(margin) = plan.threshold {
            self.learner.prepare(round)?;
            let reference = self.scenario.references.get(conditions.reference);
            conditions.tau = self.learner.best_lower_expectation(&reference) - margin * self.learner.prior().signal_std;
            if let Some(truth) = &self.scenario.truth {
                conditions.true_fragility =
                    truth.fragility(plan, &mut *self.episode, &mut *self.solver, &reference, conditions.tau)?;
            }
        }
        Ok(conditions)
    }

    /// Evaluates, learns, and writes the row up to its observation.
    fn try_action(&mut self, step: usize, action: Point, tau: Option<f64>) -> Result<Option<Forecast>> {
        let trial = self.scenario.trial(step, action);
        let journalled = &self.journalled[self.journalled.partition_point(|kept| kept.step < step)..];
        let mut same_step = journalled.iter().take_while(|kept| kept.step == step);
        let reward = match same_step.find(|kept| kept.action == action.coordinates) {
            Some(kept) => kept.reward,
            None => {
                let start = Instant::now();
                let reward = self.episode.evaluate(&trial).map_err(|error| self.shared.plan.configured.blame(error))?;
                if self.is_costly || start.elapsed() > SLOW {
                    let evaluation = Evaluation { step, action: action.coordinates.to_vec(), reward };
                    self.shared.checkpoints.keep_evaluation(self.task, &evaluation)?;
                    self.report_every = 1;
                }
                reward
            }
        };
        let index = action.index.filter(|_| !self.shared.plan.actions().is_continuous());
        self.track.extend([
            trial.round as f64,
            index.map_or(f64::NAN, |index| index as f64),
            self.scenario.draws[step].context as f64,
        ]);
        self.track.extend(action.coordinates.iter().chain(trial.context.coordinates));
        let observation = Some(reward).filter(|reward| reward.is_finite());
        self.track.push(observation.unwrap_or(f64::NAN));
        let nearest_context = self.scenario.draws[step].context;
        self.learner.tell(Tried {
            round: trial.round,
            action,
            context: trial.context,
            nearest_context,
            observation,
            tau,
        })
    }

    /// The round's shift under the policy's distance.
    fn true_shift(&mut self, conditions: &Conditions) -> f64 {
        let Some(measure) = &self.settings.measure else { return conditions.shift };
        let (own, rows) = (&mut self.own_shift, Some((conditions.reference, conditions.actual)));
        if own.rows != rows {
            let reference = self.scenario.references.get(conditions.reference).weights();
            own.shift =
                measure.distance.between(reference, self.scenario.actuals.row(conditions.actual), &mut own.scratch);
            own.rows = rows;
        }
        own.shift
    }

    fn record_regrets(&mut self, action: Point, conditions: &Conditions) -> Result<()> {
        self.totals[2] += conditions.shift;
        let Some(truth) = &self.scenario.truth else {
            self.track.extend([f64::NAN; 6]);
            return Ok(());
        };
        let expected = truth.expectation(
            self.shared.plan,
            &mut *self.episode,
            action,
            &self.scenario.actuals,
            conditions.actual,
        )?;
        let excused = if conditions.true_fragility == f64::INFINITY {
            f64::INFINITY
        } else {
            conditions.true_fragility * conditions.shift
        };
        // Written so that an unknown regret stays unknown, where `max` would make it 0.
        let regrets = [conditions.tau - expected, conditions.tau - excused - expected]
            .map(|gap| if gap < 0.0 { 0.0 } else { gap });
        for (total, regret) in self.totals.iter_mut().zip(regrets).filter(|(_, regret)| !regret.is_nan()) {
            *total += regret;
        }
        self.track.extend([
            expected,
            conditions.true_fragility,
            regrets[0],
            regrets[1],
            self.totals[0],
            self.totals[1],
        ]);
        Ok(())
    }
}
