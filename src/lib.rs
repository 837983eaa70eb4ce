//! Bayesian optimisation under distribution shift, including robust Bayesian satisficing (RoBOS).
//!
//! The engine defines [`Policy`], [`Environment`] and [`FragilitySolver`]. Plugins of all three kinds
//! enter a [`Registry`], which runs experiments and returns [`Results`].
//!
//! This example registers a custom policy, and compares it with RoBOS:
//!
//! ```
//! use robos_lab::{Choice, Plugin, Policy, Random, Registry, Result, View, json};
//!
//! /// Weighs each action's worst context against its best.
//! struct Hurwicz {
//!     caution: f64,
//! }
//!
//! impl Policy for Hurwicz {
//!     fn choose(&mut self, view: &View, _random: &mut Random) -> Result<Choice> {
//!         let mut best = Choice::new(0, f64::NEG_INFINITY);
//!         for action in 0..view.actions.count() {
//!             let values = view.values.row(action).iter().copied();
//!             let low = values.clone().fold(f64::INFINITY, f64::min);
//!             let high = values.fold(f64::NEG_INFINITY, f64::max);
//!             let score = self.caution * low + (1.0 - self.caution) * high;
//!             if score > best.score {
//!                 best = Choice::new(action, score);
//!             }
//!         }
//!         Ok(best)
//!     }
//! }
//!
//! let mut registry = Registry::builtin();
//! let plugin = Plugin::new("hurwicz", "a blend of the worst and the best context")
//!     .setting("caution", 0.5, "the weight of the worst context");
//! registry.add_policy(plugin, |settings| Ok(Box::new(Hurwicz { caution: settings.number("caution")? })))?;
//!
//! let results = registry.experiment(&json!({
//!     "environment": "synthetic",
//!     "policies": ["robos", { "name": "hurwicz", "caution": 0.8 }],
//!     "tau": 0.6,
//!     "rounds": 50,
//!     "runs": 4,
//! }))?;
//! println!("{}", results.summary()?);
//! assert_eq!(results.frame().height(), 2 * 4 * 50);
//! # Ok::<(), robos_lab::Error>(())
//! ```
//!
//! To offer such plugins to scripts, pass the registry to [`main`].

mod builtin;
mod cli;
mod design;
mod dialect;
mod dylib;
mod engine;
mod error;
mod expression;
mod figure;
mod frontend;
mod input;
mod journal;
mod library;
mod limits;
mod math;
mod names;
mod output;
#[cfg(feature = "python")]
#[path = "../plugins/python/src/mod.rs"]
mod python;
mod results;
mod script;
mod simulator;
mod stop;
mod study;
mod sync;

/// Runs the Rust examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/architecture.md")]
#[doc = include_str!("../docs/contributing.md")]
#[doc = include_str!("../docs/how-to/rust-studies.md")]
struct Manual;

pub use cli::main;
pub use engine::{
    Adoption, Answer, Choice, Contenders, Environment, Episode, Expectation, Expectations, FragilitySolver, History,
    OutputValues, Plugin, Policy, Range, Record, Refiner, Registry, Rewards, Round, RoundOutcome, Run, Schedule, Score,
    Settings, Solution, Status, Trial, View,
};
pub use error::{Error, Result};
pub use math::distance::{DistanceKind, Reference};
pub use math::first_greatest;
pub use math::gp::GaussianProcess;
pub use math::kernel::StationaryKernel;
pub use math::matrix::Matrix;
pub use math::normal::log_expected_improvement;
pub use math::random::Random;
pub use math::space::{Point, Space};
pub use math::surrogate::{Input, Posterior, Prediction, Surrogate, TrainingData};
pub use polars_core::frame::DataFrame;
pub use results::{Results, Summary};
pub use serde_json::{Value as Json, json};
pub use study::{ActionEstimate, Advice, Study, Verdict, VerdictState, Warning};
