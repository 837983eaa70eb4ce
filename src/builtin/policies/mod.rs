//! The built-in policies. Each optimises [`View::values`](crate::View::values) by its own criterion.

mod cvar;
mod drbo;
mod random;
mod refine;
mod robos;
mod satisficing;
mod so;
mod wrbo;

use crate::engine::Registry;
use crate::error::Result;

pub fn register(registry: &mut Registry) -> Result<()> {
    let all = [
        robos::register,
        drbo::register,
        wrbo::register,
        so::register,
        satisficing::register,
        cvar::register,
        random::register,
    ];
    all.iter().try_for_each(|register| register(registry))
}
