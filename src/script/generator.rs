//! The random generator that closures are given.

use std::sync::{Arc, Mutex};

use rhai::{Dynamic, Engine};

use super::scripted::{Scripted, number};
use crate::engine::Range;
use crate::error::ensure;
use crate::math::random::Random;
use crate::sync::lock;

/// A handle on a copy of one of the run's streams.
#[derive(Clone)]
pub struct Generator(Arc<Mutex<Random>>);

impl Generator {
    pub fn new(random: &Random) -> Self {
        Self(Arc::new(Mutex::new(random.clone())))
    }

    pub fn draw<T>(&self, draw: impl FnOnce(&mut Random) -> T) -> T {
        draw(&mut lock(&self.0))
    }

    /// The stream as the closure left it.
    pub fn state(&self) -> Random {
        lock(&self.0).clone()
    }
}

pub fn bind(engine: &mut Engine) {
    engine
        .register_type_with_name::<Generator>("Rng")
        .register_fn("uniform", |rng: Generator| lock(&rng.0).uniform())
        .register_fn("normal", |rng: Generator| lock(&rng.0).normal())
        .register_fn("uniform", |rng: Generator, low: Dynamic, high: Dynamic| -> Scripted<f64> {
            Ok(lock(&rng.0).between(number(&low).number(Range::Any)?, number(&high).number(Range::Any)?))
        })
        .register_fn("normal", |rng: Generator, mean: Dynamic, std: Dynamic| -> Scripted<f64> {
            Ok(number(&mean).number(Range::Any)? + number(&std).number(Range::NotNegative)? * lock(&rng.0).normal())
        })
        .register_fn("index", |rng: Generator, count: i64| -> Scripted<i64> {
            ensure!(count > 0, "index: there is nothing among {count} to choose; give a count of at least 1");
            Ok(lock(&rng.0).index(count as usize) as i64)
        });
}
