//! Plugin declarations, and the catalogue of the plugins of one kind.

use std::sync::Arc;

use serde_json::Value as Json;

use crate::dialect::Dialect;
use crate::engine::value::Value;
use crate::error::{Error, Result, ensure};

/// The declaration of a plugin: the name by which experiments select it, a description, and its settings with their
/// defaults. A [`Registry`](crate::Registry) pairs it with a factory, which reads the [`Settings`](crate::Settings).
///
/// # Examples
/// ```
/// use robos_lab::{Plugin, Range, Registry, json};
///
/// let plugin = Plugin::new("fixed_ball", "DRBO with a default radius").setting("radius", 0.1, "the ball's radius");
/// let mut registry = Registry::builtin();
/// registry.add_policy(plugin, |settings| {
///     let radius = settings.number_in("radius", Range::NotNegative)?;
///     Registry::builtin().policy(json!({ "name": "drbo", "radius": radius }))
/// })?;
///
/// assert!(registry.policy("fixed_ball").is_ok());
/// assert!(registry.policy(json!({ "name": "fixed_ball", "radius": -1 })).is_err());
/// assert!(registry.policy(json!({ "name": "fixed_ball", "raduis": 0.2 })).is_err());
/// # Ok::<(), robos_lab::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plugin {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) settings: Vec<Declared>,
    pub(crate) notice: Option<String>,
    pub(super) learns_reference: bool,
    /// The settings that affect how the plugin runs but not its results.
    pub(super) operational: &'static [&'static str],
}

/// One setting that a plugin takes.
#[derive(Debug, Clone)]
pub struct Declared {
    pub name: String,
    pub default: Json,
    pub meaning: String,
    /// Whether the engine, rather than the plugin, declares and applies the setting.
    pub is_common: bool,
    /// Whether to omit the setting unless it is given, so that the digests of older journals still match.
    is_omitted_unless_given: bool,
}

impl Plugin {
    /// A plugin with no settings yet.
    pub fn new(name: &str, description: &str) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            settings: Vec::new(),
            notice: None,
            learns_reference: false,
            operational: &[],
        }
    }

    /// Declares a setting and its help text. A default of `()` means no default. Undeclared keys are rejected.
    #[must_use]
    pub fn setting(mut self, name: &str, default: impl Into<Json>, meaning: &str) -> Self {
        let (name, meaning) = (name.to_owned(), meaning.to_owned());
        self.settings.push(Declared {
            name,
            default: default.into(),
            meaning,
            is_common: false,
            is_omitted_unless_given: false,
        });
        self
    }

    /// Declares a setting with no default, which is left out of the journal digest unless it is given.
    pub(crate) fn later_setting(mut self, name: &str, meaning: &str) -> Self {
        let (name, meaning) = (name.to_owned(), meaning.to_owned());
        self.settings.push(Declared {
            name,
            default: Json::Null,
            meaning,
            is_common: false,
            is_omitted_unless_given: true,
        });
        self
    }

    /// For an environment: declares the settings that can change without invalidating journalled evaluations.
    pub(crate) fn with_operational(self, operational: &'static [&'static str]) -> Self {
        Self { operational, ..self }
    }

    /// For an environment: declares plain text, such as a disclaimer, that its results record and its reports show.
    #[must_use]
    pub fn notice(self, text: &str) -> Self {
        Self { notice: Some(text.to_owned()), ..self }
    }

    /// For a policy: makes `"learned"` the default of its `reference`.
    #[must_use]
    pub fn learning_its_reference(self) -> Self {
        Self { learns_reference: true, ..self }
    }

    /// Declares a setting that the engine applies, unless the plugin has declared that name itself.
    pub(super) fn common_setting(mut self, name: &str, default: impl Into<Json>, meaning: &str) -> Self {
        if self.settings.iter().all(|own| own.name != name) {
            let (name, meaning) = (name.to_owned(), meaning.to_owned());
            self.settings.push(Declared {
                name,
                default: default.into(),
                meaning,
                is_common: true,
                is_omitted_unless_given: false,
            });
        }
        self
    }

    /// Returns a map of the name and every setting, with defaults filled in.
    pub(super) fn resolve(&self, given: &Value) -> Result<Value> {
        let names: Vec<&str> = self.settings.iter().map(|setting| setting.name.as_str()).collect();
        if let Value::Map(entries) = given
            && let Some((key, _)) = entries.iter().find(|(key, _)| key != "name" && !names.contains(&key.as_str()))
        {
            let is_model_setting = ["beta", "kernel", "lengthscale", "signal_std"].contains(&key.as_str());
            if is_model_setting && self.settings.iter().any(|setting| setting.is_common && setting.name == "model") {
                return Err(Error::new(format!("`{key}` belongs to the model; put it inside `model`")).at_key(key));
            }
            return Err(Error::unknown("setting", key, names).at_key(key));
        }
        let resolve = |setting: &Declared| {
            let given = given.get(&setting.name).filter(|value| !matches!(value, Value::Null));
            (setting.name.clone(), given.cloned().unwrap_or_else(|| (&setting.default).into()))
        };
        let name = ("name".to_owned(), self.name.as_str().into());
        let recorded = self
            .settings
            .iter()
            .filter(|setting| !setting.is_omitted_unless_given || given.get(&setting.name).is_some());
        Ok(Value::Map([name].into_iter().chain(recorded.map(resolve)).collect()))
    }
}

/// The plugins of one kind, each with its factory.
#[derive(Clone)]
pub struct Catalogue<Factory> {
    pub kind: &'static str,
    /// Shared, so that a registry is cheap to clone.
    entries: Arc<Vec<(Plugin, Factory)>>,
}

impl<Factory: Clone> Catalogue<Factory> {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, entries: Arc::default() }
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
        Arc::make_mut(&mut self.entries).push((plugin, factory));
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
