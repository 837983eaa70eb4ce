//! Finds the position of a setting in a YAML document.
//!
//! The parser reveals positions only in its errors, so the document is parsed again and rejected at the wanted node.

use std::collections::VecDeque;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::yaml::{parse_as_written, with_plain_spaces};
use crate::engine::Value;
use crate::error::Step;

/// The line and column, from 1, of the setting at `path`. Steps that the document lacks, such as a missing key, are
/// skipped, so the result is the nearest enclosing setting.
pub fn position_in_yaml<'a>(text: &str, path: impl Iterator<Item = &'a Step>) -> Option<(usize, usize)> {
    let text = &with_plain_spaces(text);
    let settings = parse_as_written(text).ok()?;
    let (mut node, mut indices) = (&settings, Vec::new());
    for step in path {
        if let Some((found, way)) = descendant(node, step) {
            node = found;
            indices.extend(way);
        }
    }
    if indices.is_empty() {
        return None;
    }
    let location = Reject(&indices).deserialize(serde_yaml::Deserializer::from_str(text)).err()?.location()?;
    Some((location.line(), location.column()))
}

/// The node that a step leads to, and the child indices on the way. A key may be nested: the shallowest match wins.
fn descendant<'v>(node: &'v Value, step: &Step) -> Option<(&'v Value, Vec<usize>)> {
    let key = match step {
        Step::Item(index) => return Some((node.list().ok()?.get(*index)?, vec![*index])),
        Step::Key(key) => key,
    };
    let mut queue = VecDeque::from([(node, Vec::new())]);
    while let Some((node, way)) = queue.pop_front() {
        for (index, (name, child)) in node.entries().iter().enumerate() {
            let way = [&way[..], &[index]].concat();
            if name == key {
                return Some((child, way));
            }
            queue.push_back((child, way));
        }
    }
    None
}

/// Follows these child indices, and fails at the list item or map key where they end. Scalars always fail.
struct Reject<'a>(&'a [usize]);

impl<'de> DeserializeSeed<'de> for Reject<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reject<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("another node")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<(), A::Error> {
        let (index, rest) = self.0.split_first().ok_or_else(found)?;
        for _ in 0..*index {
            sequence.next_element::<IgnoredAny>()?;
        }
        sequence.next_element_seed(Self(rest)).map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (index, rest) = self.0.split_first().ok_or_else(found)?;
        for _ in 0..*index {
            map.next_entry::<IgnoredAny, IgnoredAny>()?;
        }
        if rest.is_empty() {
            return map.next_key_seed(Self(rest)).map(drop);
        }
        map.next_key::<IgnoredAny>()?;
        map.next_value_seed(Self(rest))
    }
}

fn found<E: serde::de::Error>() -> E {
    E::custom("the wanted node")
}
