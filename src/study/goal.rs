//! What a result should reach, and how it is put to the model.
//!
//! A number has three forms: the user's result; the reward, which is a result or a negated cost; and the
//! modelled value, which is the reward, or its signed logarithm under `transform: log`.

use crate::engine::{Fields, Range};
use crate::error::{Error, Result};
use crate::input::as_in_a_cell;

#[derive(Debug, Clone)]
pub struct Goal {
    pub column: String,
    /// As a reward.
    pub tau: f64,
    /// −1 for costs, which turns rewards into the user's numbers and back.
    pub sign: f64,
    pub is_log: bool,
}

impl Goal {
    pub fn read(fields: Fields) -> Result<Self> {
        let sign = if fields.flag("minimize")? { -1.0 } else { 1.0 };
        let is_log = fields
            .optional("transform", |name| name.choice("transform", &[("none", false), ("log", true)]))?
            .unwrap_or(false);
        let (column, tau) =
            (fields.required("reward", |name| Ok(as_in_a_cell(&name.label())))?, fields.number("tau", Range::Any)?);
        if is_log && tau <= 0.0 {
            return Err(Error::new("under `transform: log` all results are above 0, so give a tau that is too")
                .in_setting("tau"));
        }
        Ok(Self { column, tau: sign * tau, sign, is_log })
    }

    pub fn modelled(&self, reward: f64) -> f64 {
        if self.is_log { self.sign * libm::log(self.sign * reward) } else { reward }
    }

    pub fn reward(&self, modelled: f64) -> f64 {
        // A posterior that knows nothing may reach past what a solver takes.
        if self.is_log { self.sign * libm::exp((self.sign * modelled).clamp(-200.0, 200.0)) } else { modelled }
    }

    pub fn result(&self, reward: f64) -> f64 {
        self.sign * reward + 0.0
    }
}
