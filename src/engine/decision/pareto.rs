//! The Pareto front of the confidently feasible actions, its balanced member, and how much it may still improve.
//!
//! Each preference is scaled from its worst value on the front, 0, to its best, 1. An action's *balance* is its least
//! scaled value, and the recommended action has the greatest: the Kalai–Smorodinsky solution (Binois et al., 2020).

use rayon::prelude::*;

use super::candidates::{self, best_from, distinct, perturbed};
use super::front::{Dominance, Member, ranges, thinned};
use super::improvement::Improvement;
use super::objective::{Objective, Preference};
use super::options::WIDTH;
use super::problem::{Evidence, Problem};
use super::ranked::Ranked;
use super::samples::{self, Averages};
use super::search::{Search, better_first};
use crate::error::Result;
use crate::math::random::Stream;
use crate::math::{extremes, normal};

/// A range counts as at least this many spreads, for preferences that hardly conflict.
const LEAST_RANGE: f64 = 0.1;

pub struct TradeOff {
    /// From the best value of the first preference to the worst.
    pub front: Vec<Vec<f64>>,
    /// That of the recommended action.
    pub balance: f64,
    /// The expected amount by which the true front lies beyond this one, in scaled values: the additive ε-indicator.
    pub gain: f64,
    pub(super) members: Vec<Member>,
    preferences: Vec<Preference>,
    /// By preference, the signed reward that scales to 0, and the range.
    scales: Vec<[f64; 2]>,
}

impl TradeOff {
    fn scaled(&self, rewards: impl Fn(usize) -> f64) -> Vec<f64> {
        let pairs = self.preferences.iter().zip(&self.scales);
        pairs.map(|(own, [worst, range])| (own.sign * rewards(own.output) - worst) / range).collect()
    }

    pub(super) fn balance_of(&self, ranked: &Ranked) -> f64 {
        extremes(self.scaled(|output| ranked.means[output])).0
    }
}

/// The front in descending order of balance, or `None` if no action is confidently feasible. Its members are among the
/// tried actions, the `others` and, if the model `can_predict`, the whole space.
pub fn find(
    problem: &Problem,
    objective: &Objective,
    preferences: &[Preference],
    can_predict: bool,
    others: &[Vec<f64>],
) -> Result<Option<(Vec<Ranked>, TradeOff)>> {
    let (dominance, search, size) = (Dominance { problem, preferences }, Search::new(problem)?, problem.options.front);
    let judge = |own: &Member| Ranked::new(problem, objective, &own.action, Averages::default());
    let predicted = |actions: &[Vec<f64>]| {
        let allowed = distinct(problem, actions.to_vec());
        allowed.iter().map(|action| dominance.predicted(&search, action)).collect::<Result<Vec<_>>>()
    };
    let tried = dominance
        .front(predicted(&problem.tried)?, |own| Ok(objective.limits.is_empty() || judge(own)?.is_confident))?;
    let mut candidates = [thinned(tried, size), predicted(others)?].concat();
    if can_predict {
        candidates
            .extend(dominance.search(&search, objective, size)?.into_iter().filter(|own| problem.is_safe(&own.action)));
    }
    let mut judged = candidates.par_iter().map(judge).collect::<Result<Vec<_>>>()?;
    judged.retain(|own| own.is_confident);
    let has_reliable = judged.iter().any(|own| own.is_reliable);
    judged.retain(|own| own.is_reliable == has_reliable);
    let member = |own: &Ranked| dominance.member(&own.action, |output| own.means[output]);
    let members = thinned(dominance.front(judged.iter().map(member).collect(), |_| Ok(true))?, size);
    if members.is_empty() {
        return Ok(None);
    }
    let scale = |(own, [worst, best]): (&Preference, [f64; 2])| {
        let output = &problem.outputs[own.output];
        let spread = output.spread * output.link.warp.slope(output.link.warp.modelled(own.sign * best));
        let range = (best - worst).max(LEAST_RANGE * spread);
        [best - range, range]
    };
    let scales = preferences.iter().zip(ranges(&members)).map(scale).collect();
    let mut found = TradeOff {
        front: Vec::new(),
        balance: 0.0,
        gain: f64::INFINITY,
        members,
        preferences: preferences.to_vec(),
        scales,
    };
    if can_predict {
        // The safe set may still grow towards better actions.
        let problem = &problem.with_unproven();
        found.gain = gain(Dominance { problem, preferences }, objective, &found)?;
    }
    judged.sort_by(|a, b| better_first(&found.balance_of(a), &found.balance_of(b)));
    let mut ranking: Vec<Ranked> = Vec::new();
    for own in judged.iter().filter(|own| found.members.iter().any(|member| member.action == own.action)) {
        ranking.extend(ranking.iter().all(|other| other.action != own.action).then(|| own.clone()));
    }
    // Every trial moves the front a little, so in the end an action that has been run takes the place of its like.
    let (negligible, best) = (problem.options.negligible_gain, found.balance_of(&ranking[0]));
    let is_as_good = |own: &&Ranked| found.balance_of(own) >= best - negligible && (problem.has_been_run)(&own.action);
    if let Some(run) = judged.iter().find(is_as_good).filter(|_| found.gain <= negligible) {
        let rewards = member(run).rewards;
        ranking.retain(|other| member(other).rewards.iter().zip(&rewards).any(|(other, own)| other < own));
        ranking.insert(0, run.clone());
    }
    let mut ordered: Vec<Member> = ranking.iter().map(member).collect();
    ordered.sort_by(|a, b| better_first(&a.rewards, &b.rewards));
    (found.front, found.balance) = (ordered.into_iter().map(|own| own.action).collect(), found.balance_of(&ranking[0]));
    Ok(Some((ranking, found)))
}

/// Compares joint samples of the front with those of its neighbours, and of the actions that could improve it most.
fn gain(dominance: Dominance, objective: &Objective, found: &TradeOff) -> Result<f64> {
    let (problem, space) = (dominance.problem, dominance.problem.actions());
    let mut search = Search::new(problem)?;
    let (third, random) = (candidates::budget(problem, objective) / 3, &mut problem.random(Stream::Thompson));
    let front: Vec<Vec<f64>> = thinned(found.members.clone(), third).into_iter().map(|own| own.action).collect();
    let scorer = &mut Improvement::of_hypervolume(dominance, objective, &found.members, &found.members, 0);
    let mut rivals = search.best_listed(scorer, &problem.open(), third)?;
    if space.is_continuous() {
        rivals.extend(front.iter().cycle().take(third).filter_map(|centre| perturbed(space, centre, random)));
        rivals.extend(best_from(&search, scorer, rivals.clone())?);
    }
    rivals.retain(|action| !front.contains(action));
    let actions = [front.clone(), distinct(problem, rivals)].concat();
    let (rewards, count) = (samples::rewards(problem, objective, &actions, random)?, problem.options.samples);
    let statistic = |action: usize, sample: usize, output: usize| {
        problem.outputs[output].statistic(rewards[output][action].row(sample), &problem.reference)
    };
    let by_sample =
        |action: usize| (0..count).map(|sample| found.scaled(|own| statistic(action, sample, own))).collect();
    let scaled: Vec<Vec<Vec<f64>>> = (0..actions.len()).map(by_sample).collect();
    let mean = |action: usize| {
        let total = |index: usize| scaled[action].iter().map(|own| own[index]).sum::<f64>();
        (0..found.scales.len()).map(|index| total(index) / count as f64).collect()
    };
    let means: Vec<Vec<f64>> = (0..actions.len()).map(mean).collect();
    let mut gains = vec![0.0_f64; count];
    for rival in front.len()..actions.len() {
        let is_feasible = |sample: &usize| {
            objective.of_expectations(problem, |role| statistic(rival, *sample, role.limit().output)).is_feasible()
        };
        let feasible: Vec<usize> = (0..count).filter(is_feasible).collect();
        // A rival that is known to be feasible, and lies between two members, shows only that the front is a sample.
        let is_known = feasible.len() as f64 >= normal::cdf(WIDTH) * count as f64
            && problem.safe.as_ref().is_none_or(|safe| safe.contains(&actions[rival], Evidence::Searched));
        let gap = if is_known { lead(&means[rival], means[..front.len()].iter()).max(0.0) } else { 0.0 };
        for sample in feasible {
            let members = scaled[..front.len()].iter().map(|own| &own[sample]);
            gains[sample] = gains[sample].max(lead(&scaled[rival][sample], members) - gap);
        }
    }
    Ok(gains.iter().sum::<f64>() / count as f64)
}

/// The least amount by which all the `members` must rise for one of them to dominate `rival`.
fn lead<'a>(rival: &[f64], members: impl Iterator<Item = &'a Vec<f64>>) -> f64 {
    extremes(members.map(|member| extremes(rival.iter().zip(member).map(|(own, other)| own - other)).1)).0
}
