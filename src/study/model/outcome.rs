//! The model of one goal's result, which is fitted to a column or computed by a formula.

use std::collections::HashMap;

use super::calibration::Calibration;
use super::learn::aspiration;
use super::noise::Noise;
use super::options::ModelOptions;
use super::scale::Scale;
use super::sufficiency::Sufficiency;
use super::validation::{Check, Validation, checks, overshoot, validate};
use crate::engine::{Bound, Computed, Marginals, spread};
use crate::error::Result;
use crate::math::random::{Random, Stream};
use crate::math::space::Space;
use crate::math::surrogate::{Fit, Marginal};
use crate::math::warp::{Link, Warp};
use crate::math::{extremes, point_key};
use crate::study::sheet::{Observation, Sheet};
use crate::study::spec::{Goal, Study, Transform};

pub struct Outcome<'a> {
    pub goal: &'a Goal,
    pub source: Source<'a>,
    pub link: Link,
    pub scale: Scale,
    pub sufficiency: Sufficiency,
    pub validation: Option<Validation>,
    pub checks: Vec<Check>,
    /// The standard deviation of the modelled values, which is the unit in which goals are compared.
    pub spread: f64,
    /// Whether a replicate would give the same result, as the user declared or as the data show.
    pub is_noise_free: bool,
    pub options: ModelOptions,
    pub(super) noise: Noise,
}

pub enum Source<'a> {
    Measured(Regression<'a>),
    Formula(Computed<'a>),
}

impl Source<'_> {
    /// The standard deviation of the noise at an action, on the modelled scale.
    pub(super) fn noise_std(&self, action: &[f64]) -> Result<f64> {
        match self {
            Self::Measured(own) => Ok(own.fit.neighbourhood(action).1),
            Self::Formula(computed) => computed.noise_std(action),
        }
    }
}

pub struct Regression<'a> {
    pub(super) contexts: &'a Space,
    pub(super) fit: Box<dyn Fit>,
    /// The posterior, averaged over any hyperparameters.
    pub(super) marginal: Box<dyn Marginal>,
    pub(super) calibration: Calibration,
    /// By action, the context index and the result of each observation that was declared noise-free.
    pub(super) exact: HashMap<Vec<u64>, Vec<(usize, f64)>>,
    /// The average slope of result against modelled value under a transformation that `auto` chose, and otherwise 0.
    pub(super) average_slope: f64,
}

impl<'a> Outcome<'a> {
    /// `fit` is the regression on the results of the goal at `index`.
    pub fn new(study: &'a Study, sheet: &Sheet, index: usize, fit: Box<dyn Fit>, options: ModelOptions) -> Self {
        let (goal, model) = (&study.goals[index], study.model());
        let observations: Vec<Observation> = sheet.observations(index).collect();
        let link = fit.summary().link;
        let scale = Scale { sign: goal.direction().sign(), warp: link.warp };
        let checks = checks(&*fit, &observations, scale.sign);
        let aspiration = aspiration(study, sheet, index);
        let is_pass_or_fail = matches!(link.warp, Warp::Step { .. });
        let values: Vec<f64> = observations.iter().map(|found| scale.modelled(found.result)).collect();
        let spread = if is_pass_or_fail { 1.0 } else { spread(&values, scale.modelled(aspiration.limit)) };
        let is_chosen = matches!(link.warp, Warp::Curve(_)) && study.transform(goal) == Transform::Auto;
        let (low, high) = extremes(values);
        let regression = Regression {
            marginal: fit.marginal(&mut Random::new(study.seed, 0, Stream::Hyperparameters)),
            calibration: if model.is_fitted() && !model.is_plugin() && !is_pass_or_fail {
                // A lengthscale for each input that varies, the mean, the signal variance and the noise.
                let inputs = model.actions.dimensions().iter().chain(model.contexts.dimensions());
                let hyperparameters = inputs.filter(|axis| axis.low < axis.high).count() + 3;
                Calibration::new(link.warp, &checks, hyperparameters, options.prior_weight)
            } else {
                Calibration::default()
            },
            exact: exact_results(study, &observations),
            average_slope: if is_chosen {
                (link.warp.reward(high) - link.warp.reward(low)) / (high - low)
            } else {
                0.0
            },
            contexts: &model.contexts,
            fit,
        };
        Self {
            goal,
            scale,
            sufficiency: Sufficiency::of(study, sheet, &observations, &*regression.fit, options),
            validation: validate(&checks, options),
            spread,
            is_noise_free: regression.fit.is_noise_free(options.negligible_noise * spread),
            options,
            link,
            noise: match goal.noise.is_some() || model.fixed.noise_std.is_some() {
                true => Noise::declared(link.noise_std),
                false => Noise::estimated(link.noise_std, &checks),
            },
            checks,
            source: Source::Measured(regression),
        }
    }

    pub fn fit(&self) -> Option<&dyn Fit> {
        if let Source::Measured(own) = &self.source { Some(&*own.fit) } else { None }
    }

    /// The margin by which a result meets a bound, in units of `spread`.
    pub fn margin(&self, bound: Bound, result: f64) -> f64 {
        bound.sign() * self.scale.sign * (self.scale.modelled(result) - self.scale.modelled(bound.limit)) / self.spread
    }

    /// `spread` in the user's units, linearised at a bound.
    pub fn spread_at(&self, bound: Bound) -> f64 {
        self.spread * self.scale.warp.slope(self.scale.modelled(bound.limit))
    }

    /// Clamps results to the goal's `range`.
    pub fn possible(&self, mut results: Vec<f64>) -> Vec<f64> {
        results.iter_mut().for_each(|result| *result = result.clamp(self.goal.range[0], self.goal.range[1]));
        results
    }

    /// The mean of the best held-out predictions and of their results, in the user's units, if the first is clearly
    /// better. A goal between two bounds has no best predictions.
    pub fn overshoot(&self) -> Option<[f64; 2]> {
        let is_one_sided = self.goal.prefer.is_some() || self.goal.bounds.len() == 1;
        let is_numeric = !matches!(self.scale.warp, Warp::Step { .. });
        let means = overshoot(&self.checks, self.spread, self.options).filter(|_| is_one_sided && is_numeric)?;
        Some(means.map(|mean| self.scale.result(mean)))
    }

    /// The leave-one-out prediction of a result, in the user's units.
    pub fn predicted(&self, check: &Check) -> f64 {
        if matches!(self.scale.warp, Warp::Step { .. }) {
            self.scale.sign * check.predicted.mean
        } else {
            self.scale.result(check.predicted.mean)
        }
    }
}

fn exact_results(study: &Study, observations: &[Observation]) -> HashMap<Vec<u64>, Vec<(usize, f64)>> {
    let mut exact: HashMap<_, Vec<_>> = HashMap::new();
    for found in observations
        .iter()
        .filter(|found| found.side.is_eq() && found.noise_std.or(study.model().fixed.noise_std) == Some(0.0))
    {
        if let Some(context) = study.contexts.locate(found.context).index {
            exact.entry(point_key(found.action)).or_default().push((context, found.result));
        }
    }
    // Contradictory results are not exact, so the model averages them.
    for results in exact.values_mut() {
        let all = results.clone();
        results.retain(|(context, result)| all.iter().all(|other| other.0 != *context || other.1 == *result));
    }
    exact
}
