//! Advice in all the forms that a front end hands on, for one goal or several.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use crate::engine::Registry;
use crate::error::Result;
use crate::study::decide::advice::{Advice, Progress};
use crate::study::decide::compromise::Compromise;
use crate::study::render::csv::write_ranking;
use crate::study::render::html::Report;
use crate::study::sheet::warning::Warning;
use crate::study::spec::study::Study;

pub struct Request {
    pub count: usize,
    pub report: Option<PathBuf>,
    pub ranking: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Reply {
    pub text: String,
    pub json: Json,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// Finds what is wrong with the sheet without fitting anything.
#[cfg(feature = "python")]
pub fn check_sheet(sides: &[Study]) -> Result<()> {
    sides.iter().try_for_each(|side| super::sheet::trials::Sheet::read(side).map(drop))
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
        let reply =
            |text: String, json: Json, warnings: &[Warning]| Reply { text, json, notes, warnings: warnings.to_vec() };
        let report = |sides: &[Advice], Reply { text, json, warnings, .. }: &Reply| {
            write(&self.report, &|path| Report { sides, text, json, warnings, registry }.write(path))
        };
        let [study] = sides else {
            let advice = Compromise::new(sides, registry, self.count, progress)?;
            let reply = reply(advice.to_string(), advice.json(), &advice.warnings);
            show(reply.clone());
            write(&self.ranking, &|path| advice.write_ranking(path))?;
            return report(&advice.sides, &reply);
        };
        let advice = Advice::checked(study, registry, self.count, progress)?;
        let reply = reply(advice.to_string(), advice.json(), &advice.warnings);
        show(reply.clone());
        write(&self.ranking, &|path| write_ranking(&advice, registry, path))?;
        report(std::slice::from_ref(&advice), &reply)
    }
}
