//! The `reference`, `actual` and `shift` settings, which every environment takes.

use std::sync::Arc;

use crate::engine::plugin::{Plugin, Round};
use crate::engine::value::{Call, Fields, Function, Instance, Range, Value};
use crate::error::{Error, Result, bail, ensure};
use crate::limits;
use crate::math::distribution;
use crate::math::space::Space;

const FORMS: &str = "an array of weights, normal(mean, std), uniform(), empirical() or replay(series)";

/// Where one of a round's two distributions comes from.
#[derive(Debug, Clone)]
pub enum Source {
    Weights(Vec<f64>),
    /// The contexts seen, or this many of the latest.
    Empirical(Option<usize>),
    /// Recorded contexts, of which each run starts `stride` later than the one before.
    Replay {
        series: Vec<Vec<f64>>,
        stride: usize,
    },
}

impl Source {
    pub fn read(value: &Value, contexts: &Space) -> Result<Self> {
        let (count, mut weights) = (contexts.count(), vec![0.0; contexts.count()]);
        let (name, details) = match value {
            Value::List(given) => {
                ensure!(given.len() == count, "found {} weights for {count} contexts; give one for each", given.len());
                weights = value.each(|weight| weight.number(Range::NotNegative))?;
                distribution::normalise(&mut weights)?;
                return Ok(Self::Weights(weights));
            }
            Value::Text(name) => (name, &Value::Null),
            Value::Map(entries) if entries.len() == 1 => (&entries[0].0, &entries[0].1),
            _ => return Err(value.expected(FORMS)),
        };
        match name.as_str() {
            "uniform" => distribution::uniform(contexts, &mut weights)?,
            "normal" => {
                let (fields, axes) = (details.fields(&["mean", "std"])?, contexts.dimensions());
                ensure!(
                    axes.iter().all(|axis| axis.levels.is_none()),
                    "named contexts have no normal distribution; give weights"
                );
                let mean = fields.required("mean", |mean| mean.per_dimension(axes.len(), Range::Any))?;
                let std = fields.required("std", |std| std.per_dimension(axes.len(), Range::Positive))?;
                distribution::normal(contexts, &mean, &std, &mut weights)?;
            }
            "empirical" => {
                return Ok(Self::Empirical(
                    details.fields(&["window"])?.optional("window", |window| window.count(1, limits::ROUNDS))?,
                ));
            }
            "replay" => {
                let fields = details.fields(&["series", "stride"])?;
                let series =
                    fields.required("series", |series| series.each(|point| recorded_context(point, contexts)))?;
                let stride = fields.optional("stride", |stride| stride.count(0, limits::ITEMS))?.unwrap_or(0);
                return Ok(Self::Replay { series, stride });
            }
            _ => return Err(Error::unknown("distribution", name, ["normal", "uniform", "empirical", "replay"])),
        }
        Ok(Self::Weights(weights))
    }

    /// Weights that need no history.
    pub fn read_weights(value: &Value, contexts: &Space) -> Result<Vec<f64>> {
        match Self::read(value, contexts)? {
            Self::Weights(weights) => Ok(weights),
            _ => bail!("there is no history here; give an array of weights, normal(mean, std) or uniform()"),
        }
    }

    pub fn read_reference(value: &Value, contexts: &Space) -> Result<Self> {
        let source = Self::read(value, contexts)?;
        ensure!(
            !matches!(source, Self::Replay { .. }),
            "a replayed reference would reveal the context; use replay for `actual`"
        );
        Ok(source)
    }

    fn read_actual(value: &Value, contexts: &Space) -> Result<Self> {
        let source = Self::read(value, contexts)?;
        ensure!(
            !matches!(source, Self::Empirical(_)),
            "only a reference can be empirical; give the distribution to draw from"
        );
        Ok(source)
    }
}

fn recorded_context(point: &Value, contexts: &Space) -> Result<Vec<f64>> {
    let coordinates = point.coordinates(contexts)?;
    for (axis, x) in contexts.dimensions().iter().zip(&coordinates) {
        let (low, high) = (axis.low, axis.high);
        ensure!(
            (low..=high).contains(x),
            "{x} lies outside the contexts, from {low} to {high}; widen them, or clip the series"
        );
    }
    Ok(coordinates)
}

/// What the user said of an environment's distributions.
#[derive(Clone)]
pub struct Shifts {
    reference: Option<Source>,
    actual: Option<Source>,
    closure: Option<Arc<dyn Function>>,
}

impl Plugin {
    /// Declares the settings that [`Shifts`] reads.
    pub(crate) fn with_shifts(self) -> Self {
        self.setting("reference", (), "the distribution that policies are told")
            .setting("actual", (), "the distribution that contexts come from")
            .setting("shift", (), "|t, rng| #{ reference, actual }, where they change by round")
    }
}

impl Shifts {
    pub fn read(fields: Fields, contexts: &Space) -> Result<Self> {
        Ok(Self {
            reference: fields.optional("reference", |value| Source::read_reference(value, contexts))?,
            actual: fields.optional("actual", |value| Source::read_actual(value, contexts))?,
            closure: fields.optional("shift", |value| value.function("|t, rng|"))?,
        })
    }

    /// Falls back on `defaults` for what is not set.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            reference: self.reference.or(defaults.reference),
            actual: self.actual.or(defaults.actual),
            closure: self.closure,
        }
    }

    pub fn check(&self, runs: usize, rounds: usize) -> Result<()> {
        if let Some(Source::Replay { series, stride }) = &self.actual {
            let (needed, length) = ((runs - 1) * stride + rounds, series.len());
            ensure!(
                needed <= length,
                "replay needs {needed} contexts, but the series has {length}; lower `rounds`, `runs` or the stride"
            );
        }
        Ok(())
    }

    pub fn start<'a>(&'a self, contexts: &'a Space, run: usize) -> Shifter<'a> {
        Shifter { shifts: self, contexts, run, closure: None, counts: ContextCounts::default() }
    }
}

/// [`Shifts`] during one run.
pub struct Shifter<'a> {
    shifts: &'a Shifts,
    contexts: &'a Space,
    run: usize,
    closure: Option<Instance>,
    counts: ContextCounts,
}

impl Shifter<'_> {
    /// Sets what the user gave. The rest stays as the environment set it if `is_set`; otherwise the
    /// reference is uniform and the actual distribution is the reference.
    pub fn apply(&mut self, round: &mut Round, is_set: bool) -> Result<()> {
        let (reference, actual) = self.call_closure(round).map_err(|error| error.within("`shift`"))?;
        let reference = reference.as_ref().or(self.shifts.reference.as_ref());
        match reference {
            Some(Source::Weights(weights)) => round.reference.copy_from_slice(weights),
            Some(Source::Empirical(window)) if !round.seen.is_empty() => {
                self.counts.weights(round.seen, *window, round.reference)
            }
            None if is_set => {}
            _ => distribution::uniform(self.contexts, round.reference)?,
        }
        match actual.as_ref().or(self.shifts.actual.as_ref()) {
            Some(Source::Weights(weights)) => round.actual.copy_from_slice(weights),
            Some(Source::Replay { series, stride }) => {
                let recorded = series.get(self.run * stride + round.number - 1);
                let recorded = recorded.ok_or_else(|| Error::new("the replayed series has run out; lower `rounds`"))?;
                round.actual.fill(0.0);
                round.actual[self.contexts.nearest(recorded)] = 1.0;
                round.context = Some(recorded.clone());
            }
            _ if is_set => {}
            _ if matches!(reference, Some(Source::Empirical(_))) => {
                bail!("`actual` is missing; an empirical reference needs one to learn")
            }
            _ => round.actual.copy_from_slice(round.reference),
        }
        Ok(())
    }

    fn call_closure(&mut self, round: &mut Round) -> Result<(Option<Source>, Option<Source>)> {
        let Some(function) = &self.shifts.closure else { return Ok((None, None)) };
        let closure = self.closure.get_or_insert_with(|| function.instance());
        let given = closure(Call::Shift { round: round.number, random: round.random })?;
        ensure!(matches!(given, Value::Map(_)), "the closure returned {given}; return #{{ reference: …, actual: … }}");
        let fields = given.fields(&["reference", "actual"])?;
        let reference = fields.optional("reference", |value| Source::read_reference(value, self.contexts))?;
        Ok((reference, fields.optional("actual", |value| Source::read_actual(value, self.contexts))?))
    }
}

/// Counts of the contexts in a window, kept from round to round.
#[derive(Default)]
pub struct ContextCounts {
    counts: Vec<f64>,
    from: usize,
    to: usize,
}

impl ContextCounts {
    /// The empirical distribution of the last `window` of `seen`, which is not empty.
    pub fn weights(&mut self, seen: &[usize], window: Option<usize>, weights: &mut [f64]) {
        let from = seen.len().saturating_sub(window.unwrap_or(usize::MAX));
        if from < self.from || self.counts.is_empty() {
            *self = Self { counts: vec![0.0; weights.len()], from: 0, to: 0 };
        }
        seen[self.to..].iter().for_each(|&context| self.counts[context] += 1.0);
        seen[self.from..from].iter().for_each(|&context| self.counts[context] -= 1.0);
        (self.from, self.to) = (from, seen.len());
        weights.iter_mut().zip(&self.counts).for_each(|(weight, count)| *weight = count / (self.to - from) as f64);
    }
}
