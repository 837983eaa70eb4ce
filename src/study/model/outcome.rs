//! The fitted model of one result column.

use super::learn::aspiration;
use super::options::ModelOptions;
use super::sufficiency::Sufficiency;
use super::validation::{Sample, Validation, validate};
use super::warp::Warp;
use crate::engine::Learner;
use crate::math::extremes;
use crate::math::gp::{self, Ensemble, HmcOptions, Hyperparameters, Predictive};
use crate::math::random::{Random, Stream};
use crate::study::sheet::{Observation, Sheet};
use crate::study::spec::{Bound, Goal, Study};

pub struct Outcome<'a> {
    pub goal: &'a Goal,
    pub warp: Warp,
    pub aspiration: Bound,
    pub sufficiency: Sufficiency,
    pub hyperparameters: Hyperparameters,
    pub validation: Option<Validation>,
    /// What the other trials predict of each result.
    pub left_out: Vec<Predictive>,
    /// The unit in which goals are compared: the deviation of their results, as modelled.
    pub spread: f64,
    pub options: ModelOptions,
    /// The posterior, with the doubt in its hyperparameters.
    pub(super) ensemble: Ensemble,
    /// The variance that each cell keeps, apart from all others, however sure the model is.
    pub(super) nugget: f64,
}

impl<'a> Outcome<'a> {
    /// `learner` has been told the goal's results.
    pub fn new(
        study: &'a Study,
        sheet: &Sheet,
        index: usize,
        learner: &Learner,
        left_out: Vec<Predictive>,
        options: ModelOptions,
    ) -> Self {
        let (goal, model) = (&study.goals[index], study.model());
        let (mode, process) = (learner.hyperparameters(), &learner.grid().process);
        let observations: Vec<Observation> = sheet.observations(index).collect();
        let warp = Warp::of(goal);
        let results: Vec<f64> = observations.iter().map(|found| found.result).collect();
        let values: Vec<f64> = results.iter().map(|result| warp.modelled(*result)).collect();

        let mut draws = vec![mode.clone()];
        let is_small = process.sites.len() <= options.most_sampled_sites
            && model.contexts.count() <= options.most_sampled_contexts;
        if model.is_fitted() && is_small && !results.is_empty() {
            let (spaces, random) = ((&model.actions, &model.contexts), &mut Random::new(study.seed, 0, Stream::Doubt));
            draws.extend(gp::sample_hyperparameters(
                &model.fixed,
                &process.sites,
                spaces,
                mode,
                HmcOptions::default(),
                random,
            ));
        }
        let validation = validate(&values, &left_out, mode.noise_std, options);
        let aspiration = aspiration(study, sheet, index);
        Self {
            goal,
            warp,
            aspiration,
            sufficiency: Sufficiency::of(study, &observations, options),
            hyperparameters: mode.clone(),
            validation,
            left_out,
            spread: spread(&values, warp.modelled(aspiration.limit)),
            options,
            ensemble: Ensemble::new(draws, process),
            nugget: options.nugget_share * validation.map_or(0.0, |found| found.nugget),
        }
    }

    /// By how many spreads a result meets a bound.
    pub fn margin(&self, bound: Bound, result: f64) -> f64 {
        bound.sign() * self.warp.sign * (self.warp.modelled(result) - self.warp.modelled(bound.limit)) / self.spread
    }

    /// The spread in the user's units, as it is near a bound.
    pub fn spread_at(&self, bound: Bound) -> f64 {
        self.spread * if self.warp.is_log { bound.limit } else { 1.0 }
    }

    /// The modelled value of the expected result, from the modelled values by context.
    pub fn modelled_expectation(&self, values: &[f64], weights: &[f64]) -> f64 {
        let results = values.iter().zip(weights).map(|(value, weight)| weight * self.mean_result(*value));
        self.warp.modelled(results.sum())
    }

    /// The mean result at a point with this modelled value.
    pub fn mean_result(&self, modelled: f64) -> f64 {
        self.warp.mean_result(modelled, self.hyperparameters.noise_std)
    }
}

/// What all other trials predict of each, from a learner that has been told just these.
pub fn left_out(study: &Study, warp: Warp, observations: &[Observation], learner: &Learner) -> Vec<Predictive> {
    let (sample, process) = (Sample::new(study, warp, observations), &learner.grid().process);
    match process.hyperparameters == *learner.hyperparameters() {
        true => sample.left_out(process),
        false => sample.left_out(&sample.process(study, learner.hyperparameters().clone())),
    }
}

fn spread(values: &[f64], limit: f64) -> f64 {
    let (low, high) = extremes(values.iter().copied());
    if low < high {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        return (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    }
    // Flat results have none, so their distance from the goal stands in.
    let gap = (limit - low).abs();
    if gap.is_normal() { gap } else { 1.0 }
}
