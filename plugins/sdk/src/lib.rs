//! Write robos-lab plugins in safe Rust: implement [`Plugin`] and one of [`Environment`], [`Policy`]
//! and [`Solver`], call [`export!`] once, and build a `cdylib`.
//!
//! ```
//! use robos_plugin::{Choice, Json, Plugin, Policy, Result, View};
//!
//! struct First;
//!
//! impl Plugin for First {
//!     const NAME: &str = "first";
//!     const DESCRIPTION: &str = "always the first action";
//!
//!     fn create(_settings: &Json, _seed: u64) -> Result<Self> {
//!         Ok(First)
//!     }
//! }
//!
//! impl Policy for First {
//!     fn choose(&mut self, view: &View) -> Result<Choice> {
//!         Ok(Choice::new(0, view.values(0)[0]))
//!     }
//! }
//!
//! robos_plugin::export!(policy: First);
//! ```
//!
//! Each run has its own instances, so they need no locks. A panic becomes an error that names the plugin.

#[doc(hidden)]
pub mod abi;
#[doc(hidden)]
pub mod glue;
mod types;
mod view;

pub use serde_json::{Value as Json, json};
pub use types::{Choice, Distance, Prediction, Problem, Record, Round, Solution, Status, Trial};
pub use view::View;

/// Any error. Its text, with its causes, is shown to the user.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// What every kind of plugin has.
pub trait Plugin: Sized {
    /// What scripts call it.
    const NAME: &str;
    /// One line for `robos-lab list`.
    const DESCRIPTION: &str;

    /// An object of every setting and its default. The host refuses other keys.
    fn defaults() -> Json {
        json!({})
    }

    /// `settings` has every key of the defaults. The instances of one run share `seed`.
    fn create(settings: &Json, seed: u64) -> Result<Self>;
}

/// A problem.
pub trait Environment: Plugin {
    /// Whether [`Self::mean_reward`] is implemented. Without it the regrets are null.
    const HAS_MEAN_REWARD: bool = false;

    /// Whether [`Self::respond`] is implemented, in place of an `actual` in the description.
    const RESPONDS: bool = false;

    /// An object of `actions` and `contexts`, and optionally `action_names`, `context_names`,
    /// `reference`, `actual` and `fixed_reward`, as `robos_plugin.h` sets out.
    fn describe(&self) -> Json;

    /// Writes distributions that change by round, and returns whether it did.
    fn distributions(&mut self, _round: &mut Round) -> Result<bool> {
        Ok(false)
    }

    /// Writes the actual distribution of a round, once a policy has chosen its action.
    fn respond(&mut self, _round: u64, _action: &[f64], _actual: &mut [f64]) -> Result<()> {
        Err("RESPONDS is set, but respond is not implemented".into())
    }

    /// The noisy reward, or NaN if this one evaluation failed.
    fn evaluate(&mut self, trial: &Trial) -> Result<f64>;

    /// The noise-free reward.
    fn mean_reward(&mut self, _action: &[f64], _context: &[f64]) -> Result<f64> {
        Err("HAS_MEAN_REWARD is set, but mean_reward is not implemented".into())
    }
}

/// A way to choose actions.
pub trait Policy: Plugin {
    /// Whether an experiment must have a threshold. Without one, the view's `tau` is NaN.
    const NEEDS_TAU: bool = true;

    /// The action to try this round.
    fn choose(&mut self, view: &View) -> Result<Choice>;
}

/// A way to answer fragility and worst-case questions. `None` says that it lacks the question or the
/// distance. `witness` starts as the reference, and receives the distribution that attains the answer.
pub trait Solver: Plugin {
    /// The distances that it has. Left empty, it is tried under the MMD, total variation and Wasserstein alone.
    const DISTANCES: &[Distance] = &[];

    /// The greatest `(tau − E_w[values]) / distance(w, reference)`.
    fn fragility(&mut self, _problem: &Problem, _tau: f64, _witness: &mut [f64]) -> Result<Option<Solution>> {
        Ok(None)
    }

    /// The least `E_w[values]` within `radius` of the reference.
    fn worst_case(&mut self, _problem: &Problem, _radius: f64, _witness: &mut [f64]) -> Result<Option<Solution>> {
        Ok(None)
    }
}

/// A setting that must be a number.
pub fn number(settings: &Json, key: &str) -> Result<f64> {
    settings[key].as_f64().ok_or_else(|| format!("`{key}` is {}; give a finite number", settings[key]).into())
}

/// Exports plugins, each as `environment: Type`, `policy: Type` or `solver: Type`. Call it once in a library.
#[macro_export]
macro_rules! export {
    ($($kind:ident: $plugin:ty),+ $(,)?) => {
        /// The one symbol that robos-lab looks for.
        // SAFETY: the name is reserved for this function by the plugin interface.
        #[unsafe(no_mangle)]
        pub extern "C" fn robos_plugin_entry() -> *const $crate::abi::Plugin {
            $crate::glue::plugin(|| vec![$($crate::glue::$kind::<$plugin>()),+])
        }
    };
}
