//! Searches the posterior mean for the actions that no other beats in every preference.

use super::candidates::perturbed;
use super::objective::{Objective, Preference};
use super::options::WIDTH;
use super::problem::Problem;
use super::search::{AtBound, Search, better_first};
use crate::error::Result;
use crate::math::random::Stream;
use crate::math::{extremes, first_greatest};

/// A gain in one preference counts only if it is at least this fraction of the loss in the others, all in spreads
/// (α-dominance; Ikeda et al., 2001). Otherwise tiny errors of the model would give the front long, useless ends.
const LEAST_TRADE: f64 = 0.005;
/// The size of the evolutionary search in a continuous space.
const GENERATIONS: usize = 16;
const OFFSPRING: usize = 96;

/// An action, with its signed reward for each preference.
#[derive(Clone)]
pub struct Member {
    pub action: Vec<f64>,
    pub rewards: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Dominance<'a> {
    pub problem: &'a Problem<'a>,
    pub preferences: &'a [Preference],
}

impl Dominance<'_> {
    /// `rewards` gives an output's expected reward.
    pub fn member(self, action: &[f64], rewards: impl Fn(usize) -> f64) -> Member {
        let rewards = self.preferences.iter().map(|own| own.sign * rewards(own.output)).collect();
        Member { action: action.to_vec(), rewards }
    }

    /// The signed reward for the preference at `index`, on the modelled scale.
    pub fn modelled(self, index: usize, reward: f64) -> f64 {
        let Preference { output, sign } = self.preferences[index];
        sign * self.problem.outputs[output].link.warp.modelled(sign * reward)
    }

    /// The coordinates in which members are compared.
    fn key(self, member: &Member) -> Vec<f64> {
        let scaled = |(index, reward): (usize, &f64)| {
            self.modelled(index, *reward) / self.problem.outputs[self.preferences[index].output].spread
        };
        let scaled: Vec<f64> = member.rewards.iter().enumerate().map(scaled).collect();
        scaled.iter().map(|own| own + LEAST_TRADE * scaled.iter().sum::<f64>()).collect()
    }

    /// The members that pass a test, and that no other such member dominates. Dominated members are never tested.
    pub fn front(self, members: Vec<Member>, mut passes: impl FnMut(&Member) -> Result<bool>) -> Result<Vec<Member>> {
        let mut keyed: Vec<(Vec<f64>, Member)> = members.into_iter().map(|own| (self.key(&own), own)).collect();
        keyed.retain(|(key, _)| key.iter().all(|own| own.is_finite()));
        keyed.sort_by(|a, b| better_first(&a.0, &b.0));
        let mut front: Vec<(Vec<f64>, Member)> = Vec::new();
        for (key, member) in keyed {
            // The latest members are the likeliest to dominate.
            let is_dominated = front.iter().rev().any(|(other, _)| other.iter().zip(&key).all(|(a, b)| a >= b));
            if !is_dominated && passes(&member)? {
                front.push((key, member));
            }
        }
        Ok(front.into_iter().map(|(_, member)| member).collect())
    }

    /// The member at the posterior mean of any action.
    pub fn predicted(self, search: &Search, action: &[f64]) -> Result<Member> {
        let slices = search.slices_at(action, false)?;
        Ok(self.member(action, |output| self.problem.outputs[output].link.warp.reward(slices[output].expectation.mean)))
    }

    /// Up to `size` members of the front for each of several levels of pessimism about the limits.
    pub fn search(self, search: &Search, objective: &Objective, size: usize) -> Result<Vec<Member>> {
        let (problem, space, mut found) = (self.problem, self.problem.actions(), Vec::new());
        let mut starts =
            problem.tried.iter().map(|action| self.predicted(search, action)).collect::<Result<Vec<_>>>()?;
        for index in problem.open() {
            let means = search.listed_means(index);
            let reward = |output: usize| problem.outputs[output].link.warp.reward(means[output]);
            if objective.of_expectations(problem, |role| reward(role.limit().output)).is_feasible() {
                starts.push(self.member(&problem.rounded(space.point(index).coordinates), reward));
            }
        }
        // The full posterior, which has the last word, may be much wider than the one that is searched.
        let betas = if objective.limits.is_empty() { &[0.0][..] } else { &[-WIDTH, -2.0 * WIDTH] };
        for &beta in betas {
            let scorer = &mut AtBound::new(problem, objective, [beta, 0.0])?;
            let mut is_feasible =
                |own: &Member| Ok(search.value_at(scorer, &own.action)?.is_some_and(|value| value.is_feasible()));
            let mut front = thinned(self.front(starts.clone(), &mut is_feasible)?, size);
            if space.is_continuous() && !front.is_empty() {
                front = self.evolve(search, front, size, &mut is_feasible)?;
            }
            found.extend(front);
        }
        Ok(found)
    }

    /// Improves a front with perturbations of its members, and with points between neighbours.
    fn evolve(
        self,
        search: &Search,
        mut front: Vec<Member>,
        size: usize,
        is_feasible: &mut impl FnMut(&Member) -> Result<bool>,
    ) -> Result<Vec<Member>> {
        let (space, random) = (self.problem.actions(), &mut self.problem.random(Stream::Policy));
        for _ in 0..GENERATIONS {
            crate::stop::check()?;
            let mut members = front.clone();
            for child in 0..OFFSPRING {
                let index = random.index(front.len());
                let (parent, next) = (&front[index].action, &front[(index + 1) % front.len()].action);
                let action = if child % 4 == 0 && space.shares_names(parent, next) {
                    let share = random.uniform();
                    space
                        .region()
                        .repair(&parent.iter().zip(next).map(|(a, b)| a + share * (b - a)).collect::<Vec<_>>(), &[])
                } else {
                    perturbed(space, parent, random)
                };
                members.extend(action.map(|own| self.predicted(search, &self.problem.rounded(&own))).transpose()?);
            }
            let is_known = |own: &Member| front.iter().any(|known| known.action == own.action);
            front = thinned(self.front(members, |own| Ok(is_known(own) || is_feasible(own)?))?, size);
        }
        Ok(front)
    }
}

/// The least and the greatest reward of each preference.
pub fn ranges(members: &[Member]) -> Vec<[f64; 2]> {
    let count = members.first().map_or(0, |first| first.rewards.len());
    (0..count).map(|index| extremes(members.iter().map(|own| own.rewards[index])).into()).collect()
}

/// Keeps the best member for each preference, and then whichever is farthest from those kept. The order is unchanged.
pub fn thinned(members: Vec<Member>, size: usize) -> Vec<Member> {
    if members.len() <= size {
        return members;
    }
    let ranges = ranges(&members);
    let distance = |a: &Member, b: &Member| {
        let gaps = a.rewards.iter().zip(&b.rewards).zip(&ranges);
        gaps.map(|((a, b), [low, high])| ((a - b) / (high - low).max(f64::MIN_POSITIVE)).powi(2)).sum::<f64>()
    };
    let (mut gaps, mut is_kept) = (vec![f64::MAX; members.len()], vec![false; members.len()]);
    for turn in 0..size {
        let rewards = || members.iter().map(|own| own.rewards[turn]).collect::<Vec<_>>();
        let next = if turn < ranges.len() { first_greatest(&rewards()) } else { first_greatest(&gaps) };
        is_kept[next] = true;
        gaps.iter_mut().zip(&members).for_each(|(gap, own)| *gap = gap.min(distance(own, &members[next])));
    }
    members.into_iter().zip(is_kept).filter_map(|(own, is_kept)| is_kept.then_some(own)).collect()
}
