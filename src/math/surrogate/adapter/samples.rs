//! Joint samples of a plugin surrogate at many actions, without asking it for a covariance matrix of all their inputs.
//!
//! Each action has its own covariance over the contexts. The actions are coupled by their correlation in one context,
//! and are independent if the plugin gives none.

use super::model::Model;
use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::surrogate::JointPredictive;
use crate::math::{cholesky, simd};

impl Model {
    pub fn samples_at(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        let context = self.contexts.point(self.contexts.count() / 2).coordinates;
        let across = self.joint_at(&actions.iter().map(|action| self.input(action, context)).collect::<Vec<_>>())?;
        let stds = &across.prediction.std;
        let correlation = |i: usize, j: usize| match &across.covariance {
            Some(covariance) if i != j && stds[i] * stds[j] > 0.0 => covariance.row(i)[j] / (stds[i] * stds[j]),
            _ => f64::from(i == j),
        };
        let coupling = cholesky::factor(&Matrix::from_fn(actions.len(), actions.len(), correlation));
        let normals = cholesky::samples(&coupling, pairs * (self.contexts.count() + 1), random);
        let samples = |(index, action): (usize, &Vec<f64>)| {
            let joint = self.joint_at(&self.inputs(action))?;
            let factor = cholesky::factor(&joint.covariance());
            let own = Matrix::from_fn(factor.rows(), pairs, |row, pair| normals.row(row * pairs + pair)[index]);
            let deviations = simd::product_of(&own, &factor);
            Ok(Matrix::from_fn(2 * pairs, factor.columns(), |sample, context| {
                joint.mean()[context] + deviations.row(sample / 2)[context] * if sample % 2 == 0 { 1.0 } else { -1.0 }
            }))
        };
        actions.iter().enumerate().map(samples).collect()
    }
}
