//! The recommendation rule and the stopping rule.
//!
//! The recommended action has the best posterior mean of the objective among the *confidently feasible* actions, whose
//! whole credible interval meets each limit. The search may stop once its expected regret is negligible (compare
//! Wilson, 2024).

use rayon::prelude::*;

use super::candidates::{self, Candidates, distinct};
use super::objective::{Criterion, Objective, Preference, Value};
use super::options::WIDTH;
use super::pareto::{self, TradeOff};
use super::problem::Problem;
use super::ranked::{Ranked, sort};
use super::risky::best_excluded;
use super::samples::{Averages, Samples};
use super::search::better_first;
use super::slice::slices_at;
use crate::error::Result;
use crate::math::normal;
use crate::math::random::{Random, Stream};
use crate::math::surrogate::Band;

/// The steps of the search for the boundary of the confidently feasible actions.
const BISECTIONS: usize = 6;

/// The actions to rank.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// The best of the whole space.
    Best,
    /// Also every action of a discrete space.
    All,
    /// Only the tried actions, because the model cannot yet predict others.
    Tried,
}

pub struct Decision {
    /// The recommended action comes first.
    pub ranking: Vec<Ranked>,
    /// How much better the best feasible action is expected to be than the recommended one, in units of utility.
    pub gain: f64,
    /// The greatest gain that counts as negligible.
    pub gain_threshold: f64,
    /// Whether the recommended action passes the stopping rule, apart from having been run.
    pub is_good_enough: bool,
    /// An action that may well fail, but offers too much to stop without trying it. The gain includes it.
    pub risky: Option<Vec<f64>>,
    /// With several preferences, once some action is confidently feasible. The gain is then a fraction of their ranges.
    pub trade_off: Option<TradeOff>,
    pub(super) samples: Samples,
}

impl Decision {
    /// `others` are ranked too. `own_choice` is a policy's own recommendation, which comes first whatever its rank.
    pub fn new(
        problem: &Problem,
        objective: &Objective,
        scope: Scope,
        others: &[Vec<f64>],
        own_choice: Option<&[f64]>,
    ) -> Result<Self> {
        if let Criterion::Pareto(preferences) = &objective.criterion {
            return Self::of_front(problem, objective, preferences, scope);
        }
        let (random, open) = (&mut problem.random(Stream::Thompson), problem.open());
        let Candidates { mut actions, mut optima } = match scope {
            Scope::Tried => Candidates { actions: problem.tried.clone(), optima: Vec::new() },
            _ => candidates::select(problem, objective, &open, random)?,
        };
        optima.extend(others.iter().cloned().chain(own_choice.map(<[f64]>::to_vec)));
        if scope != Scope::Tried {
            optima.extend(on_boundary(problem, objective, &optima)?);
        }
        actions.extend(optima.iter().cloned());
        let samples = Samples::draw(problem, objective, distinct(problem, actions), random)?;
        let is_whole = scope == Scope::All && !problem.actions().is_continuous();
        let mut ranking = shortlist(problem, objective, &samples, &optima, is_whole)?;
        sort(objective, &mut ranking);
        let judge = Judge::new(problem, objective, ranking.first())?;
        judge.promote(&mut ranking, own_choice);

        if is_whole {
            let listed = open.iter().map(|&index| problem.actions().point(index).coordinates.to_vec());
            let rest: Vec<Vec<f64>> = listed.filter(|action| !samples.actions.contains(action)).collect();
            let mut ranked = ranking.split_off(1.min(ranking.len()));
            ranked.extend(judge_all(problem, objective, &rest, random)?);
            sort(objective, &mut ranked);
            ranking.extend(ranked);
        }
        let best = ranking.first();
        let mut decision = Self {
            risky: None,
            trade_off: None,
            gain: best.map_or(0.0, |best| best.sampled.gain),
            gain_threshold: best.map_or(0.0, |best| judge.gain_threshold(best)),
            is_good_enough: best.is_some_and(|best| judge.passes(best)),
            ranking,
            samples,
        };
        if scope != Scope::Tried && problem.failures.has_region() {
            decision.weigh_excluded(problem, objective)?;
        }
        // The safe set may still grow towards a better action.
        if scope != Scope::Tried
            && problem.safe.is_some()
            && let Some((_, gain)) = decision.excluded_gain((problem, &problem.with_unproven()), objective)?
        {
            (decision.gain, decision.is_good_enough) = (gain, false);
        }
        Ok(decision)
    }

    /// Ranks the Pareto front by balance. Until some action is confidently feasible, only the limits count.
    fn of_front(problem: &Problem, objective: &Objective, preferences: &[Preference], scope: Scope) -> Result<Self> {
        let find = |others: &[Vec<f64>]| pareto::find(problem, objective, preferences, scope != Scope::Tried, others);
        let mut found = find(&[])?;
        if found.is_none() {
            let feasibility = Objective::margin(objective.limits.clone());
            let nearest = Self::new(problem, &feasibility, scope, &[], None)?;
            match nearest.ranking.first().filter(|best| best.is_confident) {
                Some(best) => found = find(std::slice::from_ref(&best.action))?,
                None => return Ok(nearest),
            }
        }
        let (mut ranking, trade_off) = found.ok_or_else(|| problem.nothing_available())?;
        if scope == Scope::All && !problem.actions().is_continuous() {
            let listed = problem.open().into_iter().map(|index| problem.actions().point(index).coordinates.to_vec());
            let rest: Vec<Vec<f64>> = listed.filter(|action| !trade_off.front.contains(action)).collect();
            let mut rest = judge_all(problem, objective, &rest, &mut problem.random(Stream::Thompson))?;
            rest.iter_mut().for_each(|own| own.at_means.score = trade_off.balance_of(own));
            sort(objective, &mut rest);
            ranking.extend(rest);
        }
        let (gain, gain_threshold) = (trade_off.gain, problem.options.negligible_gain);
        Ok(Self {
            ranking,
            gain,
            gain_threshold,
            is_good_enough: gain <= gain_threshold,
            risky: None,
            samples: Samples { actions: trade_off.front.clone(), values: Vec::new() },
            trade_off: Some(trade_off),
        })
    }

    /// Looks among the excluded actions for a gain that forbids stopping or, while no action is confidently feasible,
    /// for a higher probability of meeting the limits than any other action has.
    fn weigh_excluded(&mut self, problem: &Problem, objective: &Objective) -> Result<()> {
        let Some(best) = self.ranking.first() else { return Ok(()) };
        let failures = problem.failures.relaxed();
        let problems = (problem, &Problem { failures: &failures, ..problem.clone() });
        if !best.is_confident {
            let found = best_excluded(problems, objective, &best.action, |own, _| own.is_feasible().into())?;
            let least = self.ranking.iter().map(|own| own.probability).fold(normal::cdf(-WIDTH), f64::max);
            self.risky = found.filter(|(_, probability)| *probability > least).map(|(action, _)| action);
        } else if let Some((action, gain)) = self.excluded_gain(problems, objective)? {
            (self.risky, self.gain, self.is_good_enough) = (Some(action), gain, false);
        }
        Ok(())
    }

    /// An action that only the second problem allows, with its expected gain, if that alone forbids stopping.
    fn excluded_gain(&self, problems: (&Problem, &Problem), objective: &Objective) -> Result<Option<(Vec<f64>, f64)>> {
        if !self.is_good_enough || matches!(objective.criterion, Criterion::Margin(_)) {
            return Ok(None);
        }
        let gain = |own: Value, best: Value| f64::from(own.is_feasible()) * (own.utility - best.utility).max(0.0);
        let found = best_excluded(problems, objective, &self.ranking[0].action, gain)?;
        Ok(found.filter(|(_, gain)| *gain > self.gain_threshold))
    }

    /// An action that should be the next trial, whatever the policy: a risky one, or the recommended one, to confirm it
    /// or because it probably meets the limits.
    pub fn worth_running(&self, problem: &Problem, objective: &Objective) -> Option<&[f64]> {
        if let Some(risky) = &self.risky {
            return Some(risky);
        }
        let (best, options) = (self.ranking.first()?, problem.options);
        let is_promising = !objective.has_preference()
            && (options.promising_probability..options.stopping_probability).contains(&best.probability);
        (is_promising || (self.is_good_enough && !(problem.has_been_run)(&best.action))).then_some(&best.action)
    }
}

/// Judges the candidates in the order that their samples suggest, until enough are confidently feasible or the rest
/// are unlikely to be. The `optima` and the best tried actions are always judged.
fn shortlist(
    problem: &Problem,
    objective: &Objective,
    samples: &Samples,
    optima: &[Vec<f64>],
    is_whole: bool,
) -> Result<Vec<Ranked>> {
    let (averages, size) = (samples.averages(objective), problem.options.shortlist);
    // The samples' share is only an estimate of the probability, hence the margin.
    let is_plausible = |index: usize| averages[index].feasible_share >= 0.9;
    let promise = |&index: &usize| match averages[index] {
        Averages { value, .. } if is_plausible(index) => [1.0, 0.0, value.score],
        Averages { value, feasible_share, .. } => [feasible_share, value.nearness, value.score],
    };
    let mut order: Vec<usize> = (0..averages.len()).collect();
    order.sort_by(|a, b| better_first(&promise(a), &promise(b)));
    let tried = order.iter().filter(|&&index| problem.tried.contains(&samples.actions[index])).take(size);
    let required: Vec<usize> =
        order.iter().filter(|&&index| optima.contains(&samples.actions[index])).chain(tried).copied().collect();

    let (mut next, mut rest): (Vec<usize>, Vec<usize>) =
        order.iter().partition(|index| is_whole || required.contains(index));
    let (mut ranking, mut confident) = (Vec::new(), 0);
    loop {
        let first = next.len();
        next.extend(rest.drain(..size.min(rest.len())));
        let judge = |&index: &usize| Ranked::new(problem, objective, &samples.actions[index], averages[index]);
        let judged = next.par_iter().map(judge).collect::<Result<Vec<_>>>()?;
        confident += judged[first..].iter().filter(|own| own.is_confident && own.is_reliable).count();
        ranking.extend(judged);
        next.clear();
        if confident >= size || rest.first().is_none_or(|&index| !is_plausible(index)) {
            return Ok(ranking);
        }
    }
}

/// Judges any number of actions. Only those whose rank depends on samples are sampled, in affordable groups.
fn judge_all(
    problem: &Problem,
    objective: &Objective,
    actions: &[Vec<f64>],
    random: &mut Random,
) -> Result<Vec<Ranked>> {
    let judge = |action: &Vec<f64>| Ranked::new(problem, objective, action, Averages::default());
    let mut all = actions.par_iter().map(judge).collect::<Result<Vec<_>>>()?;
    let mut sampled: Vec<&mut Ranked> =
        all.iter_mut().filter(|own| own.is_confident && objective.policy.is_some()).collect();
    for group in sampled.chunks_mut(candidates::budget(problem, objective)) {
        let samples = Samples::draw(problem, objective, group.iter().map(|own| own.action.clone()).collect(), random)?;
        group.iter_mut().zip(samples.averages(objective)).for_each(|(own, averages)| own.sampled = averages);
    }
    Ok(all)
}

/// In a continuous space, the best confidently feasible point on the way from the best such optimum to a better one.
fn on_boundary(problem: &Problem, objective: &Objective, optima: &[Vec<f64>]) -> Result<Option<Vec<f64>>> {
    let space = problem.actions();
    if !space.is_continuous() || objective.constraints().is_empty() || objective.criterion == Criterion::Fragility {
        return Ok(None);
    }
    let judge = |action: &Vec<f64>| Ranked::new(problem, objective, action, Averages::default());
    let (mut inside, mut outside): (Vec<Ranked>, Vec<Ranked>) =
        optima.iter().map(judge).collect::<Result<Vec<_>>>()?.into_iter().partition(|own| own.is_confident);
    if inside.is_empty() && outside.iter().any(|own| own.probability > 0.5) {
        // The full posterior is much wider than the one that found the optima.
        let cautious = candidates::cautious_optimum(problem, objective, optima)?;
        inside.extend(cautious.as_ref().map(judge).transpose()?.filter(|own| own.is_confident));
    }
    sort(objective, &mut inside);
    sort(objective, &mut outside);
    let Some(mut inside) = inside.into_iter().next() else { return Ok(None) };
    let is_better =
        |own: &Ranked| own.at_means.score > inside.at_means.score && space.shares_names(&own.action, &inside.action);
    let Some(mut outside) = outside.into_iter().find(is_better) else { return Ok(None) };
    for _ in 0..BISECTIONS {
        let halfway: Vec<f64> = inside.action.iter().zip(&outside.action).map(|(a, b)| 0.5 * (a + b)).collect();
        let Some(halfway) = space.region().repair(&halfway, &[]) else { break };
        let halfway = judge(&problem.rounded(&halfway))?;
        *(if halfway.is_confident { &mut inside } else { &mut outside }) = halfway.clone();
    }
    Ok(Some(inside.action))
}

/// The stopping rule.
struct Judge<'a> {
    problem: &'a Problem<'a>,
    objective: &'a Objective,
    /// In standard deviations of the results.
    negligible_gain: f64,
}

impl<'a> Judge<'a> {
    /// Once a binding limit is known better than its noise, only replicates narrow the safety margin, as 1/√n. Most of
    /// the expected gain is then beyond the reach of any affordable number of trials, so more of it is negligible.
    fn new(problem: &'a Problem<'a>, objective: &'a Objective, best: Option<&Ranked>) -> Result<Self> {
        let (options, mut needs_replicates) = (problem.options, false);
        if let Some(best) = best.filter(|_| objective.has_preference() && !objective.constraints().is_empty()) {
            let slices = slices_at(problem, &problem.posteriors, &best.action, |_| Some(Band::Joint(1.0)))?;
            for limit in objective.constraints() {
                let (output, own) = (&problem.outputs[limit.output], slices[limit.output].expectation);
                let noise_std = output.marginals.noise_std(&best.action)?;
                let is_binding = limit.margin(problem, own.mean) * output.spread < 2.0 * noise_std;
                needs_replicates |= is_binding && own.std < 0.5 * noise_std;
            }
        }
        let negligible_gain =
            if needs_replicates { options.negligible_gain_of_replicates } else { options.negligible_gain };
        Ok(Self { problem, objective, negligible_gain })
    }

    fn gain_threshold(&self, ranked: &Ranked) -> f64 {
        let unit = match self.objective.criterion {
            Criterion::Preference(index) => {
                let (output, warp) = (&self.problem.outputs[index], self.problem.outputs[index].link.warp);
                output.spread * warp.slope(warp.modelled(ranked.means[index]))
            }
            _ => 1.0,
        };
        self.negligible_gain * unit
    }

    /// With a preference the optimum lies on the boundary of the confidently feasible actions, so that level suffices.
    fn passes(&self, ranked: &Ranked) -> bool {
        ranked.is_confident
            && (self.objective.has_preference() || ranked.probability >= self.problem.options.stopping_probability)
            && ranked.sampled.gain <= self.gain_threshold(ranked)
    }

    /// Moves the best action that passes to the front. Every trial moves the optimum a little, so an action that has
    /// been run takes its place, if it also passes and has at most twice the expected regret.
    fn promote(&self, ranking: &mut [Ranked], own_choice: Option<&[f64]>) {
        let own = ranking.iter().position(|own| Some(&own.action[..]) == own_choice);
        let is_eligible = |own: &Ranked| self.passes(own) && own.is_reliable == ranking[0].is_reliable;
        let Some(mut best) = own.or_else(|| ranking.iter().position(is_eligible)) else { return };
        let has_been_run = |ranked: &Ranked| (self.problem.has_been_run)(&ranked.action);
        if self.passes(&ranking[best]) && !has_been_run(&ranking[best]) {
            let most = 2.0 * ranking[best].sampled.regret;
            let is_as_good = |other: &Ranked| self.passes(other) && other.sampled.regret <= most && has_been_run(other);
            best = ranking.iter().position(is_as_good).unwrap_or(best);
        }
        ranking[..=best].rotate_right(1);
    }
}
