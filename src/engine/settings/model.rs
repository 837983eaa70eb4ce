//! The `model` setting.

use std::sync::Arc;

use crate::engine::plugin::{GAUSSIAN_PROCESS, Registry, Schedule};
use crate::engine::value::{Range, Value};
use crate::error::{Error, Result, bail, ensure};
use crate::math::dimension::{Dimension, Scale};
use crate::math::extremes;
use crate::math::gp::GaussianProcess;
use crate::math::kernel::KernelFamily;
use crate::math::space::Space;
use crate::math::surrogate::{Adapter, FixedHyperparameters, Inference};

const KEYS: [&str; 10] =
    ["kernel", "lengthscale", "mean", "signal_std", "noise_std", "beta", "scale", "transform", "trend", "surrogate"];
/// The settings that apply only to the built-in Gaussian process.
const GP_KEYS: [&str; 7] = ["kernel", "lengthscale", "mean", "signal_std", "scale", "transform", "trend"];

#[derive(Clone)]
pub struct Model {
    /// The surrogate and its settings, unless it is the built-in Gaussian process.
    plugin: Option<(Adapter, Value)>,
    pub fixed: FixedHyperparameters,
    pub beta: Beta,
    /// The output transformation, if the user set one.
    pub transform: Option<Scaling>,
    /// The spaces, with each parameter on the scale (linear or log) that the model uses.
    pub actions: Space,
    pub contexts: Space,
    /// The parameters that were automatically put on a log scale.
    auto_log_scaled: Vec<String>,
    /// The settings as the user wrote them.
    given: Value,
}

/// Whether an output transformation is fitted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scaling {
    None,
    Auto,
}

#[derive(Debug, Clone, Copy)]
pub enum Beta {
    Fixed(f64),
    /// The default if the signal variance or the lengthscales are fitted. β starts large, because a fit to a few points
    /// is often overconfident, and then decays, so as not to waste rounds on actions known to be bad. While most
    /// rewards are below the threshold, it is raised again in increasingly rare rounds.
    Narrowing,
    /// The user's function of the round, or list by round. See [`Model::beta_schedule`].
    Scheduled,
    /// The paper's Lemma 1, whose confidence bounds hold at all points and rounds with probability `1 − delta`.
    Lemma {
        delta: f64,
        norm_bound: f64,
    },
}

impl Model {
    pub fn read(value: &Value, registry: &Registry, actions: &Space, contexts: &Space) -> Result<Self> {
        let given = without_defaults(value);
        let fields = given.fields(&KEYS)?;
        // Offset dimensions come last. They are added to their action parameter, so they have no settings of their own.
        let offsets = contexts.dimensions().iter().filter(|axis| axis.offset.is_some()).count();
        let dimensions = actions.dimensions().len() + contexts.dimensions().len() - offsets;
        let read_lengthscales =
            |given: &Value| Ok([given.per_dimension(dimensions, Range::Positive)?, vec![1.0; offsets]].concat());
        let fixed = FixedHyperparameters {
            families: fields.read("kernel", |kernel| read_families(kernel, registry))?,
            lengthscales: fields.optional("lengthscale", read_lengthscales)?,
            mean: fields.optional_number("mean", Range::Any)?,
            signal_std: fields.optional_number("signal_std", Range::Positive)?,
            noise_std: fields.optional_number("noise_std", Range::NotNegative)?,
            has_trend: fields.flag("trend")?,
        };
        let plugin = read_plugin(&given, registry, fixed.noise_std)?;
        let default = if plugin.is_some() || (fixed.lengthscales.is_some() && fixed.signal_std.is_some()) {
            Beta::Fixed(Beta::DEFAULT)
        } else {
            Beta::Narrowing
        };
        let mut asked = fields.read("scale", |scale| read_scales(scale, dimensions))?;
        asked.extend(vec![Some(false); offsets]);
        for (offset, dimension) in contexts.dimensions().iter().filter_map(|axis| Some((axis.offset?, axis))) {
            let action = &actions.dimensions()[offset.axis];
            if dimension.low < 0.0 && action.low + dimension.low <= 0.0 {
                ensure!(
                    asked[offset.axis] != Some(true) && !action.scale.is_log(),
                    "an offset takes `{}` to 0 or below, which has no logarithm; set its `scale` to \"linear\"",
                    action.name
                );
                asked[offset.axis] = Some(false);
            }
        }
        let (for_actions, for_contexts) = asked.split_at(actions.dimensions().len());
        let mut auto_log_scaled = Vec::new();
        let mut rescale = |space: &Space, asked: &[Option<bool>], side: &str| {
            let scale = |(axis, dimension): (usize, &Dimension)| {
                let is_listed = !space.is_continuous() || dimension.steps.is_some() || dimension.low == dimension.high;
                let scale = match (asked[axis], dimension.scale) {
                    _ if dimension.levels.is_some() || dimension.period.is_some() => dimension.scale,
                    (Some(true), _) if dimension.low == dimension.high => {
                        Scale::logarithmic(&values(space, axis)).unwrap_or(dimension.scale)
                    }
                    (Some(true), _) => log_scale(space, axis).map_err(|error| error.in_setting("scale"))?,
                    (Some(false), _) => Scale::Linear,
                    (None, Scale::Unstated) if plugin.is_none() && fixed.lengthscales.is_none() && is_listed => {
                        let found = Scale::found_in(&values(space, axis));
                        auto_log_scaled.extend(found.map(|_| format!("{side} `{}`", dimension.name)));
                        found.unwrap_or(Scale::Unstated)
                    }
                    (None, stated) => stated,
                };
                Ok(scale.reaching(&dimension.observed))
            };
            let scales = space.dimensions().iter().enumerate().map(scale).collect::<Result<Vec<_>>>()?;
            Ok::<_, Error>(space.clone().with_scales(scales))
        };
        let (actions, contexts) =
            (rescale(actions, for_actions, "action")?, rescale(contexts, for_contexts, "context")?);
        let transform = fields.optional("transform", |name| {
            let scaling = name.choice("transform", &[("none", Scaling::None), ("auto", Scaling::Auto)])?;
            if scaling == Scaling::Auto {
                check_free_scale(&fixed)?;
            }
            Ok(scaling)
        })?;
        Ok(Self {
            plugin,
            transform,
            fixed,
            actions,
            contexts,
            auto_log_scaled,
            beta: fields.optional("beta", Beta::read)?.unwrap_or(default),
            given,
        })
    }

    /// This model with some of its settings replaced.
    pub fn changed(&self, changes: &Value, registry: &Registry, actions: &Space, contexts: &Space) -> Result<Self> {
        let changed = changes.fields(&KEYS)?;
        let replaces_gp = changes.get("surrogate").is_some_and(is_plugin);
        let entry = |key: &str| {
            let is_replaced = changed.has(key) || (replaces_gp && GP_KEYS.contains(&key));
            (key.to_owned(), if is_replaced { changes } else { &self.given }.get(key).cloned().unwrap_or_default())
        };
        Self::read(&Value::Map(KEYS.map(entry).into()), registry, actions, contexts)
    }

    /// This model with a linear term, unless the user has decided on that or fixed the kernel's lengthscales.
    pub fn with_default_trend(mut self) -> Self {
        let is_open = matches!(self.given.get("trend"), None | Some(Value::Null));
        self.fixed.has_trend |= is_open && self.plugin.is_none() && self.fixed.lengthscales.is_none();
        self
    }

    /// A note for each parameter that was automatically put on a log scale.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.auto_log_scaled.iter().map(|dimension| {
            format!(
                "the {dimension} is geometrically spaced, so it is modelled on a log scale; \
                 to prevent that, set `scale` to \"linear\""
            )
        })
    }

    pub fn inference(&self) -> Arc<dyn Inference> {
        if let Some((adapter, _)) = &self.plugin {
            return Arc::new(adapter.clone());
        }
        let (fits_warp, is_regularised) =
            (self.transform == Some(Scaling::Auto), matches!(self.beta, Beta::Lemma { .. }));
        Arc::new(GaussianProcess::new(self.fixed.clone(), fits_warp, is_regularised))
    }

    /// One run's own instance of a β that the user scheduled.
    pub fn beta_schedule(&self) -> Result<Option<Schedule>> {
        let given = self.given.get("beta").filter(|_| matches!(self.beta, Beta::Scheduled));
        given.map(|given| Schedule::read(given, "beta", Range::NotNegative)).transpose()
    }

    /// Whether the surrogate is a plugin, and not the built-in Gaussian process.
    pub fn is_plugin(&self) -> bool {
        self.plugin.is_some()
    }

    /// Whether anything is estimated from the data, which is assumed of a plugin.
    pub fn is_fitted(&self) -> bool {
        self.fixed.complete().is_none()
    }

    pub fn settings(&self) -> Value {
        let or_fitted = |value: Option<Value>| value.unwrap_or("fitted".into());
        let beta = match self.beta {
            Beta::Fixed(beta) => beta.into(),
            Beta::Narrowing => "narrowing".into(),
            Beta::Scheduled => self.given.get("beta").cloned().unwrap_or_default(),
            Beta::Lemma { delta, norm_bound } => {
                Value::map([("delta", delta.into()), ("norm_bound", norm_bound.into())])
            }
        };
        if let Some((adapter, settings)) = &self.plugin {
            let noise_std = or_fitted(adapter.noise_std.map(Value::from));
            return Value::map([("surrogate", settings.clone()), ("noise_std", noise_std), ("beta", beta)]);
        }
        let axes =
            || self.actions.dimensions().iter().chain(self.contexts.dimensions()).filter(|axis| axis.offset.is_none());
        let lengthscales = self.fixed.lengthscales.as_ref().map(|all| Value::from(&all[..axes().count()]));
        let mut settings = Value::map([
            ("kernel", kernel_setting(self.fixed.families)),
            ("lengthscale", or_fitted(lengthscales)),
            ("mean", or_fitted(self.fixed.mean.map(Value::from))),
            ("signal_std", or_fitted(self.fixed.signal_std.map(Value::from))),
            ("noise_std", or_fitted(self.fixed.noise_std.map(Value::from))),
            ("beta", beta),
        ]);
        // Omitted if every scale is linear, so that the digests of older journals still match.
        let scales = || axes().map(|axis| axis.scale);
        if scales().any(Scale::is_log) {
            let names = scales().map(|scale| if scale.is_log() { "log" } else { "linear" }.into());
            settings.set("scale", Value::List(names.collect()));
        }
        if self.transform == Some(Scaling::Auto) {
            settings.set("transform", "auto".into());
        }
        if self.fixed.has_trend {
            settings.set("trend", Value::Flag(true));
        }
        settings
    }
}

fn is_plugin(surrogate: &Value) -> bool {
    !matches!(surrogate, Value::Null)
        && surrogate.get("name").unwrap_or(surrogate).text().ok() != Some(GAUSSIAN_PROCESS)
}

/// Creates the model's surrogate if it is a plugin, and rejects the settings that need the Gaussian process.
fn read_plugin(model: &Value, registry: &Registry, noise_std: Option<f64>) -> Result<Option<(Adapter, Value)>> {
    let Some(given) = model.get("surrogate").filter(|given| is_plugin(given)) else { return Ok(None) };
    let (surrogate, settings) = registry.create_surrogate(given).map_err(|error| error.in_setting("surrogate"))?;
    let name = settings.get("label").or(settings.get("name")).map(Value::label).unwrap_or_default();
    let is_given = |key: &&str| model.get(key).is_some_and(|value| !matches!(value, Value::Null));
    if let Some(key) = GP_KEYS.into_iter().find(is_given) {
        let text =
            format!("`{key}` applies to the built-in Gaussian process, not to the surrogate `{name}`; remove it");
        return Err(Error::new(text).at_key(key));
    }
    if matches!(model.get("beta"), Some(Value::Map(_))) {
        let text = format!("this `beta` needs the information gain, which the surrogate `{name}` lacks; give a number");
        return Err(Error::new(text).at_key("beta"));
    }
    Ok(Some((Adapter { surrogate: surrogate.into(), name, noise_std }, settings)))
}

/// One kernel name, or a map with one for `actions` and one for `contexts`.
fn read_families(given: &Value, registry: &Registry) -> Result<[KernelFamily; 2]> {
    let read = |name: &Value| if let Value::Null = name { Ok(KernelFamily::Matern52) } else { registry.kernel(name) };
    if !matches!(given, Value::Map(_)) {
        return Ok([read(given)?; 2]);
    }
    let fields = given.fields(&["actions", "contexts"])?;
    Ok([fields.read("actions", read)?, fields.read("contexts", read)?])
}

/// The `kernel` setting that selects these families.
pub fn kernel_setting([actions, contexts]: [KernelFamily; 2]) -> Value {
    if actions == contexts {
        return actions.name().into();
    }
    Value::map([("actions", actions.name().into()), ("contexts", contexts.name().into())])
}

/// Rejects fixed hyperparameters in the reward's units, which an output transformation would invalidate.
pub fn check_free_scale(fixed: &FixedHyperparameters) -> Result<()> {
    let given = [
        ("mean", fixed.mean),
        ("signal_std", fixed.signal_std),
        ("noise_std", fixed.noise_std.filter(|std| *std > 0.0)),
    ];
    match given.iter().find(|(_, value)| value.is_some()) {
        Some((key, _)) => {
            bail!(
                "the model's `{key}` cannot be fixed with an output transformation; \
                 leave it out, or set `transform` to \"none\""
            )
        }
        None => Ok(()),
    }
}

/// Reads a scale's name: true for "log", false for "linear".
pub fn read_scale(value: &Value) -> Result<bool> {
    value.choice("scale", &[("linear", false), ("log", true)])
}

/// Reads one scale for all dimensions, or one for each. `None` means that the scale is chosen automatically.
fn read_scales(value: &Value, dimensions: usize) -> Result<Vec<Option<bool>>> {
    let scales = value.each(|scale| if let Value::Null = scale { Ok(None) } else { read_scale(scale).map(Some) })?;
    if !matches!(value, Value::List(_)) {
        return Ok(scales.repeat(dimensions));
    }
    ensure!(
        scales.len() == dimensions,
        "found {} scales for {dimensions} dimensions; give one, or one for each",
        scales.len()
    );
    Ok(scales)
}

/// A parameter's listed values, and any observed values outside their range, in ascending order.
fn values(space: &Space, axis: usize) -> Vec<f64> {
    let dimension = &space.dimensions()[axis];
    let mut values = dimension.steps.as_deref().map_or_else(|| space.values_of(axis), <[f64]>::to_vec);
    let (low, high) = extremes(values.iter().copied());
    values.extend(dimension.observed.iter().filter(|x| !(low..=high).contains(x)));
    values.sort_by(f64::total_cmp);
    values
}

fn log_scale(space: &Space, axis: usize) -> Result<Scale> {
    let Dimension { name, low, high, .. } = &space.dimensions()[axis];
    let values = if space.is_continuous() { vec![*low, *high] } else { space.values_of(axis) };
    let scale = Scale::logarithmic(&values).filter(|_| *low > 0.0 || !space.is_continuous());
    scale.ok_or_else(|| {
        Error::new(format!("`{name}` starts at {low}, which has no logarithm; give a scale for each dimension"))
    })
}

/// Removes entries set to "fitted", which lets a policy unset a hyperparameter that the experiment fixes.
fn without_defaults(model: &Value) -> Value {
    let Value::Map(entries) = model else { return model.clone() };
    let is_default = |(key, value): &&(String, Value)| match (key.as_str(), value) {
        ("lengthscale" | "mean" | "signal_std" | "noise_std", Value::Text(word)) => word == "fitted",
        _ => false,
    };
    Value::Map(entries.iter().filter(|entry| !is_default(entry)).cloned().collect())
}

impl Beta {
    /// The paper's β, which gives a credible interval of about 95%.
    pub const DEFAULT: f64 = 2.0;

    fn read(value: &Value) -> Result<Self> {
        if let (Value::Text(word), None) = (value, value.quoted_number()) {
            ensure!(
                word == "narrowing",
                "{}",
                value.expected("a number, \"narrowing\", or a map of delta and norm_bound")
            );
            return Ok(Self::Narrowing);
        }
        if matches!(value, Value::Function(_) | Value::List(_)) {
            return Schedule::read(value, "beta", Range::NotNegative).map(|_| Self::Scheduled);
        }
        if !matches!(value, Value::Map(_)) {
            return value.number(Range::NotNegative).map(Self::Fixed);
        }
        let fields = value.fields(&["delta", "norm_bound"])?;
        let delta = fields.number("delta", Range::Share)?;
        ensure!(delta < 1.0, "`delta` is a failure probability; give a number in (0, 1)");
        Ok(Self::Lemma { delta, norm_bound: fields.number("norm_bound", Range::NotNegative)? })
    }
}
