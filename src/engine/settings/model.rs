//! The `model` setting.

use crate::engine::value::{Range, Value};
use crate::error::{Result, ensure};
use crate::math::gp::Known;
use crate::math::kernel::Shape;
use crate::math::space::Space;

const KEYS: [&str; 6] = ["kernel", "lengthscale", "mean", "signal_std", "noise_std", "beta"];

#[derive(Clone)]
pub struct Model {
    pub known: Known,
    pub beta: Beta,
    /// What the user wrote.
    given: Value,
}

#[derive(Debug, Clone, Copy)]
pub enum Beta {
    Fixed(f64),
    /// The default where the signal or the lengthscales are fitted. A fit to a few points is often far too
    /// sure of itself, so the band starts wide. Later, a wide one only spends rounds on known bad actions,
    /// so it widens again only ever more rarely, while most rewards fall short of the threshold.
    Narrowing,
    /// The paper's Lemma 1, whose band holds at all points and rounds with probability `1 − delta`.
    Lemma {
        delta: f64,
        norm_bound: f64,
    },
}

impl Model {
    pub fn read(value: &Value, actions: &Space, contexts: &Space) -> Result<Self> {
        let given = without_defaults(value);
        let fields = given.fields(&KEYS)?;
        let dimensions = actions.dimensions().len() + contexts.dimensions().len();
        let known = Known {
            shape: fields
                .optional("kernel", |kernel| kernel.choice("kernel", &Shape::NAMED))?
                .unwrap_or(Shape::Matern52),
            lengthscales: fields.optional("lengthscale", |given| given.per_dimension(dimensions, Range::Positive))?,
            mean: fields.optional_number("mean", Range::Any)?,
            signal_std: fields.optional_number("signal_std", Range::Positive)?,
            noise_std: fields.optional_number("noise_std", Range::NotNegative)?,
        };
        let default = if known.lengthscales.is_some() && known.signal_std.is_some() {
            Beta::Fixed(Beta::USUAL)
        } else {
            Beta::Narrowing
        };
        Ok(Self { known, beta: fields.optional("beta", Beta::read)?.unwrap_or(default), given })
    }

    /// This model with some of its settings replaced.
    pub fn changed(&self, changes: &Value, actions: &Space, contexts: &Space) -> Result<Self> {
        let changed = changes.fields(&KEYS)?;
        let entry = |key: &str| {
            (key.to_owned(), if changed.has(key) { changes } else { &self.given }.get(key).cloned().unwrap_or_default())
        };
        Self::read(&Value::Map(KEYS.map(entry).into()), actions, contexts)
    }

    pub fn is_fitted(&self) -> bool {
        self.known.complete().is_none()
    }

    pub fn settings(&self) -> Value {
        let or_fitted = |value: Option<Value>| value.unwrap_or("fitted".into());
        let beta = match self.beta {
            Beta::Fixed(beta) => beta.into(),
            Beta::Narrowing => "narrowing".into(),
            Beta::Lemma { delta, norm_bound } => {
                Value::map([("delta", delta.into()), ("norm_bound", norm_bound.into())])
            }
        };
        Value::map([
            ("kernel", self.known.shape.name().into()),
            ("lengthscale", or_fitted(self.known.lengthscales.as_deref().map(Value::from))),
            ("mean", or_fitted(self.known.mean.map(Value::from))),
            ("signal_std", or_fitted(self.known.signal_std.map(Value::from))),
            ("noise_std", or_fitted(self.known.noise_std.map(Value::from))),
            ("beta", beta),
        ])
    }
}

/// The word "fitted" is as good as leaving a value out, so that a policy can undo the experiment's.
fn without_defaults(model: &Value) -> Value {
    let Value::Map(entries) = model else { return model.clone() };
    let is_default = |(key, value): &&(String, Value)| match (key.as_str(), value) {
        ("lengthscale" | "mean" | "signal_std" | "noise_std", Value::Text(word)) => word == "fitted",
        _ => false,
    };
    Value::Map(entries.iter().filter(|entry| !is_default(entry)).cloned().collect())
}

impl Beta {
    /// The paper's β, which gives a band of about 95%.
    pub const USUAL: f64 = 2.0;

    fn read(value: &Value) -> Result<Self> {
        if let Value::Text(word) = value {
            ensure!(
                word == "narrowing",
                "{}",
                value.expected("a number, \"narrowing\", or a map of delta and norm_bound")
            );
            return Ok(Self::Narrowing);
        }
        if !matches!(value, Value::Map(_)) {
            return value.number(Range::NotNegative).map(Self::Fixed);
        }
        let fields = value.fields(&["delta", "norm_bound"])?;
        let delta = fields.number("delta", Range::Share)?;
        ensure!(delta < 1.0, "`delta` is a chance of failure; give a number in (0, 1)");
        Ok(Self::Lemma { delta, norm_bound: fields.number("norm_bound", Range::NotNegative)? })
    }
}
