//! A front end's request for advice, and the output files that it writes.

use std::path::{Path, PathBuf};

use super::decide::{self, Aim, Basis, Extras, Figures, Progress, Recommendation, recommend};
use super::handover;
use super::render::advice::{Advice, Predicted};
use super::render::prose::{self, Document};
use super::render::rows::Rows;
use super::render::{contours, csv, figures, html, json, text};
use super::spec::Study;
use crate::engine::Registry;
use crate::error::{Error, Result, bail};
use crate::figure::Format;
use crate::input::{Table, listing};
use crate::output::files::{Durability, has_extension, is_same_file, write_text};

#[derive(Default)]
pub struct Request {
    pub count: usize,
    /// Whether to find the operating window, and trials that widen it.
    pub is_window: bool,
    pub report: Option<PathBuf>,
    pub ranking: Option<PathBuf>,
    pub batch: Option<PathBuf>,
    /// Whether to add the batch to the sheet.
    pub appends: bool,
}

/// The advice or predictions, in each format that a front end may show.
pub struct Reply<T> {
    pub text: String,
    /// The text with its details.
    pub verbose: String,
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub html: String,
    pub data: T,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl<T> Reply<T> {
    fn new(document: &Document, data: T, basis: &Basis) -> Self {
        Self {
            text: text::text(&document.summary),
            verbose: text::text(document.summary.iter().chain(&document.details)),
            html: html::fragment(document, basis),
            data,
            notes: basis.notes.clone(),
            warnings: basis.warnings.iter().map(|warning| warning.text.clone()).collect(),
        }
    }
}

/// Predicts the results of the actions in `asked`, one per row.
pub fn predict(study: &Study, registry: &Registry, asked: &Table, progress: Progress) -> Result<Reply<Predicted>> {
    let found = decide::predict(study, registry, asked, progress)?;
    Ok(Reply::new(&prose::predictions(&found), json::predictions(&found), &found.basis))
}

impl Request {
    /// Computes the advice and writes the requested files, reporting each to `done`. The reply goes to `show` first, so
    /// that the advice is not lost if a file cannot be written.
    pub fn answer(
        &self,
        study: &Study,
        registry: &Registry,
        progress: Progress,
        show: impl FnOnce(Reply<Advice>, &Rows) -> Result<()>,
        done: impl Fn(String),
    ) -> Result<()> {
        let figures = match &self.report {
            Some(path) if has_extension(path, &["html", "htm"]) => Figures::All,
            Some(path) if Format::of(path).is_some() => Figures::Threshold,
            _ => Figures::None,
        };
        let aim = match self.ranking {
            _ if self.is_window => Aim::Window,
            Some(_) => Aim::Ranking,
            None => Aim::Best,
        };
        let advice = recommend(study, registry, self.count, Extras { aim, figures }, progress)?;
        let rows = Rows::new(study, advice.new_trials().iter().map(|own| (&own.action[..], own.context.as_deref())))?;
        let document = text::for_screen(&advice);
        show(Reply::new(&document, json::advice(&advice, text::text(&document.summary)), &advice.basis), &rows)?;
        self.check_paths(study)?;
        let wrote = |path: &Path| done(format!("wrote {}", path.display()));
        if let Some(path) = &self.ranking {
            csv::ranking(&advice)?.save(path)?;
            wrote(path);
        }
        if let Some(path) = &self.report {
            write_report(&advice, path)?;
            wrote(path);
        }
        if let Some(path) = &self.batch {
            handover::write_batch(study, &rows, path)?;
            wrote(path);
        }
        // Append last, so that a failed command can be rerun without adding its trials twice.
        if self.appends && rows.records.is_empty() {
            done("added no rows, because there are no new trials".to_owned());
        } else if self.appends {
            let (path, count) =
                (handover::append(&study.observations, &rows.header, &rows.records)?, rows.records.len());
            done(format!("added {count} pending {} to {}", if count == 1 { "row" } else { "rows" }, path.display()));
        }
        if (self.appends || self.batch.is_some()) && !rows.unfilled.is_empty() {
            let columns = listing(rows.unfilled.iter().map(|name| format!("`{name}`")), " and ");
            done(format!("warning: fill in {columns} in the new rows, or `where` will filter them out"));
        }
        Ok(())
    }

    /// Like [`Self::answer`], but returns the reply and reports no progress.
    pub fn reply(&self, study: &Study, registry: &Registry) -> Result<(Reply<Advice>, Rows)> {
        let mut answer = None;
        let keep = |reply, rows: &Rows| {
            answer = Some((reply, rows.clone()));
            Ok(())
        };
        self.answer(study, registry, &|_| (), keep, drop)?;
        answer.ok_or_else(|| Error::new("there is no advice"))
    }

    /// Fails if an output has an unknown format, or would replace an input or another output.
    pub fn check_paths(&self, study: &Study) -> Result<()> {
        let outputs = [("ranking", &self.ranking), ("report", &self.report), ("batch", &self.batch)];
        let outputs: Vec<(&str, &PathBuf)> =
            outputs.into_iter().filter_map(|(what, path)| Some((what, path.as_ref()?))).collect();
        for (position, (what, path)) in outputs.iter().enumerate() {
            if study.inputs.iter().any(|input| is_same_file(input, path)) {
                bail!(
                    "{} is an input of the study, so it is never written to; give the {what} another name",
                    path.display()
                );
            }
            if let Some((other, _)) = outputs[..position].iter().find(|(_, other)| is_same_file(other, path)) {
                bail!("{} is given for both the {other} and the {what}; use different files", path.display());
            }
        }
        if let Some(path) = self.ranking.as_ref().filter(|path| !has_extension(path, &["csv"])) {
            bail!("the ranking is written as CSV; give {} the extension .csv", path.display());
        }
        let is_unknown = |path: &&PathBuf| !has_extension(path, &["html", "htm"]) && Format::of(path).is_none();
        if let Some(path) = self.report.as_ref().filter(is_unknown) {
            bail!("cannot tell the format of {}; use the extension .html, .svg, .png or .pdf", path.display());
        }
        Ok(())
    }
}

/// Writes the HTML report or, for an image extension, the first figure of the window, the Pareto front or fragility against τ.
fn write_report(advice: &Recommendation, path: &Path) -> Result<()> {
    let Some(format) = Format::of(path) else { return write_text(path, Durability::Synced, &html::page(advice)) };
    if let Some((_, chart)) = [contours::charts(advice), figures::front(advice)].concat().first() {
        return chart.scene().save(path, format, Durability::Synced).map(drop);
    }
    let Some(curves) = &advice.evidence.by_threshold else {
        bail!(
            "a single figure needs a window of numeric parameters, a Pareto front, or a single tau and at least one result; for other goals, or no \
             results yet, use the extension .html"
        );
    };
    figures::by_threshold(advice, curves.bound, &curves.likely).scene().save(path, format, Durability::Synced).map(drop)
}
