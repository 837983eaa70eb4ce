//! The trials of a run so far.

use crate::math::space::Space;

/// The trials of a run so far, oldest first. Initial samples and failed evaluations are among them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct History {
    // Held as the columns of the C interface, so that no policy needs a copy.
    pub(crate) rounds: Vec<u64>,
    /// [`UNLISTED`] for an action with no index.
    pub(crate) actions: Vec<i64>,
    pub(crate) contexts: Vec<usize>,
    pub(crate) action_coordinates: Vec<f64>,
    pub(crate) context_coordinates: Vec<f64>,
    /// NaN where the evaluation failed.
    pub(crate) observations: Vec<f64>,
    action_dimensions: usize,
    context_dimensions: usize,
}

const UNLISTED: i64 = -1;

/// One trial of a [`History`]. It holds what the results hold in that trial's row.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// From 1, or 0 for an initial sample.
    pub round: usize,
    /// The action's index. Continuous actions have none.
    pub action: Option<usize>,
    /// The context's index, or that of the nearest listed context.
    pub context: usize,
    /// The action's coordinates.
    pub x: &'a [f64],
    /// The context's coordinates.
    pub c: &'a [f64],
    /// The noisy reward, or none where the evaluation failed.
    pub observation: Option<f64>,
}

impl History {
    /// The number of trials.
    pub fn len(&self) -> usize {
        self.rounds.len()
    }

    /// Whether there has been no trial yet.
    pub fn is_empty(&self) -> bool {
        self.rounds.is_empty()
    }

    /// Every trial, oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Record<'_>> + ExactSizeIterator + Clone {
        (0..self.len()).map(|position| self.record(position))
    }

    /// One trial. Panics if there is no such trial.
    pub fn record(&self, position: usize) -> Record<'_> {
        Record {
            round: self.rounds[position] as usize,
            action: usize::try_from(self.actions[position]).ok(),
            context: self.contexts[position],
            x: &self.action_coordinates[position * self.action_dimensions..][..self.action_dimensions],
            c: &self.context_coordinates[position * self.context_dimensions..][..self.context_dimensions],
            observation: Some(self.observations[position]).filter(|observation| !observation.is_nan()),
        }
    }

    pub(crate) fn new(actions: &Space, contexts: &Space, room: usize) -> Self {
        let (action_dimensions, context_dimensions) = (actions.dimensions().len(), contexts.dimensions().len());
        Self {
            rounds: Vec::with_capacity(room),
            actions: Vec::with_capacity(room),
            contexts: Vec::with_capacity(room),
            action_coordinates: Vec::with_capacity(room * action_dimensions),
            context_coordinates: Vec::with_capacity(room * context_dimensions),
            observations: Vec::with_capacity(room),
            action_dimensions,
            context_dimensions,
        }
    }

    pub(crate) fn push(&mut self, record: Record) {
        self.rounds.push(record.round as u64);
        self.actions.push(record.action.map_or(UNLISTED, |action| action as i64));
        self.contexts.push(record.context);
        self.action_coordinates.extend_from_slice(record.x);
        self.context_coordinates.extend_from_slice(record.c);
        self.observations.push(record.observation.unwrap_or(f64::NAN));
    }
}
