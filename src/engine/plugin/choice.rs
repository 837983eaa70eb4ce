//! What a policy returns.

use super::Status;
use crate::error::{Result, ensure};
use crate::math::space::{Point, Space};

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
    pub(crate) context: Option<usize>,
    pub(crate) log: Vec<(String, f64)>,
}

impl Choice {
    /// The listed action with this index.
    pub fn new(action: usize, score: f64) -> Self {
        Self { action: Action::Listed(action), score, status: Status::Solved, context: None, log: Vec::new() }
    }

    /// Any point within the bounds of continuous actions.
    pub fn at(coordinates: Vec<f64>, score: f64) -> Self {
        Self { action: Action::Free(coordinates), score, status: Status::Solved, context: None, log: Vec::new() }
    }

    /// The same choice with another status.
    #[must_use]
    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    /// The same choice, to be tried in the listed context with this index. That needs `choose_contexts`.
    #[must_use]
    pub fn with_context(self, context: usize) -> Self {
        Self { context: Some(context), ..self }
    }

    /// The same choice, with a number for the results' column `log_NAME`. NaN is recorded as null.
    #[must_use]
    pub fn with_log(mut self, name: &str, value: f64) -> Self {
        self.log.push((name.to_owned(), value));
        self
    }

    /// The index of the action, if it is a listed one.
    pub fn index(&self) -> Option<usize> {
        if let Action::Listed(index) = self.action { Some(index) } else { None }
    }

    pub(crate) fn point<'a>(&'a self, actions: &'a Space) -> Result<Point<'a>> {
        match &self.action {
            Action::Listed(index) => actions.listed_action(*index),
            Action::Free(coordinates) => {
                ensure!(actions.is_continuous(), "the actions are a list, so choose one by its index");
                ensure!(
                    actions.dimensions().len() == coordinates.len() && actions.spans(coordinates),
                    "action {coordinates:?} is out of range; stay within {:?}",
                    actions.bounds()
                );
                ensure!(
                    actions.admits(coordinates),
                    "action {} lies off the steps or breaks a constraint; check it with `view.allows`, or use `view.maximise`",
                    actions.describe(coordinates)
                );
                Ok(Point::unlisted(coordinates))
            }
        }
    }
}
