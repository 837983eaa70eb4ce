//! Rhai closures as functions that runs can call on any thread.
//!
//! Rhai shares captured variables behind locks, which would deadlock or race across threads. So a
//! closure is copied with all it captured, and each run calls its own copy on its own engine.

use std::any::Any;
use std::fmt::Write;
use std::sync::{Arc, Mutex};

use rhai::{Dynamic, Engine, FnPtr, FuncArgs, Position, ScriptFuncDef};

use super::host::Host;
use super::outputs::Frame;
use super::policy::Generator;
use super::{convert, diagnosis};
use crate::engine::{Call, Configured, Function, Instance};
use crate::error::{Result, ensure};
use crate::input::{Table, digest};
use crate::limits;
use crate::sync::lock;

#[derive(Clone)]
pub struct Closure {
    pub host: Arc<Host>,
    /// As it was when it was handed over. It is never called, so it never changes.
    function: FnPtr,
}

impl Closure {
    pub fn new(host: &Arc<Host>, function: &FnPtr) -> Result<Self> {
        Ok(Self { host: host.clone(), function: detach(function, 0)? })
    }

    pub fn of(function: &dyn Function) -> Option<&Self> {
        (function as &dyn Any).downcast_ref()
    }

    /// A copy that shares nothing with any other.
    pub fn pointer(&self) -> FnPtr {
        // Only depth can fail, and this very function has been detached before.
        detach(&self.function, 0).unwrap_or_else(|_| self.function.clone())
    }

    pub fn start(&self) -> Running {
        let idle = lock(&self.host.idle).pop();
        Running {
            host: self.host.clone(),
            function: self.pointer(),
            engine: idle.unwrap_or_else(|| self.host.engine()),
        }
    }
}

impl Function for Closure {
    fn instance(&self) -> Instance {
        let closure = self.clone();
        let mut running = None;
        Box::new(move |call| {
            let running = running.get_or_insert_with(|| closure.start());
            let result = match call {
                Call::Threshold { round } => running.call((round as i64,)),
                Call::Reward { action, context } => running.call((convert::dynamic(action), convert::dynamic(context))),
                Call::Shift { round, random } => {
                    let generator = Generator(Arc::new(Mutex::new(random.clone())));
                    let result = running.call((round as i64, generator.clone()));
                    *random = lock(&generator.0).clone();
                    result
                }
            };
            closure.host.value(&result?)
        })
    }

    fn identity(&self) -> String {
        let mut text = String::new();
        describe_function(&self.host, &self.function, &mut text);
        digest(text)
    }

    fn parameters(&self) -> Option<usize> {
        let mut definitions = definitions(&self.host, &self.function);
        definitions
            .next()
            .filter(|_| definitions.next().is_none())?
            .params
            .len()
            .checked_sub(self.function.curry().len())
    }
}

pub struct Running {
    pub host: Arc<Host>,
    function: FnPtr,
    engine: Engine,
}

impl Running {
    pub fn call(&self, arguments: impl FuncArgs) -> Result<Dynamic> {
        let result = self.function.call(&self.engine, &self.host.ast, arguments);
        result.map_err(|error| diagnosis::runtime(&self.engine, &self.host, &error, true))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        lock(&self.host.idle).push(std::mem::replace(&mut self.engine, Engine::RAW));
    }
}

fn detach(function: &FnPtr, depth: usize) -> Result<FnPtr> {
    fn copy(value: &mut Dynamic, depth: usize) -> Result<()> {
        ensure!(
            depth <= limits::NESTING,
            "a closure captures itself, or data nested past the limit of {}; for recursion use `fn`",
            limits::NESTING
        );
        if let Some(mut function) = value.write_lock::<FnPtr>() {
            *function = detach(&function, depth + 1)?;
        }
        if let Ok(mut items) = value.as_array_mut() {
            items.iter_mut().try_for_each(|item| copy(item, depth + 1))?;
        }
        value.as_map_mut().map_or(Ok(()), |mut entries| entries.values_mut().try_for_each(|item| copy(item, depth + 1)))
    }
    let mut function = function.clone();
    for captured in function.iter_curry_mut() {
        let mut value = captured.flatten_clone();
        copy(&mut value, depth)?;
        // Shared again, within this copy alone, so that calls do not clone it.
        *captured = if captured.is_shared() { value.into_shared() } else { value };
    }
    Ok(function)
}

fn definitions<'a>(host: &'a Host, function: &'a FnPtr) -> impl Iterator<Item = &'a ScriptFuncDef> {
    host.ast.iter_fn_def().map(|definition| &**definition).filter(|definition| definition.name == function.fn_name())
}

/// Writes where the function is, the script as far as it could matter to it, and what it captured.
/// What comes later in the script may then be edited without making journalled runs stale.
fn describe_function(host: &Host, function: &FnPtr, text: &mut String) {
    let start = |definition: &ScriptFuncDef| definition.body.start_position();
    let place = |position: Position| (position.line().unwrap_or(usize::MAX), position.position().unwrap_or(0));
    let own: Vec<_> = definitions(host, function).map(start).map(place).collect();
    let named = host.ast.iter_fn_def().filter(|definition| !definition.name.starts_with("anon$"));
    let last = named.map(|definition| place(start(definition))).chain(own.iter().copied()).max().unwrap_or_default();
    let after =
        host.ast.statements().iter().map(|statement| place(statement.position())).filter(|place| *place > last).min();
    let (line, column) = after.unwrap_or((usize::MAX, 0));
    let _ = write!(text, "{own:?} {}", if function.is_anonymous() { "" } else { function.fn_name() });
    for (number, source) in (1..=line).zip(host.source.lines()) {
        text.extend(
            source.chars().take(if number == line { column.saturating_sub(1) } else { usize::MAX }).chain(['\n']),
        );
    }
    function.iter_curry().for_each(|captured| describe(host, &captured.flatten_clone(), text));
}

fn describe(host: &Host, value: &Dynamic, text: &mut String) {
    text.push('(');
    if let Some(function) = value.read_lock::<FnPtr>() {
        describe_function(host, &function, text);
    } else if let Ok(items) = value.as_array_ref() {
        items.iter().for_each(|item| describe(host, item, text));
    } else if let Ok(entries) = value.as_map_ref() {
        for (key, item) in entries.iter() {
            text.push_str(key);
            describe(host, item, text);
        }
    } else if let Some(environment) = value.read_lock::<Arc<Configured>>() {
        let files = environment
            .environment
            .input_files()
            .iter()
            .map(|path| crate::input::file_digest(path).ok())
            .collect::<Vec<_>>();
        let _ = write!(text, "{} {files:?}", environment.settings.identity());
    } else if let Some(table) = value.read_lock::<Arc<Table>>() {
        table.names().for_each(|name| _ = write!(text, "{name:?} {:?}", table.labels(name).ok()));
    } else if let Some(frame) = value.read_lock::<Frame>() {
        let _ = write!(text, "{:?}", frame.digest());
    } else {
        let _ = write!(text, "{value:?}");
    }
    text.push(')');
}
