//! A study file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::given::Given;
use super::goal::Goal;
use super::source::Observations;
use super::spaces;
use crate::dialect::Dialect;
use crate::engine::{Fields, Measure, Model, PolicySettings, Registry, Source, Value, check_spaces};
use crate::error::{Error, Result, ensure};
use crate::input::{Filter, Table, read_yaml};
use crate::limits;
use crate::math::dimension::Dimension;
use crate::math::space::Space;

const KEYS: [&str; 20] = [
    "observations",
    "sheet",
    "where",
    "actions",
    "constraints",
    "candidates",
    "contexts",
    "choose_contexts",
    "goals",
    "reward",
    "tau",
    "minimize",
    "transform",
    "outliers",
    "reference",
    "policy",
    "model",
    "distance",
    "seed",
    "initial_samples",
];

/// A study is judged by the action adopted in the end, not by each trial, so it explores more than an experiment.
const SEARCHING_BETA: f64 = 3.0;

/// A study as its user wrote it.
#[derive(Clone)]
pub struct Draft {
    pub settings: Value,
    /// The file and its text, if it came from one.
    pub file: Option<(PathBuf, String)>,
    /// Trials beside those of the sheet.
    pub told: Option<Arc<Table>>,
    /// What relative paths start from. Empty is the current folder.
    pub base: PathBuf,
}

impl Draft {
    pub fn load(path: &Path) -> Result<Self> {
        let (settings, text) = read_yaml(path)?;
        Ok(Self { settings, file: Some((path.to_owned(), text)), told: None, base: PathBuf::new() })
    }

    /// A study for each side of each goal. They differ in nothing else.
    pub fn sides(&self, given: &[String], registry: &Registry) -> Result<Vec<Study>> {
        Study::read_all(self, given, registry).map_err(|mut error| {
            let Some((path, text)) = &self.file else { return error };
            error.line = error.line_of_path(text);
            error.in_dialect(Dialect::Yaml).in_source(path, text)
        })
    }

    fn folder(&self) -> PathBuf {
        self.base.join(self.file.as_ref().and_then(|(path, _)| path.parent()).unwrap_or(Path::new("")))
    }
}

pub struct Study {
    pub observations: Observations,
    pub filter: Filter,
    pub actions: Space,
    /// One point, which no column holds, if the study has no contexts.
    pub contexts: Space,
    pub has_contexts: bool,
    pub chooses_contexts: bool,
    /// The context columns that are known today, with their values.
    pub given: Vec<(String, String)>,
    pub goal: Goal,
    /// The columns of all goals, this one among them.
    pub result_columns: Vec<String>,
    /// The columns whose names are those that the sheet holds.
    pub gathered: Vec<String>,
    pub keeps_outliers: bool,
    pub reference: Source,
    pub policy: PolicySettings,
    pub measure: Measure,
    pub seed: u64,
    /// The first rows, which are a start and no rounds of the policy, if the user said how many.
    pub initial_samples: Option<usize>,
}

impl Study {
    pub fn model(&self) -> &Model {
        &self.policy.model
    }

    /// The columns that the sheet needs.
    pub fn columns(&self) -> Vec<&str> {
        let contexts = self.contexts.dimensions().iter().filter(|_| self.has_contexts);
        let inputs = self.actions.dimensions().iter().chain(contexts).map(|axis| axis.name.as_str());
        inputs.chain(self.result_columns.iter().map(String::as_str)).collect()
    }

    /// With all the digits that it takes to type it back in.
    pub fn action_text(&self, action: &[f64]) -> String {
        point_text(&self.actions, action)
    }

    fn read_all(draft: &Draft, given: &[String], registry: &Registry) -> Result<Vec<Self>> {
        let value = &draft.settings;
        let fields = value.fields(&KEYS)?;
        let goals = Goal::read_all(fields)?;
        let mut columns: Vec<String> = goals.iter().map(|goal| goal.column.clone()).collect();
        columns.dedup();
        if goals.len() > 1 && fields.has("policy") {
            return Err(Error::new("several goals, or one with two sides, are always decided by fragility; remove it")
                .in_setting("policy"));
        }
        let is_in_model = |key: &&str| {
            value.get("model").is_some_and(|model| model.get(key).is_some_and(|given| given.as_number() != Some(0.0)))
        };
        if let Some(key) =
            ["mean", "signal_std", "noise_std"].into_iter().find(is_in_model).filter(|_| columns.len() > 1)
        {
            return Err(Error::new("each goal has units of its own, so no one number suits all; remove it")
                .in_setting(key)
                .in_setting("model"));
        }
        goals.iter().map(|goal| Self::read(fields, (goal, &columns), draft, given, registry)).collect()
    }

    fn read(
        fields: Fields,
        (goal, result_columns): (&Goal, &[String]),
        draft: &Draft,
        given: &[String],
        registry: &Registry,
    ) -> Result<Self> {
        let observations = Observations::read(fields, &draft.folder(), draft.told.clone())?;
        let (actions, contexts) = spaces::read(fields, &draft.folder(), &observations)?;
        let given = Given::read(given, contexts.as_ref())?;
        let has_contexts = contexts.is_some();
        let contexts = contexts.map_or_else(|| Space::new(&[""], [[0.0]]), Ok)?;
        check_spaces(&actions, &contexts).map_err(|error| error.at_key("actions"))?;
        let mut policy = read_policy(fields, registry, &actions, &contexts, has_contexts, given.as_ref())?;
        policy.model.fixed.mean = policy.model.fixed.mean.map(|mean| goal.sign * mean);
        let measure = fields.read("distance", |distance| Measure::read(distance, &contexts))?;
        fields.read("policy", |_| policy.check_solvers(registry, &measure))?;
        let reference = fields.optional("reference", |reference| Source::read_reference(reference, &contexts))?;
        let chooses_contexts = fields.flag("choose_contexts")?;
        let reference = match reference {
            None if chooses_contexts => Some(Source::read_reference(&"uniform".into(), &contexts)?),
            given => given,
        };
        if chooses_contexts {
            fields.read("choose_contexts", |_| {
                ensure!(has_contexts, "there are no contexts to choose; add `contexts`, or remove it");
                let is_empirical = matches!(reference, Some(Source::Empirical(_)));
                ensure!(
                    !is_empirical,
                    "chosen contexts say nothing of how often they come; give a `reference` that is not empirical"
                );
                policy.check_chosen_contexts()
            })?;
        }
        let outliers = |word: &Value| word.choice("way with outliers", &[("drop", false), ("keep", true)]);
        let study = Self {
            observations,
            filter: fields.read("where", Filter::read)?,
            gathered: spaces::gathered(fields)?,
            keeps_outliers: fields.optional("outliers", outliers)?.unwrap_or(false),
            reference: reference.unwrap_or(Source::Empirical(None)),
            measure: policy.measure.clone().unwrap_or(measure),
            seed: fields.optional("seed", Value::seed)?.unwrap_or(1),
            initial_samples: fields.optional("initial_samples", |count| count.count(0, limits::DISTINCT_POINTS))?,
            actions,
            contexts,
            has_contexts,
            chooses_contexts,
            given: Vec::new(),
            goal: goal.clone(),
            result_columns: result_columns.to_vec(),
            policy,
        };
        let mut names = study.columns();
        names.sort_unstable();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some([twice, _]) => {
                let roles = format!("the column `{twice}` has two roles; make it an action, a context or the reward");
                Err(Error::new(roles).at_key(twice))
            }
            _ => match given {
                Some(given) => study.narrowed(&given),
                None => Ok(study),
            },
        }
    }

    fn narrowed(mut self, given: &Given) -> Result<Self> {
        self.given = given.values(&self.contexts);
        self.contexts = given.narrow(&self.contexts)?;
        self.policy.model.contexts = given.narrow(&self.policy.model.contexts)?;
        self.reference = given.condition(self.reference);
        self.measure = Measure::read(&given.distance(&self.measure.settings), &self.contexts)?;
        self.policy.measure = self.policy.measure.map(|_| self.measure.clone());
        Ok(self)
    }
}

pub fn point_text(space: &Space, point: &[f64]) -> String {
    let part = |(axis, x): (&Dimension, &f64)| {
        let number = || if *x != 0.0 && !(1e-6..1e15).contains(&x.abs()) { format!("{x:e}") } else { x.to_string() };
        format!("{} = {}", axis.name, axis.level(*x).map_or_else(number, str::to_owned))
    };
    space.dimensions().iter().zip(point).map(part).collect::<Vec<_>>().join(", ")
}

/// The policy as the user gave it, by default RoBOS, and exploring jointly unless it says otherwise.
fn read_policy(
    fields: Fields,
    registry: &Registry,
    actions: &Space,
    contexts: &Space,
    has_contexts: bool,
    today: Option<&Given>,
) -> Result<PolicySettings> {
    let complete = |model: &Value| if has_contexts { model.clone() } else { with_idle_context(model) };
    let model = fields.read("model", |given| {
        let model = Model::read(&complete(given), actions, contexts)?;
        let is_left_open = given.get("beta").is_none() && model.is_fitted();
        if is_left_open {
            model.changed(&Value::map([("beta", SEARCHING_BETA.into())]), actions, contexts)
        } else {
            Ok(model)
        }
    })?;
    fields.read("policy", |given| {
        let mut settings = match given {
            Value::Null => Value::map([("name", "robos".into())]),
            Value::Text(_) => Value::map([("name", given.clone())]),
            _ => given.clone(),
        };
        if let Some(own) = settings.get("model").map(complete) {
            settings.set("model", own);
        }
        let (_, resolved) = registry.create_policy(&settings, 0)?;
        if settings.get("exploration").is_none() && registry.common_settings(&resolved)?.get("exploration").is_some() {
            settings.set("exploration", "joint".into());
        }
        // With one context no action is fragile, and RoBOS would take the first that might pass.
        if today.map_or(contexts.count(), Given::count) == 1
            && settings.get("name").is_some_and(|name| name.label() == "robos")
            && settings.get("exploration").is_some_and(|name| name.label() == "joint")
        {
            settings.set("name", "so".into());
            settings.remove("solver");
        }
        let policy = PolicySettings::read(&settings, registry, &model, actions, contexts)?;
        ensure!(
            !policy.sees_true_shift,
            "the true shift of a real experiment is unknown; give `radius`, not `radius_scale`"
        );
        Ok(policy)
    })
}

/// A model's lists have an entry for each column, and need one more for the context that stands for none.
fn with_idle_context(model: &Value) -> Value {
    let mut model = model.clone();
    for (key, idle) in [("lengthscale", Value::Number(1.0)), ("scale", Value::Null)] {
        if let Some(Value::List(items)) = model.get(key) {
            model.set(key, Value::List([&items[..], &[idle]].concat()));
        }
    }
    model
}
