//! Runs the engine on threads of its own, while the calling thread serves its callbacks and watches for Ctrl-C.
//!
//! Python code therefore runs only on the thread that called, one callback at a time. It need not be safe for
//! threads, and signals, debuggers and notebooks treat it as any other code.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyException, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::dialect::Dialect;
use crate::error::{Cause, Error, Result, catch_panic};
use crate::{frontend, limits, stop};

/// How often the calling thread looks for a signal.
const PATIENCE: Duration = Duration::from_millis(50);
/// After Ctrl-C, how long it waits for the work to close its files and processes.
const WINDING_DOWN: Duration = Duration::from_millis(500);
/// Waking a thread takes longer than a quick callback, so each side first waits awake for this long.
const AWAKE: Duration = Duration::from_micros(200);

/// It leaves its exception, if it raises one.
type Job = Box<dyn FnOnce(Python, &mut Option<PyErr>) + Send>;

thread_local! {
    /// Where a worker sends what needs Python. None says that the work has ended.
    static HOME: OnceCell<Sender<Option<Job>>> = const { OnceCell::new() };
}

pub fn bad_input(error: Error) -> PyErr {
    PyValueError::new_err(error.in_dialect(Dialect::Python).to_string())
}

/// Does the work on `threads` threads, by default all, without the interpreter's lock.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<i64>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let read = |count| {
        crate::engine::Value::Integer(count)
            .count(1, limits::THREADS)
            .map_err(|error| bad_input(error.in_setting("threads")))
    };
    let threads = threads.map_or_else(|| Ok(frontend::default_threads()), read)?;
    let ((home, mut jobs), signal) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let (workers_home, workers_signal) = (home.clone(), signal.clone());
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(limits::STACK_BYTES).start_handler(move |_| {
            HOME.with(|own| _ = own.set(workers_home.clone()));
            stop::heed(workers_signal.clone());
        });
    let pool =
        pool.build().map_err(|cause| PyRuntimeError::new_err(format!("cannot start {threads} threads: {cause}")))?;
    let (report, mut outcome) = mpsc::channel();
    pool.spawn(move || {
        let _ = report.send(catch_panic(|| stop::catch(work)));
        let _ = home.send(None);
    });

    let mut exception = None;
    if let Err(interruption) = serve(py, &mut jobs, &mut exception) {
        signal.store(true, Ordering::Relaxed);
        drop(jobs);
        let outcome = &mut outcome;
        py.detach(move || _ = outcome.recv_timeout(WINDING_DOWN));
        return Err(interruption);
    }
    match outcome.recv().unwrap_or_else(|cause| Err(cause.to_string())) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(match exception {
            Some(exception) if error.cause == Cause::Raised => with_place(py, exception, &error),
            Some(exception) => exception,
            None => bad_input(error),
        }),
        Err(panic) => Err(PyRuntimeError::new_err(format!("robos-lab has a fault: {panic}"))),
    }
}

/// Returns once the work has ended, or with what should stop it at once.
fn serve(py: Python, jobs: &mut Receiver<Option<Job>>, exception: &mut Option<PyErr>) -> PyResult<()> {
    loop {
        py.check_signals()?;
        let waiting = &mut *jobs;
        match py.detach(move || receive(waiting, PATIENCE)) {
            Ok(Some(job)) if exception.is_none() => job(py, exception),
            // The call has failed already, and another callback might be paid for.
            Ok(Some(_)) => {}
            Err(RecvTimeoutError::Timeout) => {}
            Ok(None) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        if let Some(interruption) = exception.take_if(|raised| !raised.is_instance_of::<PyException>(py)) {
            return Err(interruption);
        }
    }
}

fn receive<T>(receiver: &Receiver<T>, timeout: Duration) -> Result<T, RecvTimeoutError> {
    let start = Instant::now();
    while start.elapsed() < AWAKE {
        if let Ok(message) = receiver.try_recv() {
            return Ok(message);
        }
        std::thread::yield_now();
    }
    receiver.recv_timeout(timeout)
}

/// From a worker: has the calling thread run this, and waits for it.
pub fn call_home<T: Send + 'static>(callback: impl FnOnce(Python) -> PyResult<T> + Send + 'static) -> Result<T> {
    let (reply, answer) = mpsc::channel();
    let job: Job = Box::new(move |py, raised| {
        let _ = reply.send(callback(py).map_err(|exception| {
            *raised = Some(exception);
            Error::new("the callback raised an exception").caused_by(Cause::Raised)
        }));
    });
    HOME.with(|home| home.get().map(|home| _ = home.send(Some(job))));
    receive(&answer, Duration::MAX).unwrap_or_else(|_| Err(Error::new("interrupted")))
}

/// Notes the policy, run and round on a callback's own exception.
fn with_place(py: Python, exception: PyErr, error: &Error) -> PyErr {
    let place = format!("in robos-lab, {}", error.places().collect::<Vec<_>>().join(": "));
    let value = exception.value(py);
    if value.call_method1("add_note", (&place,)).is_err() {
        // Python 3.10 prints no notes, but it prints a context.
        let _ = value.setattr("__notes__", vec![&place]);
        if value.getattr("__context__").is_ok_and(|context| context.is_none()) {
            let _ = value.setattr("__context__", PyRuntimeError::new_err(place).value(py));
        }
    }
    exception
}
