//! The least expected shortfall from the threshold, whether or not the promise holds. It has no settings.
//!
//! The learned reference is split into what it shares with the promise, and what it adds. Rounds are taken to come
//! from one or the other, in proportion to their masses. So an erratic shift is not averaged away, a steady one is
//! followed, and a promise that holds leaves little to hedge. Under each, an action's expectation is taken as
//! normal, and β deviations luckier than the model believes. The score is the expected shortfall of that.
//!
//! Nothing is gained above the threshold, so it stops exploring once an action is known to reach it.
//! Among actions that are sure to, it takes the best optimistic expectation, which risks nothing.

use super::listed::best_open;
use super::normal::log_excess;
use crate::{Adoption, Choice, Contenders, Plugin, Policy, Random, Registry, Result, View};

/// A fitted model is too sure of itself, and this rule leans on its tails, so deviations count double.
const DOUBT: f64 = 2.0;
/// A round that breaks the promise may still bring a promised context, so it gets this share of what the two
/// distributions have in common. Otherwise a promise that holds would be hedged against its rarest contexts alone.
const OVERLAP: f64 = 0.05;
/// This many such deviations above the threshold, a shortfall is too unlikely to tell actions apart.
const SURE: f64 = 5.0;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("auto", "the least expected shortfall from tau, whether the promise holds or not");
    registry.add_policy(plugin.learning_its_reference(), |_| Ok(Box::new(Auto)))
}

struct Auto;

/// One kind of round: how likely it is, and the distribution of its contexts.
struct Scenario {
    chance: f64,
    weights: Vec<f64>,
}

impl Scenario {
    fn new(mut weights: Vec<f64>) -> Self {
        let chance: f64 = weights.iter().sum();
        if chance > 0.0 {
            weights.iter_mut().for_each(|weight| *weight /= chance);
        }
        Self { chance, weights }
    }

    fn mean(&self, means: &[f64]) -> f64 {
        self.weights.iter().zip(means).map(|(weight, mean)| weight * mean).sum()
    }

    fn log_shortfall(&self, view: &View, means: &[f64], std: f64) -> f64 {
        let mean = self.mean(means);
        libm::log(self.chance) + log_excess(view.tau - mean - view.beta * DOUBT * std, DOUBT * std)
    }
}

impl Policy for Auto {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        let learned = view.reference.weights();
        let shared =
            || learned.iter().zip(view.promised).map(|(learned, promised)| (1.0 - OVERLAP) * learned.min(*promised));
        let kept = Scenario::new(shared().collect());
        let broken = Scenario::new(learned.iter().zip(shared()).map(|(learned, shared)| learned - shared).collect());
        let safety = |means: &[f64], std: f64| {
            -log_of_sum(kept.log_shortfall(view, means, std), broken.log_shortfall(view, means, std))
        };
        let gain =
            |means: &[f64], std: f64| match kept.mean(means).min(broken.mean(means)) > view.tau + SURE * DOUBT * std {
                true => view.reference.expectation(means) + view.beta * std,
                false => f64::NEG_INFINITY,
            };
        let expectations = view.expectations(learned)?;
        let listed = expectations.listed();
        let best_by = |score: &dyn Fn(&[f64], f64) -> f64| {
            let best = best_open(view, |action| score(view.mean.row(action), listed[action].std));
            view.climb(best, |action| Ok(score(&expectations.means_at(action)?, expectations.at(action)?.std)))
        };
        let is_any_sure = best_open(view, |action| gain(view.mean.row(action), listed[action].std)).score.is_finite();
        let mut choice = best_by(if is_any_sure { &gain } else { &safety })?;
        choice.score = if is_any_sure { 0.0 } else { libm::exp(-choice.score) };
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
fn log_of_sum(a: f64, b: f64) -> f64 {
    let (high, low) = (a.max(b), a.min(b));
    if low == f64::NEG_INFINITY { high } else { high + libm::log1p(libm::exp(low - high)) }
}
