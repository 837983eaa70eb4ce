//! What a front end asks of a study, and the files that it gets.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::decide::{Extras, Figures, Progress, Recommendation, recommend};
use super::render::{csv, figures, html, json, text};
use super::sheet::Warning;
use super::spec::Study;
use crate::engine::Registry;
use crate::error::{Error, Result, bail, ensure};
use crate::figure::Format;
use crate::output::files::{Durability, is_same_file, write_text};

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
pub fn check_sheet(study: &Study) -> Result<()> {
    super::sheet::Sheet::read(study).map(drop)
}

impl Request {
    /// Shows the reply first, so that a file that cannot be written costs no advice.
    pub fn answer(
        &self,
        study: &Study,
        registry: &Registry,
        progress: Progress,
        show: impl FnOnce(Reply),
        wrote: impl Fn(&Path),
    ) -> Result<()> {
        let figures = match &self.report {
            Some(path) if has_ending(path, &["html", "htm"]) => Figures::All,
            Some(path) if Format::of(path).is_some() => Figures::Threshold,
            _ => Figures::None,
        };
        let advice =
            recommend(study, registry, self.count, Extras { ranks_all: self.ranking.is_some(), figures }, progress)?;
        show(Reply {
            text: text::text(&advice),
            json: json::json(&advice),
            notes: advice.notes.clone(),
            warnings: advice.warnings.clone(),
        });
        if let Some(path) = &self.ranking {
            ensure!(has_ending(path, &["csv"]), "the ranking is CSV; end {} in .csv", path.display());
            check_output(study, &advice, path, "ranking")?;
            csv::ranking(&advice)?.save(path)?;
            wrote(path);
        }
        if let Some(path) = &self.report {
            ensure!(
                figures != Figures::None,
                "cannot tell the format of {}; end its name in .html or .svg, .png or .pdf",
                path.display()
            );
            check_output(study, &advice, path, "report")?;
            write_report(&advice, path)?;
            wrote(path);
        }
        Ok(())
    }
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|own| endings.iter().any(|ending| own.eq_ignore_ascii_case(ending)))
}

/// `option` is what asked for the file.
fn check_output(study: &Study, advice: &Recommendation, path: &Path, option: &str) -> Result<()> {
    if study.inputs.iter().any(|input| is_same_file(input, path)) {
        bail!("{} is read by the study, and is never written to; give the {option} another name", path.display());
    }
    if advice.ranking.is_empty() {
        return Err(Error::worded(|dialect| {
            format!(
                "no action that the study allows has a result for every goal yet; add a trial, or leave out {}",
                dialect.option(option)
            )
        }));
    }
    Ok(())
}

/// The page, or fragility against τ alone.
fn write_report(advice: &Recommendation, path: &Path) -> Result<()> {
    let Some(format) = Format::of(path) else { return write_text(path, Durability::Synced, &html::page(advice)) };
    let Some(curves) = &advice.evidence.by_threshold else {
        bail!("a figure alone shows one tau; for several goals or a preference, end the name in .html");
    };
    figures::by_threshold(advice, curves.bound, &curves.likely).scene().save(path, format, Durability::Synced).map(drop)
}
