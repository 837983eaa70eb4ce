//! The extension module of the Python package. It only converts values; the engine does the computation.
//!
//! The module is compiled into the main crate under the feature `python`, so it can use that crate's private items.
//! Doc comments on exported items are Google-style Python docstrings, and the source of docs/reference/python-api.md.

mod advice;
mod answers;
mod arrays;
mod callbacks;
mod calls;
mod console;
mod experiments;
mod generator;
mod inputs;
mod optimize;
mod records;
mod results;
mod solver;
mod study;
mod surrogate;
mod trial;
mod values;
mod view;
mod work;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

/// Runs the command line with the arguments `words`, and returns the exit code. May exit the process instead.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>, program: Vec<PathBuf>) -> u8 {
    py.detach(|| crate::library::command_line(words, program))
}

#[pymodule]
mod _engine {
    #[pymodule_export]
    use super::advice::Advice;
    #[pymodule_export]
    use super::answers::{Answer, fragility, worst_case};
    #[pymodule_export]
    use super::console::RobosWarning;
    #[pymodule_export]
    use super::experiments::{experiment, run, space};
    #[pymodule_export]
    use super::generator::Rng;
    #[pymodule_export]
    use super::main;
    #[pymodule_export]
    use super::results::{Figure, Results, concat, load_results};
    #[pymodule_export]
    use super::solver::Solver;
    #[pymodule_export]
    use super::study::Study;
    #[pymodule_export]
    use super::trial::Trial;
    #[pymodule_export]
    use super::values::Space;
    #[pymodule_export]
    use super::view::View;

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's conventional name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
