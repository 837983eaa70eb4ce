//! A study's default rule, applied to an experiment's posterior.

use std::collections::HashSet;
use std::sync::Arc;

use super::knowledge::Knowledge;
use crate::engine::decision::{
    Decision, DecisionOptions, Limit, Objective, Output, Problem, Proposer, Scope, Taken, observable, spread,
};
use crate::engine::plugin::{Belief, Choice, RoundInputs};
use crate::error::Result;
use crate::math::point_key;

impl Knowledge {
    /// The next trial. Its score is the expected gain of the stopping rule.
    pub fn suggested_trial(&self, inputs: RoundInputs) -> Result<Choice> {
        self.decide(inputs, |problem, objective, decision| {
            let taken = Taken { pending: self.avoided.iter().map(Vec::as_slice).collect(), spent: &[] };
            let action = match decision.worth_running(problem, objective).filter(|own| !taken.pending.contains(own)) {
                Some(action) => action.to_vec(),
                None => Proposer::new(problem, objective, decision).next(vec![&*self.posterior], &taken)?,
            };
            Ok(match problem.actions().locate(&action).index {
                Some(index) => Choice::new(index, decision.gain),
                None => Choice::at(action, decision.gain),
            })
        })
    }

    pub fn suggested_recommendation(&self, inputs: RoundInputs) -> Result<Option<Vec<f64>>> {
        self.decide(inputs, |_, _, decision| Ok(decision.ranking.first().map(|best| best.action.clone())))
    }

    fn decide<T>(
        &self,
        inputs: RoundInputs,
        then: impl FnOnce(&Problem, &Objective, &Decision) -> Result<T>,
    ) -> Result<T> {
        let (link, mut seen) = (self.link(), HashSet::new());
        let results = || self.history.iter().filter_map(|trial| Some((trial.x, trial.observation?)));
        let values: Vec<f64> = results().map(|(_, reward)| link.warp.modelled(reward)).collect();
        let spread = spread(&values, link.warp.modelled(inputs.tau));
        let problem = Problem {
            registry: &self.registry,
            outputs: vec![Output { posterior: &*self.posterior, marginals: &self.posterior, link, spread }],
            reference: inputs.reference,
            failures: &self.failures.model,
            tried: results().map(|(action, _)| action.to_vec()).filter(|own| seen.insert(point_key(own))).collect(),
            is_observable: observable(self.posterior.contexts(), self.history.iter().map(|trial| trial.c)),
            has_been_run: Arc::new(|action| results().any(|(tried, _)| tried == action)),
            seed: (self.seed, self.history.len()),
            options: DecisionOptions::default(),
        };
        let objective = match inputs.tau {
            tau if tau.is_nan() => Objective::highest(0),
            tau => Objective::robust(&problem, vec![Limit { output: 0, sign: 1.0, tau }]),
        };
        then(&problem, &objective, &Decision::new(&problem, &objective, Scope::Best, &[], None)?)
    }
}
