//! What a policy does.

use super::{Choice, View};
use crate::error::Result;
use crate::math::random::Random;

/// Chooses an action each round. Each run has its own instance.
pub trait Policy {
    /// The action to try. Draw from `random` alone, so that results follow from the seed.
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice>;

    /// Whether it is to be told [`View::true_shift`], which no real user knows. Summaries say so.
    fn sees_true_shift(&self) -> bool {
        false
    }
}
