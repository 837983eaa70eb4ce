//! Integration tests of the public interface, by feature. They share one binary, so that linking happens once.
//!
//! Tests marked `ignore` need Python packages, Chromium or Slurm. `.ci/run` installs those and runs them.

mod advice;
mod batches;
#[path = "../../src/builtin/policies/mod.rs"]
mod built_in_policies;
mod closures;
mod command;
mod common;
mod constraints;
mod continuous;
mod decisions;
mod designs;
mod docs;
mod errors;
mod extrapolation;
mod failures;
mod fairness;
mod figures;
mod fitting;
mod formulas;
mod fronts;
mod goals;
mod handover;
mod imports;
mod initial;
mod invariance;
mod journal;
mod kernels;
mod kinds;
mod language;
mod layout;
mod learned;
mod log;
mod method;
mod metrics;
mod odd_tables;
mod offsets;
mod optimize;
mod ordinary_input;
mod outliers;
mod outputs;
mod paper;
mod paper_figures;
mod plugins;
mod policies;
mod protection;
mod published;
mod reading;
mod regrets;
mod reliability;
mod results;
mod rounding;
mod rust_studies;
mod safety;
mod schema;
mod scripts;
mod sheets;
mod slurm;
mod solvers;
mod spaces;
mod studies;
mod suggest;
mod surrogates;
mod switches;
mod tables;
mod time_varying;
mod tolerances;
mod toolbox;
mod verdicts;
mod view;
mod windows;

// The built-in policies import these as `crate::…`, so they compile here only if they use nothing private.
use robos_lab::*;
