//! The posterior of one action's results by context, in the user's units.

use super::outcome::{Outcome, Source};
use super::projected::Projected;
use crate::engine::{Bound, Quantiles, probability_by_bisection};
use crate::error::Result;
use crate::math::surrogate::Predictive as Normal;
use crate::math::{normal, weighted_sum};

/// The most samples of a formula that make up the distribution of a single result.
const COMPONENTS: usize = 128;

pub struct Predictive<'a> {
    outcome: &'a Outcome<'a>,
    action: &'a [f64],
    weights: &'a [f64],
    form: Form<'a>,
}

enum Form<'a> {
    /// With the average slope of its output transformation.
    Measured(Projected<'a>, f64),
    Formula(Quantiles),
}

impl<'a> Predictive<'a> {
    /// Expectations are taken under these `weights`.
    pub fn new(outcome: &'a Outcome, action: &'a [f64], weights: &'a [f64]) -> Result<Self> {
        let form = match &outcome.source {
            Source::Measured(own) => Form::Measured(Projected::new(outcome, own, action, weights)?, own.average_slope),
            Source::Formula(computed) => Form::Formula(computed.quantiles(action, weights)?),
        };
        Ok(Self { outcome, action, weights, form })
    }

    fn signed(&self, rewards: &[f64]) -> Vec<f64> {
        rewards.iter().map(|reward| self.outcome.scale.result(*reward)).collect()
    }

    /// The posterior mean, which is not clamped to the goal's `range`. For a formula it is the median.
    pub fn means(&self) -> Vec<f64> {
        match &self.form {
            Form::Measured(own, _) => own.means(),
            Form::Formula(_) => self.results(0.0),
        }
    }

    /// The results, given that their expectation is at the quantile with this z-score.
    pub fn results(&self, z: f64) -> Vec<f64> {
        match &self.form {
            Form::Measured(own, _) => own.results(z),
            Form::Formula(own) => self.signed(&own.rewards(self.outcome.scale.sign * z)),
        }
    }

    /// The standard deviation of the expectation if a fitted output transformation were linear, and otherwise 0.
    pub fn linearised_std(&self) -> f64 {
        if let Form::Measured(own, slope) = &self.form { own.std() * slope } else { 0.0 }
    }

    pub fn modelled_means(&self) -> Vec<f64> {
        match &self.form {
            Form::Measured(own, _) => own.modelled_means().to_vec(),
            Form::Formula(own) => own.rewards(0.0),
        }
    }

    /// Samples of the modelled values, in ascending order of their expectation.
    pub fn modelled_samples(&self) -> Vec<Vec<f64>> {
        match &self.form {
            Form::Measured(own, _) => own.modelled_samples(),
            Form::Formula(own) => own
                .samples
                .iter()
                .cycle()
                .take(own.samples.len().max(self.outcome.options.fragility_samples))
                .cloned()
                .collect(),
        }
    }

    /// The results of [`Self::modelled_samples`].
    pub fn samples(&self) -> Vec<Vec<f64>> {
        match &self.form {
            Form::Measured(own, _) => own.samples(),
            Form::Formula(own) => own.samples.iter().map(|rewards| self.signed(rewards)).collect(),
        }
    }

    /// The probability that the expectation meets a bound.
    pub fn chance(&self, bound: Bound) -> f64 {
        match &self.form {
            Form::Measured(own, _) => probability_by_bisection(|z| {
                bound.is_met_by(weighted_sum(self.weights, &own.results(-bound.sign() * z)))
            }),
            Form::Formula(own) => own.probability(bound.sign() * self.outcome.scale.sign, bound.tau()),
        }
    }

    /// A single noisy result on the modelled scale, as a weighted mixture of normal distributions over the contexts.
    pub fn single_results(&self) -> Result<Vec<(f64, Normal)>> {
        let rows: Vec<Vec<Normal>> = match &self.form {
            Form::Measured(own, _) => vec![own.single_results()],
            Form::Formula(own) => {
                let std = self.outcome.source.noise_std(self.action)?;
                let step = own.samples.len().div_ceil(COMPONENTS);
                let samples = own.samples.iter().skip(step / 2).step_by(step);
                samples.map(|rewards| rewards.iter().map(|&mean| Normal { mean, std }).collect()).collect()
            }
        };
        let weighted = rows.iter().flat_map(|row| self.weights.iter().zip(row)).filter(|(weight, _)| **weight > 0.0);
        Ok(weighted.map(|(weight, own)| (weight / rows.len() as f64, *own)).collect())
    }

    /// The probability that a single noisy result meets a bound.
    pub fn single_chances(&self, bound: Bound) -> Result<Vec<f64>> {
        let noise_std = match (&self.form, &self.outcome.source) {
            (Form::Measured(own, _), _) => return Ok(own.single_chances(bound)),
            (_, source) => source.noise_std(self.action)?,
        };
        let chance = |result: f64| {
            if noise_std > 0.0 { normal::cdf(bound.margin(result) / noise_std) } else { bound.is_met_by(result).into() }
        };
        let samples = self.samples();
        let mean = |context: usize| samples.iter().map(|own| chance(own[context])).sum::<f64>() / samples.len() as f64;
        Ok((0..self.weights.len()).map(mean).collect())
    }
}
