//! Calls of Python code that may still be running when the interpreter ends.
//!
//! Before 3.14, Python ends a daemon thread by unwinding its stack, which aborts the process if that passes through
//! Rust. So the thread is stopped at the first frame of ours, and left there as 3.14 does.

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::{IntoPyObjectExt, ffi};

use super::arrays::Object;

struct Halt;

impl Drop for Halt {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

pub fn call<'py>(function: &Object<'py>, arguments: impl IntoPyObject<'py, Target = PyTuple>) -> PyResult<Object<'py>> {
    type Plain = unsafe extern "C" fn(*mut ffi::PyObject, *mut ffi::PyObject) -> *mut ffi::PyObject;
    type Unwinding = unsafe extern "C-unwind" fn(*mut ffi::PyObject, *mut ffi::PyObject) -> *mut ffi::PyObject;
    let (py, plain): (_, Plain) = (function.py(), ffi::PyObject_CallObject);
    let arguments = arguments.into_bound_py_any(py)?;
    // SAFETY: the two types differ only in allowing to unwind. Both objects are live, the interpreter's lock is held,
    // and the call returns a new reference or null.
    unsafe {
        // The compiler must not see that it was declared never to unwind.
        let unwinding = std::mem::transmute::<Plain, Unwinding>(std::hint::black_box(plain));
        let halt = Halt;
        let returned = unwinding(function.as_ptr(), arguments.as_ptr());
        std::mem::forget(halt);
        Bound::from_owned_ptr_or_err(py, returned)
    }
}

/// A function of a module, which is imported by Python code too.
pub fn function<'py>(py: Python<'py>, module: &str, name: &str) -> PyResult<Object<'py>> {
    call(&py.import("importlib")?.getattr("import_module")?, (module,))?.getattr(name)
}
