//! The posterior of a reliability's margins, for a model whose noise level is taken as known.

use std::sync::Arc;

use super::marginals::{Expected, Marginals, ResultMarginals};
use super::objective::Limit;
use super::output::Output;
use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::normal;
use crate::math::random::Random;
use crate::math::reliability::Reliability;
use crate::math::statistics::Estimate;
use crate::math::warp::Warp;

struct Margins<'a> {
    result: Arc<dyn ResultMarginals + 'a>,
    warp: Warp,
    usual: Reliability,
}

/// The output for a `required` share of a result within its `bounds`. The result is the output at `index`.
pub fn margins<'a>(
    (index, output): (usize, &Output<'a>),
    result: Arc<dyn ResultMarginals + 'a>,
    bounds: impl Iterator<Item = Limit>,
    required: f64,
) -> Output<'a> {
    let (warp, mut limits) = (output.link.warp, [f64::NEG_INFINITY, f64::INFINITY]);
    bounds.for_each(|Limit { sign, tau, .. }| limits[usize::from(sign < 0.0)] = warp.modelled(sign * tau));
    let noise_std = output.link.noise_std.max(Reliability::LEAST_NOISE * output.spread);
    let usual = Reliability { limits, required, noise_std, noise_error: 0.0 };
    output.margins(index, usual, Arc::new(Margins { result, warp, usual }))
}

impl Margins<'_> {
    fn of(&self, rewards: &[f64], noise_std: f64) -> Vec<f64> {
        let values: Vec<f64> = rewards.iter().map(|reward| self.warp.modelled(*reward)).collect();
        self.usual.margins_with_noise(&values, noise_std)
    }
}

impl Marginals for Margins<'_> {
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected> {
        let (samples, noise_std) = (self.result.stratified(action, weights)?, self.noise_std(action)?);
        let overall = samples.iter().map(|rewards| self.usual.overall_margin(&self.of(rewards, noise_std), weights));
        let Estimate { mean, error, .. } = Estimate::of(overall.collect::<Vec<_>>().into_iter());
        let std = (error * (samples.len() as f64).sqrt()).max(f64::MIN_POSITIVE);
        Ok(Expected { mean, probabilities: vec![normal::cdf(mean / std); limits.len()] })
    }

    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        let mut all = self.result.samples(actions, pairs, random)?;
        for (action, samples) in actions.iter().zip(&mut all) {
            let noise_std = self.noise_std(action)?;
            for sample in 0..samples.rows() {
                let margins = self.of(samples.row(sample), noise_std);
                samples.row_mut(sample).copy_from_slice(&margins);
            }
        }
        Ok(all)
    }

    fn noise_std(&self, action: &[f64]) -> Result<f64> {
        Ok(self.result.noise_std(action)?.max(Reliability::LEAST_NOISE * self.usual.noise_std))
    }
}
