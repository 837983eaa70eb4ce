//! Finds the results that a [robust likelihood](crate::math::contamination) takes for gross errors.
//!
//! A gross error inflates the fitted noise and bends the output transformation until it looks plausible. So the search
//! is that of relevance pursuit (Ament et al., 2024): it holds out the suspect results and refits until there are no
//! more, and then returns those that the refitted model accepts.

use super::codes::{is_far, missing_codes};
use super::fitter::Fitter;
use super::options::ModelOptions;
use super::scale::Scale;
use super::support::{are_mostly_tied, duplicates, is_breakthrough, is_confirmed, range};
use super::validation::{Check, checks};
use crate::engine::WIDTH;
use crate::error::Result;
use crate::math::contamination::{Record, Residual, gross_density, gross_probabilities};
use crate::math::surrogate::{Fit, Predictive};
use crate::math::warp::Warp;
use crate::output::text::significant;
use crate::study::sheet::{Observation, Warning};
use crate::study::spec::{Goal, Study};

/// The outlier search for one goal.
pub struct Search<'a> {
    pub study: &'a Study,
    pub goal: &'a Goal,
    pub fitter: Fitter<'a>,
    pub options: ModelOptions,
}

pub struct Findings {
    /// The homoscedastic fit to the retained results.
    pub fit: Box<dyn Fit>,
    /// The lines of the outliers.
    pub lines: Vec<usize>,
    pub warnings: Vec<Warning>,
}

/// One result, judged by a model that has not seen it.
struct Judged<'a> {
    found: Observation<'a>,
    /// The probability of a gross error.
    probability: f64,
    /// The predicted result, or None for pass/fail results.
    expected: Option<f64>,
}

impl Judged<'_> {
    fn is_outlier(&self) -> bool {
        self.probability > 0.5
    }
}

impl Search<'_> {
    pub fn run(&self, all: &[Observation]) -> Result<Findings> {
        let lines = missing_codes(all, self.goal);
        let (codes, mut all): (Vec<Observation>, Vec<Observation>) =
            all.iter().partition(|found| lines.contains(&found.line));
        let mut warnings: Vec<Warning> =
            codes.iter().map(|code| self.outlier(code, "which looks like a code for a missing result")).collect();
        let (fit, suspects) = self.pursue(&all)?;
        let (outliers, kept): (Vec<Judged>, Vec<Judged>) = suspects.into_iter().partition(Judged::is_outlier);
        for Judged { found, expected, .. } in outliers {
            let expected = expected.map_or("0 or 1".to_owned(), |result| format!("about {}", significant(result, 3)));
            warnings.push(self.outlier(&found, &format!("but the other trials predict {expected}")));
        }
        warnings.sort_by_key(|warning| warning.lines[0]);
        let lines: Vec<usize> = warnings.iter().map(|warning| warning.lines[0]).collect();
        all.retain(|found| !lines.contains(&found.line));
        warnings.extend(self.unchecked(&kept, &all));
        Ok(Findings { fit, lines, warnings })
    }

    /// The fit without the outliers, and the last judgement of each result that was ever held out.
    fn pursue<'o>(&self, all: &[Observation<'o>]) -> Result<(Box<dyn Fit>, Vec<Judged<'o>>)> {
        let (whole, mut refit) = (self.fitter.fit(all)?, None);
        let (mut held_lines, mut returned) = (self.beyond_gaps(&*whole, all), Vec::<Judged>::new());
        let most = ((self.options.most_gross * all.len() as f64).ceil() as usize)
            .min(all.len().saturating_sub(self.options.fewest_others));
        loop {
            let (held, kept): (Vec<Observation>, Vec<_>) = all.iter().partition(|own| held_lines.contains(&own.line));
            if held.is_empty() && !returned.is_empty() {
                return Ok((whole, returned));
            }
            if !held.is_empty() {
                refit = Some(self.fitter.fit(&kept)?);
            }
            let judged = self.judge(refit.as_deref().unwrap_or(&*whole), &kept, &held)?;
            let (held, mut others): (Vec<Judged>, Vec<_>) =
                judged.into_iter().partition(|own| held_lines.contains(&own.found.line));
            others.retain(|own| {
                own.probability > self.options.suspect_probability
                    && returned.iter().all(|other| other.found.line != own.found.line)
            });
            others.sort_by(|a, b| b.probability.total_cmp(&a.probability));
            others.truncate(most.saturating_sub(held.len()));
            if !others.is_empty() {
                held_lines.extend(others.iter().map(|own| own.found.line));
            } else if held.iter().all(Judged::is_outlier) {
                returned.extend(held);
                return Ok((refit.unwrap_or(whole), returned));
            } else {
                returned.extend(held.into_iter().filter(|own| !own.is_outlier()));
                held_lines.retain(|line| returned.iter().all(|own| own.found.line != *line));
            }
        }
    }

    /// The lines of the extreme results that a gap separates from the rest, unless the model predicts them all.
    fn beyond_gaps(&self, fit: &dyn Fit, all: &[Observation]) -> Vec<usize> {
        let mut checks = checks(fit, all, self.fitter.sign);
        checks.sort_by(|a, b| a.value.total_cmp(&b.value));
        let tail = ((self.options.most_gross * checks.len() as f64) as usize)
            .min(checks.len().saturating_sub(self.options.fewest_others) / 2);
        if tail == 0 || matches!(fit.summary().link.warp, Warp::Step { .. }) {
            return Vec::new();
        }
        let (mut low, mut high, value) = (tail, checks.len() - 1 - tail, |rank: usize| checks[rank].value);
        loop {
            let widest = self.options.gap * (value(high) - value(low));
            if high + 1 < checks.len() && value(high + 1) - value(high) <= widest {
                high += 1;
            } else if low > 0 && value(low) - value(low - 1) <= widest {
                low -= 1;
            } else {
                break;
            }
        }
        let beyond = checks[..low].iter().chain(&checks[high + 1..]);
        let is_any_surprising = beyond.clone().any(|check| check.z_score() > WIDTH);
        beyond.filter(|_| is_any_surprising).map(|check| all[check.index].line).collect()
    }

    /// Judges the `kept` results by cross-validation of their `fit`, and the `held` ones by its predictions.
    fn judge<'o>(&self, fit: &dyn Fit, kept: &[Observation<'o>], held: &[Observation<'o>]) -> Result<Vec<Judged<'o>>> {
        let (sign, all) = (self.fitter.sign, [kept, held].concat());
        let warp = match fit.summary().link.warp {
            Warp::Step { .. } => {
                let probability = |found: &Observation| f64::from(![0.0, 1.0].contains(&found.result));
                return Ok(held
                    .iter()
                    .map(|&found| Judged { found, probability: probability(&found), expected: None })
                    .collect());
            }
            // Poor results that span orders of magnitude may span more.
            Warp::Curve(curve) if !curve.compresses_high_rewards() => Warp::Curve(curve.extended()),
            warp => warp,
        };
        let (scale, mut checks) = (Scale { sign, warp }, checks(fit, kept, sign));
        // Identical replicates predict each other exactly, which says nothing about the errors at other points.
        let is_duplicate = duplicates(kept);
        checks.retain(|check| !is_duplicate[check.index]);
        for (index, found) in all.iter().enumerate().skip(kept.len()) {
            let value = scale.modelled(found.result);
            let noise_std = fit.noise_std(found.noise_std.map(|std| (std / warp.slope(value)).powi(2)));
            let predicted = fit.predict(found.action, found.context)?.with_noise(noise_std);
            checks.push(Check { index, value, predicted, mean_if_untried: predicted.mean });
        }
        let (low, high) = range(self.goal, kept.iter().map(|found| found.result));
        let residual = |check: &Check| {
            let error = all[check.index].result - scale.result(check.predicted.mean);
            let unit = check.predicted.std * warp.slope(check.value);
            let side = (check.value - check.predicted.mean).signum();
            let record = || {
                let others = kept.iter().map(|own| side * scale.modelled(own.result)).collect();
                Record::new(
                    others,
                    side * check.value,
                    Predictive { mean: side * check.predicted.mean, ..check.predicted },
                )
            };
            Residual {
                z: check.z_score(),
                gross_density: unit * gross_density(error, high - low),
                record: if check.index < kept.len() { Record::NONE } else { record() },
            }
        };
        let mut residuals: Vec<Residual> = checks.iter().map(residual).collect();
        if are_mostly_tied(&all) {
            residuals.iter_mut().for_each(|own| own.gross_density = 0.0);
        }
        let mut probabilities = gross_probabilities(&residuals);
        // Looking for support takes a pass over the sheet, so only suspect results get one.
        let is_trusted = |&index: &usize| {
            probabilities[index] > self.options.suspect_probability
                && self.is_supported(&checks[index], fit, scale, &all, kept.len())
        };
        let trusted: Vec<usize> = (0..checks.len()).filter(is_trusted).collect();
        if !trusted.is_empty() {
            trusted.iter().for_each(|&index| residuals[index].gross_density = 0.0);
            probabilities = gross_probabilities(&residuals);
        }
        let judged = |(check, probability): (&Check, f64)| Judged {
            found: all[check.index],
            probability,
            expected: Some(scale.result(check.predicted.mean)),
        };
        Ok(checks.iter().zip(probabilities).map(judged).collect())
    }

    /// Whether something other than the model speaks for a result. The model was fitted to the first `kept` of `all`.
    fn is_supported(&self, check: &Check, fit: &dyn Fit, scale: Scale, all: &[Observation], kept: usize) -> bool {
        let found = &all[check.index];
        let others: Vec<f64> = all[..kept].iter().filter(|own| own.line != found.line).map(|own| own.result).collect();
        // A fixed model may just be wrong, so it judges only results that are far from all others.
        let is_misfit =
            check.index >= kept && fit.is_fixed() && !is_far(found.result, range(self.goal, others.iter().copied()));
        is_misfit
            || is_breakthrough(self.goal, found.result, &others)
            || is_confirmed(self.study, check, scale, all, self.options)
    }

    /// A warning about the suspect results that are kept, and about far results that no model can test, because they
    /// are censored or declared possible, or the others are few or mostly tied.
    fn unchecked(&self, kept: &[Judged], all: &[Observation]) -> Option<Warning> {
        let mut exact: Vec<f64> = all.iter().filter(|found| found.side.is_eq()).map(|found| found.result).collect();
        exact.sort_by(f64::total_cmp);
        let are_untested = all.len() <= self.options.fewest_others || are_mostly_tied(all);
        let is_odd = |found: &&Observation| {
            let others = match exact[..] {
                _ if exact.len() < self.options.fewest_results => return false,
                _ if found.side.is_ne() => &exact[..],
                [least, ..] if found.result == least => &exact[1..],
                _ => &exact[..exact.len() - 1],
            };
            let range = range(self.goal, [others[0], others[others.len() - 1]]);
            let is_beyond = if found.side.is_eq() {
                are_untested || self.goal.declares(found.result)
            } else {
                found.side.is_gt() == (found.result > range.1)
            };
            is_beyond && is_far(found.result, range)
        };
        let suspects =
            kept.iter().filter(|own| own.probability > self.options.reported_probability).map(|own| &own.found);
        let mut lines: Vec<usize> = all.iter().filter(is_odd).chain(suspects).map(|own| own.line).collect();
        lines.sort_unstable();
        lines.dedup();
        let text = format!(
            "`{}` is far from what the other trials predict, but is not a clear outlier, so it is kept. Check it for \
             a typo",
            self.goal.column
        );
        (!lines.is_empty()).then(|| Warning::new("unchecked_result", lines, &text))
    }

    fn outlier(&self, found: &Observation, reason: &str) -> Warning {
        let text = format!(
            "`{}` is {}, {reason}, so it is ignored as an outlier. Correct it, or write `failed`. \
             If it is real, repeat the trial to confirm it, or set `outliers: keep`",
            self.goal.column,
            significant(found.result, 7)
        );
        Warning::new("outlier", vec![found.line], &text)
    }
}
