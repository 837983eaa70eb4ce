//! Minimises the expected shortfall from the threshold, `E[max(0, τ − expected reward)]`, with or without a shift.
//!
//! The learned reference is split into two scenarios: its overlap with the nominal reference, and the remainder. Each
//! round is assumed to come from one scenario, with probability equal to its mass. The policy therefore follows a
//! steady shift, does not average out an intermittent one, and hedges little when there is no shift. In each scenario,
//! an action's expected reward is modelled as normal, with its mean raised by β standard deviations for optimism.
//!
//! Reward above the threshold does not reduce the shortfall, so exploration stops once an action is known to reach it.
//! Among such safe actions, the policy maximises the upper confidence bound of the expected reward.

use super::listed::best_available;
use crate::{Adoption, Choice, Contenders, Plugin, Policy, Random, Registry, Result, View, log_expected_improvement};

/// Multiplies posterior standard deviations: a fitted model is overconfident, and this policy depends on its tails.
const STD_INFLATION: f64 = 2.0;
/// The fraction of the overlap that goes to the shifted scenario, because a shifted round can still draw a nominal
/// context. Without it, the policy would hedge against only the rarest contexts when there is no shift.
const OVERLAP: f64 = 0.05;
/// An action is safe this many inflated standard deviations above the threshold, where its shortfall is negligible.
const SAFE_MARGIN: f64 = 5.0;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("auto", "minimises the expected shortfall from tau, with or without a distribution shift");
    registry.add_policy(plugin.learning_its_reference(), |_| Ok(Box::new(Auto)))
}

struct Auto;

/// One mixture component: its probability, and its distribution over contexts.
struct Scenario {
    probability: f64,
    weights: Vec<f64>,
}

impl Scenario {
    fn new(mut weights: Vec<f64>) -> Self {
        let probability: f64 = weights.iter().sum();
        if probability > 0.0 {
            weights.iter_mut().for_each(|weight| *weight /= probability);
        }
        Self { probability, weights }
    }

    fn mean(&self, means: &[f64]) -> f64 {
        self.weights.iter().zip(means).map(|(weight, mean)| weight * mean).sum()
    }

    fn log_shortfall(&self, view: &View, means: &[f64], std: f64) -> f64 {
        let mean = self.mean(means);
        libm::log(self.probability)
            + log_expected_improvement(view.tau - mean - view.beta * STD_INFLATION * std, STD_INFLATION * std)
    }
}

impl Policy for Auto {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        let learned = view.reference.weights();
        let shared =
            || learned.iter().zip(view.promised).map(|(learned, promised)| (1.0 - OVERLAP) * learned.min(*promised));
        let nominal = Scenario::new(shared().collect());
        let shifted = Scenario::new(learned.iter().zip(shared()).map(|(learned, shared)| learned - shared).collect());
        let safety = |means: &[f64], std: f64| {
            -log_add_exp(nominal.log_shortfall(view, means, std), shifted.log_shortfall(view, means, std))
        };
        let gain = |means: &[f64], std: f64| match nominal.mean(means).min(shifted.mean(means))
            > view.tau + SAFE_MARGIN * STD_INFLATION * std
        {
            true => view.reference.expectation(means) + view.beta * std,
            false => f64::NEG_INFINITY,
        };
        let expectations = view.expectations(learned)?;
        let listed = expectations.listed();
        let best_by = |score: &dyn Fn(&[f64], f64) -> f64| {
            let best = best_available(view, |action| score(view.mean.row(action), listed[action].std));
            view.climb(best, |action| Ok(score(&expectations.means_at(action)?, expectations.at(action)?.std)))
        };
        let is_any_safe =
            best_available(view, |action| gain(view.mean.row(action), listed[action].std)).score.is_finite();
        let mut choice = best_by(if is_any_safe { &gain } else { &safety })?;
        choice.score = if is_any_safe { 0.0 } else { libm::exp(-choice.score) };
        Ok(choice)
    }

    fn contenders(&self) -> Contenders {
        Contenders::None
    }

    fn adoption(&self) -> Adoption {
        Adoption::LeastFragile
    }
}

/// `ln(eᵃ + eᵇ)`, without underflow.
fn log_add_exp(a: f64, b: f64) -> f64 {
    let (high, low) = (a.max(b), a.min(b));
    if low == f64::NEG_INFINITY { high } else { high + libm::log1p(libm::exp(low - high)) }
}
