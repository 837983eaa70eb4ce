//! The built-in environments.

mod branin;
mod command;
mod function;
pub mod glucose;
mod gp_sample;
mod hartmann;
mod insulin;
mod polynomial;
mod simulation;
mod synthetic;
mod table;

use crate::engine::Registry;
use crate::error::Result;

pub fn register(registry: &mut Registry) -> Result<()> {
    let all = [
        synthetic::register,
        insulin::register,
        gp_sample::register,
        branin::register,
        hartmann::register,
        polynomial::register,
        function::register,
        table::register,
        command::register,
    ];
    all.iter().try_for_each(|register| register(registry))
}
