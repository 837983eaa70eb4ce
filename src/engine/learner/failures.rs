//! Keeps policies away from actions whose evaluations keep failing.
//!
//! A failure teaches the model nothing, so an optimistic policy would return to it for ever. Instead
//! an action is set aside once enough failures lie nearer to it than any success does. Policies then
//! find the edge of a failing region by bisection, and the model never sees an invented reward.

use crate::math::space::{SAME_ACTION, Space};

/// How soon failures set an action aside.
#[derive(Debug, Clone, Copy)]
pub struct FailureOptions {
    /// In a box, failures this near count even past a success, or the bisection would never end.
    pub resolution: f64,
    /// One failure may be bad luck, so this many set an action aside, and one more each time the round grows so many times.
    pub first_patience: usize,
    pub patience_growth: usize,
    /// Each success at an action excuses this many of its failures.
    pub failures_per_success: usize,
}

impl Default for FailureOptions {
    fn default() -> Self {
        Self { resolution: SAME_ACTION, first_patience: 2, patience_growth: 8, failures_per_success: 3 }
    }
}

#[derive(Debug, Clone)]
struct Tally {
    action: Vec<f64>,
    failures: usize,
    successes: usize,
}

#[derive(Debug, Clone)]
pub struct Failures {
    options: FailureOptions,
    actions: Space,
    /// Empty until the first failure, so that a sound environment pays nothing.
    tallies: Vec<Tally>,
    patience: usize,
    /// For each listed action; empty while all are open.
    open: Vec<bool>,
}

impl Failures {
    pub fn new(actions: &Space, options: FailureOptions) -> Self {
        Self { options, actions: actions.clone(), tallies: Vec::new(), patience: 0, open: Vec::new() }
    }

    pub fn any(&self) -> bool {
        !self.tallies.is_empty()
    }

    pub fn record_failure(&mut self, action: &[f64]) {
        self.tally(action).failures += 1;
    }

    pub fn record_successes(&mut self, action: &[f64], count: usize) {
        self.tally(action).successes += count;
    }

    pub fn actions_without_success(&self) -> Vec<Vec<f64>> {
        self.without_success().map(|tally| tally.action.clone()).collect()
    }

    fn without_success(&self) -> impl Iterator<Item = &Tally> {
        self.tallies.iter().filter(|tally| tally.successes == 0)
    }

    fn tally(&mut self, action: &[f64]) -> &mut Tally {
        let position = self.tallies.iter().position(|tally| tally.action == action).unwrap_or_else(|| {
            self.tallies.push(Tally { action: action.to_vec(), failures: 0, successes: 0 });
            self.tallies.len() - 1
        });
        &mut self.tallies[position]
    }

    /// Decides which listed actions are open. Patience grows with the round, so that an action set
    /// aside by bad luck is tried again.
    pub fn review(&mut self, round: usize) {
        self.patience = self.options.first_patience + round.max(1).ilog(self.options.patience_growth) as usize;
        self.open = self.actions.points().map(|action| self.allows(action)).collect();
        if !self.open.contains(&true) {
            // Something must be tried: whatever has the least failure about it.
            let nearness = |action, tally: &Tally| {
                1.0 / (self.options.resolution + self.actions.scaled_distance(action, &tally.action))
            };
            let pressure = |action| {
                self.tallies
                    .iter()
                    .map(|tally| nearness(action, tally) * (tally.failures as f64 - tally.successes as f64))
                    .sum()
            };
            let best = crate::math::first_least(self.actions.points().map(pressure));
            self.open[best] = true;
        }
    }

    pub fn is_open(&self, index: usize) -> bool {
        self.open.get(index).is_none_or(|open| *open)
    }

    pub fn allows(&self, action: &[f64]) -> bool {
        if let Some(own) = self.tallies.iter().find(|tally| tally.successes > 0 && tally.action == action) {
            return own.failures < self.patience + self.options.failures_per_success * own.successes;
        }
        let Some(radius) = self.radius_of_enough_failures(action) else { return true };
        let is_beyond_resolution = radius >= self.options.resolution || !self.actions.is_continuous();
        let is_within = |tally: &Tally| self.actions.scaled_distance(action, &tally.action) <= radius;
        is_beyond_resolution && self.tallies.iter().any(|tally| tally.successes > 0 && is_within(tally))
    }

    /// How far from an action one must go to meet as many failures as there is patience for.
    fn radius_of_enough_failures(&self, action: &[f64]) -> Option<f64> {
        let failed = self.without_success();
        let mut by_distance: Vec<(f64, usize)> =
            failed.map(|tally| (self.actions.scaled_distance(action, &tally.action), tally.failures)).collect();
        by_distance.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut met = 0;
        for (distance, failures) in by_distance {
            met += failures;
            if met >= self.patience {
                return Some(distance);
            }
        }
        None
    }
}
