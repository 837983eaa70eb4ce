//! What the engine says, said in Python's ways.

use std::sync::{Arc, Mutex};

use pyo3::exceptions::{PyException, PyUnicodeEncodeError, PyUserWarning, PyWarning};
use pyo3::prelude::*;
use pyo3::types::PyString;

use super::calls::call;
use super::work::call_home;
use crate::error::{Error, Result};
use crate::frontend::Terminal;
use crate::output::{Console, Remark};
use crate::sync::lock;

pyo3::create_exception!(
    robos_lab,
    RobosWarning,
    PyUserWarning,
    "Something that you should know before you trust a result."
);

pub fn warn(py: Python, text: &str) -> PyResult<()> {
    let warn = py.import("warnings")?.getattr("warn")?;
    match call(&warn, (text, py.get_type::<RobosWarning>())) {
        // Python's filters may raise the warning itself.
        Err(error) if error.is_instance_of::<PyWarning>(py) => Err(error),
        outcome => unless_lost(py, outcome.map(drop)),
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
    unless_lost(py, write().map(drop))
}

/// A stream that is closed or missing is no reason to lose a study, nor any later line. Ctrl-C still counts.
fn unless_lost(py: Python, outcome: PyResult<()>) -> PyResult<()> {
    outcome.or_else(|error| if error.is_instance_of::<PyException>(py) { Ok(()) } else { Err(error) })
}

pub struct PythonConsole {
    /// Draws the progress bar.
    terminal: Terminal,
    /// The first warning that Python's filters turned into an exception.
    refusal: Mutex<Option<Error>>,
}

impl PythonConsole {
    /// Does the work with a console. A warning that was raised as an exception fails it, once its work is kept.
    pub fn attend<T>(work: impl FnOnce(Arc<dyn Console>) -> Result<T>) -> Result<T> {
        let console = Arc::new(Self { terminal: Terminal::new(false), refusal: Mutex::default() });
        let outcome = work(console.clone())?;
        lock(&console.refusal).take().map_or(Ok(outcome), Err)
    }

    fn write(stream: &'static str, text: &str) {
        let text = text.to_owned();
        let _ = call_home(move |py| write_line(py, stream, &text));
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
        Self::write("stderr", text);
    }

    fn remark(&self, remark: Remark, text: &str) {
        if remark == Remark::Note {
            return self.status(&remark.line(text));
        }
        let warning = text.to_owned();
        if let Err(error) = call_home(move |py| warn(py, &warning)) {
            lock(&self.refusal).get_or_insert(error);
        }
    }

    fn begin(&self, evaluations: usize) {
        self.terminal.begin(evaluations);
    }

    fn advance(&self, evaluations: usize) {
        self.terminal.advance(evaluations);
    }

    fn end(&self) {
        self.terminal.end();
    }
}
