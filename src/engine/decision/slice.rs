//! The posterior of every output at one action, in the normal approximation that searches use.

use super::output::{Origin, Output};
use super::problem::Problem;
use crate::error::Result;
use crate::math::reliability::Reliability;
use crate::math::surrogate::{Band, GridPosterior, Prediction, Predictive};
use crate::math::weighted_sum;

/// One output's posterior at one action, on the modelled scale.
#[derive(Clone, Default)]
pub struct Slice {
    /// The expectation under the reference distribution.
    pub expectation: Predictive,
    pub means: Vec<f64>,
    /// By context, the change in the confidence bound per unit of β.
    pub moves: Vec<f64>,
}

impl Slice {
    /// `mean` is that of the expectation, if it is known already.
    pub fn new(output: &Output, mean: Option<f64>, means: Vec<f64>, moves: Vec<f64>, weights: &[f64]) -> Self {
        let mean = mean.unwrap_or_else(|| output.link.warp.modelled(output.link.expectation(weights, &means, 0.0)));
        Self { expectation: Predictive { mean, std: weighted_sum(weights, &moves).max(0.0) }, means, moves }
    }

    /// The margins of a reliability, where the noise has this standard deviation.
    fn margins(&self, usual: Reliability, noise_std: f64, weights: &[f64]) -> Self {
        let margins = usual.margins_with_noise(&self.means, noise_std);
        let (ratio, error) = (usual.noise_std / noise_std, usual.margin_error());
        let moves: Vec<f64> = self.moves.iter().map(|own| libm::hypot(own * ratio, error)).collect();
        let mean = usual.overall_margin(&margins, weights);
        let std = weighted_sum(&usual.sensitivities(&margins, weights, mean), &moves);
        Self { expectation: Predictive { mean, std }, means: margins, moves }
    }
}

/// By output. `of_model` gives the slice of a modelled output, from which the others are derived.
pub fn slices(problem: &Problem, action: &[f64], of_model: impl Fn(usize) -> Result<Slice>) -> Result<Vec<Slice>> {
    let (mut slices, weights) = (vec![Slice::default(); problem.outputs.len()], problem.reference.weights());
    for index in problem.modelled() {
        slices[index] = of_model(index)?;
    }
    for (index, output) in problem.outputs.iter().enumerate() {
        slices[index] = match &output.origin {
            Origin::Model => continue,
            Origin::Formula(computed) => {
                let inputs = computed.results().iter().map(|&own| (&slices[own].means[..], &slices[own].moves[..]));
                let (means, moves): (Vec<&[f64]>, Vec<&[f64]>) = inputs.unzip();
                let (means, moves) = computed.bound(action, (&means, &moves), weights)?;
                Slice::new(output, None, means, moves, weights)
            }
            Origin::Reliability { of, usual } => {
                slices[*of].margins(*usual, output.marginals.noise_std(action)?, weights)
            }
        };
    }
    Ok(slices)
}

/// The slices at any action. `unit` gives a modelled output's confidence bound at one standard deviation, if it is needed.
pub fn slices_at(
    problem: &Problem,
    posteriors: &[&dyn GridPosterior],
    action: &[f64],
    unit: impl Fn(usize) -> Option<Band>,
) -> Result<Vec<Slice>> {
    let weights = problem.reference.weights();
    slices(problem, action, |index| {
        let moves = match unit(index) {
            None => vec![0.0; weights.len()],
            Some(Band::Pointwise(beta)) => {
                posteriors[index].predict(action)?.std.iter().map(|std| beta * std).collect()
            }
            Some(Band::Joint(beta)) => {
                let covariances = posteriors[index].covariances_with(weights, action)?;
                let std = weighted_sum(weights, &covariances).max(0.0).sqrt();
                covariances.iter().map(|covariance| if std > 0.0 { beta * covariance / std } else { 0.0 }).collect()
            }
        };
        Ok(Slice::new(&problem.outputs[index], None, posteriors[index].mean_at(action)?, moves, weights))
    })
}

/// By output, the mean and the standard deviation in each context, on the modelled scale.
pub fn predictions(problem: &Problem, posteriors: &[&dyn GridPosterior], action: &[f64]) -> Result<Vec<Prediction>> {
    let slices = slices_at(problem, posteriors, action, |_| Some(Band::Pointwise(1.0)))?;
    Ok(slices.into_iter().map(|slice| Prediction::new(slice.means, slice.moves)).collect())
}
