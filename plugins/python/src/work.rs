//! Runs the engine on worker threads, while the calling thread executes Python callbacks and watches for Ctrl-C.
//!
//! Python code therefore runs only on the calling thread, one callback at a time. Callbacks need not be
//! thread-safe, and signals, debuggers and notebooks treat them like any other code.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyException, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::dialect::Dialect;
use crate::error::{Cause, Error, Result, catch_panic};
use crate::{frontend, limits, stop};

/// How often the calling thread checks for a signal.
const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long the calling thread waits after Ctrl-C for the workers to close their files and child processes.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(500);
/// Waking a thread takes longer than a quick callback, so a receiver spins for this long before it blocks.
const SPIN_DURATION: Duration = Duration::from_micros(200);

/// A task for the calling thread, which stores any Python exception in its second argument.
type Job = Box<dyn FnOnce(Python, &mut Option<PyErr>) + Send>;

thread_local! {
    /// A worker's channel to the calling thread. `None` signals that the work has finished.
    static JOB_SENDER: OnceCell<Sender<Option<Job>>> = const { OnceCell::new() };
    /// The exception of a callback that another callback caused to run, until [`bad_input`] raises it.
    static NESTED_EXCEPTION: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Lets further threads send callbacks to the calling thread.
pub struct Caller(Option<Sender<Option<Job>>>);

impl Caller {
    pub fn of_this_thread() -> Self {
        Self(JOB_SENDER.with(|sender| sender.get().cloned()))
    }

    pub fn serve_this_thread(&self) {
        self.0.iter().for_each(|sender| JOB_SENDER.with(|own| _ = own.set(sender.clone())));
    }
}

pub fn bad_input(error: Error) -> PyErr {
    if let Some(exception) = NESTED_EXCEPTION.take().filter(|_| error.cause == Cause::Raised) {
        return exception;
    }
    PyValueError::new_err(error.in_dialect(Dialect::Python).to_string())
}

/// Runs `work` on `threads` worker threads (by default all cores), with the GIL released.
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
    let ((sender, mut jobs), signal) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let (caller, workers_signal) = (Caller(Some(sender.clone())), signal.clone());
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(limits::STACK_BYTES).start_handler(move |_| {
            caller.serve_this_thread();
            stop::watch_flag(workers_signal.clone());
        });
    let pool =
        pool.build().map_err(|cause| PyRuntimeError::new_err(format!("cannot start {threads} threads: {cause}")))?;
    let (report, mut outcome) = mpsc::channel();
    pool.spawn(move || {
        let _ = report.send(catch_panic(|| stop::catch(work)));
        let _ = sender.send(None);
    });

    let mut exception = None;
    if let Err(interruption) = serve(py, &mut jobs, &mut exception) {
        signal.store(true, Ordering::Relaxed);
        drop(jobs);
        let outcome = &mut outcome;
        py.detach(move || _ = outcome.recv_timeout(SHUTDOWN_TIMEOUT));
        return Err(interruption);
    }
    match outcome.recv().unwrap_or_else(|cause| Err(cause.to_string())) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(match exception {
            Some(exception) if error.cause == Cause::Raised => with_location(py, exception, &error),
            Some(exception) => exception,
            None => bad_input(error),
        }),
        Err(panic) => Err(PyRuntimeError::new_err(format!("internal error in robos-lab: {panic}"))),
    }
}

/// Executes jobs until the work finishes. Returns early with an interruption, such as `KeyboardInterrupt`.
fn serve(py: Python, jobs: &mut Receiver<Option<Job>>, exception: &mut Option<PyErr>) -> PyResult<()> {
    loop {
        py.check_signals()?;
        let waiting = &mut *jobs;
        match py.detach(move || receive(waiting, SIGNAL_POLL_INTERVAL)) {
            Ok(Some(job)) if exception.is_none() => job(py, exception),
            // A callback has already raised, so skip the rest, which may be expensive.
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
    while start.elapsed() < SPIN_DURATION {
        if let Ok(message) = receiver.try_recv() {
            return Ok(message);
        }
        std::thread::yield_now();
    }
    receiver.recv_timeout(timeout)
}

/// Sends `callback` from a worker to the calling thread, and waits for its result.
pub fn run_on_caller<T: Send + 'static>(callback: impl FnOnce(Python) -> PyResult<T> + Send + 'static) -> Result<T> {
    let raised_error = || Error::new("the callback raised an exception").caused_by(Cause::Raised);
    let Caller(Some(sender)) = Caller::of_this_thread() else {
        // This is the calling thread: for example, a Python policy is querying a Python surrogate.
        return Python::attach(callback).map_err(|exception| {
            NESTED_EXCEPTION.set(Some(exception));
            raised_error()
        });
    };
    let (reply, answer) = mpsc::channel();
    let job: Job = Box::new(move |py, raised| {
        let _ = reply.send(callback(py).map_err(|exception| {
            *raised = Some(exception);
            raised_error()
        }));
    });
    let _ = sender.send(Some(job));
    receive(&answer, Duration::MAX).unwrap_or_else(|_| Err(Error::new("interrupted")))
}

/// Adds a note of the policy, run and round to the exception that a callback raised.
fn with_location(py: Python, exception: PyErr, error: &Error) -> PyErr {
    let location = format!("in robos-lab, {}", error.places().collect::<Vec<_>>().join(": "));
    let value = exception.value(py);
    if value.call_method1("add_note", (&location,)).is_err() {
        // Python 3.10 does not print notes, but does print `__context__`.
        let _ = value.setattr("__notes__", vec![&location]);
        if value.getattr("__context__").is_ok_and(|context| context.is_none()) {
            let _ = value.setattr("__context__", PyRuntimeError::new_err(location).value(py));
        }
    }
    exception
}
