//! What a policy sees, and what it returns.

use super::Status;
use crate::engine::learner::Learner;
use crate::error::{Result, ensure};
use crate::math::distance::Reference;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::space::{Point, Space};

/// Chooses an action each round. Each run has its own instance.
pub trait Policy {
    /// The action to try. Draw from `random` alone, so that results follow from the seed.
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice>;

    /// Whether it is to be told [`View::true_shift`], which no real user knows. Summaries say so.
    fn sees_true_shift(&self) -> bool {
        false
    }
}

/// All that a policy may know in a round: neither the actual distribution nor the noise-free reward.
#[non_exhaustive]
pub struct View<'a> {
    /// From 1.
    pub round: usize,
    /// The threshold.
    pub tau: f64,
    /// The width of the confidence bounds, in standard deviations.
    pub beta: f64,
    /// The promised distribution, under this policy's distance.
    pub reference: Reference<'a>,
    /// What to optimise, by action and context: the upper confidence bound, or a Thompson sample.
    /// The rows of actions that are not [open](Self::is_open) lie below all others.
    pub values: &'a Matrix,
    /// The posterior mean, by action and context.
    pub mean: &'a Matrix,
    /// The rows' actions.
    pub actions: &'a Space,
    /// The columns' contexts.
    pub contexts: &'a Space,
    /// The distance from the reference to the actual distribution, if [asked for](Policy::sees_true_shift).
    pub true_shift: Option<f64>,
    pub(crate) learner: &'a Learner<'a>,
}

impl View<'_> {
    /// The posterior standard deviation of the noise-free reward.
    pub fn std(&self, action: usize, context: usize) -> f64 {
        self.learner.posterior.std(action, context)
    }

    /// False while an action is set aside because evaluations at or near it keep failing.
    pub fn is_open(&self, action: usize) -> bool {
        self.learner.failures.is_open(action)
    }
}

#[derive(Debug, Clone)]
pub enum Action {
    Listed(usize),
    Free(Vec<f64>),
}

/// An action, with the policy's own criterion for it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Choice {
    pub(crate) action: Action,
    /// Recorded in the results; NaN is recorded as null.
    pub score: f64,
    /// How the choice was reached.
    pub status: Status,
}

impl Choice {
    /// The listed action with this index.
    pub fn new(action: usize, score: f64) -> Self {
        Self { action: Action::Listed(action), score, status: Status::Solved }
    }

    /// Any point within the bounds of continuous actions.
    pub fn at(coordinates: Vec<f64>, score: f64) -> Self {
        Self { action: Action::Free(coordinates), score, status: Status::Solved }
    }

    /// The same choice with another status.
    #[must_use]
    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    /// The index of the action, if it is a listed one.
    pub fn index(&self) -> Option<usize> {
        if let Action::Listed(index) = self.action { Some(index) } else { None }
    }

    pub(crate) fn point<'a>(&'a self, actions: &'a Space) -> Result<Point<'a>> {
        match &self.action {
            Action::Listed(index) => {
                let count = actions.count();
                ensure!(*index < count, "action {index} is out of range; choose an index from 0 to {}", count - 1);
                Ok(actions.point(*index))
            }
            Action::Free(coordinates) => {
                ensure!(actions.is_continuous(), "the actions are a list, so choose one by its index");
                let axes = actions.dimensions();
                let inside = axes.iter().zip(coordinates).all(|(axis, x)| (axis.low..=axis.high).contains(x));
                ensure!(
                    inside && axes.len() == coordinates.len(),
                    "action {coordinates:?} is out of range; stay within {:?}",
                    actions.bounds()
                );
                Ok(Point::unlisted(coordinates))
            }
        }
    }
}
