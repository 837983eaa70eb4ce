//! Context values that are known in advance (`--given`). They cannot shift, so only matching contexts are kept.

use crate::engine::{Source, Value};
use crate::error::{Error, Result, ensure};
use crate::math::space::Space;
use crate::math::{distribution, first_least};
use crate::names::normalise_name;

pub struct Given {
    /// Each known dimension, with its coordinate.
    known: Vec<(usize, f64)>,
    /// The indices of the declared contexts nearest to the known values.
    kept: Vec<usize>,
}

impl Given {
    /// Parses texts such as `impurity=0.3`. None if `texts` is empty.
    pub fn read(texts: &[String], contexts: Option<&Space>) -> Result<Option<Self>> {
        if texts.is_empty() {
            return Ok(None);
        }
        let contexts = contexts.ok_or_else(|| {
            Error::new("the study has no `contexts`; add them, or omit this option")
                .within_worded(|dialect| dialect.option("given"))
        })?;
        let mut given = Self { known: Vec::new(), kept: (0..contexts.count()).collect() };
        for text in texts {
            given
                .add(text, contexts)
                .map_err(|error| error.within_worded(|dialect| format!("{} {text}", dialect.option("given"))))?;
        }
        Ok(Some(given))
    }

    fn add(&mut self, text: &str, contexts: &Space) -> Result<()> {
        let (name, value) = text.split_once('=').ok_or_else(|| Error::new("write NAME=VALUE"))?;
        let (name, value, axes) = (normalise_name(name), normalise_name(value), contexts.dimensions());
        let index = axes.iter().position(|axis| axis.name == name);
        let index = index.ok_or_else(|| Error::unknown("context", &name, axes.iter().map(|axis| &axis.name)))?;
        ensure!(self.known.iter().all(|(known, _)| *known != index), "`{name}` is given twice; keep one");
        let axis = &axes[index];
        let number = value.parse().ok().filter(|_| axis.levels.is_none());
        let x = axis.wrap(number.map_or(Value::Text(value), Value::Number).coordinate(axis)?);
        ensure!(
            (axis.low..=axis.high).contains(&x),
            "the value is outside the study's range of {} to {}; widen its `contexts`",
            axis.low,
            axis.high
        );
        let listed = contexts.values_of(index);
        let nearest = listed[first_least(listed.iter().map(|value| axis.gap(*value, x).abs()))];
        self.kept.retain(|&context| contexts.point(context).coordinates[index] == nearest);
        self.known.push((index, x));
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.kept.len()
    }

    /// Each known dimension's name and value.
    pub fn values(&self, contexts: &Space) -> Vec<(String, String)> {
        let value = |&(index, x): &(usize, f64)| {
            let axis = &contexts.dimensions()[index];
            (axis.name.clone(), axis.level(x).map_or_else(|| x.to_string(), str::to_owned))
        };
        self.known.iter().map(value).collect()
    }

    /// The matching contexts. Dimensions keep their ranges and levels, so trials in other contexts are modelled as
    /// before.
    pub fn narrow(&self, contexts: &Space) -> Result<Space> {
        let point = |&context: &usize| {
            let mut point = contexts.point(context).coordinates.to_vec();
            self.known.iter().for_each(|&(index, x)| point[index] = x);
            point
        };
        Space::listed(contexts.dimensions().to_vec(), &self.kept.iter().map(point).collect::<Vec<_>>())
    }

    /// The reference distribution conditional on the known values, or uniform if it gives them probability 0.
    pub fn condition(&self, reference: Source) -> Source {
        let (Source::Weights(weights) | Source::Tail { weights, .. }) = &reference else { return reference };
        let mut kept: Vec<f64> = self.kept.iter().map(|&context| weights[context]).collect();
        if distribution::normalise(&mut kept).is_err() {
            kept.fill(1.0 / self.kept.len() as f64);
        }
        Source::Weights(kept)
    }

    /// The settings of a distance, with its cost matrix restricted to the remaining contexts.
    pub fn distance(&self, settings: &Value) -> Value {
        let kept = |list: &Value| self.kept.iter().map(|&context| list.items()[context].clone()).collect::<Vec<_>>();
        let mut settings = settings.clone();
        if let Some(rows) = settings.get("cost").map(kept) {
            settings.set("cost", Value::List(rows.iter().map(|row| Value::List(kept(row))).collect()));
        }
        settings
    }
}
