//! `param(name, default)` and what overrides it.

use rhai::Token;
use serde_json::Value as Json;

use crate::engine::Value;
use crate::error::{Error, Result, ensure};
use crate::input::parse_yaml;

/// A value from the command line or a parameter file.
#[derive(Clone)]
pub struct Override {
    pub name: String,
    pub value: Value,
    /// Whether the value is text still to be read as the default's kind.
    pub is_raw: bool,
    /// Where it came from, for messages.
    pub origin: String,
}

pub struct Parameters {
    /// The last of a name wins.
    overrides: Vec<Override>,
    /// What the script asked for, with the value it got.
    pub resolved: serde_json::Map<String, Json>,
}

impl Parameters {
    /// Refuses at once a name that the script cannot ask for, if all its `param` calls spell their names out.
    pub fn new(overrides: Vec<Override>, tokens: &[Token]) -> Result<Self> {
        let calls =
            (0..tokens.len()).filter(|&at| matches!(&tokens[at], Token::Identifier(name) if name.as_str() == "param"));
        let name = |at: usize| match &tokens[at + 1..] {
            [Token::LeftParen, Token::StringConstant(name), Token::Comma, ..] => Some(name.to_string()),
            _ => None,
        };
        let names: Option<Vec<String>> = calls.map(name).collect();
        let parameters = Self { overrides, resolved: serde_json::Map::new() };
        if let Some(names) = names {
            parameters.check_among(names.iter())?;
        }
        Ok(parameters)
    }

    pub fn get(&mut self, name: &str, default: Value) -> Result<Value> {
        let given = self.overrides.iter().rfind(|given| given.name == name);
        let value = match given {
            Some(given) => given
                .like(&default)
                .map_err(|error| error.within(format_args!("{}: parameter `{name}`", given.origin)))?,
            None => default,
        };
        self.resolved.insert(name.to_owned(), value.json());
        Ok(value)
    }

    pub fn check_all_were_asked(&self) -> Result<()> {
        self.check_among(self.resolved.keys())
    }

    fn check_among<'a>(&self, names: impl Iterator<Item = &'a String>) -> Result<()> {
        let names: std::collections::BTreeSet<&String> = names.collect();
        match self.overrides.iter().find(|given| !names.contains(&given.name)) {
            Some(given) => Err(Error::unknown("parameter", &given.name, names)
                .within(format_args!("{}, which the script never asks for", given.origin))),
            None => Ok(()),
        }
    }
}

impl Override {
    /// The value, as the same kind as the default.
    fn like(&self, default: &Value) -> Result<Value> {
        let value = match (&self.value, default) {
            (Value::List(_) | Value::Map(_) | Value::Null, _) => self.value.clone(),
            (scalar, Value::Text(_)) => Value::Text(scalar.label()),
            (Value::Text(text), _) if self.is_raw => parse_yaml(text)?,
            (other, _) => other.clone(),
        };
        let (fits, kind) = match default {
            Value::Integer(_) | Value::Number(_) => {
                (value.as_number().is_some_and(|number| !number.is_nan()), "a number")
            }
            Value::Flag(_) => (value.flag().is_ok(), "true or false"),
            Value::Text(_) => (value.text().is_ok(), "text"),
            Value::List(_) => (value.list().is_ok(), "an array such as [1, 2]"),
            Value::Map(_) => (matches!(value, Value::Map(_)), "a map such as {a: 1}"),
            _ => (true, ""),
        };
        ensure!(fits, "{}", value.expected(kind));
        Ok(in_kinds_of(value, default))
    }
}

/// Floats and text wherever the default has them. Otherwise `--set scale=1` would turn `scale / 3` into integer division.
fn in_kinds_of(value: Value, default: &Value) -> Value {
    match (value, default) {
        (Value::Integer(whole), Value::Number(_)) => Value::Number(whole as f64),
        (Value::Spelled(_, spelling), Value::Text(_)) => Value::Text(spelling),
        (Value::List(items), Value::List(usual)) => {
            let like =
                usual.iter().find(|item| matches!(item, Value::Number(_))).or(usual.first()).unwrap_or(&Value::Null);
            // One as long as the default may be a record, whose places differ in kind.
            let is_record = usual.len() == items.len();
            let convert = |(place, item)| in_kinds_of(item, if is_record { &usual[place] } else { like });
            Value::List(items.into_iter().enumerate().map(convert).collect())
        }
        (Value::Map(entries), Value::Map(_)) => {
            let convert = |(key, item): (String, Value)| {
                let item = in_kinds_of(item, default.get(&key).unwrap_or(&Value::Null));
                (key, item)
            };
            Value::Map(entries.into_iter().map(convert).collect())
        }
        (value, _) => value,
    }
}
