//! Evaluates a study's trials with a Python function, through `_evaluator.py`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::arrays::{self, Object};
use super::calls::{self, call};
use super::console::PythonConsole;
use super::inputs::Inputs;
use super::work::{self, Caller, bad_input, run_on_caller};
use super::{callbacks, values};
use crate::engine::Value;
use crate::error::{Cause, Error, Result};
use crate::input::Record;
use crate::study::{Job, Optimisation, Worker};

/// An evaluation is polled at intervals of this share of its duration so far, within these bounds.
const POLL_SHARE: f64 = 0.01;
const POLL_BOUNDS: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(250)];

pub struct Options {
    pub trials: usize,
    pub jobs: usize,
    pub is_quiet: bool,
}

/// Runs the optimisation. `keep` receives the finished trials, unless they are appended to the study's sheet.
pub fn run(
    inputs: &Inputs,
    function: &Object,
    executor: Option<Object>,
    Options { trials, jobs, is_quiet }: Options,
    keep: impl Fn(&[Record]) + Send + Sync + 'static,
) -> PyResult<()> {
    let py = function.py();
    let evaluator = call(&calls::function(py, "robos_lab._evaluator", "Evaluator")?, (function, executor, jobs))?;
    let (inputs, shared) = (inputs.anchored(), Arc::new(evaluator.clone().unbind()));
    let outcome = work::run(py, None, move || {
        let (registry, caller) = (callbacks::registry(&inputs.plugins)?, Caller::of_this_thread());
        let worker = || {
            caller.serve_this_thread();
            FunctionWorker(shared.clone())
        };
        PythonConsole::scope(is_quiet, |console| {
            let (given, console) = (&inputs.given[..], &*console);
            let optimisation = Optimisation { trials, jobs, given, registry: &registry, console, keep: Some(&keep) };
            Ok(optimisation.run(inputs.draft.clone(), worker).err())
        })
    });
    call(&evaluator.getattr("close")?, ())?;
    let Some(error) = outcome? else { return Ok(()) };
    let raised = |name| evaluator.getattr(name).map(|own| (!own.is_none()).then(|| PyErr::from_value(own)));
    if let Some(fatal) = raised("fatal")? {
        return Err(fatal);
    }
    if error.cause != Cause::Crashed {
        return Err(bad_input(error));
    }
    let stopped = PyRuntimeError::new_err(error.to_string());
    stopped.set_cause(py, raised("last_failure")?);
    Err(stopped)
}

struct FunctionWorker(Arc<Py<PyAny>>);

impl Worker for FunctionWorker {
    fn evaluate(&mut self, job: &Job) -> Result<Record> {
        let (evaluator, arguments, seed) = (self.0.clone(), [&job.action[..], &job.context].concat(), job.seed);
        let is_accepted: bool = run_on_caller(move |py| {
            call(&evaluator.bind(py).getattr("start")?, (arrays::object(py, &Value::Map(arguments))?, seed))?.extract()
        })?;
        let (started, broken) = (Instant::now(), || Error::new("the executor has failed"));
        let crashed = |text: String| Error::new(text).caused_by(Cause::Crashed);
        if !is_accepted {
            return Err(broken());
        }
        loop {
            let (evaluator, results) = (self.0.clone(), job.results().to_vec());
            let (state, found) = run_on_caller(move |py| {
                let (state, found): (String, Object) =
                    call(&evaluator.bind(py).getattr("poll")?, (seed, results))?.extract()?;
                Ok((state, values::data(&found)?))
            })?;
            match state.as_str() {
                "running" => {
                    std::thread::sleep(started.elapsed().mul_f64(POLL_SHARE).clamp(POLL_BOUNDS[0], POLL_BOUNDS[1]));
                }
                "reply" => {
                    let invalid = |remedy| crashed(format!("the function returned {}; {remedy}", found.json()));
                    return job.completed(found.entries()).map_err(invalid);
                }
                "failed" => return Err(crashed(found.label())),
                _ => return Err(broken()),
            }
        }
    }
}
