//! Results that the other trials cannot explain.
//!
//! A wild result widens the fitted model until it looks plausible, and several hide one another. So suspects
//! are first taken out together, and each is judged by a model that has seen none of them.

use super::options::ModelOptions;
use super::validation::{Sample, miss};
use super::warp::Warp;
use crate::error::Result;
use crate::math::gp::Predictive;
use crate::math::space::SAME_ACTION;
use crate::math::{extremes, first_greatest};
use crate::output::text::significant;
use crate::study::sheet::{Observation, Warning};
use crate::study::spec::{Goal, Study};

#[derive(Debug, Clone, Copy)]
pub struct OutlierOptions {
    /// Measured results have heavier tails than the model's, so only a miss by this many deviations counts.
    pub wild: f64,
    /// A model that has seen the result is wider, so a miss by this many is enough to judge it again without.
    pub suspect: f64,
    /// A miss by less than this share of the other results' range could hardly decide anything.
    pub harmless: f64,
    /// Beyond the bulk of the results by this many times its width, a result is suspect whatever the model says.
    pub far: f64,
    /// So many results at either end, as a share of all, are not counted among the bulk.
    pub tail: f64,
    /// Each further outlier within the bulk costs a fit. So one is sought for each so many trials, within these limits.
    pub trials_per_outlier: usize,
    pub within_bulk: [usize; 2],
    /// One of more results than this hardly moves a fit, so the study's own model can tell whether any is in doubt.
    pub many: usize,
}

impl Default for OutlierOptions {
    fn default() -> Self {
        Self {
            wild: 6.0,
            suspect: 2.5,
            harmless: 0.5,
            far: 2.0,
            tail: 0.15,
            trials_per_outlier: 100,
            within_bulk: [5, 20],
            many: 250,
        }
    }
}

/// The search among one goal's results.
pub struct Search<'a> {
    study: &'a Study,
    goal: &'a Goal,
    warp: Warp,
    all: &'a [Observation<'a>],
    model: ModelOptions,
    options: OutlierOptions,
}

#[derive(Default)]
pub struct Findings {
    /// The lines of the outliers.
    pub lines: Vec<usize>,
    pub warnings: Vec<Warning>,
}

struct Outlier<'a> {
    found: Observation<'a>,
    expected: f64,
}

impl<'a> Search<'a> {
    pub fn new(study: &'a Study, goal: &'a Goal, all: &'a [Observation], model: ModelOptions) -> Self {
        Self { study, goal, warp: Warp::of(goal), all, model, options: OutlierOptions::default() }
    }

    /// `left_out` is what all other trials predict of each.
    pub fn run(&self, left_out: &[Predictive]) -> Result<Findings> {
        let far = self.far_from_bulk();
        if far.is_empty() && self.all.len() > self.options.many && !self.is_any_suspect(left_out) {
            return Ok(Findings::default());
        }
        let mut kept = self.all.to_vec();
        let mut outliers = self.judge(&far, &mut kept)?;
        let [fewest, most] = self.options.within_bulk;
        let limit = outliers.len() + (self.all.len() / self.options.trials_per_outlier).clamp(fewest, most);
        // A model that the user fixed may be too narrow, which is no fault of the results.
        while self.study.model().is_fitted() && outliers.len() < limit {
            let Some(suspect) = self.worst_miss(&kept)? else { break };
            let Some(outlier) = self.judge(&[suspect], &mut kept)?.pop() else { break };
            outliers.push(outlier);
        }
        outliers.sort_by_key(|outlier| outlier.found.line);
        let mut warnings: Vec<Warning> = outliers.iter().map(|outlier| self.warning(outlier)).collect();
        if outliers.len() == limit {
            let text = "the search for outliers stopped at its limit, so there may be more. Correct those above, and ask again";
            warnings.push(Warning::new("more_outliers", Vec::new(), text));
        }
        if outliers.is_empty() {
            warnings.extend(self.unchecked_result());
        }
        Ok(Findings { lines: outliers.iter().map(|outlier| outlier.found.line).collect(), warnings })
    }

    fn value(&self, found: &Observation) -> f64 {
        self.warp.modelled(found.result)
    }

    /// The least and the greatest of these values and the nearest bound, which says something of the scale
    /// where the results say little.
    fn range(&self, values: impl Iterator<Item = f64>) -> (f64, f64) {
        let (low, high) = extremes(values);
        let with_bounds = self
            .goal
            .bounds
            .iter()
            .map(|bound| self.warp.modelled(bound.limit))
            .map(|limit| (low.min(limit), high.max(limit)));
        with_bounds.min_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).unwrap_or((low, high))
    }

    fn is_far(&self, found: &Observation, (low, high): (f64, f64)) -> bool {
        let reach = self.options.far * (high - low);
        self.value(found) < low - reach || self.value(found) > high + reach
    }

    fn is_any_suspect(&self, left_out: &[Predictive]) -> bool {
        let values = || self.all.iter().map(|found| self.value(found));
        let (low, high) = extremes(values());
        // Well within both limits, since the result itself has widened the range and the model.
        values().zip(left_out).any(|(value, predicted)| {
            miss(value, *predicted) > 0.75 * self.options.wild
                && (value - predicted.mean).abs() > 0.5 * self.options.harmless * (high - low)
        })
    }

    /// Takes those suspects that are outliers out of `kept`.
    fn judge(&self, suspects: &[Observation<'a>], kept: &mut Vec<Observation<'a>>) -> Result<Vec<Outlier<'a>>> {
        let others: Vec<Observation> =
            kept.iter().copied().filter(|found| suspects.iter().all(|suspect| suspect.line != found.line)).collect();
        if suspects.is_empty() || others.is_empty() {
            return Ok(Vec::new());
        }
        let process = Sample::new(self.study, self.warp, &others).fit(self.study)?;
        let outlier = |suspect: &Observation<'a>| {
            let predicted = process.predictive_at(suspect.action, suspect.context).with_noise(process.noise_std(None));
            let outlier = Outlier { found: *suspect, expected: self.warp.result(predicted.mean) };
            self.is_outlier(suspect, predicted, &others, kept).then_some(outlier)
        };
        let outliers: Vec<Outlier> = suspects.iter().filter_map(outlier).collect();
        kept.retain(|found| outliers.iter().all(|outlier| outlier.found.line != found.line));
        Ok(outliers)
    }

    fn worst_miss(&self, kept: &[Observation<'a>]) -> Result<Option<Observation<'a>>> {
        if kept.len() <= self.model.fewest_others {
            return Ok(None);
        }
        let sample = Sample::new(self.study, self.warp, kept);
        let left_out = sample.left_out(&sample.fit(self.study)?);
        let misses: Vec<f64> =
            kept.iter().zip(left_out).map(|(found, predicted)| miss(self.value(found), predicted)).collect();
        let worst = first_greatest(&misses);
        Ok((misses[worst] > self.options.suspect).then_some(kept[worst]))
    }

    fn far_from_bulk(&self) -> Vec<Observation<'a>> {
        let mut values: Vec<f64> =
            self.all.iter().filter(|found| !is_code(found.result)).map(|found| self.value(found)).collect();
        values.sort_by(f64::total_cmp);
        let tail = (self.options.tail * values.len() as f64) as usize;
        let bulk = self.range(values[tail..values.len() - tail].iter().copied());
        self.all.iter().copied().filter(|found| self.is_far(found, bulk)).collect()
    }

    fn is_outlier(
        &self,
        suspect: &Observation,
        predicted: Predictive,
        others: &[Observation],
        kept: &[Observation],
    ) -> bool {
        let (low, high) = self.range(others.iter().map(|found| self.value(found)));
        if is_code(suspect.result) && self.is_far(suspect, (low, high)) {
            return true;
        }
        let (span, value) = (high - low, self.value(suspect));
        let deviation = value - predicted.mean;
        let is_wild = miss(value, predicted) > self.options.wild && deviation.abs() > self.options.harmless * span;
        let is_breakthrough = self.is_sought(suspect, others) && (low - span..=high + span).contains(&value);
        others.len() >= self.model.fewest_others
            && is_wild
            && !is_breakthrough
            && !self.is_confirmed(suspect, deviation, kept)
    }

    /// Whether it leads all others towards a bound that none of them meets, or in the preferred direction.
    fn is_sought(&self, suspect: &Observation, others: &[Observation]) -> bool {
        let unmet = self.goal.bounds.iter().filter(|bound| others.iter().all(|found| bound.margin(found.result) < 0.0));
        let mut directions = unmet.map(|bound| bound.direction).chain(self.goal.prefer);
        directions.any(|direction| others.iter().all(|found| direction.sign() * (suspect.result - found.result) >= 0.0))
    }

    /// Whether another trial of its action, or most trials in its context, came out nearer to it than to what was expected.
    fn is_confirmed(&self, suspect: &Observation, deviation: f64, kept: &[Observation]) -> bool {
        let (actions, contexts) = (&self.study.model().actions, &self.study.model().contexts);
        let others = || kept.iter().filter(|other| other.line != suspect.line);
        let agrees = |other: &&Observation| (self.value(other) - self.value(suspect)).abs() < 0.5 * deviation.abs();
        let is_replicated = others()
            .filter(|other| actions.scaled_distance(other.action, suspect.action) <= SAME_ACTION)
            .any(|other| agrees(&other));
        let (beside, elsewhere): (Vec<&Observation>, Vec<_>) =
            others().partition(|other| contexts.scaled_distance(other.context, suspect.context) <= SAME_ACTION);
        let is_unheard_of = !elsewhere.is_empty() && !elsewhere.iter().any(agrees);
        is_replicated || (is_unheard_of && 2 * beside.iter().copied().filter(agrees).count() > beside.len())
    }

    /// A small sheet has no model to find a typo by, but one result may still stand far from all others.
    fn unchecked_result(&self) -> Option<Warning> {
        if !(self.model.fewest_results..=self.model.fewest_others).contains(&self.all.len()) {
            return None;
        }
        let far = self.all.iter().find(|found| {
            let others = self.all.iter().filter(|other| other.line != found.line);
            self.is_far(found, self.range(others.map(|other| self.value(other))))
        })?;
        let text = "this result lies far beyond all others, which are too few to judge it by, so it counts. Check it for a typo";
        Some(Warning::new("unchecked_result", vec![far.line], text))
    }

    fn warning(&self, Outlier { found, expected }: &Outlier) -> Warning {
        let text = format!(
            "`{}` is {}, where the other trials say about {}, so it is left out. Correct it, or write `failed`. \
             If it is real, repeat the trial to confirm it, or set `outliers: keep`",
            self.goal.column,
            significant(found.result, 10),
            significant(*expected, 3)
        );
        Warning::new("outlier", vec![found.line], &text)
    }
}

/// Nines alone, as in −999 or 9999, are how instruments and people mark a missing number.
fn is_code(result: f64) -> bool {
    [99.0, 999.0, 999.9, 999.99, 9999.0, 99_999.0, 999_999.0].contains(&result.abs())
}
