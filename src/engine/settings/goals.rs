//! The `goals` setting of an experiment.

use super::{Exploration, Model, PolicySettings};
use crate::engine::plugin::{Adoption, Registry, Score};
use crate::engine::target::Target;
use crate::engine::value::Value;
use crate::error::{Result, ensure};
use crate::math::space::Space;

/// The first goal gives the *reward*: its output, negated if lower is better. The default has no goals.
#[derive(Default)]
pub struct Goals {
    /// The preferred goal comes first.
    pub targets: Vec<Target>,
    pub names: Vec<String>,
    /// By goal, the experiment's model with the goal's changes.
    models: Vec<Model>,
    pub settings: Value,
}

impl Goals {
    pub fn read(
        given: &Value,
        shared: &Model,
        registry: &Registry,
        (actions, contexts): (&Space, &Space),
    ) -> Result<Self> {
        let mut goals = Target::read_all(given, &["model"], |target, fields| {
            Ok((target, fields.read("model", |changes| shared.changed(changes, registry, actions, contexts))?))
        })?;
        goals.sort_by_key(|(target, _)| target.prefer.is_none());
        let (targets, models): (Vec<Target>, _) = goals.into_iter().unzip();
        let names = targets.iter().map(|target| target.column.clone()).collect();
        Ok(Self { targets, names, models, settings: given.clone() })
    }

    /// The number of values that an evaluation gives.
    pub fn outputs(&self) -> usize {
        self.targets.len().max(1)
    }

    /// Turns the first output into the reward.
    pub fn sign(&self) -> f64 {
        self.targets.first().map_or(1.0, |first| first.direction().sign())
    }

    pub fn are_several(&self) -> bool {
        Target::are_several(&self.targets)
    }

    pub fn has_preference(&self) -> bool {
        self.targets.first().is_some_and(|first| first.prefer.is_some())
    }

    /// Whether the noise-free outputs define a best action.
    pub fn have_optimum(&self) -> bool {
        self.has_preference() && self.targets.iter().all(|target| target.reliability.is_none())
    }

    pub fn has_bounds(&self) -> bool {
        self.targets.iter().any(|target| !target.bounds.is_empty())
    }

    /// The bound of a single one-sided goal, as a threshold for the reward.
    pub fn tau(&self) -> Option<f64> {
        Some(self.targets.first().filter(|_| !self.are_several())?.threshold()?.tau())
    }

    /// Gives a policy a model for each output, and checks that it can pursue these goals.
    pub fn apply(&self, policy: &mut PolicySettings, registry: &Registry, spaces: (&Space, &Space)) -> Result<()> {
        let outputs = self.models.iter().map(|model| policy.for_output(model, registry, spaces).map(Some));
        policy.outputs = outputs.collect::<Result<_>>()?;
        let Some(Some(first)) = policy.outputs.first() else { return Ok(()) };
        policy.model = first.model.clone();
        policy.model.fixed.mean = first.model.fixed.mean.map(|mean| self.sign() * mean);
        if self.sign() > 0.0 {
            policy.outputs[0] = None;
        }
        if !self.are_several() {
            return Ok(());
        }
        let name = &policy.label;
        ensure!(
            policy.score.is_some() || !policy.needs_tau,
            "`{name}` needs a single threshold, which these goals do not give; \
             use suggest, robos, so, drbo, wrbo, cvar or your own policy"
        );
        ensure!(
            !(self.has_preference() && matches!(policy.score, Some(Score::Fragility(_)))),
            "`{name}` minimises fragility against bounds, but `prefer` optimises an output; use suggest, so, drbo, \
             wrbo or cvar, or remove `prefer`"
        );
        ensure!(
            policy.score.is_none() || policy.exploration != Exploration::Thompson,
            "Thompson sampling does not support several goals in `{name}`; set `exploration` to joint or ucb"
        );
        policy.needs_tau = false;
        Ok(())
    }

    /// A note if a policy has no rule for several goals, and is not the user's own.
    pub fn note(&self, policy: &PolicySettings) -> Option<String> {
        let has_rule = policy.score.is_some() || matches!(policy.adoption, Adoption::Posterior | Adoption::Returned);
        (self.are_several() && !has_rule)
            .then(|| format!("`{}` chooses its trials without regard to the bounds of `goals`", policy.label))
    }
}
