//! Stores finished trials: in the CSV sheet, which is then the only state, or with the caller.

use std::sync::Arc;

use crate::engine::Value;
use crate::error::{Error, Result, ensure};
use crate::input::{Record, Table, listing, same_name};
use crate::output::in_place::check_extendable;
use crate::study::handover;
use crate::study::render::rows::Rows;
use crate::study::spec::{Draft, Observations, Study};

/// Receives the finished trials of a study that has no CSV sheet.
pub type Keep<'a> = &'a (dyn Fn(&[Record]) + Sync);

enum Store<'a> {
    Sheet(Observations),
    Caller(Keep<'a>),
}

pub struct Ledger<'a> {
    draft: Draft,
    store: Store<'a>,
    /// The columns that the study reads.
    columns: Vec<String>,
    /// Finished trials that are not stored yet.
    unsaved: Vec<Record>,
}

impl<'a> Ledger<'a> {
    /// Fails now, before any evaluation, if results could not be stored.
    pub fn open(draft: Draft, study: &Study, keep: Option<Keep<'a>>) -> Result<Self> {
        let unfilled = Rows::new(study, std::iter::empty())?.unfilled;
        ensure!(
            unfilled.is_empty(),
            "`where` would filter out new trials, which have no value for {}; require a single value, or remove it",
            listing(unfilled.iter().map(|name| format!("`{name}`")), " and ")
        );
        let store = match (handover::appendable(&study.observations), keep) {
            (Ok(path), _) => check_extendable(path).map(|()| Store::Sheet(study.observations.clone()))?,
            (Err(_), Some(keep)) => Store::Caller(keep),
            (Err(error), None) => return Err(error),
        };
        let columns = study.columns().into_iter().chain(study.filter.columns()).map(str::to_owned).collect();
        Ok(Self { draft, store, columns, unsaved: Vec::new() })
    }

    /// The study with all finished trials, and these pending ones.
    pub fn draft_with(&self, pending: impl Iterator<Item = Record>) -> Draft {
        let mut draft = self.draft.clone();
        Arc::make_mut(draft.told.get_or_insert_default()).extend(self.unsaved.iter().cloned().chain(pending));
        draft
    }

    pub fn add(&mut self, row: Record) {
        self.unsaved.push(row);
    }

    /// Stores the added rows. After an error they are kept for the next call.
    pub fn save(&mut self) -> Result<()> {
        match &self.store {
            _ if self.unsaved.is_empty() => {}
            Store::Sheet(observations) => self.append(&observations.reopened())?,
            Store::Caller(keep) => {
                keep(&self.unsaved);
                Arc::make_mut(self.draft.told.get_or_insert_default()).extend_from_slice(&self.unsaved);
            }
        }
        self.unsaved.clear();
        Ok(())
    }

    /// Like [`Self::save`], but the error lists the rows, since no later call will store them.
    pub fn close(&mut self) -> Result<()> {
        self.save().map_err(|error| {
            let rows = self.unsaved.iter().map(|row| format!("\n  - {}", Value::Map(row.clone()).json()));
            Error::new(format!(
                "{error}\nThese trials are not in the sheet. To keep them, add these lines to the study file:\ntrials:{}",
                rows.collect::<String>()
            ))
        })
    }

    /// A new sheet gets a column for every number in the replies. An existing sheet keeps its columns.
    fn append(&self, observations: &Observations) -> Result<()> {
        let empty = Table::empty(observations.path());
        let table = observations.file_table()?.unwrap_or(&empty);
        let mut names: Vec<&str> = self.columns.iter().map(String::as_str).collect();
        for (name, _) in self.unsaved.iter().flatten() {
            let has_place = table.names().next().is_none() || table.numbers(name).is_ok();
            if has_place && !name.trim().is_empty() && !names.iter().any(|own| same_name(own, name)) {
                names.push(name);
            }
        }
        let complete = |row: &Record| {
            let value = |name: &str| row.iter().find(|(own, _)| own == name).map_or(Value::Null, |own| own.1.clone());
            names.iter().map(|name| ((*name).to_owned(), value(name))).collect()
        };
        let records: Vec<Record> = self.unsaved.iter().map(complete).collect();
        handover::append(observations, &table.header_with(&names), &records).map(drop)
    }
}
