//! Excludes failing actions in an experiment with a fixed model and listed actions.
//!
//! Such experiments must keep their choices in every release, so they use no fitted classifier. An action is excluded
//! once enough failures lie nearer to it than any success does.

use crate::math::first_least;
use crate::math::space::{SAME_ACTION, Space};

/// One failure may be bad luck, so this many exclude an action, and one more each time the round grows so many times.
const FIRST_PATIENCE: usize = 2;
const PATIENCE_GROWTH: usize = 8;
/// Each success at an action excuses this many of its failures.
const FAILURES_PER_SUCCESS: usize = 3;

#[derive(Debug, Clone, Default)]
pub struct Exclusion {
    /// Empty until the first failure, so that a sound environment pays nothing.
    tallies: Vec<Tally>,
    /// For each action; empty while all are open.
    open: Vec<bool>,
}

#[derive(Debug, Clone)]
struct Tally {
    action: Vec<f64>,
    failures: usize,
    successes: usize,
}

impl Exclusion {
    pub fn has_failures(&self) -> bool {
        !self.tallies.is_empty()
    }

    pub fn record(&mut self, action: &[f64], has_succeeded: bool) {
        let position = self.tallies.iter().position(|tally| tally.action == action).unwrap_or_else(|| {
            self.tallies.push(Tally { action: action.to_vec(), failures: 0, successes: 0 });
            self.tallies.len() - 1
        });
        let tally = &mut self.tallies[position];
        *(if has_succeeded { &mut tally.successes } else { &mut tally.failures }) += 1;
    }

    /// Decides which actions are open. Patience grows with the round, so that an unlucky action is tried again.
    pub fn review(&mut self, actions: &Space, round: usize) {
        let patience = FIRST_PATIENCE + round.max(1).ilog(PATIENCE_GROWTH) as usize;
        self.open = actions.points().map(|action| self.allows(actions, action, patience)).collect();
        if !self.open.contains(&true) {
            // Something must be tried, so open the action with the fewest failures near it.
            let nearness = |action, tally: &Tally| 1.0 / (SAME_ACTION + actions.scaled_distance(action, &tally.action));
            let excess = |tally: &Tally| tally.failures as f64 - tally.successes as f64;
            let pressure = |action| self.tallies.iter().map(|tally| nearness(action, tally) * excess(tally)).sum();
            self.open[first_least(actions.points().map(pressure))] = true;
        }
    }

    pub fn is_open(&self, index: usize) -> bool {
        self.open.get(index).is_none_or(|open| *open)
    }

    fn allows(&self, actions: &Space, action: &[f64], patience: usize) -> bool {
        let succeeded = || self.tallies.iter().filter(|tally| tally.successes > 0);
        if let Some(own) = succeeded().find(|tally| tally.action == action) {
            return own.failures < patience + FAILURES_PER_SUCCESS * own.successes;
        }
        let distance = |tally: &Tally| actions.scaled_distance(action, &tally.action);
        let nearest_success = succeeded().map(distance).fold(f64::INFINITY, f64::min);
        let nearer = self.tallies.iter().filter(|tally| tally.successes == 0 && distance(tally) < nearest_success);
        nearer.map(|tally| tally.failures).sum::<usize>() < patience
    }
}
