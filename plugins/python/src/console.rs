//! Routes the engine's output to `sys.stdout`, `sys.stderr` and the `warnings` module.

use std::sync::{Arc, Mutex};

use pyo3::exceptions::{PyException, PyUnicodeEncodeError, PyUserWarning, PyWarning};
use pyo3::prelude::*;
use pyo3::types::PyString;

use super::calls::call;
use super::work::run_on_caller;
use crate::error::{Error, Result};
use crate::frontend::Terminal;
use crate::output::{Console, Remark};
use crate::sync::lock;

pyo3::create_exception!(
    robos_lab,
    RobosWarning,
    PyUserWarning,
    "The category of robos-lab's warnings, which report problems that may make a result unreliable."
);

pub fn warn(py: Python, text: &str) -> PyResult<()> {
    let warn = py.import("warnings")?.getattr("warn")?;
    match call(&warn, (text, py.get_type::<RobosWarning>())) {
        // A warnings filter may turn the warning into an exception.
        Err(error) if error.is_instance_of::<PyWarning>(py) => Err(error),
        outcome => ignore_stream_errors(py, outcome.map(drop)),
    }
}

pub fn write_line(py: Python, stream: &str, text: &str) -> PyResult<()> {
    let write = || {
        let (stream, line) = (py.import("sys")?.getattr(stream)?, format!("{text}\n"));
        let write = stream.getattr("write")?;
        match call(&write, (&line,)) {
            Err(error) if error.is_instance_of::<PyUnicodeEncodeError>(py) => {
                let encoding = stream.getattr("encoding")?;
                let bytes = PyString::new(py, &line).call_method1("encode", (&encoding, "backslashreplace"))?;
                call(&write, (bytes.call_method1("decode", (encoding,))?,))
            }
            outcome => outcome,
        }
    };
    ignore_stream_errors(py, write().map(drop))
}

/// Ignores errors from a closed or missing stream, which must not abort the work. `KeyboardInterrupt` still propagates.
fn ignore_stream_errors(py: Python, outcome: PyResult<()>) -> PyResult<()> {
    outcome.or_else(|error| if error.is_instance_of::<PyException>(py) { Ok(()) } else { Err(error) })
}

pub struct PythonConsole {
    /// Draws the progress bar.
    terminal: Terminal,
    is_quiet: bool,
    /// The first warning that Python's filters turned into an exception.
    raised_warning: Mutex<Option<Error>>,
}

impl PythonConsole {
    /// Runs `work` with a console. A warning that became an exception is returned only afterwards, so no work is lost.
    pub fn scope<T>(is_quiet: bool, work: impl FnOnce(Arc<dyn Console>) -> Result<T>) -> Result<T> {
        let console = Arc::new(Self { terminal: Terminal::new(is_quiet), is_quiet, raised_warning: Mutex::default() });
        let outcome = work(console.clone())?;
        lock(&console.raised_warning).take().map_or(Ok(outcome), Err)
    }

    fn write(stream: &'static str, text: &str) {
        let text = text.to_owned();
        let _ = run_on_caller(move |py| write_line(py, stream, &text));
    }
}

impl Console for PythonConsole {
    fn print(&self, text: &str) {
        Self::write("stdout", text);
    }

    fn debug(&self, text: &str) {
        Self::write("stderr", text);
    }

    fn status(&self, text: &str) {
        if !self.is_quiet {
            self.terminal.above_bar(|| Self::write("stderr", text));
        }
    }

    fn remark(&self, remark: Remark, text: &str) {
        if remark == Remark::Note {
            return self.status(&remark.line(text));
        }
        let warning = text.to_owned();
        if let Err(error) = run_on_caller(move |py| warn(py, &warning)) {
            lock(&self.raised_warning).get_or_insert(error);
        }
    }

    fn begin(&self, evaluations: usize) {
        self.terminal.begin(evaluations);
    }

    fn advance(&self, evaluations: usize) {
        self.terminal.advance(evaluations);
    }

    fn trials(&self, finished: usize, budget: usize, text: &str) {
        self.terminal.draw_trials(finished, budget, text).iter().for_each(|line| self.status(line));
    }

    fn end(&self) {
        self.terminal.end();
    }
}
