//! The constrained log expected improvement (Gardner et al., 2014; Ament et al., 2023).
//!
//! It is `ln EI(x) + Σ ln P(limit met) + ln P(success)`. Until some action is confidently feasible there is no incumbent,
//! and the first term is left out.

use super::objective::{Limit, Objective, Value};
use super::options::WIDTH;
use super::output::Origin;
use super::problem::Problem;
use super::ranking::Ranked;
use super::search::{Scorer, Search};
use super::slice::Slice;
use crate::error::Result;
use crate::math::surrogate::Predictive;
use crate::math::{first_least, normal};

/// This floor, in spreads, keeps the logarithms finite where a result is known exactly.
const MIN_STD: f64 = 1e-9;

pub struct Improvement<'a> {
    problem: &'a Problem<'a>,
    constraints: Vec<Limit>,
    /// The output and the direction in which to improve, and the incumbent's signed value on the modelled scale.
    incumbent: Option<(usize, f64, f64)>,
    /// See [`Scorer::blur`].
    least_std: f64,
}

fn z_score(problem: &Problem, limit: Limit, Predictive { mean, std }: Predictive) -> f64 {
    let spread = problem.outputs[limit.output].spread;
    limit.margin(problem, mean) / (std / spread).max(MIN_STD)
}

impl<'a> Improvement<'a> {
    /// Only the log probability of meeting these limits, and of success.
    pub fn of_feasibility(problem: &'a Problem, constraints: Vec<Limit>) -> Self {
        Self { problem, constraints, incumbent: None, least_std: 0.0 }
    }

    /// The incumbent is the best confidently feasible action of the `ranking`, or among the `pending` ones.
    pub fn over_incumbent(
        search: &Search<'a>,
        objective: &Objective,
        ranking: &[Ranked],
        pending: &[&[f64]],
    ) -> Result<Self> {
        let (problem, constraints) = (search.problem, objective.constraints());
        let is_eligible = |own: &&Ranked| own.is_confident || constraints.is_empty();
        let (output, sign, known) = match objective.raised() {
            Some(output) => {
                let best =
                    ranking.iter().filter(is_eligible).max_by(|a, b| a.means[output].total_cmp(&b.means[output]));
                (output, 1.0, best)
            }
            // With several limits and no preference, improvement is on the recommended action's tightest limit.
            None => {
                let margin = |limit: &Limit| {
                    let warp = problem.outputs[limit.output].link.warp;
                    ranking.first().map_or(0.0, |best| limit.margin(problem, warp.modelled(best.means[limit.output])))
                };
                let tightest = objective.limits[first_least(objective.limits.iter().map(margin))];
                (tightest.output, tightest.sign, ranking.first().filter(is_eligible))
            }
        };
        let mut values = Vec::new();
        if let Some(known) = known {
            values.push(sign * search.slices_at(&known.action, false)?[output].expectation.mean);
        }
        for action in pending {
            let slices = search.slices_at(action, !constraints.is_empty())?;
            if constraints.iter().all(|limit| z_score(problem, *limit, slices[limit.output].expectation) >= WIDTH) {
                values.push(sign * slices[output].expectation.mean);
            }
        }
        let is_plain = constraints.is_empty() && matches!(problem.outputs[output].origin, Origin::Model);
        let prior_mean = is_plain.then(|| problem.posteriors[output].summary().mean);
        let incumbent = values.into_iter().reduce(f64::max).or(prior_mean).map(|value| (output, sign, value));
        Ok(Self { incumbent, ..Self::of_feasibility(problem, constraints) })
    }

    fn log_improvement(&self, expectation: &dyn Fn(usize) -> Predictive) -> f64 {
        self.incumbent.map_or(0.0, |(output, sign, incumbent)| {
            let (Predictive { mean, std }, spread) = (expectation(output), self.problem.outputs[output].spread);
            normal::log_expected_improvement(
                (sign * mean - incumbent) / spread,
                libm::hypot(std / spread, self.least_std).max(MIN_STD),
            )
        })
    }
}

impl Scorer for Improvement<'_> {
    fn of(&mut self, slices: &[Slice], success: f64) -> Result<Value> {
        let mut score = self.log_improvement(&|output| slices[output].expectation) + libm::log(success);
        for limits in self.constraints.chunk_by(|a, b| a.output == b.output) {
            let z = |limit: &Limit| {
                let Predictive { mean, std } = slices[limit.output].expectation;
                let std = libm::hypot(std, self.least_std * self.problem.outputs[limit.output].spread);
                z_score(self.problem, *limit, Predictive { mean, std })
            };
            score += match limits {
                [first, second] => normal::log_mass_between(-z(first), z(second)),
                _ => normal::log_cdf(z(&limits[0])),
            };
        }
        Ok(Value { score, ..Value::default() })
    }

    fn at_most(&self, expectation: &dyn Fn(usize) -> Predictive) -> Value {
        // A smaller standard deviation lowers the probability only if the mean misses the limit.
        let z_scores = self.constraints.iter().map(|limit| z_score(self.problem, *limit, expectation(limit.output)));
        let misses: f64 = z_scores.filter(|z| *z < 0.0).map(normal::log_cdf).sum();
        Value { score: self.log_improvement(expectation) + misses, ..Value::default() }
    }

    fn needs_std(&self) -> bool {
        true
    }

    fn is_smooth(&self) -> bool {
        true
    }

    fn blurs(&self) -> &'static [f64] {
        if self.constraints.is_empty() { &[] } else { &[1e-2, 1e-3, 1e-4] }
    }

    fn blur(&mut self, least_std: f64) {
        self.least_std = least_std;
    }
}
