//! A study's policy and model, whose defaults differ from an experiment's.

use super::goal::{Goal, are_one_reward, measured};
use crate::engine::{
    DistanceSettings, Exploration, Fields, Model, OwnReference, PolicySettings, Registry, Score, Value,
};
use crate::error::{Error, Result, ensure};
use crate::math::space::Space;

/// A study is judged by its final recommendation, not by cumulative regret, so its β does not decay.
const DEFAULT_BETA: f64 = 2.0;
/// Each trial sees only one context, so more exploration stops a few unlucky trials from hiding the best action.
const DEFAULT_BETA_WITH_CONTEXTS: f64 = 3.0;

/// The parts of a study that determine which policies are valid, and their defaults.
pub struct Setting<'a> {
    pub goals: &'a [Goal],
    pub actions: &'a Space,
    pub contexts: &'a Space,
    pub has_contexts: bool,
    /// False if only one context is possible.
    pub can_shift: bool,
    pub measure: &'a DistanceSettings,
}

impl Setting<'_> {
    pub fn read_policy(&self, fields: Fields, registry: &Registry) -> Result<PolicySettings> {
        let model = fields.read("model", |given| self.read_model(given, registry))?;
        // Only a confidence bound has a β, so giving one selects such a policy.
        let usual = match fields.read("model", |given| Ok(given.get("beta").is_some()))? {
            false => &registry.rules.default,
            true if self.has_preference() => &registry.rules.greatest_expectation,
            true => &registry.rules.least_fragile,
        };
        fields.read("policy", |given| {
            let mut settings = self.with_defaults(given, usual, registry)?;
            let read = |settings: &Value| {
                let mut policy = PolicySettings::read(settings, registry, &model, self.actions, self.contexts)?;
                ensure!(
                    !policy.sees_true_shift,
                    "the true shift of a real experiment is unknown; give `radius`, not `radius_scale`"
                );
                policy.check_solvers(registry, self.measure)?;
                policy.score = policy.probe(self.contexts, self.measure, registry)?;
                Ok::<_, Error>(policy)
            };
            let mut policy = read(&settings)?;
            self.check(&policy, registry)?;
            // With one context all feasible actions tie on fragility, so use `so` instead.
            if !self.can_shift
                && matches!(policy.score, Some(Score::Fragility(_)))
                && policy.exploration == Exploration::Joint
            {
                let common = registry.common_settings(&policy.settings)?;
                let adoption = policy.adoption;
                settings = Value::map([("name", registry.rules.greatest_expectation.clone())]);
                for (key, value) in common.entries() {
                    settings.set(key, value.clone());
                }
                policy = read(&settings)?;
                policy.adoption = adoption;
            }
            policy.model = policy.model.with_default_trend();
            let mean = &mut policy.model.fixed.mean;
            *mean = mean.map(|mean| self.goals[0].direction().sign() * mean);
            Ok(policy)
        })
    }

    fn read_model(&self, given: &Value, registry: &Registry) -> Result<Model> {
        let model = Model::read(&self.for_engine(given)?, registry, self.actions, self.contexts)?;
        if given.get("beta").is_none() && model.is_fitted() {
            let beta = if self.can_shift { DEFAULT_BETA_WITH_CONTEXTS } else { DEFAULT_BETA };
            return model.changed(&Value::map([("beta", beta.into())]), registry, self.actions, self.contexts);
        }
        Ok(model)
    }

    /// Adapts `model` for the engine. Without contexts, per-parameter lists need an entry for the placeholder context.
    fn for_engine(&self, model: &Value) -> Result<Value> {
        let has_unit = |key: &&str| model.get(key).and_then(Value::as_number).is_some_and(|number| number != 0.0);
        if let Some(key) = ["mean", "signal_std", "noise_std"].into_iter().find(has_unit)
            && measured(self.goals).len() > 1
        {
            return Err(Error::new(
                "the goals have different units, so one value cannot apply to all of them; remove it",
            )
            .in_setting(key));
        }
        let mut model = model.clone();
        for (key, placeholder) in [("lengthscale", Value::Number(1.0)), ("scale", Value::Null)] {
            if let (Some(Value::List(items)), false) = (model.get(key), self.has_contexts) {
                let (found, columns) = (items.len(), self.actions.dimensions().len());
                if found != columns {
                    let remedy = format!(
                        "found {found} entries for {columns} parameters; give a single value, or one per parameter"
                    );
                    return Err(Error::new(remedy).in_setting(key));
                }
                model.set(key, Value::List([&items[..], &[placeholder]].concat()));
            }
        }
        Ok(model)
    }

    fn with_defaults(&self, given: &Value, usual: &Value, registry: &Registry) -> Result<Value> {
        let mut settings = match given {
            Value::Null => Value::map([("name", usual.clone())]),
            Value::Text(_) => Value::map([("name", given.clone())]),
            _ => given.clone(),
        };
        if let Some(own) = settings.get("model") {
            let own = self.for_engine(own).map_err(|error| error.in_setting("model"))?;
            settings.set("model", own);
        }
        // An error that concerns no particular setting, such as an unknown policy, points at the name.
        let at_name = |error: Error| if error.innermost_key().is_none() { error.at_key("name") } else { error };
        let (_, resolved) = registry.create_policy(&settings, 0).map_err(at_name)?;
        if settings.get("exploration").is_none() && registry.common_settings(&resolved)?.get("exploration").is_some() {
            settings.set("exploration", "joint".into());
        }
        Ok(settings)
    }

    fn has_preference(&self) -> bool {
        self.goals.iter().any(|goal| goal.prefer.is_some())
    }

    fn check(&self, policy: &PolicySettings, registry: &Registry) -> Result<()> {
        let (name, is_one_reward) = (&policy.label, are_one_reward(self.goals));
        ensure!(
            self.goals.iter().filter(|goal| goal.prefer.is_some()).count() < 2 || is_default(policy, registry),
            "`{name}` optimises a single result, but several have `prefer`; remove `policy` and any `beta`"
        );
        if self.has_preference() && matches!(policy.score, Some(Score::Fragility(_))) {
            ensure!(
                is_one_reward && self.goals[0].threshold().is_some(),
                "`{name}` minimises fragility against bounds, but `prefer` optimises a result; use so, drbo, \
                 wrbo or cvar, or remove `prefer`"
            );
        }
        if is_one_reward || is_default(policy, registry) {
            return Ok(());
        }
        let several = "goals beyond a single bound or preference";
        ensure!(
            policy.score.is_some(),
            "`{name}` does not support {several}; use suggest, robos, so, drbo, wrbo or cvar"
        );
        ensure!(
            policy.exploration != Exploration::Thompson,
            "Thompson sampling does not support {several}; set `exploration` to joint or ucb"
        );
        ensure!(
            policy.reference == OwnReference::Given,
            "a learned reference does not support {several}; give the study an empirical `reference`"
        );
        Ok(())
    }
}

/// Whether this is the default policy, on the study's own reference distribution.
pub fn is_default(policy: &PolicySettings, registry: &Registry) -> bool {
    policy.settings.get("name").map(Value::label) == Some(registry.rules.default.label())
        && policy.reference == OwnReference::Given
}
