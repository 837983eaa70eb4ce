//! What a policy does.

use super::{Choice, View};
use crate::error::Result;
use crate::math::distance::Reference;
use crate::math::random::Random;
use crate::math::space::Space;

/// The actions that a policy could choose, by the expectation of their [values](View::values) under the reference.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contenders {
    /// Any.
    All,
    /// Those that reach the threshold, or else those of the greatest expectation.
    Feasible,
    /// Those of the greatest expectation.
    Greatest,
    /// It reads no listed action's values.
    None,
}

/// How the action to adopt is found, once the trials are over.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Adoption {
    /// The least fragile of those that are assured of the threshold.
    LeastFragile,
    /// The one of the greatest expectation.
    GreatestExpectation,
    /// The policy's own choice, when it is shown the lower confidence bound.
    OwnChoice,
}

/// What a policy makes of one action.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Score {
    /// The reward that it counts on, such as the expectation or a worst case.
    Reward(f64),
    /// The fragility against the threshold.
    Fragility(f64),
}

/// Chooses an action each round. Each run has its own instance.
pub trait Policy {
    /// The action to try. Draw from `random` alone, so that results follow from the seed.
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice>;

    /// Whether it is to be told [`View::true_shift`], which no real user knows. Summaries say so.
    fn sees_true_shift(&self) -> bool {
        false
    }

    /// Whether an experiment must have a threshold. Without one, [`View::tau`] is NaN.
    fn needs_tau(&self) -> bool {
        true
    }

    /// Fewer contenders make a long list of actions cheap: the values of the others may then be their mean alone.
    fn contenders(&self) -> Contenders {
        Contenders::All
    }

    /// Whether it chooses by a score of each action's own values, which never falls as one of them rises. The means then
    /// rule most listed actions out of its choice on a lower bound, for which it may be asked several times.
    fn is_monotone(&self) -> bool {
        false
    }

    /// A policy that explores in a way of its own has no notion of a best action, and should name another rule.
    fn adoption(&self) -> Adoption {
        Adoption::OwnChoice
    }

    /// The score of one action's values by context, if it goes by that alone. It can then serve a study with several
    /// goals, each of which it scores apart. Every call must give the same kind of score.
    fn score(
        &mut self,
        _values: &[f64],
        _contexts: &Space,
        _reference: &Reference,
        _tau: f64,
    ) -> Result<Option<Score>> {
        Ok(None)
    }
}
