//! Chooses the next action to try.
//!
//! An objective that is an expectation has a closed-form acquisition function, which local search can optimise: the
//! upper confidence bound, or the [constrained log expected improvement](super::improvement) if there are constraints
//! or a failure region. A fragility has none, so its expected improvement is estimated from the joint samples. So is
//! that of a large batch, where the kriging believer would send most trials to the boundary of the search space. With
//! several preferences, the expected improvement is that of the [hypervolume](super::hypervolume).

use super::candidates::{self, best_from, distinct};
use super::front::Dominance;
use super::improvement::Improvement;
use super::objective::{Criterion, Limit, Objective};
use super::options::WIDTH;
use super::problem::{Evidence, Problem};
use super::ranking::Decision;
use super::samples::Samples;
use super::search::{AtBound, Scorer, Search};
use crate::error::Result;
use crate::math::optimise::{self, Maximum, ScoreKind};
use crate::math::random::{Random, Stream};
use crate::math::space::SAME_ACTION;
use crate::math::surrogate::{Band, GridPosterior};
use crate::math::{first_least, normal};

/// The most by which rounding an action may lower the logarithm of its expected improvement.
const ROUNDING_LOSS: f64 = 0.1;

/// The actions to avoid, unless no other is left.
pub struct Taken<'a> {
    /// Trials whose results are awaited. In a continuous space, their close neighbours are avoided too.
    pub pending: Vec<&'a [f64]>,
    /// Actions whose results are known exactly.
    pub spent: &'a [&'a [f64]],
}

impl Taken<'_> {
    pub(super) fn allows(&self, problem: &Problem, action: &[f64]) -> bool {
        !self.spent.contains(&action) && !self.pending.iter().any(|own| problem.actions().is_same_action(own, action))
    }

    fn is_large_batch(&self, problem: &Problem) -> bool {
        problem.actions().is_continuous() && self.pending.len() >= problem.options.large_batch
    }

    /// The listed actions to choose from, and whether they are free.
    fn open(&self, problem: &Problem) -> (Vec<usize>, bool) {
        let is_taken = problem.actions().same_as_any(self.pending.iter().chain(self.spent).copied());
        let (taken, free): (Vec<usize>, Vec<usize>) = problem.open().into_iter().partition(|&index| is_taken[index]);
        // A small safe set may hold none of the listed points of a continuous space.
        if free.is_empty() && !(problem.safe.is_some() && problem.actions().is_continuous()) {
            (taken, false)
        } else {
            (free, true)
        }
    }
}

/// Proposes the trials of one batch.
pub struct Proposer<'a> {
    problem: &'a Problem<'a>,
    objective: &'a Objective,
    decision: &'a Decision,
    /// Further samples, for a batch that has used up those of the decision.
    further: Option<Samples>,
}

impl<'a> Proposer<'a> {
    pub fn new(problem: &'a Problem, objective: &'a Objective, decision: &'a Decision) -> Self {
        Self { problem, objective, decision, further: None }
    }

    /// `believed` has each output's posterior, conditioned on the pending trials.
    pub fn next(&mut self, believed: Vec<&dyn GridPosterior>, taken: &Taken) -> Result<Vec<f64>> {
        let problem = self.problem;
        // Every second trial extends the safe set towards what would be tried without proof (Turchetta et al., 2019).
        if problem.safe.is_some() && (problem.seed.1 + taken.pending.len()).is_multiple_of(2) {
            let unproven = &problem.with_unproven();
            let target = Proposer::new(unproven, self.objective, self.decision).best(believed.clone(), taken)?;
            if let Some(action) = nearest_safe(problem, &target, taken)? {
                return Ok(action);
            }
        }
        self.best(believed, taken)
    }

    fn best(&mut self, believed: Vec<&dyn GridPosterior>, taken: &Taken) -> Result<Vec<f64>> {
        let (problem, objective, decision) = (self.problem, self.objective, self.decision);
        let best = decision.ranking.first();
        // Until some action is confidently feasible, most sampled fragilities are infinite.
        let seeks_robustness = objective.criterion == Criterion::Fragility && best.is_some_and(|own| own.is_confident);
        let has_one_value = !matches!(objective.criterion, Criterion::Pareto(_));
        if (seeks_robustness || (has_one_value && taken.is_large_batch(problem)))
            && let Some(action) = self.by_samples(taken)?
        {
            return Ok(action);
        }
        let search = Search::of(problem, believed, Band::Joint(1.0))?;
        let (others, incumbent) = (&decision.samples.actions, best.map(|own| &own.action[..]));
        let are_limits_unlikely =
            best.is_some() && decision.ranking.iter().all(|own| own.probability < normal::cdf(-WIDTH));
        if let (Criterion::Pareto(preferences), Some(trade_off)) = (&objective.criterion, &decision.trade_off) {
            let dominance = Dominance { problem, preferences };
            let scorer =
                &mut Improvement::over_trials(&search, dominance, objective, &trade_off.members, &taken.pending)?;
            // The improvement has a peak in each gap of the front, so the second search starts at the best member.
            let member = search.sorted(scorer, others.clone(), 1)?.into_iter().next();
            return maximise(problem, search, scorer, &[], member.as_deref(), taken);
        }
        match objective.raised() {
            // Only the likeliest actions can still meet the limits, or show that they are out of reach.
            _ if are_limits_unlikely || !has_one_value => {
                let scorer = &mut Improvement::of_feasibility(problem, objective.limits.clone());
                maximise(problem, search, scorer, others, incumbent, taken)
            }
            Some(output) if objective.constraints().is_empty() && !problem.failures.has_region() => {
                let has_contexts = problem.reference.weights().len() > 1;
                let (highest, beta) = (Objective::highest(output), problem.options.betas[usize::from(has_contexts)]);
                maximise(problem, search, &mut AtBound::new(problem, &highest, [beta; 2])?, others, incumbent, taken)
            }
            _ => {
                let scorer = &mut Improvement::over_incumbent(&search, objective, &decision.ranking, &taken.pending)?;
                maximise(problem, search, scorer, others, incumbent, taken)
            }
        }
    }

    /// The candidate with the greatest Monte Carlo expected improvement, or `None` if all are taken.
    fn by_samples(&mut self, taken: &Taken) -> Result<Option<Vec<f64>>> {
        let (problem, pending) = (self.problem, taken.pending.len());
        let Some(incumbent) = self.decision.ranking.first() else { return Ok(None) };
        // Sampled improvements favour near-copies, so a large batch keeps its distance in some parameter.
        let space = problem.actions();
        let gap = SAME_ACTION * (space.dimensions().len() as f64).sqrt();
        let is_spaced = |action: &[f64]| taken.pending.iter().all(|own| space.scaled_distance(own, action) > gap);
        let best = |samples: &Samples| {
            let is_free =
                |action: &[f64]| taken.allows(problem, action) && (!taken.is_large_batch(problem) || is_spaced(action));
            samples.most_improving(problem, (&incumbent.action, incumbent.sampled), &taken.pending, &is_free)
        };
        // The decision sampled no unproven action.
        let is_used_up =
            problem.evidence == Evidence::Mean || (pending > 0 && pending.is_multiple_of(problem.options.samples));
        if !is_used_up && let Some(action) = best(self.further.as_ref().unwrap_or(&self.decision.samples)) {
            return Ok(Some(action));
        }
        let random = &mut Random::new(problem.seed.0, problem.seed.1 + pending, Stream::Thompson);
        let mut actions = candidates::select(problem, self.objective, &taken.open(problem).0, random)?.actions;
        actions.push(incumbent.action.clone());
        Ok(best(self.further.insert(Samples::draw(problem, self.objective, distinct(problem, actions), random)?)))
    }
}

/// The free action of the safe set that is nearest to a `target`, if there is one.
pub fn nearest_safe(problem: &Problem, target: &[f64], taken: &Taken) -> Result<Option<Vec<f64>>> {
    let space = problem.actions();
    if taken.allows(problem, target) && problem.success(target).is_some() {
        return Ok(Some(target.to_vec()));
    }
    let mut starts: Vec<&[f64]> = problem.open().into_iter().map(|index| space.point(index).coordinates).collect();
    starts.extend(problem.tried.iter().map(Vec::as_slice).filter(|own| problem.success(own).is_some()));
    starts.retain(|own| space.is_continuous() || taken.allows(problem, own));
    let Some(start) = starts.get(first_least(starts.iter().map(|own| space.scaled_distance(own, target)))) else {
        return Ok(None);
    };
    let mut score = |action: &[f64]| {
        let is_allowed =
            taken.allows(problem, action) && problem.failures.of(action).is_some() && problem.may_be_safe(action);
        Ok(if is_allowed { -space.scaled_distance(action, target) } else { f64::NEG_INFINITY })
    };
    let start = Maximum { index: None, action: start.to_vec(), score: score(start)? };
    let found = optimise::improve(
        space,
        start,
        None,
        ScoreKind::Ordinal(Box::new(problem.random(Stream::Policy))),
        1.0,
        &mut score,
    )?;
    let action = problem.retreat(found.action).map(|own| problem.rounded(&own));
    Ok(action.filter(|own| taken.allows(problem, own) && problem.success(own).is_some()))
}

/// The best action by a policy's own score at an upper confidence bound, for an objective with several limits.
pub fn by_confidence_bound(
    problem: &Problem,
    objective: &Objective,
    believed: Vec<&dyn GridPosterior>,
    band: Band,
    taken: &Taken,
) -> Result<Vec<f64>> {
    let unit = if matches!(band, Band::Joint(_)) { Band::Joint(1.0) } else { Band::Pointwise(1.0) };
    let search = Search::of(problem, believed, unit)?;
    let tried = search.sorted(&mut AtBound::new(problem, objective, [0.0; 2])?, problem.tried.clone(), 1)?;
    let scorer = &mut AtBound::new(problem, objective, [band.beta(); 2])?;
    maximise(problem, search, scorer, &[], tried.first().map(Vec::as_slice), taken)
}

/// The action that is most likely to meet these limits.
pub fn most_probable(problem: &Problem, limits: Vec<Limit>, start: Option<&[f64]>) -> Result<Option<Vec<f64>>> {
    let (mut search, scorer) = (Search::new(problem)?, &mut Improvement::of_feasibility(problem, limits));
    let mut starts = search.best_listed(scorer, &problem.open(), 1)?;
    starts.extend(start.map(<[f64]>::to_vec));
    best_from(&search, scorer, starts)
}

/// The free action that is most likely to meet the objective's limits.
pub fn most_probable_trial(
    problem: &Problem,
    search: Search,
    objective: &Objective,
    taken: &Taken,
) -> Result<Vec<f64>> {
    let scorer = &mut Improvement::of_feasibility(problem, objective.limits.clone());
    maximise(problem, search, scorer, &problem.tried, None, taken)
}

/// Searches from the best of the listed actions and the `others`, and from the incumbent.
fn maximise(
    problem: &Problem,
    mut search: Search,
    scorer: &mut dyn Scorer,
    others: &[Vec<f64>],
    incumbent: Option<&[f64]>,
    taken: &Taken,
) -> Result<Vec<f64>> {
    let (open, is_any_free) = taken.open(problem);
    let allows = |action: &[f64]| !is_any_free || taken.allows(problem, action);
    let mut found = search.best_listed(scorer, &open, 1)?;
    if found.is_empty() && problem.actions().is_continuous() {
        found = search.sorted(scorer, problem.tried.clone(), 1)?;
    }
    let first = found.first().cloned().ok_or_else(|| problem.nothing_available())?;
    if !problem.actions().is_continuous() {
        return Ok(first);
    }
    found.extend(others.iter().filter(|own| allows(own)).cloned());
    found = search.sorted(scorer, found, 1)?;
    for start in found.clone().iter().map(Vec::as_slice).chain(incumbent) {
        // A search may start at a repeat, so repeats are ruled out only afterwards.
        let is_free = |action: &[f64]| taken.spent.contains(&action) || allows(action);
        let exact = search.climb(scorer, start, &is_free)?;
        found.push(rounded_without_loss(&search, scorer, &exact)?);
    }
    found.retain(|action| allows(action));
    Ok(search.sorted(scorer, found, 1)?.into_iter().next().unwrap_or(first))
}

/// Rounds an action to the usual resolution, or more finely if limits that are known almost exactly leave no room for that.
fn rounded_without_loss(search: &Search, scorer: &mut dyn Scorer, exact: &[f64]) -> Result<Vec<f64>> {
    let (problem, best) = (search.problem, search.value_at(scorer, exact)?);
    let mut rounded = problem.rounded(exact);
    // A function that needs blurring has ridges narrower than the usual resolution, by as many factors of ten.
    for finer in [10.0, 100.0, 1000.0].into_iter().take(scorer.blurs().len()) {
        let loss = best.zip(search.value_at(scorer, &rounded)?).map(|(best, own)| best.score - own.score);
        if loss.is_some_and(|loss| loss < ROUNDING_LOSS) {
            break;
        }
        rounded = problem.actions().region().rounded(exact, problem.options.resolution / finer);
    }
    Ok(rounded)
}
