//! The summary table, and the calibration check.

use std::fmt;

use rayon::prelude::*;
use serde_json::Value as Json;

use super::Results;
use super::cells::Cells;
use super::groups::{Group, key_columns, show};
use super::text::aligned;
use crate::engine::Value;
use crate::error::Result;
use crate::math::statistics::Estimate;

/// A sound model leaves 5% of observations outside this many predictive deviations.
const BAND: f64 = 1.96;
/// A reward with a kink gives a usable model several times that. Six times is far too many.
const TOO_OFTEN: f64 = 0.3;

const WITH_REGRETS: [(&str, &str); 3] =
    [("cum_lenient_regret", "lenient regret"), ("cum_rs_regret", "RS regret"), ("expected_reward", "expected reward")];
const WITHOUT_REGRETS: [(&str, &str); 1] = [("observation", "observed reward")];

/// Means and standard errors over runs, for each policy. It prints as a table.
#[non_exhaustive]
pub struct Summary {
    pub(super) keys: Vec<String>,
    pub(super) groups: Vec<Group>,
    /// Each measure's column and heading.
    pub(super) measures: &'static [(&'static str, &'static str)],
    pub(super) lines: Vec<Line>,
    pub(super) notes: Vec<String>,
}

#[derive(Default)]
pub struct Line {
    pub estimates: Vec<Estimate>,
    pub rounds: usize,
    pub failed: usize,
    pub infeasible: usize,
    pub inexact: usize,
    pub without_regret: usize,
    pub calibration: Calibration,
}

#[derive(Default, Clone, Copy)]
pub struct Calibration {
    pub outside: usize,
    pub observations: usize,
}

impl Calibration {
    pub fn share(self) -> f64 {
        self.outside as f64 / self.observations as f64
    }

    /// Far too often, and by more than chance gives in a short study.
    pub fn is_poor(self) -> bool {
        let count = self.observations as f64;
        self.share() > TOO_OFTEN && self.outside as f64 > 2.0 + 0.05 * count + 4.0 * (0.05 * 0.95 * count).sqrt()
    }
}

impl Results {
    /// Summarises each policy, within each step of a sweep.
    pub fn summary(&self) -> Result<&Summary> {
        match self.summary.get() {
            Some(summary) => Ok(summary),
            None => self.summarise_policies().map(|summary| self.summary.get_or_init(|| summary)),
        }
    }

    fn summarise_policies(&self) -> Result<Summary> {
        let groups = self.by_policy()?;
        let [observed, predicted, spread, regret] =
            ["observation", "predicted_mean", "predicted_std", "rs_regret"].map(|name| self.numbers_or_nulls(name));
        let (observed, predicted, spread, regret) = (observed?, predicted?, spread?, regret?);
        let has_regrets = self.numbers_or_nulls("lenient_regret")?.iter().any(|regret| !regret.is_nan());
        let measures: &[_] = if has_regrets { &WITH_REGRETS } else { &WITHOUT_REGRETS };
        let columns = measures.iter().map(|measure| Ok((measure.0, self.cells(measure.0)?.into_numbers(measure.0)?)));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let statuses = if let Cells::Texts(statuses) = self.cells("status")? { statuses } else { Vec::new() };
        let line = |group: &Group| {
            let mut line = Line {
                estimates: columns.iter().map(|(name, values)| group.estimate(name, values)).collect(),
                ..Line::default()
            };
            for row in group.rows() {
                line.rounds += 1;
                line.failed += usize::from(observed[row].is_nan());
                line.infeasible += usize::from(statuses.get(row) == Some(&Some("infeasible")));
                line.inexact += usize::from(statuses.get(row) == Some(&Some("inexact")));
                line.without_regret += usize::from(has_regrets && regret[row].is_nan());
                line.calibration.observations += usize::from(!(observed[row] - predicted[row]).is_nan());
                // With no noise, a miss by rounding is none.
                let allowed = BAND * spread[row] + 1e-9 * observed[row].abs();
                line.calibration.outside += usize::from((observed[row] - predicted[row]).abs() > allowed);
            }
            line
        };
        let lines: Vec<Line> = groups.par_iter().map(line).collect();
        let mut summary = Summary {
            keys: self.keys().into_iter().map(str::to_owned).collect(),
            groups,
            measures,
            lines,
            notes: Vec::new(),
        };
        summary.notes = summary.caveats(self.experiments());
        Ok(summary)
    }
}

impl Summary {
    /// What to change, if observations fell outside the model's own band far too often.
    pub fn calibration_warning(&self) -> Option<String> {
        let poor = self.groups.iter().zip(&self.lines).filter(|(_, line)| line.calibration.is_poor());
        let (group, line) = poor.max_by(|a, b| a.1.calibration.share().total_cmp(&b.1.calibration.share()))?;
        Some(format!(
            "the model is poorly calibrated: {:.0}% of the observations of `{}` fell outside its 95% predictive band. \
             In `model`, set `mean` near the typical reward, raise `signal_std` or `noise_std`, or shorten `lengthscale`; \
             or leave them out to have them fitted",
            100.0 * line.calibration.share(),
            group.policy(),
        ))
    }

    /// The summary as a table of numbers.
    pub(crate) fn table(&self) -> Result<Results> {
        let keys: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        let column = |name: &str, pick: &dyn Fn(&Line) -> Value| {
            (name.to_owned(), self.lines.iter().map(pick).collect::<Vec<_>>())
        };
        let mut columns: Vec<_> =
            key_columns(&keys, &self.groups).map(|(key, values)| (key.to_owned(), values)).collect();
        columns.push(("runs".to_owned(), self.groups.iter().map(|group| group.runs.len().into()).collect()));
        for (at, (name, _)) in self.measures.iter().enumerate() {
            columns.push(column(name, &|line| line.estimates[at].mean.into()));
            columns.push(column(&format!("{name}_se"), &|line| line.estimates[at].error.into()));
        }
        columns.push(column("failed", &|line| line.failed.into()));
        columns.push(column("outside_band", &|line| line.calibration.share().into()));
        Results::from_values(columns)
    }

    fn caveats(&self, experiments: &[Json]) -> Vec<String> {
        let mut notes = Vec::new();
        let settings = || experiments.iter().map(|experiment| &experiment["settings"]);
        let policies = settings().filter_map(|settings| settings["policies"].as_array()).flatten();
        let told: Vec<&str> = policies
            .filter(|policy| policy["sees_true_shift"] == true)
            .filter_map(|policy| policy["label"].as_str())
            .collect();
        let mut shown: Vec<String> = Vec::new();
        for label in self.groups.iter().map(Group::policy).filter(|label| told.contains(&label.as_str())) {
            shown.extend((!shown.contains(&label)).then_some(label));
        }
        if !shown.is_empty() {
            notes.push(format!("Told the size of the true shift, which no real user knows: {}.", shown.join(", ")));
        }
        if settings().any(|settings| settings["tau"].get("adaptive").is_some()) {
            notes.push("τ follows each policy's own posterior, so regrets do not compare across policies.".to_owned());
        }
        if self.measures.len() == 1 {
            notes.push("There is no noise-free reward, so there are no regrets.".to_owned());
        }
        let total = |pick: fn(&Line) -> usize| self.lines.iter().map(pick).sum::<usize>();
        if let count @ 1.. = total(|line| line.without_regret) {
            notes.push(format!("{count} rounds have an unknown regret, which adds nothing to the totals."));
        }
        if let count @ 1.. = total(|line| line.inexact) {
            notes.push(format!("{count} choices rest on an inexact solution."));
        }
        notes
    }
}

impl fmt::Debug for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let has_failures = self.lines.iter().any(|line| line.failed > 0);
        let headings =
            self.measures.iter().map(|measure| measure.1).chain(has_failures.then_some("failed evaluations"));
        let mut rows = vec![
            self.keys.iter().map(String::as_str).chain(["runs"]).chain(headings).map(str::to_owned).collect::<Vec<_>>(),
        ];
        for (group, line) in self.groups.iter().zip(&self.lines) {
            let figures =
                line.estimates.iter().map(Estimate::to_string).chain(has_failures.then(|| line.failed.to_string()));
            rows.push(group.values.iter().map(show).chain([group.runs.len().to_string()]).chain(figures).collect());
        }
        writeln!(out, "{}", aligned(&rows, self.keys.len()))?;
        write!(out, "Mean ± standard error over runs. Regrets are totals; rewards are means per round.")?;
        self.notes.iter().try_for_each(|note| write!(out, "\n{note}"))
    }
}
