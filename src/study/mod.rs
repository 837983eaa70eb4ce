//! The next trial of a real experiment, from a study file and the user's sheet.

mod advice;
mod report;
mod settings;
mod sheet;
mod wording;

use std::path::Path;

pub use advice::Advice;
pub use report::write_report;
pub use settings::Study;

use crate::engine::Registry;
use crate::error::Result;
use crate::input::read_yaml;

impl Study {
    pub fn load(path: &Path, registry: &Registry) -> Result<Self> {
        let (value, text) = read_yaml(path)?;
        Self::read(&value, path.parent().unwrap_or(Path::new("")), registry).map_err(|mut error| {
            error.line = error.lines_of_key(&text).first().copied();
            error.in_source(path, &text)
        })
    }
}
