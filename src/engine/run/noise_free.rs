//! Noise-free rewards that are paid for. They are journalled as trials are, and asked for only once.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::checkpoint::{CheckpointStore, Evaluation, Task};
use crate::engine::plugin::{Episode, Rewards, Round, Run, Trial};
use crate::engine::regret::{Truth, mean_reward};
use crate::engine::settings::Plan;
use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::space::Point;
use crate::sync::lock;

/// An evaluation that takes longer is worth a journal record of its own.
pub const SLOW: Duration = Duration::from_millis(1);
/// After so many quick answers in a row, an episode is no longer timed.
const QUICK_ANSWERS: usize = 3;
/// Actions tabulated by one episode. It is fixed, so that results do not depend on the threads.
const CHUNK: usize = 64;

/// By run, and then the bits of the action's and the context's coordinates.
type Known = HashMap<usize, HashMap<Vec<u64>, f64>>;

pub struct NoiseFree<'a> {
    plan: &'a Plan,
    checkpoints: &'a dyn CheckpointStore,
    known: Mutex<Known>,
}

impl<'a> NoiseFree<'a> {
    pub fn new(plan: &'a Plan, checkpoints: &'a dyn CheckpointStore) -> Self {
        Self { plan, checkpoints, known: Mutex::default() }
    }

    /// The cells of the reward's table that count as evaluations.
    pub fn paid_cells(plan: &Plan) -> usize {
        let is_paid = plan.rewards() == Rewards::Fixed && plan.configured.environment.is_costly();
        if is_paid { plan.actions().count() * plan.contexts().count() } else { 0 }
    }

    /// An episode of the environment, whose noise-free rewards go through the journal.
    pub fn start(&self, run: &Run) -> Result<Box<dyn Episode + '_>> {
        let episode = self.plan.configured.environment.start(run)?;
        let run = if self.plan.rewards() == Rewards::PerRun { run.index } else { 0 };
        let journalled = || {
            let evaluations = self.checkpoints.evaluations(Task { run, policy: Task::NO_POLICY });
            evaluations.into_iter().map(|kept| (bits(&kept.action), kept.reward)).collect()
        };
        let has_known = !lock(&self.known).entry(run).or_insert_with(journalled).is_empty();
        let is_costly = self.plan.configured.environment.is_costly();
        Ok(Box::new(Journalled { store: self, episode, run, is_costly, has_known, answers: 0, quick_answers: 0 }))
    }

    /// Tabulates a reward that is the same in every run, on all cores.
    pub fn tabulate(&self, progress: &(dyn Fn(usize) + Sync)) -> Result<Truth> {
        let (plan, count) = (self.plan, self.plan.actions().count());
        if Self::paid_cells(plan) > 0 {
            return self.tabulate_by_cell(progress);
        }
        let chunk = |chunk: usize| {
            Truth::tabulate(plan, &mut *self.start(&self.first_run())?, chunk * CHUNK..count.min((chunk + 1) * CHUNK))
        };
        let chunks: Vec<Result<Matrix>> = (0..count.div_ceil(CHUNK)).into_par_iter().map(chunk).collect();
        let chunks = chunks.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(Truth::new(Matrix::from_fn(count, plan.contexts().count(), |row, column| {
            chunks[row / CHUNK].row(row % CHUNK)[column]
        })))
    }

    /// Each thread keeps one episode busy, however few the actions are.
    fn tabulate_by_cell(&self, progress: &(dyn Fn(usize) + Sync)) -> Result<Truth> {
        let (plan, width) = (self.plan, self.plan.contexts().count());
        let table = Mutex::new(Matrix::zeros(plan.actions().count(), width));
        let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let work = || -> Result<()> {
            let mut episode = self.start(&self.first_run())?;
            let cells = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for cell in cells.take_while(|&cell| cell < Self::paid_cells(plan) && !has_failed.load(Ordering::Relaxed)) {
                let reward = mean_reward(plan, &mut *episode, plan.actions().point(cell / width), cell % width)?;
                lock(&table).row_mut(cell / width)[cell % width] = reward;
                progress(1);
            }
            Ok(())
        };
        let threads = (0..rayon::current_num_threads()).into_par_iter().with_max_len(1);
        threads.try_for_each(|_| work().inspect_err(|_| has_failed.store(true, Ordering::Relaxed)))?;
        Ok(Truth::new(lock(&table).clone()))
    }

    fn first_run(&self) -> Run<'static> {
        Run { index: 0, policy: None, seed: self.plan.seed }
    }
}

fn bits(coordinates: &[f64]) -> Vec<u64> {
    coordinates.iter().map(|x| x.to_bits()).collect()
}

struct Journalled<'a> {
    store: &'a NoiseFree<'a>,
    episode: Box<dyn Episode + 'a>,
    run: usize,
    is_costly: bool,
    has_known: bool,
    answers: usize,
    quick_answers: usize,
}

impl Episode for Journalled<'_> {
    fn distributions(&mut self, round: &mut Round) -> Result<()> {
        self.episode.distributions(round)
    }

    fn respond(&mut self, round: usize, action: Point, actual: &mut [f64]) -> Result<()> {
        self.episode.respond(round, action, actual)
    }

    fn evaluate(&mut self, trial: &Trial) -> Result<f64> {
        self.episode.evaluate(trial)
    }

    fn mean_reward(&mut self, action: Point, context: Point) -> Result<f64> {
        if !self.is_costly && !self.has_known && self.quick_answers >= QUICK_ANSWERS {
            return self.episode.mean_reward(action, context);
        }
        let (store, place) = (self.store, [action.coordinates, context.coordinates].concat());
        if let Some(reward) = lock(&store.known).get(&self.run).and_then(|known| known.get(&bits(&place))) {
            return Ok(*reward);
        }
        let start = Instant::now();
        let reward = self.episode.mean_reward(action, context)?;
        let is_slow = start.elapsed() > SLOW;
        self.quick_answers = if is_slow { 0 } else { self.quick_answers + 1 };
        self.answers += 1;
        // A first answer may be slow only because it sets things up.
        if self.is_costly || (is_slow && self.answers > 1) {
            let key = bits(&place);
            store.checkpoints.keep_evaluation(
                Task { run: self.run, policy: Task::NO_POLICY },
                &Evaluation { step: 0, action: place, reward },
            )?;
            // Only a costly environment is spared a second request, so that no other's results depend on the clock.
            if self.is_costly {
                lock(&store.known).entry(self.run).or_default().insert(key, reward);
            }
        }
        Ok(reward)
    }
}
