//! How well the model predicts each result from the others.

use crate::engine::Learner;
use crate::error::Result;
use crate::math::extremes;
use crate::math::gp::{self, Predictive, Process, Sites};
use crate::math::random::{Random, Stream};
use crate::math::space::Point;
use crate::study::sheet::trials::Complete;
use crate::study::spec::study::Study;

/// Fewer results than this say too little of their own spread for an interval.
pub const FEWEST_RESULTS: usize = 5;
/// Fewer other results than this are too few to judge one by.
pub const FEWEST: usize = 7;

#[derive(Debug, Clone, Copy)]
pub struct Validation {
    /// The share of the results' variance that is explained. It is 0 for their mean, and may be below.
    pub explained: f64,
    /// The share of results outside their 95% band.
    pub outside: f64,
    /// The mean squared error beyond the noise: how rough the results are to the model.
    pub nugget: f64,
}

/// None for too few results, or for results that are all alike.
pub fn validate(
    trials: &[Complete],
    expected: &[Predictive],
    hyperparameters: &gp::Hyperparameters,
) -> Option<Validation> {
    let count = trials.len() as f64;
    let mean = trials.iter().map(|trial| trial.value).sum::<f64>() / count;
    let (low, high) = extremes(trials.iter().map(|trial| trial.value));
    if trials.len() <= FEWEST || low == high {
        return None;
    }

    let pairs = || trials.iter().zip(expected);
    let errors: f64 = pairs().map(|(trial, expected)| (trial.value - expected.mean).powi(2)).sum();
    // The mean, too, must predict each result from the others.
    let scatter =
        trials.iter().map(|trial| (trial.value - mean).powi(2)).sum::<f64>() * (count / (count - 1.0)).powi(2);
    let outside = pairs().filter(|(trial, expected)| miss(trial, **expected) > 1.96).count() as f64 / count;
    Some(Validation {
        explained: 1.0 - errors / scatter,
        outside,
        nugget: (errors / count - hyperparameters.noise_std.powi(2)).max(0.0),
    })
}

/// What all other trials expect of each, from a learner that has been told just these.
pub fn left_out(study: &Study, trials: &[Complete], learner: &Learner) -> Vec<Predictive> {
    let (sites, observations) = recorded(study, trials);
    match learner.grid().process.hyperparameters == *learner.hyperparameters() {
        true => learner.grid().process.left_out(&observations),
        false => {
            Fitted::with_hyperparameters(study, (sites, observations), learner.hyperparameters().clone()).left_out()
        }
    }
}

/// In deviations.
pub fn miss(trial: &Complete, expected: Predictive) -> f64 {
    (trial.value - expected.mean).abs() / expected.std
}

/// The study's model of some of its trials.
pub struct Fitted {
    pub posterior: Process,
    /// Each trial's site and value.
    observations: Vec<(usize, f64)>,
}

fn recorded(study: &Study, trials: &[Complete]) -> (Sites, Vec<(usize, f64)>) {
    let mut sites = Sites::new(&study.actions, &study.contexts);
    let mut record = |trial: &Complete| {
        let (site, _) = sites.record(Point::unlisted(trial.action), Point::unlisted(trial.context), trial.value);
        (site, trial.value)
    };
    let observations = trials.iter().map(&mut record).collect();
    (sites, observations)
}

impl Fitted {
    pub fn new(study: &Study, trials: &[Complete]) -> Result<Self> {
        let (model, (sites, observations)) = (study.model(), recorded(study, trials));
        let random = &mut Random::new(study.seed, 0, Stream::Fit);
        let fit = || gp::fit(&model.fixed, &sites, (&model.actions, &model.contexts), None, 0, random);
        let hyperparameters = model.fixed.complete().map_or_else(fit, Ok)?;
        Ok(Self::with_hyperparameters(study, (sites, observations), hyperparameters))
    }

    fn with_hyperparameters(
        study: &Study,
        (sites, observations): (Sites, Vec<(usize, f64)>),
        hyperparameters: gp::Hyperparameters,
    ) -> Self {
        let model = study.model();
        Self { posterior: Process::new(hyperparameters, sites, &model.actions, &model.contexts), observations }
    }

    pub fn left_out(&self) -> Vec<Predictive> {
        self.posterior.left_out(&self.observations)
    }
}
