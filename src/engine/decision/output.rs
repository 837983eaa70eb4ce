//! The outputs of a problem.

use std::sync::Arc;

use super::formula::Computed;
use super::marginals::Marginals;
use crate::math::distance::Reference;
use crate::math::reliability::Reliability;
use crate::math::warp::{Link, Warp};

/// One result, or a quantity that is derived from results. Its values are rewards, so higher is better.
#[derive(Clone)]
pub struct Output<'a> {
    pub origin: Origin<'a>,
    /// The posterior that judges the candidates. It may also allow for the uncertainty of the model itself.
    pub marginals: Arc<dyn Marginals + 'a>,
    pub link: Link,
    /// The standard deviation of the observations on the modelled scale, which is the unit in which outputs compare.
    pub spread: f64,
}

#[derive(Clone)]
pub enum Origin<'a> {
    /// The problem's posterior of the same index.
    Model,
    /// A formula of modelled outputs, whose link is the identity.
    Formula(Computed<'a>),
    /// The margins of an earlier output. The overall margin takes the place of the expectation, and must be at least 0.
    Reliability { of: usize, usual: Reliability },
}

impl<'a> Output<'a> {
    /// The margins of this output, which has the index `of`.
    pub fn margins(&self, of: usize, usual: Reliability, marginals: Arc<dyn Marginals + 'a>) -> Self {
        let link = Link { warp: Warp::None, ..self.link };
        Self { origin: Origin::Reliability { of, usual }, marginals, link, spread: self.spread }
    }

    pub(super) fn reliability(&self) -> Option<Reliability> {
        if let Origin::Reliability { usual, .. } = self.origin { Some(usual) } else { None }
    }

    /// The number that limits apply to: the expected reward, or the overall margin.
    pub(super) fn statistic(&self, rewards: &[f64], reference: &Reference) -> f64 {
        match self.reliability() {
            Some(reliability) => reliability.overall_margin(rewards, reference.weights()),
            None => reference.expectation(rewards),
        }
    }
}
