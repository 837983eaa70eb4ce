//! Several trials at once. Each is chosen with the earlier ones treated as pending.

use super::actions::{beside, check_allowed, rounded};
use super::contexts::{gains, least_tried};
use super::options::AdviceOptions;
use super::problem::{self, Posed, round_inputs};
use super::start::spread;
use crate::engine::{Learner, Problem, Proposer, Taken, by_confidence_bound};
use crate::error::{Result, ensure};
use crate::math::surrogate::GridPosterior;
use crate::math::{first_greatest, weighted_sum};
use crate::study::model::{Fitted, SingleResult};

#[derive(Debug, Clone, PartialEq)]
pub struct Proposal {
    pub action: Vec<f64>,
    /// The context to set, if contexts are chosen.
    pub context: Option<Vec<f64>>,
}

impl Proposal {
    /// `context` is the index of a declared one.
    fn new(Fitted { study, .. }: &Fitted, action: Vec<f64>, context: Option<usize>) -> Self {
        Self {
            action,
            context: context.map(|index| study.with_zero_offsets(study.declared_contexts.point(index).coordinates)),
        }
    }

    /// Whether it repeats a pending trial, or an action whose results are known exactly.
    pub fn is_repeat(&self, fitted: &Fitted, spent: &[&[f64]]) -> bool {
        let mut pending = fitted.sheet.pending();
        spent.contains(&&self.action[..])
            || pending
                .any(|trial| trial.action == self.action && (self.context.is_none() || trial.context == self.context))
    }

    /// By goal, what this very trial should give: at exactly its action, and in its own context if it has one.
    pub fn predicted(&self, fitted: &Fitted) -> Result<Vec<SingleResult>> {
        let (study, mut weights) = (fitted.study, vec![0.0; fitted.study.contexts.count()]);
        match &self.context {
            Some(context) => weights[study.contexts.nearest(context)] = 1.0,
            None => {
                let exact =
                    study.contexts.nearest(&study.with_zero_offsets(study.declared_contexts.point(0).coordinates));
                let cells = weights.iter_mut().skip(exact).step_by(study.tolerances.count());
                cells.zip(declared_weights(fitted)).for_each(|(cell, weight)| *cell = weight);
            }
        }
        fitted.outcomes.iter().map(|outcome| outcome.single_result(&self.action, &weights)).collect()
    }

    /// A trial is run at exactly its action, so no tolerance applies.
    pub fn success_chance(&self, fitted: &Fitted) -> f64 {
        let declared = &fitted.study.declared_contexts;
        let by_context = fitted.failures.by_context(&self.action, declared.count());
        match &self.context {
            Some(context) => by_context[declared.nearest(context)],
            None => weighted_sum(&declared_weights(fitted), &by_context).min(1.0),
        }
    }
}

/// The reference distribution over the declared contexts, without offsets.
fn declared_weights(fitted: &Fitted) -> Vec<f64> {
    fitted.reference().weights().chunks(fitted.study.tolerances.count()).map(|own| own.iter().sum()).collect()
}

/// Up to `count` different trials: the rest of the initial design (`start`) or an action to be `repeated`, and then
/// those that the policy chooses. The batch ends early once every action is proposed, pending or `spent`.
pub fn fill(
    fitted: &Fitted,
    posed: &Posed,
    learners: &mut [Learner],
    start: &mut Vec<Vec<f64>>,
    repeated: Option<&[f64]>,
    spent: &[&[f64]],
    count: usize,
) -> Result<Vec<Proposal>> {
    let study = fitted.study;
    let mut batch = Batch { proposals: Vec::new(), start, spent };
    if let Some(action) = repeated {
        let gains = || {
            Ok::<_, crate::Error>(first_greatest(
                &gains(fitted, &posed.problem, learners, action, &[action.to_vec()])?[0],
            ))
        };
        batch.proposals.push(Proposal::new(fitted, action.to_vec(), study.chooses_contexts.then(gains).transpose()?));
        batch.tell(learners);
    }
    if study.same_in_batch.is_empty() || count == 1 {
        batch.extend(fitted, posed, learners, count)?;
        return Ok(batch.proposals);
    }
    // The first trial sets the parameters that all must share.
    batch.extend(fitted, posed, learners, 1)?;
    let first = batch.proposals[0].action.clone();
    let held = study.with_actions(study.actions.holding(&study.same_in_batch, &first));
    let (held, mut learners) = fitted.with_actions_of(&held)?;
    let posed = problem::pose(&held, &learners, posed.aim)?;
    batch.tell(&mut learners);
    if !batch.start.is_empty() {
        let taken: Vec<&[f64]> = held.sheet.trials.iter().map(|trial| &trial.action[..]).chain([&first[..]]).collect();
        let rest = spread(&held, &posed.problem, &taken, batch.start.len().min(count) - 1, AdviceOptions::default());
        batch.start.splice(1.., rest);
    }
    batch.extend(&held, &posed, &mut learners, count)?;
    Ok(batch.proposals)
}

struct Batch<'a> {
    proposals: Vec<Proposal>,
    start: &'a mut Vec<Vec<f64>>,
    spent: &'a [&'a [f64]],
}

impl Batch<'_> {
    fn tell(&self, learners: &mut [Learner]) {
        for Proposal { action, context } in &self.proposals {
            learners.iter_mut().for_each(|learner| learner.tell_pending(action, context.as_deref()));
        }
    }

    fn contexts(&self) -> Vec<&[f64]> {
        self.proposals.iter().filter_map(|own| own.context.as_deref()).collect()
    }

    fn taken<'s>(&'s self, fitted: &'s Fitted) -> Taken<'s> {
        let actions =
            fitted.sheet.pending().map(|trial| &trial.action).chain(self.proposals.iter().map(|own| &own.action));
        Taken { pending: actions.map(Vec::as_slice).collect(), spent: self.spent }
    }

    fn extend(&mut self, fitted: &Fitted, posed: &Posed, learners: &mut [Learner], count: usize) -> Result<()> {
        let (study, mut proposer) = (fitted.study, Proposer::new(&posed.problem, &posed.objective, &posed.decision));
        while self.proposals.len() < count {
            let (action, context) = match self.start.get(self.proposals.len()) {
                Some(action) => (
                    action.clone(),
                    study.chooses_contexts.then(|| least_tried(fitted, &posed.problem, action, &self.contexts())),
                ),
                None => {
                    let action = self.next_action(fitted, posed, &mut proposer, learners)?;
                    check_allowed(study, [&action])?;
                    self.most_informative(fitted, &posed.problem, learners, action)?
                }
            };
            let proposal = Proposal::new(fitted, action, context);
            if !self.proposals.is_empty()
                && (self.proposals.contains(&proposal) || proposal.is_repeat(fitted, self.spent))
            {
                break;
            }
            learners.iter_mut().for_each(|learner| learner.tell_pending(&proposal.action, proposal.context.as_deref()));
            self.proposals.push(proposal);
        }
        Ok(())
    }

    fn next_action(
        &self,
        fitted: &Fitted,
        posed: &Posed,
        proposer: &mut Proposer,
        learners: &mut [Learner],
    ) -> Result<Vec<f64>> {
        let (study, taken) = (fitted.study, self.taken(fitted));
        if !study.has_default_policy && study.has_one_reward() && posed.windows.is_none() {
            return self.policy_choice(fitted, &mut learners[0]);
        }
        let believed = learners.iter().map(|learner| learner.fantasised(fitted.reference().weights()));
        let believed = believed.collect::<Result<Vec<_>>>()?;
        let believed = believed.iter().map(|own| &**own as &dyn GridPosterior).collect();
        if let Some(windows) = &posed.windows {
            return windows.next_trial(&posed.problem, &posed.objective, believed, &taken);
        }
        if study.has_default_policy {
            return proposer.next(believed, &taken);
        }
        // The policy's score of each goal is combined by the objective.
        let objective = posed.objective.clone().for_trials(&study.policy);
        let band = study.policy.exploration.band(learners[0].beta());
        by_confidence_bound(&posed.problem, &objective, believed, band, &taken)
    }

    /// The choice of a policy that the study names, as in an experiment.
    fn policy_choice(&self, fitted: &Fitted, learner: &mut Learner) -> Result<Vec<f64>> {
        let (study, inputs) = (fitted.study, round_inputs(fitted, self.proposals.len() - self.start.len()));
        // In a continuous space, avoiding an action closes its surroundings too, so only a repeat is avoided.
        if !study.actions.is_continuous() {
            self.spent.iter().for_each(|action| _ = learner.avoid(action));
        }
        loop {
            let choice = learner.ask(inputs)?;
            ensure!(
                choice.context.is_none(),
                "a study chooses its contexts itself; leave `context` out of what the policy returns"
            );
            let action = rounded(study, choice.point(&study.actions)?.coordinates);
            if !(self.spent.contains(&&action[..]) && learner.avoid(&action)) {
                return Ok(action);
            }
        }
    }

    /// The trial that tells most about an action, with the index of its context if contexts are chosen. Under a
    /// tolerance, the action's worth depends on its surroundings too, so the trial may lie beside it.
    fn most_informative(
        &self,
        fitted: &Fitted,
        problem: &Problem,
        learners: &[Learner],
        action: Vec<f64>,
    ) -> Result<(Vec<f64>, Option<usize>)> {
        let study = fitted.study;
        let mut trials = vec![action.clone()];
        if study.tolerances.any() {
            let Taken { pending, spent } = self.taken(fitted);
            let beside = beside(fitted, &action).into_iter().filter(|own| problem.is_safe(own));
            trials.extend(beside.filter(|trial| !pending.contains(&&trial[..]) && !spent.contains(&&trial[..])));
        } else if !study.chooses_contexts {
            return Ok((action, None));
        }
        let (gains, weights) = (gains(fitted, problem, learners, &action, &trials)?, declared_weights(fitted));
        let worth = |gains: &Vec<f64>| {
            if study.chooses_contexts { gains[first_greatest(gains)] } else { weighted_sum(&weights, gains) }
        };
        let best = first_greatest(&gains.iter().map(worth).collect::<Vec<_>>());
        Ok((trials.swap_remove(best), study.chooses_contexts.then(|| first_greatest(&gains[best]))))
    }
}
