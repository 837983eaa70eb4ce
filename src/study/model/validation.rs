//! How well the model predicts each result from the others.

use super::options::{ModelOptions, WIDTH};
use super::warp::Warp;
use crate::error::Result;
use crate::math::extremes;
use crate::math::gp::{self, Hyperparameters, Predictive, Process, Sites};
use crate::math::random::{Random, Stream};
use crate::math::space::Point;
use crate::study::sheet::Observation;
use crate::study::spec::Study;

#[derive(Debug, Clone, Copy)]
pub struct Validation {
    /// The share of the results' variance that is explained. It is 0 for their mean, and may be below.
    pub explained: f64,
    /// The share of results outside their 95% band.
    pub outside: f64,
    /// The mean squared error beyond the noise: how rough the results are to the model.
    pub nugget: f64,
}

/// None for too few values, or for values that are all alike.
pub fn validate(values: &[f64], left_out: &[Predictive], noise_std: f64, options: ModelOptions) -> Option<Validation> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let (low, high) = extremes(values.iter().copied());
    if values.len() <= options.fewest_others || low == high {
        return None;
    }
    let pairs = || values.iter().zip(left_out);
    let errors: f64 = pairs().map(|(value, predicted)| (value - predicted.mean).powi(2)).sum();
    // The mean, too, must predict each result from the others.
    let scatter = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() * (count / (count - 1.0)).powi(2);
    let outside = pairs().filter(|(value, predicted)| miss(**value, **predicted) > WIDTH).count() as f64 / count;
    Some(Validation {
        explained: 1.0 - errors / scatter,
        outside,
        nugget: (errors / count - noise_std.powi(2)).max(0.0),
    })
}

/// In deviations.
pub fn miss(value: f64, predicted: Predictive) -> f64 {
    (value - predicted.mean).abs() / predicted.std
}

/// Some results, as a process takes them.
pub struct Sample {
    sites: Sites,
    /// Each result's site and modelled value.
    pub values: Vec<(usize, f64)>,
}

impl Sample {
    pub fn new(study: &Study, warp: Warp, observations: &[Observation]) -> Self {
        let mut sites = Sites::new(&study.actions, &study.contexts);
        let mut record = |found: &Observation| {
            let value = warp.modelled(found.result);
            (sites.record(Point::unlisted(found.action), Point::unlisted(found.context), value).0, value)
        };
        let values = observations.iter().map(&mut record).collect();
        Self { sites, values }
    }

    /// The study's model of these results alone.
    pub fn fit(&self, study: &Study) -> Result<Process> {
        let model = study.model();
        let random = &mut Random::new(study.seed, 0, Stream::Fit);
        let fit = || gp::fit(&model.fixed, &self.sites, (&model.actions, &model.contexts), None, 0, random).map(|mode| mode.hyperparameters);
        Ok(self.process(study, model.fixed.complete().map_or_else(fit, Ok)?))
    }

    pub fn left_out(&self, process: &Process) -> Vec<Predictive> {
        let entries: Vec<_> = self.values.iter().map(|&(site, value)| gp::Entry { site, value, noise: None }).collect();
        process.left_out(&entries).into_iter().map(|found| found.with_noise(process.noise_std(None))).collect()
    }

    pub fn process(&self, study: &Study, hyperparameters: Hyperparameters) -> Process {
        Process::new(hyperparameters, self.sites.clone(), &study.model().actions, &study.model().contexts)
    }
}
