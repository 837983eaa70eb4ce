//! The optimisation loop for one policy and run: ask the learner, evaluate the action, tell the learner the result.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::assess::{Assessment, Assessor, Played};
use super::builder::ScenarioBuilder;
use super::checkpoint::{CheckpointStore, Evaluation, Task};
use super::metrics::Metrics;
use super::noise_free::{NoiseFree, SLOW};
use super::progress::Progress;
use super::row::{Column, Decision, Row};
use super::rows::Rows;
use super::scenario::{Conditions, Scenario};
use crate::engine::learner::{Learner, Learners, Surrogates, Terms, Tried};
use crate::engine::plugin::{Choice, Episode, Outputs, RoundInputs, Run, Trial};
use crate::engine::regret::{Agreement, Bounds};
use crate::engine::settings::{InitialContext, Plan, PolicySettings, Threshold};
use crate::error::{Error, Result, ensure};
use crate::math::matrix::Vector;
use crate::math::space::Point;
use crate::math::surrogate::Predictive;
use crate::sync::lock;

const PROGRESS_STEP: usize = 256;

/// The state that all runs of an experiment share.
pub struct Shared<'a> {
    pub plan: &'a Plan,
    pub checkpoints: &'a dyn CheckpointStore,
    /// The number of rounds in which a journalled action replaced the policy's choice.
    pub overruled: AtomicUsize,
    /// By policy and output, over the finished runs. Policies share their noise, so they are not pooled.
    pub agreements: Mutex<Vec<Vec<Agreement>>>,
    pub noise_free: NoiseFree<'a>,
    pub bounds: Option<Bounds>,
    /// By policy.
    pub surrogates: Vec<Surrogates>,
    pub columns: Vec<Column>,
    pub progress: Progress<'a>,
}

/// Returns the policy's rows, or `None` if another task's failure cancelled this one.
pub fn run(shared: &Shared, scenario: &Scenario, task: Task) -> Result<Option<Rows>> {
    let plan = shared.plan;
    let settings = &plan.policies[task.policy];
    let place = |error: Error, round| {
        error.within(format_args!("policy `{}`, run {}, round {round}", settings.label, task.run))
    };
    let mut runner = Runner::new(shared, scenario, task).map_err(|error| place(error, 0))?;
    let own =
        scenario.is_waiting().then(|| ScenarioBuilder::new(plan, task.run, scenario.truth(1), &shared.noise_free));
    let mut own = own.transpose()?;
    for step in 0..plan.initial_samples + plan.rounds {
        if shared.progress.should_stop(task) {
            return Ok(None);
        }
        let round = (step + 1).saturating_sub(plan.initial_samples);
        let done = match round {
            0 => runner.initial_sample(scenario, step),
            _ => runner.next_decision(scenario, own.as_mut(), round).and_then(|decided| {
                runner.round(own.as_ref().map_or(scenario, |own| &own.scenario), step, round, decided)
            }),
        };
        done.map_err(|error| place(error, round))?;
        runner.unreported += 1;
        if runner.unreported >= runner.report_every {
            shared.progress.advance(std::mem::take(&mut runner.unreported));
        }
    }
    shared.progress.advance(runner.unreported);
    lock(&shared.agreements)[task.policy]
        .iter_mut()
        .zip(&runner.assessor.agreements)
        .for_each(|(all, own)| all.merge(own));
    Ok(Some(runner.rows))
}

/// The cached true shift, for a policy that requests it and has its own distance.
#[derive(Default)]
struct OwnShift {
    scratch: [Vector; 2],
    /// The scenario's indices of the reference and actual distributions that `shift` was computed from.
    rows: Option<(usize, usize)>,
    shift: f64,
}

/// A round whose action has been chosen but not yet evaluated.
struct Decided {
    tau: f64,
    true_fragility: f64,
    true_shift: Option<f64>,
    choice: Choice,
    /// The listed context, if the learner chose it.
    context: Option<usize>,
    beta: f64,
    promise_weight: Option<f64>,
}

struct Runner<'a> {
    shared: &'a Shared<'a>,
    task: Task,
    settings: &'a PolicySettings,
    episode: Box<dyn Episode + 'a>,
    learners: Learners<'a>,
    /// The outputs of the latest evaluation, or its reward if there are no goals. A failure is all NaN.
    observed: Vec<f64>,
    batch: VecDeque<Decided>,
    own_shift: OwnShift,
    assessor: Assessor<'a>,
    metrics: Metrics,
    journalled: Vec<Evaluation>,
    is_costly: bool,
    is_fitted: bool,
    sensitivity: f64,
    rows: Rows,
    unreported: usize,
    report_every: usize,
}

impl<'a> Runner<'a> {
    fn new(shared: &'a Shared, scenario: &Scenario, task: Task) -> Result<Self> {
        let (plan, settings) = (shared.plan, &shared.plan.policies[task.policy]);
        let run = Run { index: task.run, policy: Some(&settings.label), seed: plan.seed };
        let bounds = shared.bounds.as_ref().zip(scenario.truth(1));
        Ok(Self {
            learners: Learners::new(plan, settings, &shared.surrogates[task.policy], task.run)?,
            observed: vec![f64::NAN; plan.goals.outputs()],
            episode: shared.noise_free.start(&run).map_err(|error| plan.configured.blame(error))?,
            batch: VecDeque::new(),
            own_shift: OwnShift::default(),
            assessor: Assessor::new(plan)?,
            metrics: Metrics::new(plan),
            journalled: shared.checkpoints.evaluations(task),
            is_costly: plan.configured.environment.is_costly(),
            is_fitted: settings.model.is_fitted(),
            sensitivity: bounds.map_or(f64::NAN, |(bounds, truth)| bounds.sensitivity(plan, truth)),
            rows: Rows::with_capacity(plan.rows_per_run(), &shared.columns),
            unreported: 0,
            report_every: PROGRESS_STEP,
            shared,
            task,
            settings,
        })
    }

    fn initial_sample(&mut self, scenario: &Scenario, step: usize) -> Result<()> {
        self.try_action(scenario, step, scenario.initial_action(step), None, None)?;
        if self.shared.plan.trace {
            self.rows.push(&Row::initial(self.learners.reward.last_trial(), &self.observed), &self.shared.columns);
        }
        Ok(())
    }

    fn decide(&mut self, scenario: &Scenario, round: usize) -> Result<Decided> {
        let (plan, conditions) = (self.shared.plan, self.conditions(scenario, round)?);
        let true_shift = if self.settings.sees_true_shift { self.true_shift(scenario, &conditions) } else { None };
        let inputs = RoundInputs {
            round,
            rounds: Some(plan.rounds),
            tau: conditions.tau,
            reference: scenario.references.get(conditions.reference),
            true_shift,
            outputs: Outputs::default(),
        };
        let choice = self.learners.ask(inputs)?;
        let choice = self.journalled_choice(round, &choice).unwrap_or(choice);
        let action = choice.point(plan.actions())?.coordinates;
        if let Some(own) = choice.context {
            ensure!(
                plan.chooses_contexts,
                "the policy chose a context; set `choose_contexts`, or return only an action"
            );
            ensure!(
                own < plan.contexts().count(),
                "context {own} is out of range; give an index below {}",
                plan.contexts().count()
            );
        }
        // Without a threshold, no context can fall below it.
        let tau = if inputs.tau.is_nan() { f64::NEG_INFINITY } else { self.learners.reward.modelled(inputs.tau) };
        let context = match choice.context {
            None if plan.chooses_contexts => {
                Some(self.learners.reward.ask_context(action, &inputs.reference, tau, 1.0)?)
            }
            given => given,
        };
        if plan.batch > 1 {
            let context = context.map(|context| plan.contexts().point(context).coordinates);
            self.learners.all().for_each(|learner| learner.tell_pending(action, context));
        }
        Ok(Decided {
            tau: conditions.tau,
            true_fragility: conditions.true_fragility,
            true_shift,
            choice,
            context,
            beta: self.learners.reward.beta(),
            promise_weight: self.learners.reward.promise_weight(),
        })
    }

    /// The journalled action for this round, if the policy now chooses a different one. Fitting and search may differ
    /// slightly between releases, and that must not discard the remaining expensive evaluations.
    fn journalled_choice(&self, round: usize, wanted: &Choice) -> Option<Choice> {
        let plan = self.shared.plan;
        let journalled = self.journalled_at(plan.initial_samples + round - 1);
        let action = journalled.first()?.place(self.observed.len());
        // An invalid choice is kept, so that it raises its error where it is used.
        let wanted = wanted.point(plan.actions()).ok()?;
        // The journal does not store chosen contexts.
        if plan.chooses_contexts || journalled.iter().any(|kept| kept.place(self.observed.len()) == wanted.coordinates)
        {
            return None;
        }
        let choice = match plan.actions().locate(action).index {
            Some(index) => Choice::new(index, f64::NAN),
            None => Choice::at(action.to_vec(), f64::NAN),
        };
        choice.point(plan.actions()).ok()?;
        self.shared.overruled.fetch_add(1, Ordering::Relaxed);
        Some(choice)
    }

    fn journalled_at(&self, step: usize) -> &[Evaluation] {
        let later = &self.journalled[self.journalled.partition_point(|kept| kept.step < step)..];
        &later[..later.partition_point(|kept| kept.step == step)]
    }

    /// The round's decision. All decisions of a batch are made in its first round. `own` builds this policy's separate
    /// scenario, if the actual distribution depends on the action.
    fn next_decision(
        &mut self,
        shared: &Scenario,
        mut own: Option<&mut ScenarioBuilder>,
        round: usize,
    ) -> Result<Decided> {
        let plan = self.shared.plan;
        if let Some(decided) = self.batch.pop_front() {
            return Ok(decided);
        }
        let mut decide = |runner: &mut Self, round: usize| {
            let Some(builder) = &mut own else { return runner.decide(shared, round) };
            builder.begin_round()?;
            let decided = runner.decide(&builder.scenario, round)?;
            builder.complete_with_action(decided.choice.point(plan.actions())?)?;
            Ok(decided)
        };
        let first = decide(self, round)?;
        for later in round + 1..(round + plan.batch).min(plan.rounds + 1) {
            let decided = decide(self, later)?;
            self.batch.push_back(decided);
        }
        self.learners.all().for_each(Learner::clear_pending);
        Ok(first)
    }

    fn round(&mut self, scenario: &Scenario, step: usize, round: usize, decided: Decided) -> Result<()> {
        let (plan, Decided { tau, true_fragility, true_shift, choice, context, beta, promise_weight }) =
            (self.shared.plan, decided);
        let conditions = Conditions { tau, true_fragility, ..scenario.rounds[round - 1] };
        let reference = scenario.references.get(conditions.reference);
        let actual = conditions
            .actual
            .ok_or_else(|| Error::new("the environment has not set the actual distribution for this action"))?;
        let action = choice.point(plan.actions())?;
        let row_index = if plan.trace { step } else { round - 1 };
        self.rows.log(row_index, &choice.log).map_err(|error| error.within("`log`"))?;
        let forecast =
            self.try_action(scenario, step, action, context, Some(Terms { tau, promised: reference.weights() }))?;
        let inputs =
            RoundInputs { round, rounds: Some(plan.rounds), tau, reference, true_shift, outputs: Outputs::default() };
        let recommended = match choice.recommended(plan.actions())? {
            _ if !plan.record.recommendation => None,
            None => Some(self.learners.recommend(inputs)?),
            returned => returned,
        };
        let trial = self.learners.reward.last_trial();
        let played = Played {
            round,
            action,
            context: Point { index: (!plan.contexts().is_continuous()).then_some(trial.context), coordinates: trial.c },
            observed: &self.observed,
            conditions,
            actual,
            recommended: recommended.as_deref(),
        };
        let Assessment { regret, simple_regret } = self.assessor.assess(&mut *self.episode, scenario, &played)?;
        self.metrics.add(plan, &mut *self.episode, scenario, &played)?;

        let first_shift = scenario.rounds[0].shift;
        let bounds = self.shared.bounds.as_ref();
        let row = Row {
            trial,
            observed: &self.observed,
            violations: Some(&self.assessor.violations),
            decision: Some(Decision { tau, beta, shift: conditions.shift, score: choice.score, status: choice.status }),
            regret,
            recommended: recommended.as_deref(),
            simple_regret,
            metrics: Some(&self.metrics.values),
            promise_weight,
            forecast,
            information_gain: self.learners.reward.posterior().summary().information_gain,
            fit: self.learners.reward.posterior().hyperparameters().filter(|_| self.is_fitted),
            bounds: bounds
                .map(|bounds| bounds.after(round, beta, self.sensitivity, first_shift, self.assessor.total_shift())),
            reference: Some(reference.weights()),
            actual: Some(scenario.actuals.row(actual)),
        };
        self.rows.push(&row, &self.shared.columns);
        Ok(())
    }

    /// The scenario's conditions, with this policy's own threshold if the threshold is adaptive.
    fn conditions(&mut self, scenario: &Scenario, round: usize) -> Result<Conditions> {
        let (plan, mut conditions) = (self.shared.plan, scenario.rounds[round - 1]);
        if let Threshold::Adaptive(margin) = plan.threshold {
            self.learners.reward.prepare(round)?;
            let reference = scenario.references.get(conditions.reference);
            conditions.tau =
                self.learners.reward.best_lower_expectation(&reference)? - margin * self.learners.reward.signal_std();
            conditions.true_fragility =
                self.assessor.true_fragility(&mut *self.episode, scenario, round, &conditions)?;
        }
        Ok(conditions)
    }

    /// The true shift under the policy's distance. If it depends on the action, only an adversary's radius is known.
    fn true_shift(&mut self, scenario: &Scenario, conditions: &Conditions) -> Option<f64> {
        let Some(actual) = conditions.actual else {
            return conditions.adversary.filter(|_| self.settings.measure.is_none());
        };
        let Some(measure) = &self.settings.measure else { return Some(conditions.shift) };
        let (own, rows) = (&mut self.own_shift, Some((conditions.reference, actual)));
        if own.rows != rows {
            let reference = scenario.references.get(conditions.reference).weights();
            own.shift = measure.distance.between(reference, scenario.actuals.row(actual), &mut own.scratch);
            own.rows = rows;
        }
        Some(own.shift)
    }

    /// Evaluates an action in the chosen context, or else in the drawn one, and tells the learner the result.
    fn try_action(
        &mut self,
        scenario: &Scenario,
        step: usize,
        action: Point,
        chosen: Option<usize>,
        terms: Option<Terms>,
    ) -> Result<Option<Predictive>> {
        let mut trial = scenario.trial(step, action);
        if let Some(context) = chosen {
            trial.context = self.shared.plan.contexts().point(context);
        }
        self.evaluate(step, &trial)?;
        if self.observed.iter().any(|value| !value.is_finite()) {
            self.observed.fill(f64::NAN);
        }
        let observation = Some(self.shared.plan.goals.sign() * self.observed[0]).filter(|reward| !reward.is_nan());
        let nearest_context = chosen.unwrap_or(scenario.draws[step].context);
        let tried = Tried {
            round: trial.round,
            action,
            context: trial.context,
            nearest_context,
            is_drawn: self.shared.plan.design.trials.get(step).is_none_or(|own| own.context == InitialContext::Actual),
            observation,
            terms,
        };
        self.learners.tell(tried, &self.observed)
    }

    /// Sets `observed` from the journal if it has this trial, and otherwise evaluates the environment.
    fn evaluate(&mut self, step: usize, trial: &Trial) -> Result<()> {
        let (plan, count, action) = (self.shared.plan, self.observed.len(), trial.action.coordinates);
        if let Some(kept) = self.journalled_at(step).iter().find(|kept| kept.place(count) == action) {
            self.observed = kept.outputs(count);
            return Ok(());
        }
        let start = Instant::now();
        let evaluated = if plan.goals.targets.is_empty() {
            self.episode.evaluate(trial).map(|reward| self.observed[0] = reward)
        } else {
            let (spaces, point) = ((plan.actions(), plan.contexts()), (action, trial.context.coordinates));
            plan.goals.evaluate(spaces, point, &mut self.observed, |names, values| {
                self.episode.evaluate_outputs(trial, names, values)
            })
        };
        evaluated.map_err(|error| plan.configured.blame(error))?;
        if self.is_costly || start.elapsed() > SLOW {
            self.shared.checkpoints.keep_evaluation(self.task, &Evaluation::new(step, action, &self.observed))?;
            self.report_every = 1;
        }
        Ok(())
    }
}
