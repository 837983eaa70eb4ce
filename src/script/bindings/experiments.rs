//! The functions that set up and run experiments.

use std::sync::Arc;

use rhai::{Dynamic, Engine, Map};

use crate::design::build_space;
use crate::engine::{BuiltSpace, Configured, Plan, Value};
use crate::error::ensure;
use crate::input::Table;
use crate::output::Remark;
use crate::script::language::scripted::ScriptResult;
use crate::script::runtime::convert::dynamic;
use crate::script::runtime::frame::Frame;
use crate::script::runtime::session::{Session, with_session};
use crate::sync::lock;

pub fn bind(engine: &mut Engine, session: &Arc<Session>) {
    with_session!(engine, session, "param", |name: &str, default: Dynamic| -> Dynamic {
        let default = session.host.value(&default)?;
        Ok(dynamic(lock(&session.parameters).get(name, default)?))
    });
    with_session!(engine, session, "environment", |name: &str| -> Arc<Configured> {
        environment(&session, name, Map::new())
    });
    with_session!(engine, session, "environment", |name: &str, settings: Map| -> Arc<Configured> {
        environment(&session, name, settings)
    });
    with_session!(engine, session, "policy", |name: &str| -> Dynamic { policy(&session, name, Map::new()) });
    with_session!(engine, session, "policy", |name: &str, settings: Map| -> Dynamic {
        policy(&session, name, settings)
    });
    with_session!(engine, session, "experiment", |settings: Dynamic| -> Frame {
        let plan = Plan::read(&session.host.value(&settings)?, &session.host.registry())?;
        Ok(Frame::new(session.experiment(&plan)?))
    });
    engine.register_type_with_name::<Arc<BuiltSpace>>("Space");
    with_session!(engine, session, "space", |columns: Map| -> Arc<BuiltSpace> {
        space(&session, columns, Dynamic::UNIT)
    });
    with_session!(engine, session, "space", |columns: Map, constraints: Dynamic| -> Arc<BuiltSpace> {
        space(&session, columns, constraints)
    });
    with_session!(engine, session, "load_plugin", |path: &str| -> () { Ok(session.load_plugin(path)?) });
    with_session!(engine, session, "read_table", |path: &str| -> Arc<Table> { read_table(&session, path, None) });
    with_session!(engine, session, "read_table", |path: &str, sheet: &str| -> Arc<Table> {
        read_table(&session, path, Some(sheet))
    });
}

fn named(session: &Session, name: &str, mut settings: Map) -> ScriptResult<Value> {
    ensure!(
        settings.insert("name".into(), name.into()).is_none(),
        "unknown setting `name`; a policy is renamed with `label`"
    );
    Ok(session.host.value(&settings.into())?)
}

fn environment(session: &Session, name: &str, settings: Map) -> ScriptResult<Arc<Configured>> {
    let configured = session.host.registry().create_environment(&named(session, name, settings)?)?;
    session.protect(configured.environment.input_files());
    Ok(configured)
}

fn space(session: &Session, columns: Map, constraints: Dynamic) -> ScriptResult<Arc<BuiltSpace>> {
    let (columns, constraints) = (session.host.value(&columns.into())?, session.host.value(&constraints)?);
    let tables = columns.entries().iter().filter_map(|(_, given)| given.get("table")?.text().ok());
    session.protect(tables.map(|name| session.options.folder().join(name)));
    let space = build_space(columns, constraints, session.options.folder())?;
    space.notes.iter().for_each(|note| session.conductor.say_once(Remark::Note, note));
    Ok(Arc::new(space))
}

/// Returns the policy's settings as a map, after validating them so that an error points at this call.
fn policy(session: &Session, name: &str, settings: Map) -> ScriptResult<Dynamic> {
    let policy = named(session, name, settings)?;
    session.host.registry().create_policy(&policy, 0)?;
    Ok(dynamic(policy))
}

fn read_table(session: &Session, path: &str, sheet: Option<&str>) -> ScriptResult<Arc<Table>> {
    let table = Table::read(&session.options.folder().join(path), sheet, &[])?;
    session.protect([table.path().to_owned()]);
    table.warning().into_iter().for_each(|warning| session.conductor.say_once(Remark::Warning, &warning));
    Ok(Arc::new(table))
}
