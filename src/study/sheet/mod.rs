//! Reads and checks the user's trials. This module never writes the sheet.

mod checks;
mod gathered;
mod groups;
mod read;
mod trials;
mod warning;

pub use trials::{Cell, Measured, Observation, Sheet, Trial};
pub use warning::Warning;
