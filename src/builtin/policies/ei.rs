//! Expected improvement (Jones, Schonlau and Welch, 1998) of the expectation under the reference.
//!
//! Observations are noisy and each is of one context, so the mark to beat is the greatest posterior mean of any
//! action's expectation. The score is the expected improvement. It reads the posterior itself, so neither β nor
//! `exploration` moves it.

use super::listed::best_open;
use super::normal::log_excess;
use crate::{Adoption, Choice, Contenders, Expectation, Plugin, Policy, Random, Registry, Result, View};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("ei", "the greatest expected improvement of the expectation under the reference");
    registry.add_policy(plugin, |_| Ok(Box::new(Improvement)))
}

struct Improvement;

impl Policy for Improvement {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        let expectations = view.expectations(view.reference.weights())?;
        let listed = expectations.listed();
        let best_by = |score: &dyn Fn(Expectation) -> f64| {
            view.climb(best_open(view, |action| score(listed[action])), |action| Ok(score(expectations.at(action)?)))
        };
        let mark = best_by(&|action| action.mean)?.score;
        let mut choice = best_by(&|action| log_excess(action.mean - mark, action.std))?;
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
