//! The rule that a study uses by default. See [`View::suggest`].

use crate::{Adoption, Choice, Contenders, Plugin, Policy, Random, Registry, Result, View};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("suggest", "a study's default: learns which action is least fragile, or else the best");
    registry.add_policy(plugin, |_| Ok(Box::new(Suggest)))
}

struct Suggest;

impl Policy for Suggest {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        view.suggest()
    }

    fn needs_tau(&self) -> bool {
        false
    }

    fn contenders(&self) -> Contenders {
        Contenders::None
    }

    fn adoption(&self) -> Adoption {
        Adoption::Posterior
    }
}
