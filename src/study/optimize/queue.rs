//! The trials that are waiting or running, shared between the proposer and the workers.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::job::Job;
use crate::error::{Error, Result};
use crate::simulator::MOST_CRASHES_IN_A_ROW;
use crate::sync::lock;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct State {
    pub waiting: VecDeque<Job>,
    pub running: Vec<Job>,
    /// The number of evaluations that have ended, and their total duration.
    pub ended: usize,
    pub busy: Duration,
    /// Whether any evaluation has given a valid reply.
    pub has_replied: bool,
    pub crashes_in_a_row: usize,
    pub last_crash: String,
    /// An error that ends the optimisation once the running evaluations have ended.
    pub error: Option<Error>,
    is_closed: bool,
}

impl State {
    /// No evaluation starts while this holds. Crashes often return sooner than results, so a running evaluation may
    /// still end a streak of crashes.
    pub fn is_halted(&self) -> bool {
        self.error.is_some() || self.crashes_in_a_row >= MOST_CRASHES_IN_A_ROW
    }

    pub fn pending(&self) -> impl Iterator<Item = &Job> {
        self.running.iter().chain(&self.waiting)
    }
}

#[derive(Default)]
pub struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

impl Queue {
    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    /// Waits for a job and marks it as running. `None` once the queue is closed.
    pub fn take(&self) -> Option<Job> {
        let must_wait = |state: &mut State| !state.is_closed && (state.waiting.is_empty() || state.is_halted());
        let mut state = self.changed.wait_while(self.state(), must_wait).unwrap_or_else(PoisonError::into_inner);
        let job = state.waiting.pop_front().filter(|_| !state.is_closed)?;
        state.running.push(job.clone());
        Some(job)
    }

    /// Waits until more than `ended` evaluations have ended. Returns false if no more can end.
    pub fn wait_beyond(&self, ended: usize) -> Result<bool> {
        let mut state = self.state();
        while state.ended == ended {
            if state.running.is_empty() && (state.waiting.is_empty() || state.is_halted()) {
                return Ok(false);
            }
            crate::stop::check()?;
            state = self.changed.wait_timeout(state, POLL_INTERVAL).unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(true)
    }
}

/// Closes a queue when it is dropped, so that the workers also end after a panic or a cancellation.
pub struct Closer<'a>(pub &'a Queue);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.0.change(|state| state.is_closed = true);
    }
}
