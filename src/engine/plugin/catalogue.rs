//! What plugins declare of themselves, and the list of those of one kind.

use serde_json::Value as Json;

use crate::dialect::Dialect;
use crate::engine::value::Value;
use crate::error::{Error, Result, ensure};

/// A plugin's name, description and settings.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plugin {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) settings: Vec<Declared>,
    pub(super) learns_reference: bool,
    /// The settings that say how it is run, and change none of its answers.
    pub(super) operational: &'static [&'static str],
}

/// One setting that a plugin takes.
#[derive(Debug, Clone)]
pub struct Declared {
    pub name: String,
    pub default: Json,
    pub meaning: String,
    /// Whether the engine added it and acts on it, and not the plugin.
    pub is_common: bool,
    /// Journals are found by their settings, so one that came after the first release is left out unless it is given.
    is_later: bool,
}

impl Plugin {
    /// A plugin with no settings yet.
    pub fn new(name: &str, description: &str) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            settings: Vec::new(),
            learns_reference: false,
            operational: &[],
        }
    }

    /// Declares a setting. A default of `()` means none. Undeclared keys are refused.
    #[must_use]
    pub fn setting(mut self, name: &str, default: impl Into<Json>, meaning: &str) -> Self {
        let (name, meaning) = (name.to_owned(), meaning.to_owned());
        self.settings.push(Declared { name, default: default.into(), meaning, is_common: false, is_later: false });
        self
    }

    /// Declares a setting with no default, which the first release did not have.
    pub(crate) fn later_setting(mut self, name: &str, meaning: &str) -> Self {
        let (name, meaning) = (name.to_owned(), meaning.to_owned());
        self.settings.push(Declared { name, default: Json::Null, meaning, is_common: false, is_later: true });
        self
    }

    /// For an environment: its paid evaluations stay good when these settings change.
    pub(crate) fn with_operational(self, operational: &'static [&'static str]) -> Self {
        Self { operational, ..self }
    }

    /// For a policy: makes `"learned"` the default of its `reference`.
    #[must_use]
    pub fn learning_its_reference(self) -> Self {
        Self { learns_reference: true, ..self }
    }

    /// Declares a setting that the engine acts on, unless the plugin has its own of that name.
    pub(super) fn common_setting(mut self, name: &str, default: impl Into<Json>, meaning: &str) -> Self {
        if self.settings.iter().all(|own| own.name != name) {
            let (name, meaning) = (name.to_owned(), meaning.to_owned());
            self.settings.push(Declared { name, default: default.into(), meaning, is_common: true, is_later: false });
        }
        self
    }

    /// The name, then every setting with its default filled in.
    pub(super) fn resolve(&self, given: &Value) -> Result<Value> {
        let names: Vec<&str> = self.settings.iter().map(|setting| setting.name.as_str()).collect();
        if let Value::Map(entries) = given
            && let Some((key, _)) = entries.iter().find(|(key, _)| key != "name" && !names.contains(&key.as_str()))
        {
            let is_models = ["beta", "kernel", "lengthscale", "signal_std"].contains(&key.as_str());
            if is_models && self.settings.iter().any(|setting| setting.is_common && setting.name == "model") {
                return Err(Error::new(format!("`{key}` belongs to the model; put it inside `model`")).at_key(key));
            }
            return Err(Error::unknown("setting", key, names).at_key(key));
        }
        let resolve = |setting: &Declared| {
            let given = given.get(&setting.name).filter(|value| !matches!(value, Value::Null));
            (setting.name.clone(), given.cloned().unwrap_or_else(|| (&setting.default).into()))
        };
        let name = ("name".to_owned(), self.name.as_str().into());
        let recorded = self.settings.iter().filter(|setting| !setting.is_later || given.get(&setting.name).is_some());
        Ok(Value::Map([name].into_iter().chain(recorded.map(resolve)).collect()))
    }
}

/// The plugins of one kind, each with its factory.
#[derive(Clone)]
pub struct Catalogue<Factory> {
    pub kind: &'static str,
    entries: Vec<(Plugin, Factory)>,
}

impl<Factory> Catalogue<Factory> {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, entries: Vec::new() }
    }

    pub fn add(&mut self, plugin: Plugin, factory: Factory) -> Result<()> {
        let (kind, name) = (self.kind, &plugin.name);
        ensure!(!name.trim().is_empty(), "a {kind} has an empty name");
        ensure!(
            self.plugins().all(|known| known.name != *name),
            "the {kind} name `{name}` is already taken; choose another"
        );
        for (index, Declared { name: key, .. }) in plugin.settings.iter().enumerate() {
            let free = key != "name" && plugin.settings[..index].iter().all(|earlier| earlier.name != *key);
            ensure!(free, "{kind} `{name}`: the setting name `{key}` is reserved or repeated; choose another");
        }
        self.entries.push((plugin, factory));
        Ok(())
    }

    pub fn plugins(&self) -> impl Iterator<Item = &Plugin> {
        self.entries.iter().map(|(plugin, _)| plugin)
    }

    /// `given` is a name, or a map of `name` and settings.
    pub fn find(&self, given: &Value) -> Result<&(Plugin, Factory)> {
        let name = given.get("name").unwrap_or(given);
        let forms = |dialect| match dialect {
            Dialect::Yaml => "a name, or a map of `name` and settings, as in { name: drbo, radius: 0.2 }".to_owned(),
            _ => format!("{}(NAME, …) or a name", self.kind),
        };
        if matches!(name, Value::Map(_)) {
            return Err(Error::worded(|dialect| format!("`name` is missing; give {}", forms(dialect))));
        }
        let name = name.text().map_err(|_| given.expected_worded(forms))?;
        let entry = self.entries.iter().find(|(plugin, _)| plugin.name == name);
        entry.ok_or_else(|| Error::unknown(self.kind, name, self.plugins().map(|known| &known.name)))
    }
}
