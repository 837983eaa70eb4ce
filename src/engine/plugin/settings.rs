//! Reads maps of settings, so that every error names its key.

use std::path::PathBuf;

use super::{FragilitySolver, Registry};
use crate::engine::value::{Range, Value};
use crate::error::{Error, Result};

/// A map with no unknown key. A key that is absent reads as null.
#[derive(Clone, Copy)]
pub struct Fields<'a>(&'a Value);

impl Value {
    pub fn fields(&self, keys: &[impl AsRef<str>]) -> Result<Fields<'_>> {
        match self {
            Self::Null => Ok(Fields(self)),
            Self::Map(entries) => {
                match entries.iter().find(|(key, _)| keys.iter().all(|known| known.as_ref() != key)) {
                    Some((key, _)) => Err(Error::unknown("key", key, keys).at_key(key)),
                    None => Ok(Fields(self)),
                }
            }
            _ => {
                let keys: Vec<&str> = keys.iter().map(AsRef::as_ref).collect();
                Err(self.expected(format_args!("a map with keys among {}", keys.join(", "))))
            }
        }
    }
}

impl<'a> Fields<'a> {
    pub fn has(self, key: &str) -> bool {
        self.0.get(key).is_some_and(|value| !matches!(value, Value::Null))
    }

    /// Reads a value that may be null.
    pub fn read<T>(self, key: &str, read: impl FnOnce(&'a Value) -> Result<T>) -> Result<T> {
        read(self.0.get(key).unwrap_or(&Value::Null)).map_err(|error| error.within(format_args!("`{key}`")).at_key(key))
    }

    pub fn optional<T>(self, key: &str, read: impl FnOnce(&'a Value) -> Result<T>) -> Result<Option<T>> {
        self.has(key).then(|| self.read(key, read)).transpose()
    }

    pub fn required<T>(self, key: &str, read: impl FnOnce(&'a Value) -> Result<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| Error::new(format!("`{key}` is missing; add it")))
    }

    pub fn number(self, key: &str, range: Range) -> Result<f64> {
        self.required(key, |value| value.number(range))
    }

    pub fn optional_number(self, key: &str, range: Range) -> Result<Option<f64>> {
        self.optional(key, |value| value.number(range))
    }

    /// False unless given.
    pub fn flag(self, key: &str) -> Result<bool> {
        Ok(self.optional(key, Value::flag)?.unwrap_or(false))
    }
}

/// What a plugin's factory is given: the user's settings over the plugin's defaults. No key is unknown.
#[non_exhaustive]
pub struct Settings<'a> {
    pub(crate) values: &'a Value,
    pub(crate) registry: &'a Registry,
    pub(crate) seed: u64,
}

impl<'a> Settings<'a> {
    /// A finite number. Integers are converted.
    pub fn number(&self, key: &str) -> Result<f64> {
        self.fields().number(key, Range::Any)
    }

    /// Any setting, as JSON. It is null if it has no default and was not given.
    pub fn json(&self, key: &str) -> serde_json::Value {
        self.values.get(key).map_or(serde_json::Value::Null, Value::json)
    }

    /// A new instance of the solver that this setting names.
    pub fn solver(&self, key: &str) -> Result<Box<dyn FragilitySolver>> {
        self.fields().read(key, |solver| self.registry.create_solver(solver))
    }

    pub(crate) fn fields(&self) -> Fields<'a> {
        Fields(self.values)
    }

    /// A path that the user wrote, which is relative to their script.
    pub(crate) fn path(&self, written: &str) -> PathBuf {
        self.registry.folder.join(written)
    }
}
