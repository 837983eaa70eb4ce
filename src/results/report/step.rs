//! The steps of a sweep, as the report takes them.

use crate::results::groups::Group;
use crate::results::summary::{Line, Summary};

/// A sweep with more steps than these gets fewer figures for each, to keep the page small.
pub const FULLY_DRAWN: usize = 3;
pub const DRAWN: usize = 40;

/// The policies of one experiment, or of one step of a sweep.
pub struct Step<'a> {
    pub title: String,
    pub policies: Vec<(&'a Group, &'a Line)>,
}

pub fn steps(summary: &Summary) -> Vec<Step<'_>> {
    let keys: Vec<&str> = summary.keys.iter().map(String::as_str).collect();
    let sweep = |group: &Group| crate::engine::Value::List(group.values[..keys.len() - 1].to_vec()).json();
    let mut steps: Vec<Step> = Vec::new();
    for (group, line) in summary.groups.iter().zip(&summary.lines) {
        match steps.iter_mut().find(|step| sweep(step.policies[0].0) == sweep(group)) {
            Some(step) => step.policies.push((group, line)),
            None => steps.push(Step { title: group.setting(&keys), policies: vec![(group, line)] }),
        }
    }
    steps
}
