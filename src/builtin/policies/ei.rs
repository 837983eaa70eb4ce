//! Expected improvement (Jones, Schonlau and Welch, 1998) of the expected reward under the reference distribution.
//!
//! Observations are noisy and each covers one context, so the incumbent value is the largest posterior mean of any
//! action's expected reward. The score is the expected improvement. The policy reads the posterior directly, so β and
//! `exploration` have no effect.

use super::listed::best_available;
use crate::{
    Adoption, Choice, Contenders, Expectation, Plugin, Policy, Random, Registry, Result, View, log_expected_improvement,
};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("ei", "expected improvement of the expected reward under the reference");
    registry.add_policy(plugin, |_| Ok(Box::new(Improvement)))
}

struct Improvement;

impl Policy for Improvement {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        let expectations = view.expectations(view.reference.weights())?;
        let listed = expectations.listed();
        let best_by = |score: &dyn Fn(Expectation) -> f64| {
            view.climb(best_available(view, |action| score(listed[action])), |action| {
                Ok(score(expectations.at(action)?))
            })
        };
        let incumbent = best_by(&|action| action.mean)?.score;
        let mut choice = best_by(&|action| log_expected_improvement(action.mean - incumbent, action.std))?;
        choice.score = libm::exp(choice.score);
        Ok(choice)
    }

    fn needs_tau(&self) -> bool {
        false
    }

    fn contenders(&self) -> Contenders {
        Contenders::None
    }

    fn adoption(&self) -> Adoption {
        Adoption::GreatestExpectation
    }
}
