//! A space of named columns, to stand in an environment's settings.

use std::path::Path;

use super::files::Files;
use super::space::Design;
use crate::engine::{BuiltSpace, Role, Value};
use crate::error::{Result, ensure};
use crate::limits;

/// Its tables are found from `folder`.
pub fn build_space(columns: Value, constraints: Value, folder: &Path) -> Result<BuiltSpace> {
    let mut design = Design::read(&columns, Role::Actions, Files { folder, sheets: &[] })?;
    ensure!(
        !design.tolerances()?.any(),
        "`tolerance` is for studies; give the environment `contexts: offsets(points)`"
    );
    design.constrain(&constraints, None)?;
    let space = design.space(limits::ACTIONS)?.keyed();
    // What was read from tables is recorded too, so that a change in one makes journalled runs stale.
    let described = space
        .dimensions()
        .iter()
        .filter(|axis| columns.get(&axis.name).is_some_and(|given| given.get("table").is_some()));
    let tables = described.map(|axis| {
        let names = axis.levels.iter().flatten().map(|name| name.as_str().into()).collect();
        let descriptors = axis.descriptors.iter().map(|values| values[..].into()).collect();
        (axis.name.clone(), Value::map([("names", Value::List(names)), ("descriptors", Value::List(descriptors))]))
    });
    let tables = Value::Map(tables.collect());
    let settings = Value::map([("columns", columns), ("constraints", constraints), ("tables", tables)]);
    Ok(BuiltSpace { notes: design.notes(&space), space, settings })
}
