//! Advice in all the forms that a front end hands on, for one goal or several.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::advice::{Advice, Progress};
use super::goals::Compromise;
use super::ranking::write_ranking;
use super::report::write_report;
use super::settings::Study;
use super::warning::Warning;
use crate::engine::Registry;
use crate::error::{Result, ensure};

pub struct Request {
    pub count: usize,
    pub report: Option<PathBuf>,
    pub ranking: Option<PathBuf>,
}

pub struct Reply {
    pub text: String,
    pub json: Json,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// Finds what is wrong with the sheet without fitting anything.
#[cfg(feature = "python")]
pub fn check_sheet(sides: &[Study]) -> Result<()> {
    sides.iter().try_for_each(|side| super::sheet::Sheet::read(side).map(drop))
}

impl Request {
    /// Shows the reply first, so that a file that cannot be written costs no advice.
    pub fn answer(
        &self,
        sides: &[Study],
        registry: &Registry,
        progress: Progress,
        show: impl FnOnce(Reply),
        wrote: impl Fn(&Path),
    ) -> Result<()> {
        let notes = sides[0].model().notes().collect();
        let write = |path: &Option<PathBuf>, writer: &dyn Fn(&Path) -> Result<()>| {
            path.as_deref().map_or(Ok(()), |path| writer(path).map(|()| wrote(path)))
        };
        let [study] = sides else {
            ensure!(
                self.report.is_none(),
                "--report draws fragility against one tau; leave it out, or keep one goal with one side"
            );
            let advice = Compromise::new(sides, registry, self.count, progress)?;
            show(Reply { text: advice.to_string(), json: advice.json(), notes, warnings: advice.warnings.clone() });
            return write(&self.ranking, &|path| advice.write_ranking(path));
        };
        let advice = Advice::checked(study, registry, self.count, progress)?;
        show(Reply { text: advice.to_string(), json: advice.json(), notes, warnings: advice.warnings.clone() });
        write(&self.ranking, &|path| write_ranking(&advice, registry, path))?;
        write(&self.report, &|path| write_report(&advice, registry, path))
    }
}
