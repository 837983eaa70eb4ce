//! The one registry that built-in, scripted and loaded plugins all enter through.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value as Json;

use super::{Environment, FragilitySolver, Policy, Settings, check_spaces};
use crate::engine::value::Value;
use crate::error::{Error, Result, ensure};

/// A plugin's name, description and settings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plugin {
    pub(crate) name: String,
    pub(crate) description: String,
    /// Each setting's name, default and meaning.
    pub(crate) settings: Vec<(String, Json, String)>,
}

impl Plugin {
    /// A plugin with no settings yet.
    pub fn new(name: &str, description: &str) -> Self {
        Self { name: name.to_owned(), description: description.to_owned(), settings: Vec::new() }
    }

    /// Declares a setting. A default of `()` means none. Undeclared keys are refused.
    #[must_use]
    pub fn setting(mut self, name: &str, default: impl Into<Json>, meaning: &str) -> Self {
        self.settings.push((name.to_owned(), default.into(), meaning.to_owned()));
        self
    }

    /// The name, then every setting with its default filled in.
    fn resolve(&self, given: &Value) -> Result<Value> {
        let names: Vec<&str> = self.settings.iter().map(|setting| setting.0.as_str()).collect();
        if let Value::Map(entries) = given
            && let Some((key, _)) = entries.iter().find(|(key, _)| key != "name" && !names.contains(&key.as_str()))
        {
            return Err(Error::unknown("setting", key, names).at_key(key));
        }
        let resolve = |(key, default, _): &(String, Json, String)| {
            let given = given.get(key).filter(|value| !matches!(value, Value::Null));
            (key.clone(), given.cloned().unwrap_or_else(|| default.into()))
        };
        let name = ("name".to_owned(), self.name.as_str().into());
        Ok(Value::Map([name].into_iter().chain(self.settings.iter().map(resolve)).collect()))
    }
}

type Factory<T> = Arc<dyn Fn(&Settings) -> Result<Box<T>> + Send + Sync>;

struct Shelf<T: ?Sized> {
    kind: &'static str,
    entries: Vec<(Plugin, Factory<T>)>,
}

impl<T: ?Sized> Clone for Shelf<T> {
    fn clone(&self) -> Self {
        Self { kind: self.kind, entries: self.entries.clone() }
    }
}

impl<T: ?Sized> Shelf<T> {
    fn new(kind: &'static str) -> Self {
        Self { kind, entries: Vec::new() }
    }

    fn add(&mut self, plugin: Plugin, factory: Factory<T>) -> Result<()> {
        let (kind, name) = (self.kind, &plugin.name);
        ensure!(!name.trim().is_empty(), "a {kind} has an empty name");
        ensure!(
            self.plugins().all(|known| known.name != *name),
            "the {kind} name `{name}` is already taken; choose another"
        );
        for (index, (key, ..)) in plugin.settings.iter().enumerate() {
            let free = key != "name" && plugin.settings[..index].iter().all(|earlier| earlier.0 != *key);
            ensure!(free, "{kind} `{name}`: the setting name `{key}` is reserved or repeated; choose another");
        }
        self.entries.push((plugin, factory));
        Ok(())
    }

    fn plugins(&self) -> impl Iterator<Item = &Plugin> {
        self.entries.iter().map(|entry| &entry.0)
    }

    /// `given` is a name, or a map of `name` and settings. Returns the instance and its resolved settings.
    fn create(&self, given: &Value, registry: &Registry, seed: u64) -> Result<(Box<T>, Value)> {
        let name = given.get("name").unwrap_or(given);
        let name = name.text().map_err(|_| given.expected(format_args!("{}(NAME, …) or a name", self.kind)))?;
        let entry = self.entries.iter().find(|entry| entry.0.name == name);
        let (plugin, factory) =
            entry.ok_or_else(|| Error::unknown(self.kind, name, self.plugins().map(|known| &known.name)))?;
        let created = plugin
            .resolve(given)
            .and_then(|values| Ok((factory(&Settings { values: &values, registry, seed })?, values)));
        created.map_err(|error| error.within(format_args!("{} `{name}`", self.kind)))
    }
}

/// An environment, with the settings that it was made from.
pub struct Configured {
    pub environment: Box<dyn Environment>,
    pub settings: Value,
}

impl Configured {
    pub fn blame(&self, error: Error) -> Error {
        error.within(format_args!("environment `{}`", self.settings.get("name").unwrap_or(&Value::Null).label()))
    }
}

/// The environments, policies and solvers that experiments can name. Start from [`Registry::builtin`].
#[derive(Clone)]
#[non_exhaustive]
pub struct Registry {
    environments: Shelf<dyn Environment>,
    policies: Shelf<dyn Policy>,
    solvers: Shelf<dyn FragilitySolver>,
    /// What paths in settings are relative to.
    pub(crate) folder: PathBuf,
}

impl Registry {
    pub(crate) fn empty() -> Self {
        let (environments, policies, solvers) = (Shelf::new("environment"), Shelf::new("policy"), Shelf::new("solver"));
        Self { environments, policies, solvers, folder: PathBuf::new() }
    }

    /// Adds an environment. Its factory runs once, and all runs share the result.
    pub fn add_environment(
        &mut self,
        plugin: Plugin,
        factory: impl Fn(&Settings) -> Result<Box<dyn Environment>> + Send + Sync + 'static,
    ) -> Result<()> {
        self.environments.add(plugin, Arc::new(factory))
    }

    /// Adds a policy. Its factory runs once to check the settings, then once for each run.
    /// Every policy also takes `label`, `exploration` and `distance`, which the engine acts on.
    pub fn add_policy(
        &mut self,
        plugin: Plugin,
        factory: impl Fn(&Settings) -> Result<Box<dyn Policy>> + Send + Sync + 'static,
    ) -> Result<()> {
        let plugin = plugin
            .setting("label", (), "its name in the results; by default the policy's")
            .setting("exploration", "ucb", "what it optimises: \"ucb\", or a \"thompson\" sample")
            .setting("distance", (), "its own distance; by default the experiment's");
        self.policies.add(plugin, Arc::new(factory))
    }

    /// Adds a solver. Its factory runs once for each policy and run that uses it.
    pub fn add_solver(
        &mut self,
        plugin: Plugin,
        factory: impl Fn(&Settings) -> Result<Box<dyn FragilitySolver>> + Send + Sync + 'static,
    ) -> Result<()> {
        self.solvers.add(plugin, Arc::new(factory))
    }

    /// A new instance of a policy, from its name or a map of `name` and settings.
    pub fn policy(&self, policy: impl Into<Json>) -> Result<Box<dyn Policy>> {
        Ok(self.create_policy(&(&policy.into()).into(), 0)?.0)
    }

    /// A new instance of a solver, from its name or a map of `name` and settings.
    pub fn solver(&self, solver: impl Into<Json>) -> Result<Box<dyn FragilitySolver>> {
        self.create_solver(&(&solver.into()).into())
    }

    pub(crate) fn create_environment(&self, given: &Value) -> Result<Arc<Configured>> {
        if let Value::Environment(configured) = given {
            return Ok(configured.clone());
        }
        let (environment, settings) = self.environments.create(given, self, 0)?;
        let configured = Configured { environment, settings };
        check_spaces(configured.environment.actions(), configured.environment.contexts())
            .map_err(|error| configured.blame(error))?;
        Ok(Arc::new(configured))
    }

    pub(crate) fn create_policy(&self, given: &Value, seed: u64) -> Result<(Box<dyn Policy>, Value)> {
        self.policies.create(given, self, seed)
    }

    /// Null stands for the solver that was registered first, which also finds the true fragility.
    pub(crate) fn create_solver(&self, given: &Value) -> Result<Box<dyn FragilitySolver>> {
        match (given, self.solvers.plugins().next()) {
            (Value::Null, Some(first)) => self.create_solver(&first.name.as_str().into()),
            _ => Ok(self.solvers.create(given, self, 0)?.0),
        }
    }

    /// The plugins of each kind.
    pub(crate) fn shelves(&self) -> [(&'static str, Vec<&Plugin>); 3] {
        [
            ("environments", self.environments.plugins().collect()),
            ("policies", self.policies.plugins().collect()),
            ("solvers", self.solvers.plugins().collect()),
        ]
    }
}
