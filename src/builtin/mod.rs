//! The built-in environments, policies and solvers.

pub mod environments;
pub mod policies;
pub mod solvers;

use crate::engine::Registry;
use crate::error::Result;

pub fn register(registry: &mut Registry) -> Result<()> {
    solvers::register(registry)?;
    policies::register(registry)?;
    registry.rules.least_fragile = "robos".into();
    registry.rules.greatest_expectation = "so".into();
    registry.rules.default = "suggest".into();
    environments::register(registry)
}
