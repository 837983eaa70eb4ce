//! Results that the other trials cannot explain.
//!
//! A wild result widens the fitted model until it looks plausible, and several hide one another. So suspects
//! are first taken out together, and each is judged by a model that has seen none of them.

use super::validation::{FEWEST, Fitted, miss};
use crate::error::Result;
use crate::math::gp::Predictive;
use crate::math::{extremes, first_greatest};
use crate::study::sheet::trials::Complete;
use crate::study::spec::study::Study;

/// Measured results have heavier tails than the model's, so only a miss by this many deviations counts.
const WILD: f64 = 6.0;
/// A model that has seen the result is wider, so a miss by this many is enough to judge it again without.
const SUSPECT: f64 = 2.5;
/// A miss by less than this share of the other results' range could hardly decide anything.
const HARMLESS: f64 = 0.5;
/// Beyond the bulk of the results by this many times its width, a result is suspect whatever the model says.
pub const FAR: f64 = 2.0;
/// So many results at either end, as a share of all, are not counted among the bulk.
const TAIL: f64 = 0.15;
/// Trials this near, as a share of the space, are replicates.
const NEAR: f64 = 0.02;
/// Each further outlier within the bulk costs a fit. So one is sought for each so many trials, within these limits.
const TRIALS_PER_OUTLIER: usize = 100;
const WITHIN_BULK: [usize; 2] = [5, 20];

/// One of more results than this hardly moves a fit, so the study's own model can tell whether any is in doubt.
const MANY: usize = 250;

pub struct Outlier {
    pub line: usize,
    pub value: f64,
    pub expected: f64,
}

/// Whether [`find`] could find any. `expected` is what all other trials expect of each.
pub fn are_possible(study: &Study, trials: &[Complete], expected: &[Predictive]) -> bool {
    let (low, high) = extremes(trials.iter().map(|trial| trial.value));
    // Well within both limits, since the result itself has widened the range and the model.
    let is_suspect = |(trial, expected): (&Complete, &Predictive)| {
        miss(trial, *expected) > 0.75 * WILD && (trial.value - expected.mean).abs() > 0.5 * HARMLESS * (high - low)
    };
    trials.len() <= MANY || !far_from_bulk(study, trials).is_empty() || trials.iter().zip(expected).any(is_suspect)
}

/// Also returns whether the search ended for want of suspects, and not at its limit.
pub fn find(study: &Study, trials: &[Complete]) -> Result<(Vec<Outlier>, bool)> {
    let (mut kept, mut outliers) = (trials.to_vec(), Vec::new());
    outliers.extend(judge(study, &far_from_bulk(study, trials), &mut kept)?);
    // A model that the user fixed may be too narrow, which is no fault of the results.
    let (far, most) = (outliers.len(), (trials.len() / TRIALS_PER_OUTLIER).clamp(WITHIN_BULK[0], WITHIN_BULK[1]));
    for _ in 0..if study.model().is_fitted() { most } else { 0 } {
        let Some(suspect) = worst_miss(study, &kept)? else { break };
        let Some(outlier) = judge(study, &[suspect], &mut kept)?.pop() else { break };
        outliers.push(outlier);
    }
    outliers.sort_by_key(|outlier| outlier.line);
    let is_complete = outliers.len() < far + most;
    Ok((outliers, is_complete))
}

/// Takes those suspects that are outliers out of `kept`.
fn judge(study: &Study, suspects: &[Complete], kept: &mut Vec<Complete>) -> Result<Vec<Outlier>> {
    let others: Vec<Complete> =
        kept.iter().copied().filter(|trial| suspects.iter().all(|suspect| suspect.line != trial.line)).collect();
    if suspects.is_empty() || others.is_empty() {
        return Ok(Vec::new());
    }
    let fitted = Fitted::new(study, &others)?;
    let outlier = |suspect: &Complete| {
        let expected = fitted.posterior.predictive_at(suspect.action, suspect.context);
        let outlier = Outlier { line: suspect.line, value: suspect.value, expected: expected.mean };
        is_outlier(study, suspect, expected, &others, kept).then_some(outlier)
    };
    let outliers: Vec<Outlier> = suspects.iter().filter_map(outlier).collect();
    kept.retain(|trial| outliers.iter().all(|outlier| outlier.line != trial.line));
    Ok(outliers)
}

fn worst_miss<'a>(study: &Study, trials: &[Complete<'a>]) -> Result<Option<Complete<'a>>> {
    if trials.len() <= FEWEST {
        return Ok(None);
    }
    let expected = Fitted::new(study, trials)?.left_out();
    let misses: Vec<f64> = trials.iter().zip(expected).map(|(trial, expected)| miss(trial, expected)).collect();
    let worst = first_greatest(&misses);
    Ok((misses[worst] > SUSPECT).then_some(trials[worst]))
}

fn far_from_bulk<'a>(study: &Study, trials: &[Complete<'a>]) -> Vec<Complete<'a>> {
    let mut values: Vec<f64> = trials.iter().filter(|trial| !is_code(study, trial)).map(|trial| trial.value).collect();
    values.sort_by(f64::total_cmp);
    let tail = (TAIL * values.len() as f64) as usize;
    let (low, high) = extremes(values[tail..values.len() - tail].iter().copied().chain([study.goal.modelled_tau()]));
    let reach = FAR * (high - low);
    trials.iter().copied().filter(|trial| trial.value < low - reach || trial.value > high + reach).collect()
}

/// Nines alone, as in −999 or 9999, are how instruments and people mark a missing number.
fn is_code(study: &Study, trial: &Complete) -> bool {
    let size = study.goal.reward(trial.value).abs();
    [99.0, 999.0, 999.9, 999.99, 9999.0, 99_999.0, 999_999.0].iter().any(|code| (size / code - 1.0).abs() < 1e-12)
}

fn is_outlier(study: &Study, suspect: &Complete, expected: Predictive, others: &[Complete], all: &[Complete]) -> bool {
    let tau = study.goal.modelled_tau();
    let (_, best) = extremes(others.iter().map(|trial| trial.value));
    // The threshold says something of the scale where the results say little.
    let (low, high) = extremes(others.iter().map(|trial| trial.value).chain([tau]));
    let (span, deviation) = (high - low, suspect.value - expected.mean);
    let is_far = suspect.value < low - FAR * span || suspect.value > high + FAR * span;
    if is_code(study, suspect) && is_far {
        return true;
    }
    // Where nothing has met the threshold yet, a leap to about there is what the search is for.
    let is_breakthrough = best < tau && (best..=high + span).contains(&suspect.value);
    let is_wild = miss(suspect, expected) > WILD && deviation.abs() > HARMLESS * span;
    others.len() >= FEWEST && is_wild && !is_breakthrough && !is_confirmed(study, suspect, deviation, all)
}

/// Whether another trial of its action, or most trials in its context, came out nearer to it than to what was expected.
fn is_confirmed(study: &Study, suspect: &Complete, deviation: f64, all: &[Complete]) -> bool {
    let (actions, contexts) = (&study.model().actions, &study.model().contexts);
    let others = || all.iter().filter(|other| other.line != suspect.line);
    let agrees = |other: &&Complete| (other.value - suspect.value).abs() < 0.5 * deviation.abs();
    let is_replicated = others()
        .filter(|other| actions.scaled_distance(other.action, suspect.action) <= NEAR)
        .any(|other| agrees(&other));
    let (beside, elsewhere): (Vec<&Complete>, Vec<_>) =
        others().partition(|other| contexts.scaled_distance(other.context, suspect.context) <= NEAR);
    let is_unheard_of = !elsewhere.is_empty() && !elsewhere.iter().any(agrees);
    is_replicated || (is_unheard_of && 2 * beside.iter().copied().filter(agrees).count() > beside.len())
}
