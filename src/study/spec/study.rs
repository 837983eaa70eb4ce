//! A validated study.

use std::path::{Path, PathBuf};

use super::draft::{Draft, locate};
use super::given::Given;
use super::goal::{Goal, Transform, are_one_reward, measured};
use super::policy::{Setting, is_default};
use super::source::Observations;
use super::spaces::{self, Spaces};
use crate::design::{Implied, Spellings, Tolerances};
use crate::engine::{
    DistanceSettings, Fields, Model, OwnReference, PolicySettings, Registry, Scaling, Source, Value, check_free_scale,
    check_spaces,
};
use crate::error::{Error, Result, ensure};
use crate::input::{Filter, Record, Table, same_name};
use crate::limits;
use crate::math::dimension::{Dimension, Rule};
use crate::math::space::{SAME_ACTION, Space};
use crate::names::normalise_name;
use crate::simulator::Launch;

/// The rounding error allowed in a typed value, as a fraction of the smaller of its magnitude and its range.
const TYPED_ROUNDING: f64 = 1e-4;

const KEYS: [&str; 26] = [
    "observations",
    "trials",
    "sheet",
    "where",
    "group",
    "actions",
    "constraints",
    "candidates",
    "same_in_batch",
    "contexts",
    "choose_contexts",
    "goals",
    "reward",
    "tau",
    "minimize",
    "transform",
    "range",
    "noise",
    "outliers",
    "reference",
    "policy",
    "model",
    "distance",
    "seed",
    "initial_samples",
    "simulator",
];

#[derive(Clone)]
pub struct Study {
    pub observations: Observations,
    pub filter: Filter,
    pub actions: Space,
    pub implied: Implied,
    /// Each constraint's source text and compiled rule.
    pub constraints: Vec<(String, Rule)>,
    /// How the user spelt the values of the action parameters, and of the context parameters.
    pub spellings: [Spellings; 2],
    /// The action parameters that all trials of a batch share.
    pub same_in_batch: Vec<usize>,
    /// A single placeholder point if the study has no contexts.
    pub declared_contexts: Space,
    pub tolerances: Tolerances,
    /// Every combination of a declared context and an offset from the tolerances.
    pub contexts: Space,
    pub has_contexts: bool,
    pub chooses_contexts: bool,
    pub simulator: Option<Launch>,
    /// Whether a program evaluates the trials: asynchronously, and at any offset of a tolerance.
    pub is_simulated: bool,
    /// The context parameters that are known in advance, with their values.
    pub given: Vec<(String, String)>,
    /// At least one is measured. Those with a formula come last.
    pub goals: Vec<Goal>,
    /// The parameters whose values are taken `from_sheet`.
    pub gathered: Vec<String>,
    /// The column whose equal values mark the readings of one trial.
    pub group: Option<String>,
    pub keeps_outliers: bool,
    pub reference: Source,
    pub policy: PolicySettings,
    /// Whether the engine's own rule proposes the trials, which is what the policy `suggest` does.
    pub has_default_policy: bool,
    pub measure: DistanceSettings,
    pub seed: u64,
    /// The size of the initial design, if the user set it. These first rows are not rounds of the policy.
    pub initial_samples: Option<usize>,
    /// Every file that the study reads.
    pub inputs: Vec<PathBuf>,
    /// Notes for the user about the action and context spaces.
    pub notes: Vec<String>,
    /// What it was read from.
    draft: Draft,
}

impl Study {
    pub fn model(&self) -> &Model {
        &self.policy.model
    }

    pub fn measured_goals(&self) -> &[Goal] {
        measured(&self.goals)
    }

    /// Whether the policy uses a single result as its reward, as in an experiment.
    pub fn has_one_reward(&self) -> bool {
        are_one_reward(&self.goals)
    }

    /// Whether the study proposes only what its policy would in an experiment, which a fixed model makes reproducible.
    pub fn follows_only_its_policy(&self) -> bool {
        !self.has_default_policy && !self.model().is_fitted()
    }

    /// A goal's output transformation. The default is `auto`, unless the `model` settings fix the scale.
    pub fn transform(&self, goal: &Goal) -> Transform {
        let is_free = self.model().transform != Some(Scaling::None) && check_free_scale(&self.model().fixed).is_ok();
        goal.transform.unwrap_or(if is_free { Transform::Auto } else { Transform::None })
    }

    /// The sheet's columns for the action and context parameters.
    pub fn setting_columns(&self) -> impl Iterator<Item = &str> {
        let contexts = if self.has_contexts { self.declared_contexts.dimensions() } else { &[] };
        self.actions.dimensions().iter().chain(contexts).map(|axis| axis.name.as_str())
    }

    /// All columns that the sheet needs.
    pub fn columns(&self) -> Vec<&str> {
        let mut columns: Vec<&str> =
            self.setting_columns().chain(self.measured_goals().iter().map(|goal| goal.column.as_str())).collect();
        let roles = columns.len();
        for noise in self.goals.iter().filter_map(Goal::noise_column) {
            if !columns[roles..].contains(&noise) {
                columns.push(noise);
            }
        }
        columns.extend(self.group.as_deref());
        columns
    }

    /// Rejects a table that lacks a column. Either file may be wrong, so the error also points at the declaration.
    pub fn check_columns(&self, table: &Table) -> Result<()> {
        let Some(name) = self.columns().into_iter().find(|name| !table.has(name)) else { return Ok(()) };
        let keys = match self.setting_columns().position(|own| own == name) {
            Some(axis) if axis < self.actions.dimensions().len() => vec!["actions", name],
            Some(_) => vec!["contexts", name],
            None if self.group.as_deref() == Some(name) => vec!["group"],
            // Keys that the file lacks are skipped, so these paths serve both ways of writing a goal.
            None => match self.goals.iter().find(|goal| goal.noise_column() == Some(name)) {
                Some(goal) => vec!["goals", &goal.column, "noise"],
                None => match self.goals.iter().position(|goal| goal.column == name && !goal.has_requirement()) {
                    Some(result) => {
                        let reads =
                            |goal: &&Goal| goal.formula.as_ref().is_some_and(|own| own.results.contains(&result));
                        vec!["goals", self.goals.iter().find(reads).map_or(name, |goal| &goal.column), "formula"]
                    }
                    None => vec!["goals", name, "reward"],
                },
            },
        };
        let at_declaration = |error| keys.into_iter().rfold(error, Error::at_key);
        table.labels(name).map(drop).map_err(|error| locate(self.draft.file.as_ref(), at_declaration(error)))
    }

    /// A copy of the study with another action space over the same parameters.
    pub fn with_actions(&self, actions: Space) -> Self {
        let mut study = Self { actions, ..self.clone() };
        let scales = self.model().actions.dimensions().iter().map(|axis| axis.scale);
        study.policy.model.actions = study.actions.clone().with_scales(scales);
        study
    }

    /// `given` holds the context values known in advance, as in `impurity=0.3`.
    pub fn new(draft: &Draft, given: &[String], registry: &Registry) -> Result<Self> {
        Self::read(draft, given, registry).map_err(|error| draft.locate(error))
    }

    /// The same study with no context value known.
    pub fn without_given(&self, registry: &Registry) -> Result<Self> {
        Self::new(&self.draft, &[], registry)
    }

    fn read(draft: &Draft, given: &[String], registry: &Registry) -> Result<Self> {
        let (fields, folder) = (draft.settings.fields(&KEYS)?, draft.folder());
        let names = spaces::names(fields)?;
        let mut goals = Goal::read_all(fields, [&names[0], &names[1]])?;
        let results =
            measured(&goals).iter().flat_map(|goal| [Some(goal.column.as_str()), goal.noise_column()]).flatten();
        let group = fields.optional("group", |name| Ok(name.text()?.to_owned()))?;
        let wanted = names.concat().into_iter().chain(results.map(str::to_owned)).chain(group.clone()).collect();
        let observations = Observations::read(fields, &folder, draft.told.clone(), wanted)?;
        let Spaces { actions, contexts, given, implied, tolerances, constraints, spellings, notes } =
            spaces::read(fields, &folder, &observations, measured(&goals), given)?;
        let has_contexts = contexts.is_some();
        let contexts = contexts.map_or_else(|| Space::new(&[""], [[0.0]]), Ok)?;
        check_spaces(&actions, &contexts).map_err(|error| error.at_key("actions"))?;
        Goal::compile_all(&mut goals, &actions, &contexts)?;
        let measure = fields.read("distance", |distance| DistanceSettings::read(distance, &contexts))?;
        let can_shift = given.as_ref().map_or(contexts.count(), Given::count) > 1 || tolerances.any();
        let setting = Setting {
            goals: &goals,
            actions: &actions,
            contexts: &contexts,
            has_contexts,
            can_shift,
            measure: &measure,
        };
        let policy = setting.read_policy(fields, registry)?;

        let mut inputs: Vec<PathBuf> = spaces::tables(fields)?.iter().map(|name| folder.join(name)).collect();
        inputs.extend(observations.file().map(Path::to_owned));
        inputs.extend(draft.file.iter().map(|(path, _)| draft.base.join(path)));
        let outliers = |word: &Value| word.choice("outlier treatment", &[("drop", false), ("keep", true)]);
        // Rare bad results are exactly what a reliability is about.
        let has_reliability = goals.iter().any(|goal| goal.reliability.is_some());
        let launch = |given: &Value| Launch::read(given.fields(&["program", "timeout"])?, folder.join("."));
        let simulator = fields.optional("simulator", launch)?;
        let files = simulator.iter().flat_map(|launch| &launch.words).map(|word| folder.join(word));
        inputs.extend(files.filter(|path| path.is_file()));
        let is_simulated = simulator.is_some() || draft.is_simulated;
        let chooses_contexts = fields.optional("choose_contexts", Value::flag)?.unwrap_or(is_simulated && has_contexts);
        let study = Self {
            observations,
            filter: fields.read("where", Filter::read)?,
            gathered: spaces::gathered(fields)?,
            group,
            keeps_outliers: fields
                .optional("outliers", outliers)?
                .unwrap_or(policy.model.is_plugin() || has_reliability),
            chooses_contexts,
            simulator,
            is_simulated,
            reference: read_reference(fields, &contexts, chooses_contexts)?,
            measure: policy.measure.clone().unwrap_or(measure),
            seed: fields.optional("seed", Value::seed)?.unwrap_or(1),
            initial_samples: fields.optional("initial_samples", |count| count.count(0, limits::DISTINCT_POINTS))?,
            same_in_batch: fields.optional("same_in_batch", |names| read_columns(names, &actions))?.unwrap_or_default(),
            has_default_policy: is_default(&policy, registry),
            given: Vec::new(),
            actions,
            declared_contexts: contexts.clone(),
            tolerances,
            contexts,
            has_contexts,
            goals,
            policy,
            inputs,
            implied,
            constraints,
            spellings,
            notes,
            draft: draft.clone(),
        };
        if study.chooses_contexts {
            study.check_chosen_contexts().map_err(|error| match fields.has("choose_contexts") {
                true => error.in_setting("choose_contexts"),
                false => error.within("a simulator's contexts are chosen, unless `choose_contexts` is false"),
            })?;
        }
        study.check_roles()?;
        study.check_transforms()?;
        let study = match given {
            Some(given) => study.narrowed(&given)?,
            None => study,
        };
        if study.tolerances.any() { study.with_offsets(registry) } else { Ok(study) }
    }

    fn check_chosen_contexts(&self) -> Result<()> {
        ensure!(self.has_contexts, "there are no contexts to choose; add `contexts`, or remove this setting");
        ensure!(
            !matches!(self.reference, Source::Empirical(_)),
            "chosen contexts do not show how often each context occurs; give a `reference` that is not empirical"
        );
        self.policy.check_chosen_contexts()
    }

    fn check_transforms(&self) -> Result<()> {
        if self.goals.iter().any(|goal| goal.transform == Some(Transform::Auto)) {
            if self.model().is_plugin() {
                let text = "`transform: auto` needs the built-in Gaussian process; give `none` or `log`";
                return Err(Error::new(text).at_key("transform"));
            }
            check_free_scale(&self.model().fixed).map_err(|error| error.at_key("model"))?;
        }
        Ok(())
    }

    fn check_roles(&self) -> Result<()> {
        let mut names = self.columns();
        names.sort_unstable();
        let Some([twice, _]) = names.windows(2).find(|pair| pair[0] == pair[1]) else { return Ok(()) };
        Err(Error::new(format!(
            "the column `{twice}` has two roles; use it as only one of action, context, result, noise or group"
        ))
        .at_key(twice))
    }

    fn narrowed(mut self, given: &Given) -> Result<Self> {
        self.given = given.values(&self.contexts);
        self.contexts = given.narrow(&self.contexts)?;
        self.declared_contexts = self.contexts.clone();
        self.policy.model.contexts = given.narrow(&self.policy.model.contexts)?;
        self.reference = given.condition(self.reference);
        self.measure = DistanceSettings::read(&given.distance(&self.measure.settings), &self.contexts)?;
        self.policy.measure = self.policy.measure.map(|_| self.measure.clone());
        Ok(self)
    }

    /// Adds the offsets of the tolerances to the context space.
    fn with_offsets(mut self, registry: &Registry) -> Result<Self> {
        let (count, declared) = (self.tolerances.count(), self.contexts.count());
        if self.policy.reference != OwnReference::Given {
            let remedy = "the sheet does not record the offsets of a `tolerance`, so the reference cannot be \
                          learned; use robos, or set the policy's `reference` to promised";
            return Err(Error::new(remedy).in_setting("policy"));
        }
        if self.measure.settings.get("cost").is_some() {
            return Err(Error::new(
                "a `cost` matrix has no entries for the offsets of a `tolerance`; remove one of them",
            )
            .in_setting("distance"));
        }
        if declared * count > limits::CONTEXTS {
            let most = limits::CONTEXTS / count;
            let remedy = format!(
                "each context is combined with {count} offsets of the `tolerance`, so {declared} contexts are too \
                 many; give at most {most}"
            );
            return Err(Error::new(remedy).in_setting("contexts"));
        }
        self.contexts = self.tolerances.widen(&self.contexts, &self.actions)?;
        check_spaces(&self.actions, &self.contexts).map_err(|error| error.at_key("actions"))?;
        let offsets = &self.contexts.dimensions()[self.declared_contexts.dimensions().len()..];

        let model = &mut self.policy.model;
        model.contexts = self.tolerances.widen(&model.contexts, &self.actions)?;
        model.fixed.lengthscales.iter_mut().for_each(|own| own.extend(vec![1.0; offsets.len()]));
        if let Source::Weights(weights) | Source::Tail { weights, .. } = &mut self.reference {
            *weights = weights.iter().flat_map(|weight| vec![weight / count as f64; count]).collect();
        }
        let mut distance = self.measure.settings.clone();
        if let Some(own) = self.measure.settings.get("lengthscale") {
            let usual = offsets.iter().map(|axis| DistanceSettings::default_lengthscale(axis).into());
            distance.set("lengthscale", Value::List(own.items().iter().cloned().chain(usual).collect()));
        }
        self.measure = DistanceSettings::read(&distance, &self.contexts)?;
        self.policy.measure = self.policy.measure.map(|_| self.measure.clone());
        self.policy.probe(&self.contexts, &self.measure, registry).map_err(|_| {
            let remedy =
                "the policy's settings refer to contexts, but a `tolerance` multiplies the contexts; restrict the \
                 study's `contexts` instead";
            Error::new(remedy).in_setting("policy")
        })?;
        Ok(self)
    }

    /// Rejects unknown parameters: a misspelt one would silently take the recommended action's value.
    pub fn check_action_columns(&self, row: &Record) -> Result<()> {
        let names = || self.actions.dimensions().iter().map(|axis| &axis.name);
        for (position, (name, _)) in row.iter().enumerate() {
            if !names().any(|own| same_name(own, name)) {
                return Err(Error::unknown("action parameter", name, names()));
            }
            ensure!(row[..position].iter().all(|(other, _)| other != name), "`{name}` is given twice; keep one");
        }
        Ok(())
    }

    /// Whether `tried` equals `action` to within rounding, or one standard deviation of the input noise. A listed value
    /// may also have been recorded as it was measured, such as 59.7 for 60.
    pub fn is_trial_of(&self, action: &[f64], tried: &[f64]) -> bool {
        let allowance = |axis: usize| {
            let (dimension, [x, y]) = (&self.actions.dimensions()[axis], [action[axis], tried[axis]]);
            let gap = |listed: &f64| dimension.gap(*listed, y).abs();
            let is_measured = dimension.levels.is_none()
                && x != y
                && gap(&x) <= SAME_ACTION * dimension.span()
                && self.actions.listed_values(axis).into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b))) == Some(x);
            if is_measured { f64::INFINITY } else { self.tolerances.std(axis, x) }
        };
        self.is_within(action, tried, allowance)
    }

    /// Whether `tried` could result from setting `action`, given the largest plausible input noise.
    pub fn may_come_of(&self, action: &[f64], tried: &[f64]) -> bool {
        self.is_within(action, tried, |axis| self.tolerances.slack(axis, action[axis]))
    }

    fn is_within(&self, action: &[f64], tried: &[f64], allowance: impl Fn(usize) -> f64) -> bool {
        let is_same = |(axis, dimension): (usize, &Dimension)| {
            let size = (dimension.high - dimension.low).min(action[axis].abs());
            let rounding = if dimension.levels.is_some() { 0.0 } else { TYPED_ROUNDING * size };
            dimension.shortest(action[axis] - tried[axis]).abs() <= rounding.max(allowance(axis))
        };
        self.actions.dimensions().iter().enumerate().all(is_same)
    }

    /// Extends a declared context with zero offsets.
    pub fn with_zero_offsets(&self, declared: &[f64]) -> Vec<f64> {
        let mut context = declared.to_vec();
        context.resize(self.contexts.dimensions().len(), 0.0);
        context
    }
}

fn read_columns(names: &Value, actions: &Space) -> Result<Vec<usize>> {
    let axes = actions.dimensions();
    names.each(|name| {
        let name = normalise_name(&name.label());
        let found = axes.iter().position(|axis| axis.name == name);
        found.ok_or_else(|| Error::unknown("action parameter", &name, axes.iter().map(|axis| &axis.name)))
    })
}

fn read_reference(fields: Fields, contexts: &Space, chooses_contexts: bool) -> Result<Source> {
    match fields.optional("reference", |reference| Source::read_reference(reference, contexts))? {
        Some(given) => Ok(given),
        None if chooses_contexts => Source::read_reference(&"uniform".into(), contexts),
        None => Ok(Source::Empirical(None)),
    }
}
