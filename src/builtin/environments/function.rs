//! An environment whose reward is the user's closure.

use std::sync::Arc;

use super::simulation::{Reward, RewardFn, TrialFn, simulation};
use crate::engine::{Call, Function, Plugin, Registry, Rewards, Run, Value, read_spaces};
use crate::error::{Result, ensure};
use crate::math::space::{Point, Space};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("function", "a reward written as a closure in the script")
        .setting("reward", (), "|x, c| the noise-free reward; NaN where evaluation fails")
        .later_setting("simulate", "|x, c, seed| one noisy evaluation; without `reward` there are no regrets")
        .with_spaces()
        .noisy(0.0);
    registry.add_environment(plugin, |settings| {
        let fields = settings.fields();
        let closures = Closures {
            reward: fields.optional("reward", |reward| reward.function("x, c"))?,
            simulate: fields.optional("simulate", |simulate| simulate.function("x, c, seed"))?,
        };
        ensure!(closures.reward.is_some() || closures.simulate.is_some(), "`reward` is missing; add it, or `simulate`");
        simulation(settings, read_spaces(fields)?, &serde_json::Value::Null, closures)
    })
}

struct Closures {
    reward: Option<Arc<dyn Function>>,
    simulate: Option<Arc<dyn Function>>,
}

impl Reward for Closures {
    fn knowledge(&self) -> Rewards {
        if self.reward.is_some() { Rewards::Fixed } else { Rewards::Unknown }
    }

    fn start<'a>(&'a self, _: &Run, actions: &'a Space, contexts: &'a Space) -> RewardFn<'a> {
        let Some(mut closure) = self.reward.as_ref().map(|reward| reward.instance()) else {
            return Box::new(|_, _| Ok(f64::NAN));
        };
        Box::new(move |action, context| {
            number(
                "reward",
                &closure(Call::Reward { action: point(actions, action), context: point(contexts, context) })?,
            )
        })
    }

    fn start_trials<'a>(&'a self, actions: &'a Space, contexts: &'a Space) -> Option<TrialFn<'a>> {
        let mut closure = self.simulate.as_ref()?.instance();
        Some(Box::new(move |trial| {
            let (action, context) = (point(actions, trial.action), point(contexts, trial.context));
            number("simulate", &closure(Call::Simulate { action, context, seed: trial.short_seed() })?)
        }))
    }
}

fn point(space: &Space, point: Point) -> Value {
    Value::point(space, point.coordinates)
}

fn number(key: &str, returned: &Value) -> Result<f64> {
    returned.as_number().ok_or_else(|| {
        returned.expected_worded(|dialect| format!("the `{key}` {} to return a number", dialect.function())).at_key(key)
    })
}
