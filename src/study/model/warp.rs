//! Between a result in the user's units and the value that the model sees, which rises in the goal's direction.

use crate::study::spec::Goal;

#[derive(Debug, Clone, Copy)]
pub struct Warp {
    pub sign: f64,
    pub is_log: bool,
}

impl Warp {
    pub fn of(goal: &Goal) -> Self {
        Self { sign: goal.direction().sign(), is_log: goal.is_log }
    }

    pub fn modelled(self, result: f64) -> f64 {
        self.sign * if self.is_log { libm::log(result) } else { result }
    }

    pub fn result(self, modelled: f64) -> f64 {
        // A posterior that knows nothing may reach past what a solver takes.
        if self.is_log { libm::exp((self.sign * modelled).clamp(-200.0, 200.0)) } else { self.sign * modelled + 0.0 }
    }

    /// The mean of the results that scatter about a modelled value, with this noise.
    pub fn mean_result(self, modelled: f64, noise_std: f64) -> f64 {
        self.result(if self.is_log { modelled + self.sign * 0.5 * noise_std * noise_std } else { modelled })
    }
}
