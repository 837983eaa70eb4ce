//! The negated Branin function, with its second coordinate as the context.

use std::f64::consts::PI;

use serde_json::json;

use super::simulation::{normals, simulation, spaces};
use crate::engine::{Plugin, Registry};
use crate::error::Result;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("branin", "Branin, negated; reference normal(3, 1.5), actual normal(5, 3)").simulated(
        "bounds([[-5, 10]])",
        "bounds([[0, 15]], 16)",
        1.0,
    );
    registry.add_environment(plugin, |settings| {
        let defaults = [json!({ "bounds": [[-5, 10]] }), json!({ "bounds": [[0, 15]], "count": 16 })];
        simulation(settings, spaces(settings, defaults, [&["0"], &["0"]])?, &normals([3.0, 1.5], [5.0, 3.0]), reward)
    })
}

fn reward(action: &[f64], context: &[f64]) -> f64 {
    let x = action[0];
    let valley = context[0] - 5.1 / (4.0 * PI * PI) * x * x + 5.0 / PI * x - 6.0;
    -(valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * libm::cos(x) + 10.0)
}
