//! The constrained log expected improvement (Gardner et al., 2014; Ament et al., 2023).
//!
//! It is `ln EI(x) + Σ ln P(limit met) + ln P(success)`. Until some action is confidently feasible there is no incumbent,
//! and the first term is left out. With several preferences, the improvement is that of the hypervolume.

use super::front::{Dominance, Member, thinned};
use super::hypervolume::Hypervolume;
use super::objective::{Limit, Objective, Preference, Value};
use super::options::WIDTH;
use super::output::Origin;
use super::problem::Problem;
use super::ranked::Ranked;
use super::search::{Scorer, Search};
use super::slice::Slice;
use crate::error::Result;
use crate::math::surrogate::Predictive;
use crate::math::{first_least, normal};

/// This floor, in spreads, keeps the logarithms finite where a result is known exactly.
const MIN_STD: f64 = 1e-9;
/// The same for a hypervolume, whose differences of improvements need more precision.
const LEAST_FRONT_STD: f64 = 1e-4;
/// The most trials whose hypervolume is to be improved.
const MOST_KNOWN: usize = 200;

pub struct Improvement<'a> {
    problem: &'a Problem<'a>,
    constraints: Vec<Limit>,
    /// The output and the direction in which to improve, and the incumbent's signed value on the modelled scale.
    incumbent: Option<(usize, f64, f64)>,
    front: Option<(&'a [Preference], Hypervolume)>,
    /// See [`Scorer::blur`].
    least_std: f64,
}

fn z_score(problem: &Problem, limit: Limit, Predictive { mean, std }: Predictive) -> f64 {
    let spread = problem.outputs[limit.output].spread;
    limit.margin(problem, mean) / (std / spread).max(MIN_STD)
}

fn is_confident(search: &Search, limits: &[Limit], action: &[f64]) -> Result<bool> {
    let slices = search.slices_at(action, !limits.is_empty())?;
    Ok(limits.iter().all(|limit| z_score(search.problem, *limit, slices[limit.output].expectation) >= WIDTH))
}

impl<'a> Improvement<'a> {
    /// Only the log probability of meeting these limits, and of success.
    pub fn of_feasibility(problem: &'a Problem, constraints: Vec<Limit>) -> Self {
        Self { problem, constraints, incumbent: None, front: None, least_std: 0.0 }
    }

    /// The improvement over the `known` members, within the reference point of the predicted `front`.
    pub fn of_hypervolume(
        dominance: Dominance<'a>,
        objective: &Objective,
        front: &[Member],
        known: &[Member],
        trial: usize,
    ) -> Self {
        let front = Some((dominance.preferences, Hypervolume::new(dominance, front, known, trial)));
        Self { front, ..Self::of_feasibility(dominance.problem, objective.limits.clone()) }
    }

    /// The improvement over the confidently feasible actions that have been tried or are `pending`.
    pub fn over_trials(
        search: &Search<'a>,
        dominance: Dominance<'a>,
        objective: &Objective,
        front: &[Member],
        pending: &[&[f64]],
    ) -> Result<Self> {
        let (problem, limits) = (search.problem, &objective.limits);
        let actions = problem.tried.iter().map(Vec::as_slice).chain(pending.iter().copied());
        let members = actions.map(|action| dominance.predicted(search, action)).collect::<Result<_>>()?;
        let known = dominance.front(members, |own| is_confident(search, limits, &own.action))?;
        Ok(Self::of_hypervolume(
            dominance,
            objective,
            front,
            &thinned(known, MOST_KNOWN),
            problem.seed.1 + pending.len(),
        ))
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
            if is_confident(search, &constraints, action)? {
                values.push(sign * search.slices_at(action, false)?[output].expectation.mean);
            }
        }
        let is_plain = constraints.is_empty() && matches!(problem.outputs[output].origin, Origin::Model);
        let prior_mean = is_plain.then(|| problem.posteriors[output].summary().mean);
        let incumbent = values.into_iter().reduce(f64::max).or(prior_mean).map(|value| (output, sign, value));
        Ok(Self { incumbent, ..Self::of_feasibility(problem, constraints) })
    }

    fn log_improvement(&self, expectation: &dyn Fn(usize) -> Predictive) -> f64 {
        if let Some((preferences, hypervolume)) = &self.front {
            return hypervolume.log_improvement(|index| {
                let Preference { output, sign } = preferences[index];
                let Predictive { mean, std } = expectation(output);
                let least_std = self.least_std.max(LEAST_FRONT_STD) * self.problem.outputs[output].spread;
                Predictive { mean: sign * mean, std: libm::hypot(std, least_std) }
            });
        }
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
        // It can at most double each side of a box of the hypervolume.
        let sides = self.front.as_ref().map_or(0, |(preferences, _)| preferences.len()) as f64;
        Value { score: self.log_improvement(expectation) + misses + sides * std::f64::consts::LN_2, ..Value::default() }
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
