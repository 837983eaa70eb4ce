//! A study's rules, applied to an experiment's posteriors.

use std::collections::HashSet;
use std::sync::Arc;

use super::knowledge::Knowledge;
use crate::engine::decision::{
    Computed, Decision, DecisionOptions, Evidence, FormulaInput, Goals, Limit, Objective, Origin, Output, Preference,
    Problem, Proposer, ResultMarginals, SafeTrial, Safety, Scope, Taken, by_confidence_bound, margins, observable,
    spread,
};
use crate::engine::plugin::{Belief, Choice, RoundInputs};
use crate::engine::settings::PolicySettings;
use crate::engine::target::Target;
use crate::error::Result;
use crate::math::point_key;
use crate::math::surrogate::GridPosterior;

/// The fewest results from which a model may judge what is safe.
const FEWEST_FOR_SAFETY: usize = 5;

impl Knowledge {
    /// The next trial. Its score is the expected gain of the stopping rule.
    pub fn suggested_trial(&self, inputs: RoundInputs) -> Result<Choice> {
        self.pose(inputs, None, |problem, objective| {
            let (taken, decision) = (self.taken(), Decision::new(problem, &objective, Scope::Best, &[], None)?);
            let action = match decision.worth_running(problem, &objective).filter(|own| !taken.pending.contains(own)) {
                Some(action) => action.to_vec(),
                None => Proposer::new(problem, &objective, &decision).next(problem.posteriors.clone(), &taken)?,
            };
            Ok(choice(problem, action, decision.gain))
        })
    }

    /// The next trial of a policy that scores one output, when there are several goals.
    pub fn scored_trial(&self, inputs: RoundInputs, policy: &PolicySettings, beta: f64) -> Result<Choice> {
        self.pose(inputs, Some(policy), |problem, objective| {
            let (objective, band) = (objective.for_trials(policy), policy.exploration.band(beta));
            let action = by_confidence_bound(problem, &objective, problem.posteriors.clone(), band, &self.taken())?;
            Ok(choice(problem, action, f64::NAN))
        })
    }

    pub fn suggested_recommendation(&self, inputs: RoundInputs, policy: &PolicySettings) -> Result<Option<Vec<f64>>> {
        self.pose(inputs, Some(policy), |problem, objective| {
            let decision = Decision::new(problem, &objective, Scope::Best, &[], None)?;
            Ok(decision.ranking.first().map(|best| best.action.clone()))
        })
    }

    fn taken(&self) -> Taken<'_> {
        Taken { pending: self.avoided.iter().map(Vec::as_slice).collect(), spent: &[] }
    }

    /// States the problem, with the objective of a `policy` or else the default one.
    fn pose<T>(
        &self,
        inputs: RoundInputs,
        policy: Option<&PolicySettings>,
        then: impl FnOnce(&Problem, Objective) -> Result<T>,
    ) -> Result<T> {
        let others = inputs.outputs.models.iter().skip(1).flatten().map(|(belief, _)| &**belief);
        let beliefs: Vec<&dyn Belief> = [self as &dyn Belief].into_iter().chain(others).collect();
        let posteriors: Vec<&dyn GridPosterior> = beliefs.iter().map(|belief| belief.posterior()).collect();
        let goals = goals(inputs.outputs.goals);
        let (limits, preferences) = match inputs.outputs.goals {
            [] if inputs.tau.is_nan() => (Vec::new(), vec![Preference { output: 0, sign: 1.0 }]),
            [] => (vec![Limit { output: 0, sign: 1.0, tau: inputs.tau }], Vec::new()),
            _ => (goals.limits(|_| true), goals.preferences()),
        };
        let outputs = outputs(&beliefs, &posteriors, &goals, &limits);
        let (tried, mut seen) = (|| self.history.iter().filter(|trial| trial.observation.is_some()), HashSet::new());
        let mut problem = Problem {
            registry: &self.registry,
            posteriors: posteriors.clone(),
            outputs,
            reference: inputs.reference,
            safe: None,
            evidence: Evidence::Full,
            failures: &self.failures.model,
            tried: tried().map(|trial| trial.x.to_vec()).filter(|own| seen.insert(point_key(own))).collect(),
            is_observable: observable(self.posterior.contexts(), self.history.iter().map(|trial| trial.c)),
            has_been_run: Arc::new(|action| tried().any(|trial| trial.x == action)),
            seed: (self.seed, self.history.len()),
            options: DecisionOptions::default(),
        };
        if inputs.outputs.goals.iter().any(|goal| goal.is_safe) {
            let proven =
                Problem { posteriors: beliefs.iter().map(|belief| belief.proven()).collect(), ..problem.clone() };
            let trials = safe_trials(&proven, &beliefs, &goals);
            problem.safe = Some(Arc::new(Safety::new(
                proven,
                &goals,
                &trials,
                tried().map(|own| own.c.to_vec()).collect(),
                tried().count() >= FEWEST_FOR_SAFETY,
            )?));
        }
        let objective = Objective::new(&problem, limits, preferences, policy);
        then(&problem, objective)
    }
}

/// The trials that kept within the `safe` bounds. The user vouches for the first, whatever its noise.
fn safe_trials<'a>(problem: &Problem, beliefs: &[&'a dyn Belief], goals: &Goals) -> Vec<SafeTrial<'a>> {
    let trial = |index: usize| {
        let result = |goal: usize| Some(goals.0[goal].1 * beliefs[goal].history().record(index).observation?);
        let record = beliefs[0].history().record(index);
        let margin =
            goals.safety_margin(problem, result).filter(|margin| *margin >= 0.0).or((index == 0).then_some(0.0))?;
        Some(SafeTrial { action: record.x, context: record.c, margin })
    };
    (0..beliefs[0].history().len()).filter_map(trial).collect()
}

/// The outputs of the goals, or else the reward alone. A formula takes the place of its output's own surrogate model.
fn outputs<'a>(
    beliefs: &[&dyn Belief],
    posteriors: &[&'a dyn GridPosterior],
    goals: &Goals<'a>,
    limits: &[Limit],
) -> Vec<Output<'a>> {
    let rewards = |index: usize| beliefs[index].history().iter().filter_map(|trial| trial.observation);
    let input = |index: usize| FormulaInput {
        marginals: Arc::new(posteriors[index]),
        link: beliefs[index].link(),
        sign: goals.0[index].1,
        observed: rewards(index).map(|reward| goals.0[index].1 * reward).collect(),
        range: [f64::NEG_INFINITY, f64::INFINITY],
    };
    let (spaces, mut outputs, mut shares) =
        ([posteriors[0].actions(), posteriors[0].contexts()], Vec::new(), Vec::new());
    for (index, belief) in beliefs.iter().enumerate() {
        let limit = limits.iter().find(|own| own.output == index).map_or(f64::NAN, |own| own.sign * own.tau);
        let computed = goals.0.get(index).and_then(|&(goal, sign)| Computed::new(goal, sign, spaces, input));
        let (marginals, origin, link, spread): (Arc<dyn ResultMarginals>, _, _, _) = match computed {
            Some(computed) => {
                let (link, spread) = computed.scale(limit);
                (Arc::new(computed.clone()), Origin::Formula(computed), link, spread)
            }
            None => {
                let link = belief.link();
                let values: Vec<f64> = rewards(index).map(|reward| link.warp.modelled(reward)).collect();
                (Arc::new(posteriors[index]), Origin::Model, link, spread(&values, link.warp.modelled(limit)))
            }
        };
        outputs.push(Output { origin, marginals: marginals.clone(), link, spread });
        if let Some(required) = goals.0.get(index).and_then(|(goal, _)| goal.reliability) {
            shares.push(margins((index, &outputs[index]), marginals, goals.bounds(index), required));
        }
    }
    outputs.extend(shares);
    outputs
}

/// Only the first output is modelled as a reward. The others keep their own sign.
fn goals(targets: &[Target]) -> Goals<'_> {
    let sign = |index: usize| if index == 0 { targets[0].direction().sign() } else { 1.0 };
    Goals(targets.iter().enumerate().map(|(index, target)| (target, sign(index))).collect())
}

fn choice(problem: &Problem, action: Vec<f64>, score: f64) -> Choice {
    match problem.actions().locate(&action).index {
        Some(index) => Choice::new(index, score),
        None => Choice::at(action, score),
    }
}
