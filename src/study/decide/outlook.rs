//! The ranking, the verdict and the next trials: all that is needed to go on with a study.

use rayon::prelude::*;

use super::assessment::Assessment;
use super::batch::{self, Proposal};
use super::offsets::OffsetCheck;
use super::options::AdviceOptions;
use super::problem::{self, Aim, Posed};
use super::recommendation::{Conflict, RANKED};
use super::verdict::{self, Confirmation, Verdict};
use super::{actions, conflict, start, window};
use crate::engine::{Decision, Learner, Registry};
use crate::error::Result;
use crate::study::model::{Depth, Fitted};
use crate::study::sheet::Sheet;
use crate::study::spec::Study;

pub struct Outlook {
    /// The recommended action comes first. It is empty until every goal has a result.
    pub ranking: Vec<Assessment>,
    pub conflict: Option<Conflict>,
    pub verdict: Verdict,
    /// The remaining trials of the initial design.
    pub start: Vec<Vec<f64>>,
    /// At least one trial.
    pub batch: Vec<Proposal>,
    /// Whether the first trial only repeats a pending one.
    pub is_all_running: bool,
    /// Whether the first trial only repeats a noise-free one.
    pub is_exhausted: bool,
}

impl Outlook {
    /// Proposes `count` trials, or all that there are, without the explanations of a full recommendation.
    pub fn of_sheet(study: &Study, registry: &Registry, sheet: Sheet, count: usize) -> Result<Self> {
        let (fitted, mut learners) = Fitted::new(study, registry, sheet)?;
        let posed = problem::pose(&fitted, &learners, Aim::Best)?;
        Self::new(&fitted, &posed, &mut learners, count, &|_| ())
    }

    pub(super) fn new(
        fitted: &Fitted,
        posed: &Posed,
        learners: &mut [Learner],
        count: usize,
        progress: &dyn Fn(&'static str),
    ) -> Result<Self> {
        let (Posed { problem, objective, decision, aim, .. }, options) = (posed, AdviceOptions::default());
        let ranking = assessed_ranking(fitted, decision, if *aim == Aim::Ranking { usize::MAX } else { RANKED })?;
        let conflict = if decision.risky.is_some() {
            None
        } else {
            conflict::find(fitted, &problem.with_unproven(), &ranking, options)?
        };
        let spent = actions::spent(fitted);
        let is_exhausted = decision.risky.is_none() && actions::are_all(problem, &spent);
        let verdict = verdict::verdict(fitted, decision, ranking.first(), conflict.is_some(), is_exhausted);
        let check = match ranking.first() {
            Some(best) if verdict == Verdict::Done && *aim != Aim::Window && !is_exhausted => {
                OffsetCheck::of(fitted, problem, &best.action)
            }
            _ => OffsetCheck::Complete,
        };
        let verdict = match check {
            _ if *aim == Aim::Window => window::verdict(posed, verdict, is_exhausted),
            OffsetCheck::Complete => verdict,
            OffsetCheck::Pending | OffsetCheck::Next(_) => Verdict::Confirm(Confirmation::Offsets),
        };

        progress("choosing the next trial");
        let mut start = start::start(fitted, problem, count, options);
        let repeated = decision.worth_running(problem, objective).filter(|action| {
            matches!(verdict, Verdict::Continue | Verdict::Confirm(_))
                && *aim != Aim::Window
                && !fitted.study.follows_only_its_policy()
                && !fitted.is_running(action)
                && !spent.contains(action)
        });
        let repeated = if let OffsetCheck::Next(point) = &check { Some(&point[..]) } else { repeated };
        let batch = batch::fill(fitted, posed, learners, &mut start, repeated, &spent, count)?;
        actions::check_allowed(fitted.study, start.iter().chain(ranking.iter().map(|found| &found.action)))?;
        let is_all_running = !is_exhausted && batch[0].is_repeat(fitted, &spent);
        Ok(Self { ranking, conflict, verdict, start, batch, is_all_running, is_exhausted })
    }

    /// The trials of the batch that are not mere repeats.
    pub fn new_trials(&self) -> &[Proposal] {
        if self.is_all_running || self.is_exhausted { &[] } else { &self.batch }
    }
}

/// The engine's ranking without near-duplicates, and with the first `shown` actions assessed in full. With one reward
/// the rest are assessed too, because they show which τ is within reach.
fn assessed_ranking(fitted: &Fitted, decision: &Decision, shown: usize) -> Result<Vec<Assessment>> {
    let (space, mut kept) = (&fitted.study.model().actions, Vec::<&[f64]>::new());
    for ranked in &decision.ranking {
        let is_new = !space.is_continuous() || !kept.iter().any(|better| space.is_same_action(better, &ranked.action));
        kept.extend(is_new.then_some(&ranked.action[..]));
    }
    kept.truncate(if fitted.study.has_one_reward() { usize::MAX } else { shown });
    let assess =
        |(rank, action)| Assessment::new(fitted, action, if rank < shown { Depth::Full } else { Depth::Interval });
    kept.into_par_iter().enumerate().map(assess).collect()
}
