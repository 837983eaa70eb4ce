//! A categorical parameter whose levels come from a table, with numeric descriptors of each level.

use std::path::Path;
use std::sync::Arc;

use super::files::read_table;
use crate::engine::Value;
use crate::error::{Error, Result, ensure};
use crate::input::{Table, is_summary, lines_text, listing};
use crate::limits;
use crate::math::components::principal_components;
use crate::math::dimension::Dimension;
use crate::math::extremes;

/// Each component has its own lengthscale, and a few dozen trials cannot identify more.
const MAX_COMPONENTS: usize = 8;

/// Reads the parameter. Also returns notes for the user about the table.
pub fn read_descriptors(name: &str, given: &Value, folder: &Path) -> Result<(Dimension, Vec<String>)> {
    let fields = given.fields(&["table", "descriptors", "when", "default"])?;
    let title = format!("the table of `{name}`");
    let read = |wanted: &[&str]| fields.required("table", |table| read_table(table, folder, &title, wanted));
    let takes_all = matches!(given.get("descriptors"), Some(Value::Text(word)) if word == "all");
    let named = if takes_all { None } else { fields.optional("descriptors", Value::names)? };
    // The reader needs the wanted columns in order to recognise a row of units.
    let headers: Vec<String> = match &named {
        Some(named) => named.iter().cloned().chain([name.to_owned()]).collect(),
        None => read(&[name])?.names().cloned().collect(),
    };
    let table = read(&headers.iter().map(String::as_str).collect::<Vec<_>>())?;
    let path = table.path().to_owned();
    let mut source = DescriptorTable { notes: Vec::from_iter(table.warning()), rows: Vec::new(), table };
    let levels = source.names(name)?;
    let numeric = || headers.iter().filter(|header| source.is_descriptor(header, name)).cloned().collect::<Vec<_>>();
    let wanted = match &named {
        Some(named) => named.clone(),
        None if takes_all => numeric(),
        None => {
            let hint = format!(
                "the numbers in {} are not used; `descriptors: all` predicts an untried `{name}` from them",
                path.display()
            );
            let has_numbers = !numeric().is_empty();
            source.notes.extend(has_numbers.then_some(hint));
            Vec::new()
        }
    };
    ensure!(
        !takes_all || !wanted.is_empty(),
        "{} has no column of numbers; add one, or remove `descriptors`",
        path.display()
    );
    let mut descriptors = source.scaled(&wanted)?;
    if descriptors.len() > if takes_all { MAX_COMPONENTS } else { limits::DIMENSIONS } {
        descriptors = source.reduced(name, &descriptors);
    }
    let (descriptors, last) = (descriptors.into_iter().map(Arc::from).collect(), (levels.len() - 1) as f64);
    Ok((Dimension { levels: Some(levels), descriptors, ..Dimension::new(name, 0.0, last) }, source.notes))
}

struct DescriptorTable {
    table: Table,
    /// The rows that name a level.
    rows: Vec<usize>,
    notes: Vec<String>,
}

impl DescriptorTable {
    fn names(&mut self, column: &str) -> Result<Vec<String>> {
        let (table, path) = (&self.table, self.table.path().display());
        let (mut names, mut nameless) = (Vec::new(), Vec::new());
        for (row, name) in table.labels(column)?.into_iter().enumerate() {
            let Some(name) = name else {
                nameless.push(table.line(row));
                continue;
            };
            ensure!(!names.contains(&name), "{}: {name:?} is listed twice; keep one row", table.place(row));
            ensure!(names.len() < limits::CONTEXTS, "{path} has over {} levels; give fewer", limits::CONTEXTS);
            names.push(name);
            self.rows.push(row);
        }
        if let (Some(last), Some(&row)) = (names.last().filter(|last| is_summary(last)), self.rows.last()) {
            self.notes.push(format!(
                "{}: {last:?} counts as a `{column}`; if it is a summary of the rows above, remove it",
                table.place(row)
            ));
        }
        ensure!(!names.is_empty(), "{path} has no values in `{column}`; give at least one");
        if !nameless.is_empty() {
            self.notes.push(format!("{path}, {}: `{column}` is blank, so the row is skipped", lines_text(&nameless)));
        }
        Ok(names)
    }

    /// A mostly numeric column counts, so that a stray word in it is an error and does not silently drop the column.
    fn is_descriptor(&self, header: &str, name: &str) -> bool {
        self.table.is_mostly_numbers(header) && self.table.labels(header).ok() != self.table.labels(name).ok()
    }

    /// Each descriptor scaled to [0, 1], with blanks imputed by its mean.
    fn scaled(&mut self, headers: &[String]) -> Result<Vec<Vec<f64>>> {
        let (mut all, mut with_blanks) = (Vec::new(), Vec::new());
        for header in headers {
            let cells = self.table.numbers_or_dashes(header)?;
            let cells: Vec<Option<f64>> = self.rows.iter().map(|&row| cells[row]).collect();
            let (low, high) = extremes(cells.iter().flatten().copied());
            let error = |problem: &str| Error::new(format!("{}: `{header}` {problem}", self.table.path().display()));
            if !(high - low).is_finite() {
                return Err(error(if low > high {
                    "is blank; fill it in, or leave it out"
                } else {
                    "holds numbers that are too large; scale them"
                }));
            }
            let scaled = |value: &f64| if high > low { (value - low) / (high - low) } else { 0.5 };
            let count = cells.iter().flatten().count();
            let mean = cells.iter().flatten().map(scaled).sum::<f64>() / count as f64;
            with_blanks.extend((count < cells.len()).then(|| format!("`{header}`")));
            all.push(cells.iter().map(|cell| cell.as_ref().map_or(mean, scaled)).collect());
        }
        if !with_blanks.is_empty() {
            let (path, headers) = (self.table.path().display(), listing(with_blanks.into_iter(), ", "));
            self.notes.push(format!("{path} has blanks in {headers}; each is replaced by its column's mean"));
        }
        Ok(all)
    }

    /// The leading principal components. They share one scale, which preserves their relative variances.
    fn reduced(&mut self, name: &str, descriptors: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (components, explained) = principal_components(descriptors, MAX_COMPONENTS);
        let ranges =
            components.iter().map(|scores| extremes(scores.iter().copied())).map(|(low, high)| (high - low).powi(2));
        let unit = (ranges.sum::<f64>() / components.len() as f64).sqrt();
        self.notes.push(format!(
            "the {} descriptors of `{name}` are reduced to {} principal components, which explain {:.0}% \
             of their variance",
            descriptors.len(),
            components.len(),
            100.0 * explained
        ));
        components.iter().map(|scores| scores.iter().map(|score| 0.5 + score / unit).collect()).collect()
    }
}
