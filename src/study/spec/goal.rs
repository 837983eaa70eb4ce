//! Goals: bounds and preferences on results, in the user's units.

use std::ops::Deref;

use crate::engine::{Bound, Direction, Fields, Range, Target, Value};
use crate::error::{Error, Result, ensure};
use crate::math::space::Space;
use crate::names::normalise_name;

/// The settings that describe a measured result.
const OF_MEASURED: [&str; 3] = ["transform", "range", "noise"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    Auto,
    None,
    Log,
}

/// A known standard deviation of the observation noise.
#[derive(Debug, Clone, PartialEq)]
pub enum Noise {
    Column(String),
    Constant(f64),
}

/// A goal for one result column, with bounds, a preference or both.
#[derive(Debug, Clone)]
pub struct Goal {
    target: Target,
    /// If None, the default depends on the study's `model`.
    pub transform: Option<Transform>,
    /// The least and the greatest result that is possible.
    pub range: [f64; 2],
    pub noise: Option<Noise>,
}

impl Deref for Goal {
    type Target = Target;

    fn deref(&self) -> &Target {
        &self.target
    }
}

impl Goal {
    /// The study's `goals` with the formulas last, or the single goal defined by `reward` and `tau`. `parameters` has the
    /// names of the action parameters, and of the context parameters.
    pub fn read_all(fields: Fields, parameters: [&[String]; 2]) -> Result<Vec<Self>> {
        if !fields.has("goals") {
            let column = fields.required("reward", |name| Ok(name.label()))?;
            let direction = if fields.flag("minimize")? { Direction::Low } else { Direction::High };
            let bound = Bound { direction, limit: fields.number("tau", Range::Any)? };
            return Ok(vec![Self::new(Target::new(&column, vec![bound]), fields)?]);
        }
        if let Some(key) =
            ["reward", "tau", "minimize", "transform", "range", "noise"].into_iter().find(|key| fields.has(key))
        {
            return Err(Error::new(
                "this setting cannot be combined with `goals`, where each goal has its own; remove it",
            )
            .in_setting(key));
        }
        fields.read("goals", |given| {
            let mut goals = Target::read_all(given, &OF_MEASURED, parameters)?;
            goals.sort_by_key(|(target, _)| target.definition.is_some());
            let complete = |(target, fields): (Target, Fields)| {
                let column = target.column.clone();
                Self::new(target, fields).map_err(|error| error.in_setting(&column))
            };
            goals.into_iter().map(complete).collect()
        })
    }

    pub fn compile_all(goals: &mut [Self], actions: &Space, contexts: &Space) -> Result<()> {
        let targets = goals.iter_mut().map(|goal| &mut goal.target).collect();
        Target::compile_all(targets, actions, contexts).map_err(|error| error.in_setting("goals"))
    }

    /// Whether a result lies within a declared finite range, as a yield of 99% does.
    pub fn declares(&self, result: f64) -> bool {
        self.range.iter().all(|end| end.is_finite()) && (self.range[0]..=self.range[1]).contains(&result)
    }

    /// Whether every result within the `range` meets a bound.
    pub fn always_meets(&self, bound: Bound) -> bool {
        self.range.iter().all(|end| bound.margin(*end) >= 0.0)
    }

    pub fn is_log(&self) -> bool {
        self.transform == Some(Transform::Log)
    }

    pub fn noise_column(&self) -> Option<&str> {
        if let Some(Noise::Column(name)) = &self.noise { Some(name) } else { None }
    }

    fn new(target: Target, fields: Fields) -> Result<Self> {
        if let Some(key) = OF_MEASURED.into_iter().find(|key| fields.has(key) && target.definition.is_some()) {
            return Err(Error::new("this goal is computed, not measured; set this on the results that it reads")
                .in_setting(key));
        }
        let transforms = [("auto", Transform::Auto), ("none", Transform::None), ("log", Transform::Log)];
        let transform = fields.optional("transform", |name| name.choice("transform", &transforms))?;
        let range = fields.optional("range", read_range)?.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        let noise = fields.optional("noise", |given| match given {
            _ if given.number(Range::Any).is_ok() => given.number(Range::NotNegative).map(Noise::Constant),
            Value::Text(name) => Ok(Noise::Column(normalise_name(name))),
            _ => Err(given.expected("the name of a column of standard deviations, or one number")),
        })?;
        for Bound { direction, limit } in &target.bounds {
            let best = range[usize::from(*direction == Direction::High)];
            let problem = if transform == Some(Transform::Log) && *limit <= 0.0 {
                "`transform: log` needs positive results, so the bound must be above 0 too".to_owned()
            } else if direction.sign() * (limit - best) > 0.0 {
                format!("`range` ends at {best}, so no result can reach {limit}; change one of them")
            } else {
                continue;
            };
            let own = if *direction == Direction::High { "at_least" } else { "at_most" };
            let key = ["tau", "within"].into_iter().find(|key| fields.has(key)).unwrap_or(own);
            return Err(Error::new(problem).in_setting(key));
        }
        Ok(Self { target: Target { column: normalise_name(&target.column), ..target }, transform, range, noise })
    }
}

/// Null stands for an open end.
fn read_range(given: &Value) -> Result<[f64; 2]> {
    let Ok([low, high]) = given.list() else { return Err(given.expected("two ends, such as [0, 100] or [0, null]")) };
    let end = |end: &Value, open: f64| {
        if matches!(end, Value::Null) || end.as_number() == Some(open) { Ok(open) } else { end.number(Range::Any) }
    };
    let range = [end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?];
    ensure!(range[0] < range[1], "give the lower end first");
    Ok(range)
}

/// The goals without a formula, which come first.
pub fn measured(goals: &[Goal]) -> &[Goal] {
    &goals[..goals.partition_point(|goal| goal.definition.is_none())]
}

/// Whether there is a single one-sided goal, which any policy can use as its reward.
pub fn are_one_reward(goals: &[Goal]) -> bool {
    matches!(goals, [goal] if goal.is_plain_reward())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read(settings: serde_json::Value) -> Result<Vec<Goal>> {
        Goal::read_all(Fields::unchecked(&(&settings).into()), [&[], &[]])
    }

    #[test]
    fn every_form_gives_plain_bounds() {
        let plain = read(json!({ "reward": "cost", "tau": 3, "minimize": true })).unwrap();
        assert_eq!(plain[0].bounds, read(json!({ "goals": { "cost": { "at_most": 3 } } })).unwrap()[0].bounds);
        let near = read(json!({ "goals": { "ph": { "near": 0.3, "within": 0.1 } } })).unwrap();
        assert_eq!(
            near[0].bounds,
            read(json!({ "goals": { "ph": { "at_least": 0.2, "at_most": 0.4 } } })).unwrap()[0].bounds
        );
        assert!(are_one_reward(&plain));
        assert!(!are_one_reward(&near));
    }

    #[test]
    fn a_preference_sets_the_direction_and_only_three_goals_have_one() {
        let capped = read(json!({ "goals": { "y": { "prefer": "high", "at_most": 9 } } })).unwrap();
        assert_eq!((capped[0].direction(), capped[0].threshold()), (Direction::High, None));
        assert!(!are_one_reward(&capped));
        let high = json!({ "prefer": "high" });
        let four = read(json!({ "goals": { "a": high, "b": high, "c": high, "d": high } }));
        assert!(four.unwrap_err().to_string().contains("`d`: `prefer`: at most 3"));
    }
}
