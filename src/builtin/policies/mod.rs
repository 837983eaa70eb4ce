//! The built-in policies. Each optimises [`View::values`](crate::View::values) by its own criterion.
//!
//! They use only the public API, which a test checks by compiling this folder outside the crate.

mod auto;
mod critical_radius;
mod cvar;
mod drbo;
mod ei;
mod listed;
mod margin;
mod random;
mod robos;
mod satisficing;
mod so;
mod suggest;
mod wrbo;

use crate::{Registry, Result};

pub fn register(registry: &mut Registry) -> Result<()> {
    let all = [
        robos::register,
        drbo::register,
        wrbo::register,
        so::register,
        satisficing::register,
        cvar::register,
        critical_radius::register,
        auto::register,
        margin::register,
        ei::register,
        random::register,
        suggest::register,
    ];
    all.iter().try_for_each(|register| register(registry))
}
