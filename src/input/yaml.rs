//! Parses YAML into settings, with limits that guard against alias bombs and deep nesting.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;
use std::path::Path;

use serde::de::{self, Deserialize, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::read_text;
use crate::engine::Value;
use crate::error::{Error, Result, ensure};
use crate::limits;

/// The file's settings, and its text.
pub fn read_yaml(path: &Path) -> Result<(Value, String)> {
    let text = read_text(path)?;
    Ok((parse_yaml(&text).map_err(|error| error.in_source(path, &text))?, text))
}

/// An error carries its line and column in `text`, if the parser knows them.
pub fn parse_yaml(text: &str) -> Result<Value> {
    parse_as_written(&with_plain_spaces(text)).map(merged)
}

/// Text pasted from a web page has non-breaking spaces, which YAML takes for part of a word. They are replaced where they
/// indent or touch punctuation, and kept within a name or a path.
pub(super) fn with_plain_spaces(text: &str) -> String {
    let is_space = |letter: &char| *letter != '\n' && letter.is_whitespace();
    let mut letters: Vec<char> = text.chars().collect();
    let mut start = 0;
    while start < letters.len() {
        let end = start + letters[start..].iter().take_while(|letter| is_space(letter)).count();
        let follows_mark = start == 0 || "\n:,-[]{}\"'".contains(letters[start - 1]);
        if follows_mark || letters.get(end).is_none_or(|next| "\n:,]}#".contains(*next)) {
            letters[start..end].iter_mut().filter(|letter| !letter.is_ascii()).for_each(|letter| *letter = ' ');
        }
        start = end + 1;
    }
    letters.into_iter().collect()
}

/// Expands merge keys, `<<: *map` and `<<: [*first, *second]`. A map's own keys win, and then the earlier source.
fn merged(value: Value) -> Value {
    let entries = match value {
        Value::List(items) => return Value::List(items.into_iter().map(merged).collect()),
        Value::Map(entries) => entries,
        scalar => return scalar,
    };
    let mut keys: HashSet<String> = entries.iter().map(|(key, _)| key.clone()).collect();
    let mut expanded = Vec::new();
    for (key, value) in entries {
        let value = merged(value);
        if key == "<<" && value.items().iter().all(|source| matches!(source, Value::Map(_))) {
            let inherited = value.items().iter().flat_map(Value::entries);
            expanded.extend(inherited.filter(|(key, _)| keys.insert(key.clone())).cloned());
        } else {
            expanded.push((key, value));
        }
    }
    Value::Map(expanded)
}

/// The document with its merge keys unexpanded, so that its entries correspond to those of the text.
pub(super) fn parse_as_written(text: &str) -> Result<Value> {
    // The parser takes quadratic time over open brackets before it applies a limit of its own.
    let mut depth = 0_usize;
    for (line, text) in text.lines().enumerate().filter(|(_, text)| !text.trim_start().starts_with('#')) {
        for byte in text.bytes() {
            depth = (depth + usize::from(b"[{".contains(&byte))).saturating_sub(usize::from(b"]}".contains(&byte)));
            ensure!(
                depth <= limits::NESTING,
                "line {}: nesting exceeds the limit of {}; flatten it",
                line + 1,
                limits::NESTING
            );
        }
    }
    let (budget, refusal) = (Cell::new(limits::YAML_ITEMS), Cell::new(None));
    let (node, document) = (Node { budget: &budget, refusal: &refusal }, || serde_yaml::Deserializer::from_str(text));
    node.deserialize(document()).and_then(|value| Spelling(value).deserialize(document())).map_err(|cause| {
        let hint = if text.lines().any(|line| line.starts_with('\t')) { "; indent with spaces, not tabs" } else { "" };
        let place = cause.location().map(|place| (place.line(), place.column()));
        let suffix = place.map(|(line, column)| format!(" at line {line} column {column}")).unwrap_or_default();
        let message = refusal.take().unwrap_or_else(|| cause.to_string().replacen(&suffix, "", 1) + hint);
        let mut error = Error::new(message);
        (error.line, error.column) = place.unzip();
        error
    })
}

#[derive(Clone, Copy)]
struct Node<'a> {
    /// The number of items still allowed. Each use of an alias counts again.
    budget: &'a Cell<usize>,
    /// Why the document was rejected, without the path that the parser would prepend.
    refusal: &'a Cell<Option<String>>,
}

impl Node<'_> {
    fn refuse<E: de::Error>(self, reason: String) -> E {
        self.refusal.set(Some(reason));
        E::custom("rejected")
    }

    fn spend<E: de::Error>(self, items: usize) -> Result<(), E> {
        let refusal = || {
            self.refuse(format!("the document exceeds the limit of {} items; use fewer aliases", limits::YAML_ITEMS))
        };
        self.budget.get().checked_sub(items).map(|left| self.budget.set(left)).ok_or_else(refusal)
    }
}

impl<'de> DeserializeSeed<'de> for Node<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Node<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a number, text, list or map")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Flag(flag))
    }

    fn visit_i64<E>(self, integer: i64) -> Result<Value, E> {
        Ok(Value::Integer(integer))
    }

    fn visit_u64<E>(self, integer: u64) -> Result<Value, E> {
        Ok(i64::try_from(integer).map_or(Value::Number(integer as f64), Value::Integer))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.spend(text.len() / 64)?;
        Ok(Value::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| sequence.next_element_seed(self).transpose()).collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let (mut entries, mut keys) = (Vec::new(), HashSet::new());
        while let Some(key) = map.next_key_seed(NewKey(self, &mut keys))? {
            self.spend(1 + key.len() / 64)?;
            entries.push((key, map.next_value_seed(self)?));
        }
        Ok(Value::Map(entries))
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, _: A) -> Result<Value, A::Error> {
        Err(self.refuse("YAML reads `!` as the start of a tag; put text that begins with `!` in quotes".to_owned()))
    }
}

/// Rejects a repeated key while the parser is still at that key, so that the error has the key's position.
struct NewKey<'a>(Node<'a>, &'a mut HashSet<String>);

impl<'de> DeserializeSeed<'de> for NewKey<'_> {
    type Value = String;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for NewKey<'_> {
    type Value = String;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a name as the key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<String, E> {
        match self.1.insert(key.to_owned()) {
            true => Ok(key.to_owned()),
            false => Err(self.0.refuse(format!("the key `{key}` is given twice; keep one"))),
        }
    }
}

/// A second pass that records how floats were written: the parser gives a scalar's type or its text, but not both.
struct Spelling(Value);

impl<'de> DeserializeSeed<'de> for Spelling {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        match self.0 {
            Value::Number(number) if number.is_finite() => {
                Ok(Value::Spelled(number, String::deserialize(deserializer)?))
            }
            Value::List(_) | Value::Map(_) => deserializer.deserialize_any(self),
            other => IgnoredAny::deserialize(deserializer).map(|_| other),
        }
    }
}

impl<'de> Visitor<'de> for Spelling {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("the list or map that was read before")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Value, A::Error> {
        let Value::List(items) = self.0 else { return Ok(self.0) };
        let spell = |item| Ok(sequence.next_element_seed(Self(item))?.unwrap_or_default());
        items.into_iter().map(spell).collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let Value::Map(entries) = self.0 else { return Ok(self.0) };
        let spell = |(key, value)| {
            map.next_key::<IgnoredAny>()?;
            Ok((key, map.next_value_seed(Self(value))?))
        };
        entries.into_iter().map(spell).collect::<Result<_, _>>().map(Value::Map)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn own_keys_override_merged_keys_and_earlier_sources_override_later_ones() {
        let text = "a: &a { x: 1, y: 1 }\nb: &b { <<: *a, y: 2, z: 2 }\nc: { z: 3, <<: [*b, { y: 4, w: 4 }] }";
        let settings = parse_yaml(text).unwrap();
        assert_eq!(settings.json()["c"], serde_json::json!({ "z": 3, "x": 1, "y": 2, "w": 4 }));
        assert_eq!(settings.get("c").unwrap().entries().len(), 4);
    }
}
