//! A group of rows, split into its runs. Runs are the independent samples.

use std::ops::Range;

use crate::engine::Value;
use crate::math::statistics::Estimate;
use crate::output::text::show;

pub struct Group {
    /// The value of each key.
    pub values: Vec<Value>,
    /// Each run's number and rows. Initial samples are left out.
    pub runs: Vec<(f64, Range<usize>)>,
}

/// How a column becomes one number for a run: a running total or a simple regret by its last value, any other by its mean.
pub fn per_run(name: &str, values: &[f64]) -> f64 {
    // An earlier one would be that of another action.
    if name == "simple_regret" {
        return values.last().copied().unwrap_or(f64::NAN);
    }
    if is_final(name) {
        return values.iter().rev().copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN);
    }
    let known = values.iter().filter(|value| !value.is_nan());
    let (count, total) = known.fold((0.0, 0.0), |(count, total), value| (count + 1.0, total + value));
    total / count
}

pub fn is_final(name: &str) -> bool {
    let is_total = name.starts_with("cum_")
        || name.ends_with("_bound")
        || name.ends_with("information_gain")
        || name == "simple_regret";
    is_total && !name.starts_with("log_")
}

impl Group {
    pub fn estimate(&self, name: &str, values: &[f64]) -> Estimate {
        let by_run: Vec<f64> = self.runs.iter().map(|(_, rows)| per_run(name, &values[rows.clone()])).collect();
        Estimate::of(by_run.iter().copied())
    }

    /// This group less another, run by run. Runs of one number met the same draws.
    pub fn difference(&self, other: &Self, name: &str, values: &[f64]) -> Estimate {
        let pairs = self.runs.iter().zip(&other.runs).filter(|(own, theirs)| own.0 == theirs.0);
        let gaps: Vec<f64> = pairs
            .map(|(own, theirs)| per_run(name, &values[own.1.clone()]) - per_run(name, &values[theirs.1.clone()]))
            .collect();
        Estimate::of(gaps.iter().copied())
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        self.runs.iter().flat_map(|(_, rows)| rows.clone())
    }

    /// The last key's value, which is the policy where groups are by policy.
    pub fn policy(&self) -> String {
        self.values.last().map(show).unwrap_or_default()
    }

    /// The other keys' values, as in "patient = child#001".
    pub fn setting(&self, keys: &[&str]) -> String {
        let pairs =
            keys.iter().zip(&self.values).filter(|(key, value)| **key != "policy" && !matches!(value, Value::Null));
        pairs.map(|(key, value)| format!("{key} = {}", show(value))).collect::<Vec<_>>().join(", ")
    }
}
