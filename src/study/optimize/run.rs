//! The loops of the proposer and of the workers.

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use super::job::Job;
use super::ledger::{Keep, Ledger};
use super::queue::{Closer, Queue};
use super::worker::Worker;
use crate::engine::Registry;
use crate::error::{Cause, Error, Result, catch_panic, ensure};
use crate::limits;
use crate::output::text::point_text;
use crate::output::{Console, Remark};
use crate::study::decide::{Confirmation, Outlook, Verdict};
use crate::study::sheet::Sheet;
use crate::study::spec::{Draft, Study};
use crate::sync::lock;

/// Workers may wait for this share of their time, because a trial that is proposed on demand uses the latest results.
const TOLERATED_WAIT: f64 = 0.02;

pub struct Optimisation<'a> {
    /// The budget, which counts the finished trials that the study already has.
    pub trials: usize,
    pub jobs: usize,
    /// The context values known in advance.
    pub given: &'a [String],
    pub registry: &'a Registry,
    pub console: &'a dyn Console,
    pub keep: Option<Keep<'a>>,
}

/// What the threads share. The ledger is locked first, so that a trial is never both pending and finished, nor neither.
struct Shared<'a> {
    ledger: Mutex<Ledger<'a>>,
    queue: Queue,
}

/// What the proposer remembers between steps.
#[derive(Default)]
struct Progress {
    /// The duration of the last proposal.
    proposing: Duration,
    recommended: Option<String>,
    is_budget_spent: bool,
    /// The finished trials that the study had at the start.
    earlier: Option<usize>,
}

impl Optimisation<'_> {
    /// Evaluates trials until the verdict or the budget, and returns the study with all of them.
    pub fn run<W: Worker>(&self, draft: Draft, worker: impl Fn() -> W + Sync) -> Result<Study> {
        let study = Study::new(&draft, self.given, self.registry)?;
        let had_results = Sheet::read(&study)?.measured().next().is_some();
        let shared = Shared { ledger: Mutex::new(Ledger::open(draft, &study, self.keep)?), queue: Queue::default() };
        let outcome = thread::scope(|scope| {
            let _closer = Closer(&shared.queue);
            for _ in 0..self.jobs.min(self.trials) {
                let started = thread::Builder::new().spawn_scoped(scope, || self.work(&shared, worker()));
                started.map_err(|cause| Error::new(format!("cannot start {} jobs: {cause}; use fewer", self.jobs)))?;
            }
            self.propose(&shared)
        });
        self.console.end();
        let (mut ledger, mut state) = (lock(&shared.ledger), shared.queue.state());
        let is_broken = !state.has_replied && (state.is_halted() || (state.ended > 0 && !had_results));
        if state.has_replied || (!is_broken && outcome.is_ok() && state.error.is_none()) {
            ledger.close()?;
        }
        let is_budget_spent = outcome?;
        state.error.take().map_or(Ok(()), Err)?;
        if is_broken || state.is_halted() {
            let fate = match is_broken {
                true => "They were not recorded",
                false => "They are recorded as failed; delete them if their inputs were not at fault",
            };
            let (count, last) = (state.crashes_in_a_row, &state.last_crash);
            let text = format!(
                "stopped after {count} failed evaluations in a row. {fate}. If such failures are expected, report them \
                 with null or NaN as the result. The last one: {last}"
            );
            return Err(Error::new(text).caused_by(Cause::Crashed));
        }
        if is_budget_spent {
            self.console.status(&format!("The study has reached its budget of {} trials.", self.trials));
        }
        drop(state);
        Study::new(&ledger.draft_with(std::iter::empty()), self.given, self.registry)
    }

    /// Takes a step whenever an evaluation has ended. Returns whether the budget is spent.
    fn propose(&self, shared: &Shared) -> Result<bool> {
        let mut progress = Progress::default();
        loop {
            let ended = shared.queue.state().ended;
            if shared.queue.state().error.is_none()
                && let Err(error) = self.step(shared, &mut progress)
            {
                shared.queue.change(|state| state.error = Some(error));
                if !shared.queue.state().running.is_empty() && !crate::stop::is_requested() {
                    self.console.status("Stopping because of an error, as soon as the running evaluations are saved.");
                }
            }
            if !shared.queue.wait_beyond(ended)? {
                return Ok(progress.is_budget_spent);
            }
        }
    }

    /// Reads the sheet, and proposes trials for the free workers.
    fn step(&self, Shared { ledger, queue }: &Shared, progress: &mut Progress) -> Result<()> {
        let started = Instant::now();
        let (mut study, pending, ended, busy) = {
            let (ledger, state) = (lock(ledger), queue.state());
            let draft = ledger.draft_with(state.pending().map(|job| job.row.clone()));
            let (pending, ended, busy) = (state.pending().count(), state.ended, state.busy);
            drop(state);
            (Study::new(&draft, self.given, self.registry)?, pending, ended, busy)
        };
        let spare = spare_trials(self.jobs, progress.proposing.div_duration_f64(busy) * ended as f64);
        // There are no batches.
        study.same_in_batch.clear();
        let sheet = Sheet::read(&study)?;
        let (finished, failed) = (sheet.trials.len() - sheet.pending().count(), sheet.failed().count());
        ensure!(
            finished >= *progress.earlier.get_or_insert(finished) + ended || study.filter.columns().next().is_none(),
            "`where` filters out a new trial, which would be proposed again and again; narrow `actions` instead"
        );
        progress.is_budget_spent = finished >= self.trials;
        let count = self.trials.saturating_sub(finished).min(self.jobs + spare).saturating_sub(pending);
        let (mut jobs, mut is_over) = (Vec::new(), false);
        if count > 0 && !queue.state().is_halted() {
            let outlook = Outlook::of_sheet(&study, self.registry, sheet.clone(), count.min(limits::BATCH))?;
            (jobs, is_over) =
                (Job::all(&study, &sheet, outlook.new_trials())?, has_ended(&study, &sheet, &outlook, pending));
            let best = outlook.ranking.first().filter(|_| outlook.verdict != Verdict::Start);
            progress.recommended = best.map(|best| point_text(&study.actions, &best.action));
            progress.proposing = started.elapsed();
        }
        let recommended = progress.recommended.as_ref().map(|action| format!("; recommended: {action}"));
        self.console.trials(finished, self.trials, &format!("{failed} failed{}", recommended.unwrap_or_default()));
        queue.change(|state| if is_over { state.waiting.clear() } else { state.waiting.extend(jobs) });
        Ok(())
    }

    fn work(&self, Shared { ledger, queue }: &Shared, mut worker: impl Worker) {
        let mut has_warned = false;
        while let Some(job) = queue.take() {
            let started = Instant::now();
            let outcome = catch_panic(|| worker.evaluate(&job)).unwrap_or_else(|panic| Err(Error::new(panic)));
            let (duration, mut ledger) = (started.elapsed(), lock(ledger));
            let mut saved = Ok(());
            match &outcome {
                Ok(row) => ledger.add(row.clone()),
                Err(error) if error.cause == Cause::Crashed => ledger.add(job.failed()),
                Err(_) => {}
            }
            // Crashes say nothing about their trials until the simulator has shown that it works at all.
            if outcome.is_ok() || queue.state().has_replied {
                saved = ledger.save();
            }
            queue.change(|state| {
                state.running.retain(|other| other.seed != job.seed);
                (state.ended, state.busy) = (state.ended + 1, state.busy + duration);
                state.has_replied |= outcome.is_ok();
                match &outcome {
                    Ok(_) => state.crashes_in_a_row = 0,
                    Err(error) if error.cause == Cause::Crashed => {
                        (state.crashes_in_a_row, state.last_crash) = (state.crashes_in_a_row + 1, error.to_string());
                    }
                    Err(error) => _ = state.error.get_or_insert_with(|| error.clone()),
                }
            });
            drop(ledger);
            if let Err(error) = outcome.as_ref()
                && error.cause == Cause::Crashed
            {
                self.console
                    .remark(Remark::Warning, &format!("the trial at {} failed: {}", job.describe(), gist(error)));
            }
            if let Some(error) = saved.as_ref().err().filter(|_| !has_warned) {
                self.console.remark(Remark::Warning, &format!("{error}. Results are kept in memory until then"));
            }
            has_warned = saved.is_err();
        }
    }
}

/// Whether no new trial should start. The last `own` pending trials of the sheet are the ones that will get a result.
fn has_ended(study: &Study, sheet: &Sheet, outlook: &Outlook, own: usize) -> bool {
    match outlook.verdict {
        Verdict::Done | Verdict::OutOfReach => true,
        Verdict::Confirm(Confirmation::Running) => {
            let mut running = sheet.trials.iter().rev().take(own);
            !running.any(|trial| study.is_trial_of(&outlook.ranking[0].action, &trial.action))
        }
        _ => false,
    }
}

/// How many trials to propose ahead, when a proposal takes this `share` of the duration of an evaluation. They cover
/// the workers that finish during two proposals: the current one, and the one that replaces the trial they take.
/// If proposals take longer than evaluations, the workers wait regardless.
fn spare_trials(jobs: usize, share: f64) -> usize {
    if jobs > 1 && (TOLERATED_WAIT..1.0).contains(&share) {
        ((2.0 * jobs as f64 * share).ceil() as usize).min(jobs)
    } else {
        0
    }
}

/// The first and the last line of an error, which for a traceback are its cause.
fn gist(error: &Error) -> String {
    let text = error.to_string();
    let mut lines = text.lines().map(str::trim);
    [lines.next(), lines.next_back()].into_iter().flatten().collect::<Vec<_>>().join(" ")
}
