//! Renders the advice for the terminal.

use super::prose::{self, Block, Document, Paragraph, Role, Room};
use crate::output::text::{aligned_within, narrowed};
use crate::study::decide::Recommendation;

/// The most characters in a line, unless a single word or column has more.
const WIDTH: usize = 120;
/// The lines of one screen, with a batch of up to `BATCH` trials. Each further trial gets a further line.
const HEIGHT: usize = 30;
const BATCH: usize = 4;

/// The fullest advice that fits one screen, or else the shortest.
pub fn for_screen(advice: &Recommendation) -> Document {
    let with = |(front_rows, is_crowded)| prose::advice(advice, Room::Screen { front_rows, is_crowded });
    let fits = |own: &Document| text(&own.summary).lines().count() <= HEIGHT + advice.batch.len().saturating_sub(BATCH);
    [(5, false), (5, true), (4, true)].into_iter().map(with).find(fits).unwrap_or_else(|| with((3, true)))
}

pub fn text<'a>(paragraphs: impl IntoIterator<Item = &'a Paragraph>) -> String {
    let block = |block: &Block| match block {
        Block::Line(Role::Detail, words) => wrapped(words, ["  ", "  "]),
        Block::Line(Role::Item, words) => wrapped(words, ["  - ", "    "]),
        Block::Line(_, words) => wrapped(words, ["", "  "]),
        Block::Table { rows, labels } => {
            let parts = narrowed(rows, WIDTH - 2);
            let texts = parts
                .iter()
                .enumerate()
                .map(|(index, part)| aligned_within(part, if index == 0 { *labels } else { 1 }, WIDTH - 2));
            texts.flat_map(|text| text.lines().map(|line| format!("  {line}\n")).collect::<Vec<_>>()).collect()
        }
    };
    paragraphs.into_iter().map(|own| own.blocks.iter().map(block).collect::<String>()).collect::<Vec<_>>().join("\n")
}

/// Breaks lines between sentences if it can, then after commas, and then between words. `indents` begin the first line,
/// and the others.
fn wrapped<'a>(words: &'a str, indents: [&str; 2]) -> String {
    let (mut text, mut line) = (String::new(), indents[0].to_owned());
    let fits = |used: &str, more: &str| used.chars().count() + more.trim_end().chars().count() <= WIDTH;
    for sentence in words.split_inclusive(". ") {
        let split = |whole: &'a str, separator: &'static str| match indents.iter().all(|own| fits(own, whole)) {
            true => vec![whole],
            false => whole.split_inclusive(separator).collect(),
        };
        let parts = split(sentence, ", ").into_iter().flat_map(|clause| split(clause, " "));
        for part in parts {
            if !fits(&line, part) && !line.trim().is_empty() {
                text += &format!("{}\n", std::mem::replace(&mut line, indents[1].to_owned()).trim_end());
            }
            line += part;
        }
    }
    format!("{text}{line}\n")
}
