//! The objective: the feasibility and the utility of an action, as a function of its rewards in each context.

use super::problem::Problem;
use crate::engine::plugin::{Adoption, Policy, Score};
use crate::engine::settings::PolicySettings;
use crate::engine::value;
use crate::error::Result;
use crate::math::extremes;

/// The greatest standard deviation that a pass/fail result can have.
pub const SPREAD_OF_SHARES: f64 = 0.5;

/// Requires `sign · reward ≥ tau` of one output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limit {
    pub output: usize,
    pub sign: f64,
    pub tau: f64,
}

/// Prefers a higher `sign · reward` of one output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Preference {
    pub output: usize,
    pub sign: f64,
}

/// What ranks the actions that meet the limits.
#[derive(Debug, Clone, PartialEq)]
pub enum Criterion {
    /// The highest reward of this output.
    Preference(usize),
    /// The Pareto front of two or more preferences, which give no single value.
    Pareto(Vec<Preference>),
    /// The least fragility against the limits.
    Fragility,
    /// The greatest margin on the tightest of these limits. Any feasible action is good enough.
    Margin(Vec<Limit>),
}

#[derive(Clone)]
pub struct Objective {
    /// The limits of one output are adjacent.
    pub limits: Vec<Limit>,
    pub criterion: Criterion,
    /// A policy whose [score](Policy::score) is the fragility, or else a risk measure that replaces each expectation.
    pub policy: Option<value::Value>,
}

/// An action's worth under one set of rewards. The fields are compared in order, and higher is better.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Value {
    /// The number of outputs that meet their limits.
    pub goals_met: usize,
    /// Minus the total shortfall from the limits, in spreads. It is 0 for a feasible action.
    pub nearness: f64,
    /// The utility, plus a small multiple of the margin.
    pub score: f64,
    /// The preferred reward, or minus the fragility in [units](Objective::fragility_unit), or 0.
    pub utility: f64,
}

impl Value {
    pub const LEAST: Self =
        Self { goals_met: 0, nearness: f64::NEG_INFINITY, score: f64::NEG_INFINITY, utility: f64::NEG_INFINITY };

    pub fn is_feasible(&self) -> bool {
        self.nearness == 0.0
    }
}

impl Limit {
    /// The margin by which an expected reward, given on the modelled scale, meets the limit. It is in spreads.
    pub(super) fn margin(self, problem: &Problem, modelled: f64) -> f64 {
        let output = &problem.outputs[self.output];
        self.sign * (modelled - output.link.warp.modelled(self.sign * self.tau)) / output.spread
    }
}

impl Objective {
    /// The highest reward of one output, with no limits.
    pub fn highest(output: usize) -> Self {
        Self { limits: Vec::new(), criterion: Criterion::Preference(output), policy: None }
    }

    /// The greatest margin on the tightest of these limits.
    pub fn margin(limits: Vec<Limit>) -> Self {
        Self { criterion: Criterion::Margin(limits.clone()), limits, policy: None }
    }

    /// The least fragile action within the limits or, if there is only one context, the greatest margin.
    fn robust(problem: &Problem, limits: Vec<Limit>) -> Self {
        if problem.reference.weights().len() == 1 {
            return Self::margin(limits);
        }
        Self { limits, criterion: Criterion::Fragility, policy: Some(problem.registry.rules.least_fragile.clone()) }
    }

    /// The objective by which a policy recommends within the limits, or else the default one. A single preference must
    /// be for a higher reward.
    pub fn new(
        problem: &Problem,
        limits: Vec<Limit>,
        preferences: Vec<Preference>,
        policy: Option<&PolicySettings>,
    ) -> Self {
        let has_risk = |own: &&PolicySettings| {
            matches!(own.score, Some(Score::Reward(_))) && own.adoption != Adoption::GreatestExpectation
        };
        let risk = policy.filter(has_risk).map(|own| own.settings.clone());
        match preferences[..] {
            [] if policy.is_none_or(|own| matches!(own.adoption, Adoption::LeastFragile | Adoption::Posterior)) => {
                Self::robust(problem, limits)
            }
            [] => Self { policy: risk, ..Self::margin(limits) },
            [only] => Self { limits, criterion: Criterion::Preference(only.output), policy: risk },
            _ => Self { limits, criterion: Criterion::Pareto(preferences), policy: None },
        }
    }

    pub fn has_preference(&self) -> bool {
        matches!(self.criterion, Criterion::Preference(_) | Criterion::Pareto(_))
    }

    /// The same objective for choosing the policy's next trial, in which a fragility is the policy's own.
    pub fn for_trials(self, policy: &PolicySettings) -> Self {
        match policy.score {
            Some(Score::Fragility(_)) => {
                Self { criterion: Criterion::Fragility, policy: Some(policy.settings.clone()), ..self }
            }
            _ => self,
        }
    }

    /// The limits, output by output.
    pub(super) fn goals(&self) -> impl Iterator<Item = &[Limit]> {
        self.limits.chunk_by(|a, b| a.output == b.output)
    }

    /// Whether the objective depends on an output directly.
    pub(super) fn reads(&self, output: usize) -> bool {
        let is_among = |limits: &[Limit]| limits.iter().any(|limit| limit.output == output);
        is_among(&self.limits)
            || match &self.criterion {
                Criterion::Preference(own) => *own == output,
                Criterion::Pareto(all) => all.iter().any(|own| own.output == output),
                Criterion::Margin(limits) => is_among(limits),
                Criterion::Fragility => false,
            }
    }

    pub(super) fn has_risk_measure(&self) -> bool {
        self.policy.is_some() && self.criterion != Criterion::Fragility
    }

    /// The output whose expectation is to be raised: the preferred one, or else the only one with a limit.
    pub(super) fn raised(&self) -> Option<usize> {
        let limits = match &self.criterion {
            Criterion::Preference(output) => return Some(*output),
            Criterion::Pareto(_) => return None,
            Criterion::Margin(limits) => limits,
            Criterion::Fragility => &self.limits,
        };
        limits.first().filter(|first| limits.len() == 1 && first.sign > 0.0).map(|only| only.output)
    }

    /// The limits that raising that output does not help to meet.
    pub(super) fn constraints(&self) -> Vec<Limit> {
        let is_helped = |limit: &Limit| Some(limit.output) == self.raised() && limit.sign > 0.0;
        self.limits.iter().copied().filter(|limit| !is_helped(limit)).collect()
    }

    /// The fragility at which a shift of typical size costs one spread of the output. Dividing by it makes fragilities
    /// comparable between outputs and between distances.
    pub fn fragility_unit(problem: &Problem, limit: Limit) -> f64 {
        let reaches = (0..problem.reference.weights().len()).map(|context| problem.reference.reach(context));
        let mut reaches: Vec<f64> = reaches.filter(|reach| reach.is_normal()).collect();
        reaches.sort_by(f64::total_cmp);
        let (output, typical) = (&problem.outputs[limit.output], reaches.get(reaches.len() / 2).unwrap_or(&1.0));
        let spread = match output.reliability() {
            Some(_) => SPREAD_OF_SHARES,
            None => output.spread * output.link.warp.slope(output.link.warp.modelled(limit.sign * limit.tau)),
        };
        spread / typical
    }

    /// The value of an action from its expected rewards alone, as if it had no fragility. `reward` gives an output's
    /// expectation, for a limit of this sign or else for the criterion.
    pub(super) fn of_expectations(&self, problem: &Problem, mut reward: impl FnMut(Role) -> f64) -> Value {
        let mut margin = |role: Role, limit: &Limit| {
            limit.margin(problem, problem.outputs[limit.output].link.warp.modelled(reward(role)))
        };
        let (mut value, mut least_margin) = (Value::default(), f64::INFINITY);
        for limits in self.goals() {
            let before = value.nearness;
            for limit in limits {
                let margin = margin(Role::Limit(*limit), limit);
                value.nearness += margin.min(0.0);
                least_margin = least_margin.min(margin);
            }
            value.goals_met += usize::from(value.nearness == before);
        }
        match &self.criterion {
            Criterion::Preference(output) => {
                value.utility = reward(Role::Criterion(Limit { output: *output, sign: 1.0, tau: 0.0 }));
                return Value { score: value.utility, ..value };
            }
            Criterion::Margin(limits) => {
                least_margin = extremes(limits.iter().map(|limit| margin(Role::Criterion(*limit), limit))).0;
            }
            Criterion::Fragility | Criterion::Pareto(_) => {}
        }
        Value { score: problem.options.margin_weight * least_margin, ..value }
    }
}

/// The purpose for which an output's rewards are read. A confidence bound may differ between the two.
#[derive(Clone, Copy)]
pub enum Role {
    Limit(Limit),
    Criterion(Limit),
}

impl Role {
    pub fn limit(self) -> Limit {
        let (Self::Limit(limit) | Self::Criterion(limit)) = self;
        limit
    }
}

/// An objective with its own instance of the policy, for use on one thread.
pub struct Evaluator<'a> {
    pub problem: &'a Problem<'a>,
    pub objective: &'a Objective,
    policy: Option<Box<dyn Policy>>,
    /// By limit.
    fragility_units: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem, objective: &'a Objective) -> Result<Self> {
        let policy = objective.policy.as_ref().map(|settings| problem.registry.create_policy(settings, 0));
        let fragility_units = objective.limits.iter().map(|limit| Objective::fragility_unit(problem, *limit)).collect();
        Ok(Self { problem, objective, policy: policy.transpose()?.map(|created| created.0), fragility_units })
    }

    /// `rewards` gives an output's rewards by context.
    pub fn value<R: AsRef<[f64]>>(&mut self, rewards: impl Fn(Role) -> R) -> Result<Value> {
        let Self { problem, objective, policy, fragility_units } = self;
        let mut score = |role: Role| {
            let Limit { output, sign, tau } = role.limit();
            let (signed, tau) = match problem.outputs[output].reliability() {
                Some(own) => (own.shares(rewards(role).as_ref(), 0.0), own.required),
                None => (rewards(role).as_ref().iter().map(|reward| sign * reward).collect(), tau),
            };
            let contexts = problem.posteriors[0].contexts();
            policy.as_mut().map_or(Ok(None), |own| own.score(&signed, contexts, &problem.reference, tau))
        };
        let mut failure = None;
        let mut value = objective.of_expectations(problem, |role| {
            let risk = if objective.has_risk_measure() { score(role) } else { Ok(None) };
            let output = &problem.outputs[role.limit().output];
            match (risk.map_err(|error| failure = Some(error)), output.reliability()) {
                (Ok(Some(Score::Reward(share))), Some(reliability)) => reliability.margin_of_share(share),
                (Ok(Some(Score::Reward(risk))), None) => role.limit().sign * risk,
                _ => output.statistic(rewards(role).as_ref(), &problem.reference),
            }
        });
        if value.is_feasible() && objective.criterion == Criterion::Fragility {
            for (limit, unit) in objective.limits.iter().zip(&*fragility_units) {
                match score(Role::Limit(*limit))? {
                    Some(Score::Fragility(own)) if own.is_finite() => value.utility = value.utility.min(-own / unit),
                    // The expectation misses the limit by a rounding error.
                    _ => value.nearness = -f64::EPSILON,
                }
            }
            value.score += value.utility;
        }
        failure.map_or(Ok(value), Err)
    }
}
