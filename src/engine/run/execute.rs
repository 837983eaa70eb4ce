//! Spreads an experiment's runs over the threads of the current pool.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use rayon::prelude::*;

use super::scenario::Scenario;
use super::{Field, Outcome, Surface, runner, track};
use crate::engine::plugin::Rewards;
use crate::engine::regret::{Bounds, Truth};
use crate::engine::settings::Plan;
use crate::error::{Error, Result};
use crate::sync::lock;

/// One policy's run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Task {
    pub run: usize,
    pub policy: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Evaluation {
    /// From 0, counting the initial samples.
    pub step: usize,
    pub action: Vec<f64>,
    pub reward: f64,
}

/// Keeps work as it is done, and hands back what was kept before.
pub trait Keeper: Sync {
    /// False for a run that is left to another process.
    fn is_assigned(&self, _run: usize) -> bool {
        true
    }

    fn take_track(&self, _task: Task) -> Option<Vec<f64>> {
        None
    }

    /// In order of their steps.
    fn evaluations(&self, _task: Task) -> Vec<Evaluation> {
        Vec::new()
    }

    fn keep_track(&self, _task: Task, _track: &[f64]) -> Result<()> {
        Ok(())
    }

    fn keep_evaluation(&self, _task: Task, _evaluation: &Evaluation) -> Result<()> {
        Ok(())
    }
}

pub struct NoKeeper;

impl Keeper for NoKeeper {}

/// What all runs of an experiment share.
pub struct Shared<'a> {
    pub plan: &'a Plan,
    pub keeper: &'a dyn Keeper,
    pub bounds: Option<Bounds>,
    pub track_len: usize,
    progress: &'a (dyn Fn(usize) + Sync),
    truth: Option<Arc<Truth>>,
    /// By policy, then run.
    tracks: Vec<OnceLock<Vec<f64>>>,
    surface: OnceLock<Surface>,
    /// Tasks from this rank on are abandoned.
    stop_from: AtomicUsize,
    failure: Mutex<Option<(usize, Error)>>,
}

/// Runs the experiment, calling `progress` with the evaluations done since its last call.
/// Gives no outcome if some runs were left to other processes.
pub fn execute(plan: &Plan, keeper: &dyn Keeper, progress: &(dyn Fn(usize) + Sync)) -> Result<Option<Outcome>> {
    let fields = track::fields(plan);
    let truth = (plan.rewards() == Rewards::Fixed).then(|| Truth::shared(plan)).transpose();
    let shared = Shared {
        plan,
        keeper,
        bounds: Bounds::new(plan),
        track_len: plan.rows_per_run() * fields.iter().map(Field::width).sum::<usize>(),
        progress,
        truth: truth.map_err(|error| plan.configured.blame(error).within("run 0, round 0"))?.map(Arc::new),
        tracks: (0..plan.policies.len() * plan.runs).map(|_| OnceLock::new()).collect(),
        surface: OnceLock::new(),
        stop_from: AtomicUsize::new(usize::MAX),
        failure: Mutex::new(None),
    };
    // Runs are handed out in order, so that few scenarios are alive at once and early runs finish
    // first. A thread that finds none left takes policies from the runs under way.
    let next = AtomicUsize::new(0);
    (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).for_each(|_| {
        let runs = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for run in runs.take_while(|&run| run < plan.runs && !shared.should_stop(Task { run, policy: 0 })) {
            if keeper.is_assigned(run) {
                shared.complete_run(run);
            }
        }
    });
    if let Some((_, error)) = lock(&shared.failure).take() {
        return Err(error);
    }
    let tracks: Option<Vec<_>> = shared.tracks.into_iter().map(OnceLock::into_inner).collect();
    Ok(tracks.zip(shared.surface.into_inner()).map(|(tracks, surface)| Outcome { fields, tracks, surface }))
}

impl Shared<'_> {
    pub fn should_stop(&self, task: Task) -> bool {
        self.rank(task) >= self.stop_from.load(Ordering::Relaxed)
    }

    pub fn advance(&self, evaluations: usize) {
        (self.progress)(evaluations);
    }

    fn rank(&self, task: Task) -> usize {
        task.run * self.plan.policies.len() + task.policy
    }

    fn slot(&self, task: Task) -> &OnceLock<Vec<f64>> {
        &self.tracks[task.policy * self.plan.runs + task.run]
    }

    fn complete_run(&self, run: usize) {
        let plan = self.plan;
        let mut missing = Vec::new();
        for task in (0..plan.policies.len()).map(|policy| Task { run, policy }) {
            match self.keeper.take_track(task).filter(|track| track.len() == self.track_len) {
                Some(track) => {
                    self.slot(task).get_or_init(|| track);
                    self.advance(plan.initial_samples + plan.rounds);
                }
                None => missing.push(task),
            }
        }
        if missing.is_empty() && run > 0 {
            return;
        }
        let scenario = match Scenario::new(plan, run, self.truth.as_ref()) {
            Ok(scenario) => scenario,
            Err(error) => return self.fail(Task { run, policy: 0 }, error),
        };
        if run == 0 {
            self.surface.get_or_init(|| Surface {
                rewards: scenario.truth.as_ref().map(|truth| truth.table.clone()),
                reference: scenario.references.get(0).weights().to_vec(),
                actual: scenario.actuals.row(0).to_vec(),
            });
        }
        missing.into_par_iter().with_max_len(1).for_each(|task| {
            if let Err(error) = self.complete_task(&scenario, task) {
                self.fail(task, error);
            }
        });
    }

    fn complete_task(&self, scenario: &Scenario, task: Task) -> Result<()> {
        if let Some(track) = runner::run(self, scenario, task)? {
            self.keeper.keep_track(task, &track)?;
            self.slot(task).get_or_init(|| track);
        }
        Ok(())
    }

    /// Earlier tasks go on, so that the same error is reported on any number of threads. With a
    /// costly environment that could take hours, so all stop.
    fn fail(&self, task: Task, error: Error) {
        let rank = self.rank(task);
        self.stop_from
            .fetch_min(if self.plan.configured.environment.is_costly() { 0 } else { rank }, Ordering::Relaxed);
        let mut failure = lock(&self.failure);
        if failure.as_ref().is_none_or(|earlier| rank < earlier.0) {
            *failure = Some((rank, error));
        }
    }
}
