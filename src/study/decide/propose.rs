//! The next trial: a spread-out start, and then the study's policy, through the learner that experiments use.

use std::collections::HashSet;

use super::batch::{Proposal, Proposer};
use super::checks::is_within;
use crate::engine::{Brief, ContextCounts, Learner, Registry, Setup, Source, Terms, Tried};
use crate::error::Result;
use crate::math::distance::References;
use crate::math::space::Space;
use crate::math::{distribution, extremes, first_greatest, point_key};
use crate::study::model::validation::FEWEST_RESULTS;
use crate::study::sheet::trials::{Sheet, State, Trial};
use crate::study::spec::study::Study;

/// With a fixed model, a sheet of up to this many rounds is put to the policy round by round. That takes
/// as long as the run itself would.
const REPLAYED_ROUNDS: usize = 500;
/// A continuous action is given to this share of its range, which is finer than a model can tell.
const RESOLUTION: f64 = 1e-3;

/// How much the sheet says.
#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub results: usize,
    pub actions: usize,
    /// Whether the results tell how much a result can vary.
    pub has_scale: bool,
    /// Whether they also tell of the actions that were not tried.
    pub is_enough: bool,
}

impl Evidence {
    pub fn of(study: &Study, sheet: &Sheet) -> Self {
        let (results, actions) = (sheet.complete().count(), distinct(sheet.complete().map(|trial| trial.action)));
        let (low, high) = extremes(sheet.complete().map(|trial| trial.value));
        let is_given = !study.model().is_fitted() && results > 0;
        let has_scale = is_given || (results >= FEWEST_RESULTS && low < high);
        Self {
            results,
            actions,
            has_scale,
            is_enough: is_given || (has_scale && actions >= usual_start(&study.actions)),
        }
    }
}

fn distinct<'a>(actions: impl Iterator<Item = &'a [f64]>) -> usize {
    actions.map(point_key).collect::<HashSet<_>>().len()
}

/// Enough actions to fit a model to: two for each column that varies, and three for the mean, the signal and the noise.
fn usual_start(actions: &Space) -> usize {
    let free = actions.dimensions().iter().filter(|axis| axis.low < axis.high).count();
    let mut seen = HashSet::new();
    actions.points().filter(|action| seen.insert(point_key(action))).take(2 * free + 3).count()
}

/// The trials that have ended for this goal. The others are no rounds.
fn ended(sheet: &Sheet) -> impl Iterator<Item = &Trial> {
    sheet.trials.iter().filter(|trial| !matches!(trial.state, State::Pending | State::Unmeasured))
}

/// The round of the trial that follows this many, or 0 if it is an initial sample.
fn round_after(study: &Study, trials: usize) -> usize {
    let usual = if study.model().is_fitted() { usual_start(&study.actions) } else { 0 };
    (trials + 1).saturating_sub(study.initial_samples.unwrap_or(usual))
}

pub fn next_round(study: &Study, sheet: &Sheet) -> usize {
    round_after(study, ended(sheet).count()).max(1)
}

/// A learner that has been told the sheet, and the reference after it. If it is also asked before each row, as in
/// a run, then a policy with a memory or with chance goes on just as that run would.
pub fn learn<'a>(study: &'a Study, registry: &'a Registry, sheet: &Sheet) -> Result<(Learner<'a>, Vec<f64>)> {
    let (actions, contexts, tau) = (&study.actions, &study.contexts, study.goal.modelled_tau());
    let mut learner =
        Learner::new(Setup { registry, policy: &study.policy, seed: study.seed, run: 0 }, sheet.trials.len())?;
    let is_replayed = !study.model().is_fitted() && next_round(study, sheet) <= REPLAYED_ROUNDS + 1;
    let (mut promise, mut references) = (Promise::default(), References::new(&study.measure.distance));
    for (row, trial) in ended(sheet).enumerate() {
        let (round, promised, action) =
            (round_after(study, row), promise.weights(study)?, actions.locate(&trial.action));
        if is_replayed && round > 0 {
            learner.ask(Brief { round, tau, reference: references.replace(&promised), true_shift: None })?;
        }
        let Some(context) = &trial.context else {
            learner.tell_failure(action);
            continue;
        };
        let tried = Tried {
            round,
            action,
            context: contexts.locate(context),
            nearest_context: study.model().contexts.nearest(context),
            observation: if let State::Complete(value) = trial.state { Some(value) } else { None },
            terms: (round > 0).then_some(Terms { tau, promised: &promised }),
        };
        let place = |error: crate::Error| {
            error.within(format_args!("{}, line {}", study.observations.path().display(), trial.line))
        };
        if is_replayed { learner.tell(tried).map(drop) } else { learner.tell_in_bulk(tried) }.map_err(place)?;
        // As in an experiment, declared initial samples say nothing of how often contexts come. An unlisted name has no nearest.
        let is_listed =
            contexts.dimensions().iter().zip(context).all(|(axis, x)| axis.levels.is_none() || *x <= axis.high);
        promise.seen.extend((is_listed && row >= study.initial_samples.unwrap_or(0)).then_some(tried.nearest_context));
    }
    for trial in sheet.in_state(State::Pending) {
        learner.tell_pending(&trial.action, trial.context.as_deref());
    }
    learner.prepare(next_round(study, sheet))?;
    Ok((learner, promise.weights(study)?))
}

/// The study's policy, as the proposer of its trials.
pub struct Asker<'a, 'b> {
    pub study: &'a Study,
    pub learner: &'b mut Learner<'a>,
    pub brief: Brief<'b>,
}

impl Proposer for Asker<'_, '_> {
    fn action(&mut self) -> Result<Vec<f64>> {
        let action = rounded(self.study, self.learner.ask(self.brief)?.point(&self.study.actions)?.coordinates);
        self.brief.round += 1;
        Ok(action)
    }

    fn context(&self, action: &[f64]) -> usize {
        self.learner.ask_context(action, self.brief)
    }

    fn tell_pending(&mut self, proposal: &Proposal) {
        self.learner.tell_pending(&proposal.action, proposal.context.as_deref());
    }
}

/// The study's reference, which may follow the contexts seen.
#[derive(Default)]
struct Promise {
    seen: Vec<usize>,
    counts: ContextCounts,
}

impl Promise {
    fn weights(&mut self, study: &Study) -> Result<Vec<f64>> {
        let mut weights = vec![0.0; study.contexts.count()];
        match &study.reference {
            Source::Weights(given) | Source::Tail { weights: given, .. } => weights.clone_from(given),
            Source::Empirical(window) if !self.seen.is_empty() => {
                self.counts.weights(&self.seen, *window, &mut weights)
            }
            _ => distribution::uniform(&study.contexts, &mut weights)?,
        }
        Ok(weights)
    }
}

/// What remains of the spread-out start, which grows to fill a batch of `least`.
/// It is empty once the results are enough to steer by, or every action is taken.
pub fn start(study: &Study, sheet: &Sheet, learner: &Learner, evidence: Evidence, least: usize) -> Vec<Vec<f64>> {
    let underway = sheet.trials.iter().filter(|trial| trial.state != State::Failed).map(|trial| &trial.action[..]);
    let count = match study.initial_samples {
        Some(count) => count.saturating_sub(sheet.trials.len()),
        None if evidence.is_enough => 0,
        None => usual_start(&study.actions).saturating_sub(distinct(underway)).max(least),
    };
    if count == 0 {
        return Vec::new();
    }
    let actions = &study.model().actions;
    let centre: Vec<f64> =
        actions.dimensions().iter().map(|axis| axis.unwarp(0.5 * axis.warped_bounds().iter().sum::<f64>())).collect();
    // Each listed action's distance from all that are taken. One that is set aside has no room.
    let mut room: Vec<f64> = (0..actions.count())
        .map(|index| if learner.allows(actions.point(index)) { f64::INFINITY } else { 0.0 })
        .collect();
    let take = |room: &mut [f64], taken: &[f64]| {
        room.iter_mut()
            .zip(actions.points())
            .for_each(|(room, point)| *room = room.min(actions.scaled_distance(point, taken)));
    };
    sheet.trials.iter().for_each(|trial| take(&mut room, &trial.action));
    let listed = || actions.point(actions.nearest(&centre)).coordinates.to_vec();
    let first = || actions.settle(&centre, None).filter(|_| actions.is_continuous()).unwrap_or_else(listed);
    let mut start = Vec::from_iter(sheet.trials.is_empty().then(first));
    start.iter_mut().for_each(|first| {
        *first = rounded(study, first);
        take(&mut room, first);
    });
    while start.len() < count {
        let index = first_greatest(&room);
        if room[index] == 0.0 {
            break;
        }
        take(&mut room, actions.point(index).coordinates);
        let action = rounded(study, actions.point(index).coordinates);
        if !start.contains(&action) {
            start.push(action);
        }
    }
    start
}

/// The study's action that stands for one that was tried, if any does.
pub fn nearest_allowed(study: &Study, tried: &[f64]) -> Option<Vec<f64>> {
    let actions = &study.model().actions;
    let nearest = || if actions.is_continuous() { tried } else { actions.point(actions.nearest(tried)).coordinates };
    let is_allowed = is_within(actions, tried)
        && if actions.is_continuous() { actions.admits(tried) } else { actions.region().holds(tried) };
    is_allowed.then(nearest).filter(|nearest| actions.shares_names(nearest, tried)).map(<[f64]>::to_vec)
}

/// A continuous action with few enough digits to type in. With a fixed model it stays that of the run.
pub fn rounded(study: &Study, action: &[f64]) -> Vec<f64> {
    let actions = &study.model().actions;
    if !actions.is_continuous() || !study.model().is_fitted() {
        return action.to_vec();
    }
    actions.settle(action, Some(RESOLUTION)).unwrap_or_else(|| action.to_vec())
}
