//! Uniform choice, the baseline that any policy should beat. It has no score.

use crate::engine::{Choice, Plugin, Policy, Registry, View};
use crate::error::Result;
use crate::math::random::Random;

pub fn register(registry: &mut Registry) -> Result<()> {
    registry.add_policy(Plugin::new("random", "a uniformly random action"), |_| Ok(Box::new(Uniform)))
}

struct Uniform;

impl Policy for Uniform {
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice> {
        let open = || (0..view.actions.count()).filter(|&action| view.is_open(action));
        let index = open().nth(random.index(open().count())).unwrap_or(0);
        let mut point = Vec::new();
        if view.actions.is_continuous() {
            view.actions.draw_around(index, random, &mut point);
        }
        let is_free = !point.is_empty() && view.belief.allows(&point);
        Ok(if is_free { Choice::at(point, f64::NAN) } else { Choice::new(index, f64::NAN) })
    }
}
