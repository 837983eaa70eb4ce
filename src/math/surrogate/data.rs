//! Observations, and the predictions that are made from them.

use crate::math::space::Point;
use crate::math::warp::{Link, Warp};

/// The side of a limit on which a censored reward is known to lie.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Censoring {
    AtMost,
    AtLeast,
}

impl Censoring {
    pub fn sign(self) -> f64 {
        if self == Self::AtLeast { 1.0 } else { -1.0 }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Datum<'a> {
    pub action: Point<'a>,
    pub context: Point<'a>,
    /// The reward, or the limit if the reward is censored.
    pub reward: f64,
    pub censoring: Option<Censoring>,
    /// The noise standard deviation in reward units, if known.
    pub noise_std: Option<f64>,
}

impl<'a> Datum<'a> {
    pub fn plain(action: Point<'a>, context: Point<'a>, reward: f64) -> Self {
        Self { action, context, reward, censoring: None, noise_std: None }
    }
}

/// The output transformation of a fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    Given(Warp),
    Auto,
}

/// A univariate normal predictive distribution.
#[derive(Debug, Clone, Copy, Default)]
pub struct Predictive {
    pub mean: f64,
    pub std: f64,
}

impl Predictive {
    pub fn with_noise(self, noise_std: f64) -> Self {
        Self { std: (self.std * self.std + noise_std * noise_std).sqrt(), ..self }
    }
}

/// The scalar properties of a posterior, on the modelled scale.
#[derive(Debug, Clone, Copy)]
pub struct Summary {
    /// The output transformation, and the standard deviation of the observation noise, which is NaN if unknown.
    pub link: Link,
    /// The typical value, and how far the noise-free values vary around it.
    pub mean: f64,
    pub signal_std: f64,
    /// The noise that the posterior assumes. It differs from the link's only under the paper's Lemma 1.
    pub assumed_noise_std: f64,
    /// The number of training inputs, which determines the cost of a prediction.
    pub size: usize,
    pub information_gain: Option<f64>,
}

impl Summary {
    /// The margin that screening adds to an upper bound, so that rounding error cannot rule an action out.
    pub fn screening_slack(self) -> f64 {
        1e-6 * self.signal_std
    }
}
