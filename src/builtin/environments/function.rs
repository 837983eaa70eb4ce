//! An environment whose reward is the user's closure.

use std::sync::Arc;

use super::simulation::{Reward, RewardFn, simulation};
use crate::engine::{Call, Function, Plugin, Registry, Run, Value, read_spaces};
use crate::error::Result;
use crate::math::space::Space;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("function", "a reward written as a closure in the script")
        .setting("reward", (), "|x, c| the noise-free reward; NaN where evaluation fails")
        .with_spaces()
        .noisy(0.0);
    registry.add_environment(plugin, |settings| {
        let reward = Closure(settings.fields().required("reward", |reward| reward.function("|x, c|"))?);
        simulation(settings, read_spaces(settings.fields())?, &serde_json::Value::Null, reward)
    })
}

struct Closure(Arc<dyn Function>);

impl Reward for Closure {
    fn start<'a>(&'a self, _: &Run, actions: &'a Space, contexts: &'a Space) -> RewardFn<'a> {
        let mut closure = self.0.instance();
        Box::new(move |action, context| {
            let (action, context) =
                (Value::point(actions, action.coordinates), Value::point(contexts, context.coordinates));
            let reward = closure(Call::Reward { action, context })?;
            reward
                .as_number()
                .ok_or_else(|| reward.expected("the `reward` closure to return a number").at_key("reward"))
        })
    }
}
