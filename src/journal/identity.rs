//! What determines an experiment's results, and the key under which its work is filed.

use serde_json::{Value as Json, json};

use crate::engine::{Plan, Task};
use crate::error::Result;
use crate::input::{digest, file_digest};

/// `plugins` maps each loaded library to its digest.
pub fn of(plan: &Plan, plugins: &Json) -> Result<Json> {
    let mut identity = plan.settings().identity();
    // Runs are independent, so their number changes none of them.
    identity["runs"] = Json::Null;
    identity["plugins"] = plugins.clone();
    for path in plan.configured.environment.input_files() {
        identity["files"][&*path.file_name().unwrap_or_default().to_string_lossy()] = json!(file_digest(&path)?);
    }
    Ok(identity)
}

/// A script may repeat an experiment, and a real simulator then gives new data. `repeat` is from 0.
pub fn key(identity: &Json, repeat: usize) -> String {
    digest(format!("{} {repeat}", digest(identity.to_string())))
}

/// The policy of `own` that makes the same evaluations as this one of `other`, as far as both go.
/// `operational` are the settings of its environment that change no evaluation.
pub fn heir(own: &Json, other: &Json, operational: &[&str], policy: usize) -> Option<usize> {
    let mine = essence(own, operational);
    let theirs = essence(other, operational);
    if policy == Task::NO_POLICY {
        let settles_rewards = ["environment", "files", "plugins", "seed"];
        return settles_rewards.iter().all(|key| mine[key] == theirs[key]).then_some(policy);
    }
    let position = own["policies"].as_array()?.iter().position(|candidate| *candidate == other["policies"][policy]);
    position.filter(|_| mine == theirs)
}

/// Whether `own` goes through all that `other` does, in each of its runs.
pub fn contains(own: &Json, other: &Json, operational: &[&str]) -> bool {
    let policies = other["policies"].as_array().map_or(0, Vec::len);
    other["rounds"].as_u64() <= own["rounds"].as_u64()
        && (0..policies).all(|policy| heir(own, other, operational, policy).is_some())
}

pub fn without_scales(identity: &Json) -> Json {
    let strip = |owner: &mut Json| {
        if let Some(Json::Object(model)) = owner.get_mut("model") {
            model.shift_remove("scale");
        }
    };
    let mut identity = identity.clone();
    strip(&mut identity);
    identity["policies"].as_array_mut().into_iter().flatten().for_each(strip);
    identity
}

/// Without the settings that change none of a policy's evaluations.
fn essence(identity: &Json, operational: &[&str]) -> Json {
    let mut essence = identity.as_object().cloned().unwrap_or_default();
    essence.retain(|key, _| !["rounds", "record", "trace", "bounds", "policies"].contains(&key.as_str()));
    if let Some(Json::Object(environment)) = essence.get_mut("environment") {
        environment.retain(|key, _| !operational.contains(&key.as_str()));
    }
    Json::Object(essence)
}

/// Names what differs between two identities.
pub fn differences(path: &str, old: &Json, new: &Json, found: &mut Vec<String>) {
    let deeper = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
    let is_short = |value: &Json| value.to_string().len() <= 30;
    match (old, new) {
        _ if old == new => {}
        (Json::Object(before), Json::Object(after)) => {
            for key in after.keys().chain(before.keys().filter(|key| !after.contains_key(*key))) {
                differences(&deeper(key), &old[key], &new[key], found);
            }
        }
        (Json::Array(before), Json::Array(after))
            if before.len() == after.len() && before.iter().all(Json::is_object) =>
        {
            before
                .iter()
                .zip(after)
                .enumerate()
                .for_each(|(at, (old, new))| differences(&deeper(&at.to_string()), old, new, found));
        }
        _ => found.push(match path.split_once('.') {
            Some(("files", name)) => format!("the file {name}"),
            Some(("plugins", name)) => format!("the plugin {name}"),
            _ if is_short(old) && is_short(new) => format!("`{path}`, from {old} to {new}"),
            _ => format!("`{path}`"),
        }),
    }
}
