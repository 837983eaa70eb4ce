//! The settings that results record, in a form that can be compared.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use crate::engine::Value;
use crate::input::digest;

/// Experiments that differ only in these are repeats of one another.
const HARMLESS: [&str; 4] = ["seed", "runs", "trace", "bounds"];

/// A digest for each setting that holds a closure, which the recorded settings cannot tell from another.
pub fn closures(settings: &Value) -> Json {
    let (shown, exact) = (by_path(&settings.json()), by_path(&settings.identity()));
    let differing = exact.into_iter().filter(|(path, value)| shown.get(path) != Some(value));
    differing.map(|(path, value)| (path.join("\n"), digest(value.to_string()))).collect()
}

pub fn policies(settings: &Json) -> impl Iterator<Item = &Json> {
    settings["policies"].as_array().into_iter().flatten()
}

/// What determines an experiment's results, with closures by their digests.
pub fn settings_of(experiment: &Json) -> BTreeMap<Vec<String>, Json> {
    let mut settings = by_path(&experiment["settings"]);
    for (path, digest) in experiment["closures"].as_object().into_iter().flatten() {
        settings.insert(path.split('\n').map(str::to_owned).collect(), digest.clone());
    }
    settings.retain(|path, _| !HARMLESS.contains(&path[0].as_str()));
    settings
}

/// Each setting under the keys that lead to it. Policies go by their labels.
fn by_path(settings: &Json) -> BTreeMap<Vec<String>, Json> {
    fn add(path: Vec<String>, value: &Json, found: &mut BTreeMap<Vec<String>, Json>) {
        match value.as_object() {
            Some(entries) => {
                entries.iter().for_each(|(key, item)| add([&path[..], std::slice::from_ref(key)].concat(), item, found))
            }
            None if value.is_null() => {}
            // 1 and 1.0 are the same setting.
            None => _ = found.insert(path, value.as_f64().map_or_else(|| value.clone(), Json::from)),
        }
    }
    let mut found = BTreeMap::new();
    for (key, value) in settings.as_object().into_iter().flatten().filter(|(key, _)| *key != "policies") {
        add(vec![key.clone()], value, &mut found);
    }
    for policy in policies(settings) {
        add(vec!["policies".to_owned(), Value::from(&policy["label"]).label()], policy, &mut found);
    }
    found
}
