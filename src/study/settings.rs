//! A study file.

use std::path::{Path, PathBuf};

use crate::engine::{Measure, Model, PolicySettings, Range, Registry, Role, Source, Value, check_spaces, read_space};
use crate::error::{Result, bail, ensure};
use crate::limits;
use crate::math::space::{Space, linspace, product};

const KEYS: [&str; 13] = [
    "observations",
    "sheet",
    "actions",
    "contexts",
    "reward",
    "tau",
    "reference",
    "policy",
    "model",
    "distance",
    "seed",
    "minimize",
    "initial_samples",
];

/// Costs are held as negated rewards.
pub struct Study {
    pub observations: PathBuf,
    pub sheet: Option<String>,
    pub actions: Space,
    pub contexts: Space,
    pub reward: String,
    pub tau: f64,
    pub reference: Source,
    pub policy: PolicySettings,
    pub measure: Measure,
    pub seed: u64,
    /// The first rows, which are a start and no rounds of the policy, if the user said how many.
    pub initial_samples: Option<usize>,
    /// −1 for costs, which turns rewards into the user's numbers and back.
    pub sign: f64,
}

impl Study {
    pub(super) fn read(value: &Value, folder: &Path, registry: &Registry) -> Result<Self> {
        let fields = value.fields(&KEYS)?;
        let actions = fields.required("actions", |axes| space(axes, Role::Actions))?;
        let contexts = fields.required("contexts", |axes| space(axes, Role::Contexts))?;
        check_spaces(&actions, &contexts)?;
        let sign = if fields.flag("minimize")? { -1.0 } else { 1.0 };
        let model = fields.read("model", |model| Model::read(model, &actions, &contexts))?;
        let mut policy = fields.read("policy", |given| {
            let default = Value::from("robos");
            let policy = PolicySettings::read(
                if let Value::Null = given { &default } else { given },
                registry,
                &model,
                &actions,
                &contexts,
            )?;
            ensure!(
                !policy.sees_true_shift,
                "the true shift of a real experiment is unknown; give `radius`, not `radius_scale`"
            );
            Ok(policy)
        })?;
        policy.model.known.mean = policy.model.known.mean.map(|mean| sign * mean);
        let reference = fields.optional("reference", |reference| Source::read_reference(reference, &contexts))?;
        let measure = fields.read("distance", |distance| Measure::read(distance, &contexts))?;
        fields.read("policy", |_| policy.check_solvers(registry, &measure))?;
        let reward = fields.required("reward", |name| Ok(name.label()))?;
        let mut names: Vec<&String> =
            actions.dimensions().iter().chain(contexts.dimensions()).map(|axis| &axis.name).chain([&reward]).collect();
        names.sort();
        if let Some(twice) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            bail!("the column `{}` has two roles; make it an action, a context or the reward", twice[0]);
        }
        Ok(Self {
            observations: folder.join(fields.required("observations", Value::text)?),
            sheet: fields.optional("sheet", |name| Ok(name.label()))?,
            tau: sign * fields.number("tau", Range::Any)?,
            reference: reference.unwrap_or(Source::Empirical(None)),
            measure: policy.measure.clone().unwrap_or(measure),
            seed: fields.optional("seed", Value::seed)?.unwrap_or(1),
            initial_samples: fields.optional("initial_samples", |count| count.count(0, limits::DISTINCT_POINTS))?,
            reward,
            actions,
            contexts,
            policy,
            sign,
        })
    }
}

enum Axis {
    Listed(Vec<Value>),
    Bounds(Value),
}

/// A map from each column's name to its values, in the order declared.
fn space(value: &Value, role: Role) -> Result<Space> {
    let Value::Map(entries) = value else {
        return Err(value.expected("a map such as { dose: { from: 0, to: 30, count: 31 } }"));
    };
    let names: Vec<&String> = entries.iter().map(|entry| &entry.0).collect();
    let (fields, mut listed, mut bounds) = (value.fields(&names)?, Vec::new(), Vec::new());
    for name in &names {
        match fields.read(name, |given| axis(given, role))? {
            Axis::Listed(values) => listed.push(values),
            Axis::Bounds(pair) => bounds.push(pair),
        }
    }
    ensure!(
        listed.is_empty() || bounds.is_empty(),
        "continuous and listed columns cannot be mixed; give every range a `count`, or none"
    );
    let points = match bounds.is_empty() {
        true => Value::List(product(&listed, limits::ACTIONS)?.into_iter().map(Value::List).collect()),
        false => Value::map([("bounds", Value::List(bounds))]),
    };
    read_space(&points, role)?.named(&names)
}

fn axis(value: &Value, role: Role) -> Result<Axis> {
    if let Value::List(items) = value {
        ensure!(!items.is_empty(), "the list is empty; give at least one value");
        if items.iter().all(|item| item.as_number().is_some()) {
            return Ok(Axis::Listed(value.each(|item| item.number(Range::Any).map(Value::from))?));
        }
        let name = |item: &Value| match item {
            Value::List(_) | Value::Map(_) | Value::Null => Err(item.expected("a number or a name")),
            _ => Ok(Value::Text(item.label())),
        };
        return Ok(Axis::Listed(value.each(name)?));
    }
    let fields = value.fields(&["from", "to", "count", "bounds"])?;
    let (from, to) =
        match fields.optional("bounds", |pair| pair.list().and_then(|_| pair.per_dimension(2, Range::Any)))? {
            Some(pair) => (pair[0], pair[1]),
            None => (fields.number("from", Range::Any)?, fields.number("to", Range::Any)?),
        };
    match (fields.optional("count", |count| count.count(1, limits::ACTIONS))?, role) {
        (Some(count), _) => Ok(Axis::Listed(linspace(from, to, count).into_iter().map(Value::from).collect())),
        (None, Role::Actions) => Ok(Axis::Bounds([from, to][..].into())),
        (None, Role::Contexts) => {
            bail!("`count` is missing; add the number of points that the reference lives on, such as 20")
        }
    }
}
