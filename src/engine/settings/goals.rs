//! The `goals` setting of an experiment.

use super::{Exploration, Model, PolicySettings};
use crate::engine::plugin::{Adoption, Registry, Score};
use crate::engine::target::Target;
use crate::engine::value::{Fields, Value};
use crate::error::{Result, ensure};
use crate::math::space::Space;

/// The first goal gives the *reward*: its output, negated if lower is better. The default has no goals.
#[derive(Default)]
pub struct Goals {
    /// The preferred goals come first.
    pub targets: Vec<Target>,
    pub names: Vec<String>,
    /// The names of the outputs that the environment gives.
    measured: Vec<String>,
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
        let named = [with_column_names(actions, "x"), with_column_names(contexts, "c")];
        let names = |space: &Space| space.dimensions().iter().map(|axis| axis.name.clone()).collect::<Vec<_>>();
        let mut goals = Target::read_all(given, &["model"], [&names(&named[0]), &names(&named[1])])?;
        goals.sort_by_key(|(target, _)| target.prefer.is_none());
        let model = |(target, fields): &(Target, Fields)| {
            let model = fields.read("model", |changes| shared.changed(changes, registry, actions, contexts));
            model.map_err(|error| error.in_setting(&target.column))
        };
        let models = goals.iter().map(model).collect::<Result<_>>()?;
        let mut targets: Vec<Target> = goals.into_iter().map(|(target, _)| target).collect();
        Target::compile_all(targets.iter_mut().collect(), &named[0], &named[1])?;
        let names = targets.iter().map(|target| target.column.clone()).collect();
        let measured = targets.iter().filter(|own| own.formula.is_none()).map(|own| own.column.clone()).collect();
        Ok(Self { targets, names, measured, models, settings: given.clone() })
    }

    /// Writes each goal's output at a point. `measure` writes those with the given names, and formulas give the rest.
    pub fn evaluate(
        &self,
        (actions, contexts): (&Space, &Space),
        (action, context): (&[f64], &[f64]),
        values: &mut [f64],
        measure: impl FnOnce(&[String], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let mut measured = vec![0.0; self.measured.len()];
        measure(&self.measured, &mut measured)?;
        let slots = self.targets.iter().zip(&mut *values).filter(|(target, _)| target.formula.is_none());
        slots.zip(measured).for_each(|((_, value), measured)| *value = measured);
        for (index, formula) in
            self.targets.iter().enumerate().filter_map(|(at, own)| Some((at, own.formula.as_ref()?)))
        {
            let mut variables = formula.variables(&actions.reached(action, contexts, context), context);
            let results = formula.results.iter().map(|&goal| values[goal]);
            values[index] = formula.at(&mut variables, results).unwrap_or(f64::NAN);
        }
        Ok(())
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

    fn has_front(&self) -> bool {
        self.targets.get(1).is_some_and(|second| second.prefer.is_some())
    }

    /// Whether the noise-free outputs define a best action.
    pub fn have_optimum(&self) -> bool {
        self.has_preference() && !self.has_front() && self.targets.iter().all(|target| target.reliability.is_none())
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
            policy.score.is_none() || !self.has_front(),
            "`{name}` optimises a single output, but several have `prefer`; use suggest or your own policy"
        );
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

/// A formula cannot name a numbered parameter, so it uses the name of that parameter's column, such as `x_0`.
fn with_column_names(space: &Space, prefix: &str) -> Space {
    let mut dimensions = space.dimensions().to_vec();
    for axis in dimensions.iter_mut().filter(|axis| axis.name.parse::<usize>().is_ok()) {
        axis.name = format!("{prefix}_{}", axis.name);
    }
    space.clone().with_dimensions(dimensions)
}
