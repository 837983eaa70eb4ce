//! Puts the trials to the same model and policies that experiments use.

use super::Study;
use super::sheet::{self, Trial};
use crate::engine::{Brief, ContextCounts, Learner, Question, Registry, Setup, Source, Terms, Tried, Value};
use crate::error::Result;
use crate::math::distance::{Reference, References};
use crate::math::gp::{Prior, Slice};
use crate::math::matrix::{Matrix, Vector};
use crate::math::misses;
use crate::math::random::{Random, Stream};
use crate::math::space::Space;
use crate::math::{distribution, first_greatest, first_least, weighted_sum};

/// Three readings of the posterior, in this order: pessimistic, most likely, optimistic.
pub type Readings<T> = [T; 3];

pub struct Assessment {
    /// The rewards by context.
    pub values: Readings<Vec<f64>>,
    /// Under the reference.
    pub expectation: Readings<f64>,
    /// At least 0.
    pub fragility: Readings<f64>,
}

pub struct Pick {
    pub action: Vec<f64>,
    /// None before the first result.
    pub assessment: Option<Assessment>,
}

/// What the results so far say.
pub struct Findings {
    pub best: Pick,
    /// The highest threshold that any action reaches.
    pub reach: Readings<f64>,
    pub prior: Prior,
    /// The pessimistic and the most likely reward, by listed action and context.
    pub tables: [Matrix; 2],
}

pub struct Advice<'a> {
    pub study: &'a Study,
    pub has_sheet: bool,
    pub observations: usize,
    /// The lines of trials with no result.
    pub pending: Vec<usize>,
    pub next: Pick,
    /// What remains of the spread-out start, from `next` on.
    pub start: Vec<Vec<f64>>,
    pub findings: Option<Findings>,
    pub references: References,
    /// The distance from the reference to the uniform distribution or, if further, a quarter of the way
    /// to the farthest context: a shift that a reader can picture.
    pub yardstick: (f64, &'static str),
}

impl<'a> Advice<'a> {
    pub fn new(study: &'a Study, registry: &Registry) -> Result<Self> {
        let sheet = sheet::read(study)?;
        let (has_sheet, trials) = (sheet.is_some(), sheet.unwrap_or_default());
        let mut references = References::new(&study.measure.distance);
        references.push(&Promises::new(study, &trials).after(trials.len())?);
        let reference = references.get(0);
        let learner = learner_of(study, registry, &trials)?;
        let pending: Vec<usize> =
            trials.iter().filter(|trial| trial.reward.is_none()).map(|trial| trial.line).collect();
        let (observations, round) = (trials.len() - pending.len(), round_after(study, trials.len()).max(1));
        let brief = Brief { round, tau: study.tau, reference, true_shift: None };
        let mut adviser = Adviser { study, registry, brief, learner };

        adviser.learner.prepare(round)?;

        let wanted = match study.initial_samples {
            Some(count) => count.saturating_sub(trials.len()),
            None if observations > 0 && !study.policy.model.is_fitted() => 0,
            None => usual_start(&study.actions).saturating_sub(observations),
        };
        let start = spread_out(&study.actions, &trials, wanted);
        let next = match start.first() {
            Some(action) => action.clone(),
            None => adviser.learner.ask(brief)?.point(&study.actions)?.coordinates.to_vec(),
        };
        let next = Pick { assessment: (observations > 0).then(|| adviser.assess(&next)).transpose()?, action: next };
        let findings = (observations > 0).then(|| adviser.findings()).transpose()?;
        let yardstick = yardstick(&reference, &study.contexts)?;
        Ok(Self { study, has_sheet, observations, pending, next, start, findings, references, yardstick })
    }

    pub fn is_out_of_reach(&self) -> bool {
        self.findings.as_ref().is_some_and(|findings| misses(findings.reach[2], self.study.tau))
    }
}

/// With a fixed model, a sheet of up to this many rounds is put to the policy round by round. That takes
/// as long as the run itself would.
const REPLAYED_ROUNDS: usize = 500;

/// Enough trials to fit a model to: two for each dimension, and three for the mean, the signal and the noise.
fn usual_start(actions: &Space) -> usize {
    (2 * actions.dimensions().len() + 3).min(actions.count())
}

/// The round of the trial that follows this many rows, or 0 if it is an initial sample.
fn round_after(study: &Study, rows: usize) -> usize {
    let usual = if study.policy.model.is_fitted() { usual_start(&study.actions) } else { 0 };
    (rows + 1).saturating_sub(study.initial_samples.unwrap_or(usual))
}

/// A learner that has been told the sheet. If it is also asked before each row, as in a run, then a policy
/// with a memory or with chance goes on just as that run would.
fn learner_of<'a>(study: &'a Study, registry: &'a Registry, trials: &[Trial]) -> Result<Learner<'a>> {
    let Study { policy, actions, contexts, seed, tau, .. } = study;
    let mut learner = Learner::new(Setup { registry, policy, seed: *seed, run: 0 }, trials.len())?;
    let is_replayed = !policy.model.is_fitted() && round_after(study, trials.len()) <= REPLAYED_ROUNDS + 1;
    let (mut promises, mut references) = (Promises::new(study, trials), References::new(&study.measure.distance));
    for (row, trial) in trials.iter().enumerate() {
        let (round, promised) = (round_after(study, row), promises.after(row)?);
        if is_replayed && round > 0 {
            learner.ask(Brief { round, tau: *tau, reference: references.replace(&promised), true_shift: None })?;
        }
        let Some(action) = trial.action.as_ref().map(|action| actions.locate(action)) else { continue };
        let Some(context) = &trial.context else {
            learner.tell_failure(action);
            continue;
        };
        let tried = Tried {
            round,
            action,
            context: contexts.locate(context),
            nearest_context: contexts.nearest(context),
            observation: trial.reward,
            terms: (round > 0).then_some(Terms { tau: *tau, promised: &promised }),
        };
        learner
            .tell(tried)
            .map_err(|error| error.within(format_args!("{}, line {}", study.observations.display(), trial.line)))?;
    }
    Ok(learner)
}

struct Adviser<'a> {
    study: &'a Study,
    registry: &'a Registry,
    brief: Brief<'a>,
    learner: Learner<'a>,
}

impl Adviser<'_> {
    /// A policy's action and score on the bound of this signed width.
    fn consult(&mut self, policy: &Value, width: f64) -> Result<(Vec<f64>, f64)> {
        // Each new row of the sheet gives new draws, and the same sheet the same ones.
        let mut random = Random::new(self.study.seed, self.brief.round, Stream::Policy);
        let (mut policy, _) = self.registry.create_policy(policy, random.seed())?;
        let choice = self.learner.consult(&mut *policy, self.brief, width, &mut random)?;
        Ok((choice.point(&self.study.actions)?.coordinates.to_vec(), choice.score))
    }

    fn widths(&self) -> Readings<f64> {
        [-1.0, 0.0, 1.0].map(|side| side * self.learner.confidence_width())
    }

    fn assess(&self, action: &[f64]) -> Result<Assessment> {
        let (mut slice, mut solver) = (Slice::default(), self.registry.create_solver(&Value::Null)?);
        let values = self.widths().map(|width| {
            let mut values = Vector::zeros(self.study.contexts.count());
            slice.bound(self.learner.posterior(), action, width, &mut values);
            values.to_vec()
        });
        let mut fragility = [0.0; 3];
        for (fragility, values) in fragility.iter_mut().zip(&values) {
            *fragility = Question::Fragility { tau: self.study.tau }
                .answer(&mut *solver, &self.brief.reference, values)?
                .solution
                .value
                .max(0.0);
        }
        Ok(Assessment {
            expectation: values.each_ref().map(|values| weighted_sum(self.brief.reference.weights(), values)),
            values,
            fragility,
        })
    }

    fn findings(&mut self) -> Result<Findings> {
        // Policies that pick at random have no notion of a best action.
        let own = &self.study.policy.settings;
        let is_arbitrary =
            own.get("name").is_some_and(|name| ["random", "satisficing"].contains(&name.label().as_str()));
        let (action, _) = self.consult(&if is_arbitrary { "robos".into() } else { own.clone() }, self.widths()[0])?;
        let mut reach = [0.0; 3];
        for (reach, width) in reach.iter_mut().zip(self.widths()) {
            *reach = self.consult(&"so".into(), width)?.1;
        }
        let mut tables = [Matrix::default(), self.learner.posterior().mean.clone()];
        self.learner.posterior().bound(self.widths()[0], &mut tables[0]);
        Ok(Findings {
            best: Pick { assessment: Some(self.assess(&action)?), action },
            reach,
            prior: self.learner.prior().clone(),
            tables,
        })
    }
}

/// The study's reference as it stood after each row of the sheet.
struct Promises<'a> {
    study: &'a Study,
    /// The contexts that an empirical reference counts, and their rows.
    seen: Vec<usize>,
    rows: Vec<usize>,
    counts: ContextCounts,
}

impl<'a> Promises<'a> {
    fn new(study: &'a Study, trials: &[Trial]) -> Self {
        // As in an experiment, declared initial samples say nothing of how often contexts come.
        let counted = trials.iter().enumerate().skip(study.initial_samples.unwrap_or(0));
        let (rows, seen) =
            counted.filter_map(|(row, trial)| Some((row, study.contexts.nearest(trial.context.as_ref()?)))).unzip();
        Self { study, seen, rows, counts: ContextCounts::default() }
    }

    /// `rows` must not fall from call to call.
    fn after(&mut self, rows: usize) -> Result<Vec<f64>> {
        let seen = &self.seen[..self.rows.partition_point(|row| *row < rows)];
        let mut weights = vec![0.0; self.study.contexts.count()];
        match &self.study.reference {
            Source::Weights(given) | Source::Tail { weights: given, .. } => weights.clone_from(given),
            Source::Empirical(window) if !seen.is_empty() => self.counts.weights(seen, *window, &mut weights),
            _ => distribution::uniform(&self.study.contexts, &mut weights)?,
        }
        Ok(weights)
    }
}

/// Up to `count` actions, each as far as can be from those tried or proposed before it, starting at the centre.
fn spread_out(actions: &Space, trials: &[Trial], count: usize) -> Vec<Vec<f64>> {
    let mut taken: Vec<&[f64]> = trials.iter().filter_map(|trial| trial.action.as_deref()).collect();
    let centre: Vec<f64> = actions.bounds().iter().map(|[low, high]| 0.5 * (low + high)).collect();
    let mut next = |_| {
        let room =
            |point| taken.iter().map(|other| actions.scaled_distance(point, other)).fold(f64::INFINITY, f64::min);
        let index = if taken.is_empty() {
            actions.nearest(&centre)
        } else {
            first_greatest(&actions.points().map(room).collect::<Vec<_>>())
        };
        taken.push(actions.point(index).coordinates);
        actions.point(index).coordinates.to_vec()
    };
    (0..count).map(&mut next).collect()
}

fn yardstick(reference: &Reference, contexts: &Space) -> Result<(f64, &'static str)> {
    let mut uniform = vec![0.0; contexts.count()];
    distribution::uniform(contexts, &mut uniform)?;
    let farthest = reference.reach(first_least((0..contexts.count()).map(|context| -reference.reach(context))));
    Ok(match reference.distance_to(&uniform) {
        distance if distance > 0.25 * farthest => (distance, "all contexts became equally likely"),
        _ => (0.25 * farthest, "a quarter of all cases moved to the most unusual context"),
    })
}
