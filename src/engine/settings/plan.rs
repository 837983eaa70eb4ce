//! The validated settings of an experiment.

use std::sync::Arc;

use super::goals::Goals;
use super::initial::InitialDesign;
use super::metrics::{Metric, Ranking};
use super::record::Recorded;
use super::threshold::Threshold;
use super::{Beta, DistanceSettings, Model, PolicySettings};
use crate::engine::plugin::{Configured, Registry, Rewards};
use crate::engine::value::Value;
use crate::error::{Error, Result, ensure};
use crate::limits;
use crate::math::space::Space;

const KEYS: [&str; 17] = [
    "environment",
    "policies",
    "tau",
    "goals",
    "model",
    "distance",
    "rounds",
    "runs",
    "initial_samples",
    "seed",
    "record",
    "metrics",
    "rank_by",
    "trace",
    "bounds",
    "batch",
    "choose_contexts",
];

pub struct Plan {
    pub registry: Registry,
    pub configured: Arc<Configured>,
    pub policies: Vec<PolicySettings>,
    pub threshold: Threshold,
    pub goals: Goals,
    pub model: Model,
    pub measure: DistanceSettings,
    pub rounds: usize,
    pub runs: usize,
    /// The size of `design`.
    pub initial_samples: usize,
    pub design: InitialDesign,
    pub seed: u64,
    pub record: Recorded,
    pub metrics: Vec<Metric>,
    pub ranking: Option<Ranking>,
    pub trace: bool,
    pub bounds: bool,
    /// The batch size: the number of actions chosen before any of their results is observed.
    pub batch: usize,
    pub chooses_contexts: bool,
    tau: Value,
    given_metrics: Value,
}

impl Plan {
    pub fn read(value: &Value, registry: &Registry) -> Result<Self> {
        let fields = value.fields(&KEYS)?;
        let count = |key, least, most, default| {
            Ok::<_, Error>(fields.optional(key, |value| value.count(least, most))?.unwrap_or(default))
        };
        let configured = fields.required("environment", |given| registry.create_environment(given))?;
        let (actions, contexts) = (configured.environment.actions(), configured.environment.contexts());
        let model = fields.read("model", |model| Model::read(model, registry, actions, contexts))?;
        let design = fields.read("initial_samples", |given| InitialDesign::read(given, actions, contexts))?;
        let goals = fields.optional("goals", |given| Goals::read(given, &model, registry, (actions, contexts)))?;
        let goals = goals.unwrap_or_default();
        let mut plan = Self {
            metrics: fields.optional("metrics", |given| Metric::read_all(given, registry))?.unwrap_or_default(),
            given_metrics: fields.read("metrics", |given| Ok(given.clone()))?,
            ranking: fields.optional("rank_by", |given| Ranking::read(given, &goals))?,
            goals,
            rounds: count("rounds", 1, limits::ROUNDS, 100)?,
            runs: count("runs", 1, limits::RUNS, 10)?,
            initial_samples: design.trials.len(),
            design,
            seed: fields.optional("seed", Value::seed)?.unwrap_or(1),
            policies: fields.required("policies", |given| {
                given.each(|policy| PolicySettings::read(policy, registry, &model, actions, contexts))
            })?,
            threshold: fields.optional("tau", Threshold::read)?.unwrap_or(Threshold::None),
            tau: fields.read("tau", |tau| Ok(tau.clone()))?,
            model,
            measure: fields.read("distance", |distance| DistanceSettings::read(distance, contexts))?,
            record: fields.read("record", Recorded::read)?,
            trace: fields.flag("trace")?,
            bounds: fields.flag("bounds")?,
            batch: count("batch", 1, limits::BATCH, 1)?,
            chooses_contexts: fields.flag("choose_contexts")?,
            registry: registry.clone(),
            configured,
        };
        fields.read("policies", |_| plan.check_labels())?;
        fields.read("policies", |_| {
            plan.policies.iter().try_for_each(|policy| policy.check_solvers(registry, &plan.measure))
        })?;
        fields.optional("goals", |_| plan.apply_goals())?;
        if plan.chooses_contexts {
            fields.read("choose_contexts", |_| {
                plan.policies.iter().try_for_each(PolicySettings::check_chosen_contexts)
            })?;
        }
        if matches!(plan.threshold, Threshold::None) {
            let needing = plan.policies.iter().find(|policy| policy.needs_tau).map(|policy| policy.label.as_str());
            if let Some(needing) = needing.or(plan.bounds.then_some("bounds")) {
                ensure!(!fields.has("goals"), "`{needing}` needs a threshold; give the goal a bound");
                return Err(Error::new(format!(
                    "`tau` is missing, and `{needing}` needs it; add the expected reward that is good enough"
                )));
            }
        }
        if (plan.record.regret || plan.record.robust_regret) && plan.rewards() == Rewards::Unknown {
            return Err(Error::new(
                "a regret needs the noise-free reward; give the environment one, or record only \"recommendation\"",
            )
            .in_setting("record"));
        }
        fields.read("rounds", |_| plan.check_size())?;
        fields.optional("bounds", |_| if plan.bounds { plan.check_bounds() } else { Ok(()) })?;
        if matches!(plan.threshold, Threshold::FractionOfOptimum(_)) && plan.rewards() == Rewards::Unknown {
            let remedy = "`tau`: the optimum is unknown without a noise-free reward; give a number, or adaptive()";
            return Err(Error::new(remedy).at_key("tau"));
        }
        plan.configured.environment.check(plan.runs, plan.rounds).map_err(|error| plan.configured.blame(error))?;
        Ok(plan)
    }

    pub fn actions(&self) -> &Space {
        self.configured.environment.actions()
    }

    pub fn contexts(&self) -> &Space {
        self.configured.environment.contexts()
    }

    pub fn rewards(&self) -> Rewards {
        self.configured.environment.rewards()
    }

    /// The number of result rows in one policy's run.
    pub fn rows_per_run(&self) -> usize {
        self.rounds + if self.trace { self.initial_samples } else { 0 }
    }

    /// Notes on the modelling choices that the engine made automatically.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.policies.iter().flat_map(|policy| policy.model.notes().chain(self.goals.note(policy)))
    }

    /// Every setting, resolved.
    pub fn settings(&self) -> Value {
        let mut settings = Value::map([
            ("environment", self.configured.settings.clone()),
            ("policies", Value::List(self.policies.iter().map(PolicySettings::resolved).collect())),
            ("tau", self.tau.clone()),
            ("model", self.model.settings()),
            ("distance", self.measure.settings.clone()),
            ("rounds", self.rounds.into()),
            ("runs", self.runs.into()),
            ("initial_samples", self.design.settings.clone()),
            ("seed", Value::Integer(self.seed as i64)),
            ("trace", Value::Flag(self.trace)),
            ("bounds", Value::Flag(self.bounds)),
        ]);
        // Omitted at their defaults, so that the digests of older journals still match.
        if !self.goals.targets.is_empty() {
            settings.set("goals", self.goals.settings.clone());
        }
        if !self.metrics.is_empty() {
            settings.set("metrics", self.given_metrics.clone());
        }
        if let Some(ranking) = &self.ranking {
            settings.set("rank_by", ranking.settings());
        }
        if self.batch > 1 {
            settings.set("batch", self.batch.into());
        }
        if self.record != Recorded::default() {
            settings.set("record", self.record.settings());
        }
        if self.chooses_contexts {
            settings.set("choose_contexts", Value::Flag(true));
        }
        settings
    }

    fn apply_goals(&mut self) -> Result<()> {
        let (goals, environment) = (&self.goals, &self.configured.environment);
        let spaces = (environment.actions(), environment.contexts());
        ensure!(
            matches!(self.threshold, Threshold::None),
            "the goals replace `tau`; remove it, and give a goal a bound"
        );
        self.threshold = goals.tau().map_or(Threshold::None, Threshold::Fixed);
        ensure!(!self.bounds, "the regret bounds need a single reward; remove `bounds`");
        let is_given = !self.design.trials.is_empty() && self.design.trials.iter().all(|own| own.action.is_some());
        ensure!(
            is_given || goals.targets.iter().all(|goal| !goal.is_safe),
            "`safe` needs a known safe start; give `initial_samples` as a list of trials, each with its `action`"
        );
        if goals.are_several() {
            ensure!(!self.record.robust_regret, "robust regret needs a single reward; compute yours in `metrics`");
            ensure!(
                !self.record.regret || goals.have_optimum(),
                "a regret needs `prefer` on exactly one goal, and no `reliability`; do not record the regret, or compute yours in `metrics`"
            );
        }
        self.record.regret |= goals.have_optimum() && environment.rewards() != Rewards::Unknown;
        for policy in &mut self.policies {
            policy.score = policy.probe(spaces.1, &self.measure, &self.registry)?;
            goals.apply(policy, &self.registry, spaces)?;
        }
        Ok(())
    }

    fn check_labels(&self) -> Result<()> {
        ensure!(!self.policies.is_empty(), "there are none; list at least one policy");
        for (index, PolicySettings { label, .. }) in self.policies.iter().enumerate() {
            let is_new = self.policies[..index].iter().all(|earlier| earlier.label != *label);
            ensure!(is_new, "two policies are labelled `{label}`; give each its own `label`");
        }
        Ok(())
    }

    fn check_bounds(&self) -> Result<()> {
        ensure!(!self.model.is_plugin(), "the bounds hold only for the built-in Gaussian process; remove `surrogate`");
        let is_lemma = matches!(self.model.beta, Beta::Lemma { delta, .. } if delta < 1.0 / 3.0);
        ensure!(
            is_lemma,
            "the bounds need Lemma 1's β; give the model's `beta` a `norm_bound`, and a `delta` below 1/3"
        );
        ensure!(
            !self.policies.iter().any(PolicySettings::has_own_model),
            "the bounds need one model for all policies; remove the policy's own `model`"
        );
        ensure!(
            self.batch == 1 && !self.chooses_contexts,
            "the bounds need one trial at a time in random contexts; remove `batch` and `choose_contexts`"
        );
        ensure!(!self.model.is_fitted(), "the bounds need a fixed model; give all of its fields");
        ensure!(self.rewards() != Rewards::Unknown, "the bounds need an environment with a noise-free reward");
        ensure!(self.rewards() != Rewards::PerRound, "the bounds need a reward that does not change by round");
        ensure!(
            !self.actions().is_continuous() && !self.contexts().is_continuous(),
            "the bounds need discrete actions and contexts"
        );
        ensure!(!self.contexts().has_offsets(), "the bounds need a product kernel; give the offsets as plain contexts");
        ensure!(self.measure.distance.kernel.is_some(), "the bounds need the distance `mmd`");
        Ok(())
    }

    fn check_size(&self) -> Result<()> {
        let steps = self.rounds + self.initial_samples;
        let rows = (self.policies.len() * self.runs).saturating_mul(steps);
        ensure!(rows <= limits::ROWS, "{rows} rows exceed the limit of {}; lower `runs` or `rounds`", limits::ROWS);
        let weights = self.contexts().count() * if self.trace { 2 * rows } else { self.rounds };
        ensure!(
            weights <= limits::WEIGHTS,
            "the distributions need {weights} weights, over the limit of {}; \
             use fewer rounds or contexts, or no `trace`",
            limits::WEIGHTS
        );
        let cells = self.rounds * self.actions().count() * self.contexts().count() * self.goals.outputs();
        ensure!(
            cells <= limits::WEIGHTS || self.rewards() != Rewards::PerRound,
            "a reward that changes by round needs {cells} noise-free values a run, over the limit of {}; \
             use fewer rounds, actions or contexts",
            limits::WEIGHTS
        );
        ensure!(
            steps <= limits::DISTINCT_POINTS || !(self.actions().is_continuous() || self.contexts().is_continuous()),
            "a continuous space has a limit of {} evaluations a run; lower `rounds`",
            limits::DISTINCT_POINTS
        );
        Ok(())
    }
}
