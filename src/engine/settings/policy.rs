//! The settings that every policy takes, and that the engine acts on.

use super::{Measure, Model};
use crate::engine::plugin::{Adoption, Registry};
use crate::engine::value::{Fields, Value};
use crate::error::{Result, ensure};
use crate::math::space::Space;

/// What a policy is given to optimise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Exploration {
    /// The upper confidence bound.
    Bound,
    /// The plausible reward of greatest expectation.
    Joint,
    /// A sample of the posterior.
    Thompson,
}

impl Exploration {
    const NAMED: [(&str, Self); 3] = [("ucb", Self::Bound), ("joint", Self::Joint), ("thompson", Self::Thompson)];
}

/// A policy as it enters an experiment.
#[derive(Clone)]
pub struct PolicySettings {
    pub label: String,
    /// Its name and all its settings, from which each run makes its own instance.
    pub settings: Value,
    pub exploration: Exploration,
    pub learns_reference: bool,
    /// Its own distance.
    pub measure: Option<Measure>,
    /// The shared model, with its own changes.
    pub model: Model,
    pub sees_true_shift: bool,
    pub needs_tau: bool,
    pub adoption: Adoption,
    /// The settings that were the engine's to read.
    common: Value,
}

impl PolicySettings {
    pub fn read(given: &Value, registry: &Registry, shared: &Model, actions: &Space, contexts: &Space) -> Result<Self> {
        let (policy, settings) = registry.create_policy(given, 0)?;
        let common = registry.common_settings(&settings)?;
        let (fields, common_fields) = (Fields::unchecked(&settings), Fields::unchecked(&common));
        let label =
            fields.optional("label", Value::text)?.map_or_else(|| fields.required("name", Value::text), Ok)?.to_owned();
        let exploration = common_fields
            .optional("exploration", |name| name.choice("exploration", &Exploration::NAMED))?
            .unwrap_or(Exploration::Bound);
        let measure = fields.optional("distance", |distance| Measure::read(distance, contexts))?;
        let references = [("promised", false), ("learned", true)];
        let learns_reference =
            common_fields.optional("reference", |name| name.choice("reference", &references))?.unwrap_or(false);
        let model = common_fields.read("model", |changes| shared.changed(changes, actions, contexts))?;
        Ok(Self {
            label,
            exploration,
            learns_reference,
            measure,
            model,
            common,
            sees_true_shift: policy.sees_true_shift(),
            needs_tau: policy.needs_tau(),
            adoption: policy.adoption(),
            settings,
        })
    }

    /// `shared` is the distance that it works under unless it has its own.
    pub fn check_solvers(&self, registry: &Registry, shared: &Measure) -> Result<()> {
        registry.check_solvers(&self.settings, self.measure.as_ref().unwrap_or(shared).distance.kind)
    }

    /// Contexts that the lab chose say nothing of those that will come.
    pub fn check_chosen_contexts(&self) -> Result<()> {
        ensure!(
            !self.learns_reference,
            "`{}` learns the reference from the contexts seen, and chosen ones would mislead it; set its `reference` to \"promised\", or use robos",
            self.label
        );
        Ok(())
    }

    pub fn has_own_model(&self) -> bool {
        Fields::unchecked(&self.common).has("model")
    }

    /// Every setting, as results and journals record it.
    pub fn resolved(&self) -> Value {
        let mut settings = self.settings.clone();
        if let Value::Map(entries) = &mut settings {
            for (key, value) in entries.iter_mut() {
                match (key.as_str(), &self.measure) {
                    ("label", _) => *value = self.label.as_str().into(),
                    ("distance", Some(measure)) => *value = measure.settings.clone(),
                    ("model", _) if self.has_own_model() => *value = self.model.settings(),
                    _ => {}
                }
            }
            // Journals are found by these settings, so one that came after the first release is left out unless it is given.
            entries.retain(|(key, _)| !matches!(self.common.get(key), Some(Value::Null)));
            entries.push(("sees_true_shift".to_owned(), Value::Flag(self.sees_true_shift)));
        }
        settings
    }
}
