//! Judges an action by the full posterior, and orders the judged actions.

use super::objective::{Criterion, Objective, Value};
use super::options::WIDTH;
use super::problem::Problem;
use super::samples::Averages;
use super::search::better_first;
use crate::error::Result;
use crate::math::normal;

/// One action under the full posterior.
#[derive(Debug, Clone)]
pub struct Ranked {
    pub action: Vec<f64>,
    /// The probability of meeting all limits, if the outputs are independent.
    pub probability: f64,
    /// Whether each limit is met with at least 97.5% probability.
    pub is_confident: bool,
    /// The posterior mean of each output's expected reward, or NaN if the objective does not read it.
    pub means: Vec<f64>,
    confident_goals: usize,
    pub(super) at_means: Value,
    pub(super) sampled: Averages,
    /// Whether the action is known, or all but certain, to lie outside any failure region.
    pub(super) is_reliable: bool,
}

impl Ranked {
    pub(super) fn new(problem: &Problem, objective: &Objective, action: &[f64], sampled: Averages) -> Result<Self> {
        crate::stop::check()?;
        let (mut means, mut probability, mut confident_goals) = (vec![f64::NAN; problem.outputs.len()], 1.0, 0);
        for (index, output) in problem.outputs.iter().enumerate().filter(|(index, _)| objective.reads(*index)) {
            let limits = objective.limits.iter().filter(|limit| limit.output == index);
            let limits: Vec<(f64, f64)> = limits.map(|limit| (limit.sign, limit.tau)).collect();
            let expected = output.marginals.expected(action, problem.reference.weights(), &limits)?;
            // The violations of two limits are disjoint, so their probabilities add.
            probability *= expected.probabilities.iter().fold(1.0, |all, own| (all + own - 1.0).max(0.0));
            let is_confident = expected.probabilities.iter().all(|own| *own >= normal::cdf(WIDTH));
            confident_goals += usize::from(is_confident && !limits.is_empty());
            means[index] = expected.mean;
        }
        let at_means = objective.of_expectations(problem, |role| means[role.limit().output]);
        // A success says little about other contexts or offsets.
        let has_one_context = problem.reference.weights().len() == 1;
        let is_reliable =
            problem.failures.is_clear(action) || (has_one_context && problem.tried.iter().any(|own| own == action));
        let is_confident = confident_goals == objective.goals().count();
        Ok(Self {
            action: action.to_vec(),
            probability,
            is_confident,
            means,
            confident_goals,
            at_means,
            sampled,
            is_reliable,
        })
    }
}

/// The best first. Confidently feasible actions rank by the objective, and the others by how near they come to that.
pub fn sort(objective: &Objective, ranking: &mut [Ranked]) {
    // Without constraints, the best mean is the nearest to the goal. The most probable action may only be the least known.
    let is_possible = |own: &Ranked| own.at_means.is_feasible() || own.probability >= normal::cdf(-WIDTH);
    let by_probability = !objective.constraints().is_empty() && ranking.iter().any(is_possible);
    let standing = |own: &Ranked| match own.is_confident {
        true if objective.has_risk_measure() => [0.0, 0.0, 0.0, own.sampled.value.nearness, own.sampled.value.score],
        true if objective.criterion == Criterion::Fragility => [0.0, 0.0, 0.0, 0.0, own.sampled.value.score],
        true => [0.0, 0.0, 0.0, 0.0, own.at_means.score],
        false => {
            let (Value { goals_met, nearness, score, .. }, probability) =
                (own.at_means, own.probability * f64::from(by_probability));
            [probability, goals_met as f64, own.confident_goals as f64, nearness, score]
        }
    };
    let key = |own: &Ranked| (own.is_confident, own.is_confident && own.is_reliable, standing(own));
    ranking.sort_by(|a, b| better_first(&key(a), &key(b)));
}
