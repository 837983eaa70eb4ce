//! Finds the actions that maximise a function of all outputs' posteriors.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::objective::{Criterion, Evaluator, Objective, Role, Value};
use super::problem::Problem;
use super::slice::{Slice, slices, slices_at};
use crate::error::Result;
use crate::math::normal;
use crate::math::optimise::{self, ListedScores, Maximum, ScoreKind};
use crate::math::random::Stream;
use crate::math::surrogate::{Band, GridPosterior, Predictive};

/// A function with narrow ridges gets this multiple of the usual number of evaluations.
const RIDGE_EFFORT: f64 = 3.0;

/// A function to maximise.
pub trait Scorer {
    /// `slices` is by output, and `success` is the action's probability of success.
    fn of(&mut self, slices: &[Slice], success: f64) -> Result<Value>;
    /// An upper bound on [`Self::of`], given each output's mean and an upper bound on its standard deviation.
    fn at_most(&self, expectation: &dyn Fn(usize) -> Predictive) -> Value;
    fn needs_std(&self) -> bool;
    /// Whether values differ only in their score, which has a gradient.
    fn is_smooth(&self) -> bool;

    /// The widths, in spreads, that a search applies in turn. See [`Self::blur`].
    fn blurs(&self) -> &'static [f64] {
        &[]
    }

    /// Smooths the limits over this width. Local search stalls at a sharp limit, so it starts on a blurred function.
    fn blur(&mut self, _width: f64) {}
}

/// The objective at a confidence bound.
pub struct AtBound<'a> {
    evaluator: Evaluator<'a>,
    /// β for the limits, and for the criterion. A positive β is optimistic.
    betas: [f64; 2],
    /// If this is positive, the limits become a smooth penalty that sets in over this many spreads.
    softness: f64,
}

impl<'a> AtBound<'a> {
    pub fn new(problem: &'a Problem, objective: &'a Objective, betas: [f64; 2]) -> Result<Self> {
        Ok(Self { evaluator: Evaluator::new(problem, objective)?, betas, softness: 0.0 })
    }

    /// The preferred output, if limits on it or on others are all that keeps the objective from being smooth.
    fn limited_preference(&self) -> Option<usize> {
        let objective = self.evaluator.objective;
        match objective.criterion {
            Criterion::Preference(output) if !objective.limits.is_empty() && objective.policy.is_none() => Some(output),
            _ => None,
        }
    }

    fn penalised(&self, preferred: usize, slices: &[Slice]) -> f64 {
        let Evaluator { problem, objective, .. } = self.evaluator;
        let bound = |output: usize, beta: f64| slices[output].expectation.mean + beta * slices[output].expectation.std;
        let margins =
            objective.limits.iter().map(|own| own.margin(problem, bound(own.output, own.sign * self.betas[0])));
        let penalty: f64 = margins.map(|margin| self.softness * normal::log_cdf(margin / self.softness)).sum();
        bound(preferred, self.betas[1]) / problem.outputs[preferred].spread + penalty
    }
}

fn beta_of(betas: [f64; 2], role: Role) -> f64 {
    betas[usize::from(matches!(role, Role::Criterion(_)))]
}

impl Scorer for AtBound<'_> {
    fn of(&mut self, slices: &[Slice], _: f64) -> Result<Value> {
        if let Some(preferred) = self.limited_preference().filter(|_| self.softness > 0.0) {
            return Ok(Value { score: self.penalised(preferred, slices), ..Value::default() });
        }
        let (problem, betas) = (self.evaluator.problem, self.betas);
        self.evaluator.value(|role| {
            let (output, step) = (role.limit().output, role.limit().sign * beta_of(betas, role));
            let bounds = slices[output].means.iter().zip(&slices[output].moves);
            bounds.map(|(mean, own)| problem.outputs[output].link.mean(mean + step * own)).collect::<Vec<f64>>()
        })
    }

    fn at_most(&self, expectation: &dyn Fn(usize) -> Predictive) -> Value {
        let Evaluator { problem, objective, .. } = self.evaluator;
        if objective.has_risk_measure() {
            return Value { goals_met: usize::MAX, ..Value::default() };
        }
        objective.of_expectations(problem, |role| {
            let (limit, beta) = (role.limit(), beta_of(self.betas, role).max(0.0));
            let Predictive { mean, std } = expectation(limit.output);
            problem.outputs[limit.output].link.warp.reward(mean + limit.sign * beta * std)
        })
    }

    fn needs_std(&self) -> bool {
        self.betas != [0.0; 2]
    }

    fn is_smooth(&self) -> bool {
        self.evaluator.objective.limits.is_empty()
    }

    fn blurs(&self) -> &'static [f64] {
        if self.limited_preference().is_some() { &[3e-2, 1e-3] } else { &[] }
    }

    fn blur(&mut self, width: f64) {
        self.softness = width;
    }
}

pub struct Search<'a> {
    pub problem: &'a Problem<'a>,
    posteriors: Vec<&'a dyn GridPosterior>,
    /// By posterior, the confidence bound at one standard deviation.
    units: Vec<Band>,
    /// By output and listed action. The standard deviation is an upper bound, which screening tightens.
    listed: Vec<Vec<Predictive>>,
    /// By listed action, the last screening stage that has been applied.
    stages: Vec<usize>,
}

impl<'a> Search<'a> {
    /// A search of the problem's own posteriors, with joint confidence bounds.
    pub fn new(problem: &'a Problem) -> Result<Self> {
        Self::of(problem, problem.posteriors.clone(), Band::Joint(1.0))
    }

    pub fn of(problem: &'a Problem, posteriors: Vec<&'a dyn GridPosterior>, unit: Band) -> Result<Self> {
        let (weights, all) = (problem.reference.weights(), (0..problem.actions().count()).collect::<Vec<_>>());
        // A reliability depends on the worst contexts, whose uncertainty a joint confidence bound understates.
        let has_reliability = |index: usize| {
            let mut outputs = problem.outputs.iter().enumerate();
            outputs.any(|(own, output)| output.reliability().is_some() && problem.depends(own, index))
        };
        let units = (0..posteriors.len()).map(|index| if has_reliability(index) { Band::Pointwise(1.0) } else { unit });
        let mut listed = vec![vec![Predictive::default(); all.len()]; problem.outputs.len()];
        for index in problem.modelled() {
            let means = posteriors[index].expected_bounds(Band::Pointwise(0.0), weights, &all, 0);
            let warp = problem.outputs[index].link.warp;
            listed[index].iter_mut().zip(means).for_each(|(own, mean)| own.mean = warp.modelled(mean));
        }
        let mut search = Self { listed, stages: vec![0; all.len()], problem, units: units.collect(), posteriors };
        search.bound_stds(&all, 0)?;
        Ok(search)
    }

    /// Applies a screening stage to these listed actions. For a derived output it assumes equal uncertainty in all
    /// contexts, so the bound is approximate.
    fn bound_stds(&mut self, actions: &[usize], stage: usize) -> Result<()> {
        let Self { problem, posteriors, units, listed, stages } = self;
        let weights = problem.reference.weights();
        actions.iter().for_each(|&action| stages[action] = stage);
        for index in problem.modelled() {
            let slack = posteriors[index].summary().screening_slack();
            let stds = posteriors[index].std_bounds(units[index], weights, actions, stage);
            actions.iter().zip(stds).for_each(|(&action, std)| listed[index][action].std = std + slack);
        }
        if problem.modelled().count() == problem.outputs.len() {
            return Ok(());
        }
        let derived = |&action: &usize| {
            let all = slices(problem, problem.actions().point(action).coordinates, |index| {
                let (expectation, means) = (listed[index][action], posteriors[index].means().row(action).to_vec());
                Ok(Slice { expectation, means, moves: vec![expectation.std; weights.len()] })
            });
            Ok(all?.into_iter().map(|slice| slice.expectation).collect())
        };
        let all: Vec<Result<Vec<Predictive>>> = actions.par_iter().map(derived).collect();
        for (&action, expectations) in actions.iter().zip(all) {
            listed.iter_mut().zip(expectations?).for_each(|(own, expectation)| own[action] = expectation);
        }
        Ok(())
    }

    /// By output, a listed action's posterior mean, on the modelled scale.
    pub fn listed_means(&self, action: usize) -> Vec<f64> {
        self.listed.iter().map(|own| own[action].mean).collect()
    }

    /// The best `count` of the `open` listed actions, the best first.
    pub fn best_listed(&mut self, scorer: &mut dyn Scorer, open: &[usize], count: usize) -> Result<Vec<Vec<f64>>> {
        let mut scored = optimise::screen(&mut Screening { search: self, scorer }, open, count.max(1), None)?;
        scored.sort_by(|a, b| better_first(&a.1, &b.1).then(a.0.cmp(&b.0)));
        let action = |&(index, _): &(usize, Value)| self.problem.actions().point(index).coordinates;
        Ok(scored.iter().take(count).map(|own| self.problem.rounded(action(own))).collect())
    }

    /// The best `count` of these actions that may be tried, the best first.
    pub fn sorted(&self, scorer: &mut dyn Scorer, actions: Vec<Vec<f64>>, count: usize) -> Result<Vec<Vec<f64>>> {
        let mut scored = Vec::new();
        for action in actions {
            scored.extend(self.value_at(scorer, &action)?.map(|value| (value, action)));
        }
        scored.sort_by(|a, b| better_first(&a.0, &b.0));
        Ok(scored
            .into_iter()
            .map(|(_, action)| action)
            .filter(|action| self.problem.is_safe(action))
            .take(count)
            .collect())
    }

    /// `None` if the action is too likely to fail, or clearly unsafe.
    pub fn value_at(&self, scorer: &mut dyn Scorer, action: &[f64]) -> Result<Option<Value>> {
        let Some(success) = self.problem.failures.of(action).filter(|_| self.problem.may_be_safe(action)) else {
            return Ok(None);
        };
        scorer.of(&self.slices_at(action, scorer.needs_std())?, success).map(Some)
    }

    /// The best action that a local search finds from `start`, among those that it `allows`. It is not rounded.
    pub fn climb(&self, scorer: &mut dyn Scorer, start: &[f64], allows: &dyn Fn(&[f64]) -> bool) -> Result<Vec<f64>> {
        let (problem, mut best) = (self.problem, start.to_vec());
        let effort = if scorer.needs_std() { problem.effort() } else { 1.0 };
        let mut improve = |scorer: &mut dyn Scorer, kind: ScoreKind<Value>, effort: f64| {
            let mut score = |action: &[f64]| {
                let value = if allows(action) { self.value_at(scorer, action)? } else { None };
                Ok(value.unwrap_or(Value::LEAST))
            };
            let start = Maximum { index: None, action: best.clone(), score: Value::LEAST };
            optimise::improve(problem.actions(), start, None, kind, effort, &mut score).map(|found| best = found.action)
        };
        let (is_plain, number) = (problem.actions().is_plain(), || ScoreKind::Number(|value: Value| value.score));
        let (is_smooth, blurs) = (is_plain && scorer.is_smooth(), if is_plain { scorer.blurs() } else { &[] });
        let smooth_effort = if is_smooth && !blurs.is_empty() { RIDGE_EFFORT * effort } else { effort };
        for &width in blurs {
            scorer.blur(width);
            improve(scorer, number(), smooth_effort)?;
        }
        scorer.blur(0.0);
        if is_smooth {
            improve(scorer, number(), smooth_effort)?;
        }
        // A gradient search stalls at the boundary of the allowed actions, which an evolution strategy can follow.
        if (!is_smooth && blurs.is_empty()) || problem.failures.has_region() || problem.safe.is_some() {
            improve(scorer, ScoreKind::Ordinal(Box::new(problem.random(Stream::Policy))), effort)?;
        }
        Ok(problem.retreat(best).unwrap_or_else(|| start.to_vec()))
    }

    /// The slices with the calibration of the full posterior.
    pub fn calibrated_slices_at(&self, action: &[f64]) -> Result<Vec<Slice>> {
        let unit = |index: usize| match (self.units[index], self.problem.outputs[index].marginals.widening(action)) {
            (Band::Joint(_), factor) => Some(Band::Joint(factor)),
            (Band::Pointwise(_), factor) => Some(Band::Pointwise(factor)),
        };
        slices_at(self.problem, &self.posteriors, action, unit)
    }

    pub fn slices_at(&self, action: &[f64], needs_std: bool) -> Result<Vec<Slice>> {
        slices_at(self.problem, &self.posteriors, action, |index| needs_std.then(|| self.units[index]))
    }
}

/// The objective at the posterior mean, of any action.
pub fn value_at_means(problem: &Problem, objective: &Objective, action: &[f64]) -> Result<Value> {
    AtBound::new(problem, objective, [0.0; 2])?.of(&slices_at(problem, &problem.posteriors, action, |_| None)?, 1.0)
}

pub fn better_first<T: PartialOrd>(a: &T, b: &T) -> Ordering {
    b.partial_cmp(a).unwrap_or(Ordering::Equal)
}

struct Screening<'s, 'a> {
    search: &'s mut Search<'a>,
    scorer: &'s mut dyn Scorer,
}

impl ListedScores for Screening<'_, '_> {
    type Score = Value;

    fn stages(&self) -> usize {
        if self.scorer.needs_std() { self.search.posteriors[0].stages() } else { 1 }
    }

    fn upper_bounds(&mut self, actions: &[usize], stage: usize) -> Result<Vec<Value>> {
        let loose: Vec<usize> = actions.iter().copied().filter(|&own| self.search.stages[own] < stage).collect();
        self.search.bound_stds(&loose, stage)?;
        Ok(actions.iter().map(|&action| self.scorer.at_most(&|output| self.search.listed[output][action])).collect())
    }

    fn evaluate(&mut self, actions: &[usize]) -> Result<Vec<Value>> {
        crate::stop::check()?;
        let Search { problem, posteriors, units, listed, .. } = &*self.search;
        let (weights, mut bounds) = (problem.reference.weights(), vec![None; posteriors.len()]);
        if self.scorer.needs_std() {
            for index in problem.modelled() {
                bounds[index] = Some(posteriors[index].bounds_of(units[index], weights, actions)?);
            }
        }
        let value = |(row, &action): (usize, &usize)| {
            let slices = slices(problem, problem.actions().point(action).coordinates, |index| {
                let means = posteriors[index].means().row(action);
                let raised = bounds[index].as_ref().map_or(means, |all| all.row(row));
                let moves = raised.iter().zip(means).map(|(raised, mean)| raised - mean).collect();
                Ok(Slice::new(
                    &problem.outputs[index],
                    Some(listed[index][action].mean),
                    means.to_vec(),
                    moves,
                    weights,
                ))
            });
            self.scorer.of(&slices?, problem.failures.of_listed(action).unwrap_or(0.0))
        };
        actions.iter().enumerate().map(value).collect()
    }
}
