//! The objective under joint posterior samples of the candidates.

use rayon::prelude::*;

use super::objective::{Criterion, Evaluator, Objective, Value};
use super::output::Origin;
use super::problem::Problem;
use super::search::better_first;
use crate::error::Result;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::{extremes, first_least};

pub struct Samples {
    pub actions: Vec<Vec<f64>>,
    /// By action and sample.
    pub values: Vec<Vec<Value>>,
}

/// Averages over the samples of one action.
#[derive(Debug, Clone, Copy, Default)]
pub struct Averages {
    pub feasible_share: f64,
    pub value: Value,
    /// The expected regret against the best feasible candidate, in utility and in score.
    pub gain: f64,
    pub regret: f64,
}

impl Samples {
    pub fn draw(problem: &Problem, objective: &Objective, actions: Vec<Vec<f64>>, random: &mut Random) -> Result<Self> {
        if actions.is_empty() {
            return Ok(Self { actions, values: Vec::new() });
        }
        let by_output = rewards(problem, objective, &actions, random)?;
        // Each action gets its own solver, so that solver state cannot depend on thread scheduling.
        let evaluate = |action: usize| {
            crate::stop::check()?;
            let mut evaluator = Evaluator::new(problem, objective)?;
            let samples: Vec<&Matrix> = by_output.iter().map(|own| &own[action]).collect();
            let values = values_of(&mut evaluator, &samples)?;
            if objective.criterion == Criterion::Fragility && problem.is_observable.contains(&false) {
                return learnable(&mut evaluator, &samples, values);
            }
            Ok(values)
        };
        Ok(Self { values: (0..actions.len()).into_par_iter().map(evaluate).collect::<Result<_>>()?, actions })
    }

    /// The free action that adds most to the expected best score of the incumbent and the `pending` trials, which is the
    /// greedy batch noisy expected improvement (Letham et al., 2019). If none adds anything, the best of one sample.
    pub fn most_improving(
        &self,
        problem: &Problem,
        (incumbent, averages): (&[f64], Averages),
        pending: &[&[f64]],
        is_free: &dyn Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let nearest = |action: &[f64]| {
            self.values.get(first_least(self.actions.iter().map(|own| problem.actions().scaled_distance(own, action))))
        };
        let score = |value: &Value| value.is_feasible().then_some(value.score);
        let mut baseline: Vec<f64> =
            nearest(incumbent)?.iter().map(|own| score(own).unwrap_or(averages.value.score)).collect();
        for action in pending {
            for (best, own) in baseline.iter_mut().zip(nearest(action)?) {
                *best = best.max(score(own).unwrap_or(*best));
            }
        }
        let worth = |values: &[Value]| {
            let gains = values.iter().zip(&baseline).filter_map(|(own, best)| Some((score(own)? - best).max(0.0)));
            (gains.sum::<f64>(), values[pending.len() % values.len()])
        };
        let mut worths: Vec<_> = self.values.iter().map(|own| worth(own)).zip(&self.actions).collect();
        worths.sort_by(|a, b| better_first(&a.0, &b.0));
        worths.into_iter().map(|(_, action)| action).find(|action| is_free(action)).cloned()
    }

    /// By action.
    pub fn averages(&self, objective: &Objective) -> Vec<Averages> {
        let best = |sample: usize| {
            let feasible = || self.values.iter().map(|own| own[sample]).filter(Value::is_feasible);
            [extremes(feasible().map(|value| value.utility)).1, extremes(feasible().map(|value| value.score)).1]
        };
        let best: Vec<[f64; 2]> = (0..self.values.first().map_or(0, Vec::len)).map(best).collect();
        let average = |values: &Vec<Value>| {
            let (mut sum, share) = (Averages::default(), 1.0 / values.len() as f64);
            // An infeasible sample has an infinite fragility. It counts as the action's worst finite one, because the
            // probability of meeting the limits is judged separately.
            let worst = values.iter().map(|value| value.utility).fold(0.0, f64::min);
            for (value, [best_utility, best_score]) in values.iter().zip(&best) {
                let imputed = if objective.criterion == Criterion::Fragility && !value.is_feasible() {
                    worst - value.utility
                } else {
                    0.0
                };
                let (utility, score) = (value.utility + imputed, value.score + imputed);
                sum.feasible_share += share * f64::from(value.is_feasible());
                sum.value.nearness += share * value.nearness;
                sum.value.utility += share * utility;
                sum.value.score += share * score;
                sum.gain += share * (best_utility - utility).max(0.0);
                sum.regret += share * (best_score - score).max(0.0);
            }
            sum
        };
        self.values.iter().map(average).collect()
    }
}

/// Joint samples of the rewards, by output and action. They are empty for an output that the objective does not need.
pub fn rewards(
    problem: &Problem,
    objective: &Objective,
    actions: &[Vec<f64>],
    random: &mut Random,
) -> Result<Vec<Vec<Matrix>>> {
    let (count, outputs) = (problem.options.samples, || problem.outputs.iter().enumerate());
    let mut all = vec![vec![Matrix::default(); actions.len()]; problem.outputs.len()];
    let formulas =
        outputs().filter(|(index, _)| objective.reads(*index)).filter_map(|(index, own)| match &own.origin {
            Origin::Formula(computed) => Some((index, computed)),
            _ => None,
        });
    for (index, output) in outputs().filter(|(_, output)| !matches!(output.origin, Origin::Formula(_))) {
        if objective.reads(index) || formulas.clone().any(|(_, computed)| computed.results().contains(&index)) {
            all[index] = output.marginals.samples(actions, count / 2, random)?;
        }
    }
    // A formula shares the samples of its results, so that it is correlated with their own goals.
    for (index, computed) in formulas {
        let table = |at: usize| {
            computed
                .table(&actions[at], count, |input, row, context| all[computed.results()[input]][at].row(row)[context])
        };
        all[index] =
            (0..actions.len()).into_par_iter().map(table).collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
    }
    Ok(all)
}

/// One action's value in each sample. `samples` is by output.
fn values_of(evaluator: &mut Evaluator, samples: &[&Matrix]) -> Result<Vec<Value>> {
    let count = evaluator.problem.options.samples;
    (0..count).map(|sample| evaluator.value(|role| samples[role.limit().output].row(sample))).collect()
}

/// Keeps the mean of an action's `values`, but only the variation that comes from observable contexts. No trial can
/// resolve the rest, so it must neither attract trials nor count as a gain.
fn learnable(evaluator: &mut Evaluator, samples: &[&Matrix], mut values: Vec<Value>) -> Result<Vec<Value>> {
    let is_observable = &evaluator.problem.is_observable;
    let masked = |own: &&Matrix| {
        let mean = |context| (0..own.rows()).map(|sample| own.row(sample)[context]).sum::<f64>() / own.rows() as f64;
        let means: Vec<f64> = (0..own.columns()).map(mean).collect();
        Matrix::from_fn(own.rows(), own.columns(), |i, j| if is_observable[j] { own.row(i)[j] } else { means[j] })
    };
    let masked: Vec<Matrix> = samples.iter().map(masked).collect();
    let masked = values_of(evaluator, &masked.iter().collect::<Vec<_>>())?;
    let pairs = values.iter_mut().zip(masked).filter(|(own, masked)| own.is_feasible() && masked.is_feasible());
    let pairs: Vec<(&mut Value, Value)> = pairs.collect();
    let shift = pairs.iter().map(|(own, masked)| own.utility - masked.utility).sum::<f64>() / pairs.len() as f64;
    for (own, masked) in pairs {
        let change = masked.utility + shift - own.utility;
        (own.utility, own.score) = (own.utility + change, own.score + change);
    }
    Ok(values)
}
