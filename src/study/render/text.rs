//! Renders the advice for the terminal.

use super::prose::{self, Block, Document, Paragraph, Role, Room};
use crate::output::text::{aligned_within, narrowed};
use crate::study::decide::Recommendation;

/// The most characters in a line, unless a single word or column has more.
const WIDTH: usize = 120;
/// The lines of one screen.
const HEIGHT: usize = 30;

/// The advice, with three to five rows of any Pareto front: as many as one screen has room for.
pub fn for_screen(advice: &Recommendation) -> Document {
    let with = |front_rows: usize| prose::advice(advice, Room::Screen { front_rows });
    [5, 4].map(with).into_iter().find(|own| text(&own.summary).lines().count() <= HEIGHT).unwrap_or_else(|| with(3))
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

/// Breaks lines between sentences if it can, and otherwise between words. `indents` begin the first line, and the others.
fn wrapped(words: &str, indents: [&str; 2]) -> String {
    let (mut text, mut line) = (String::new(), indents[0].to_owned());
    let fits = |used: &str, more: &str| used.chars().count() + more.trim_end().chars().count() <= WIDTH;
    for sentence in words.split_inclusive(". ") {
        let parts = if fits(indents[0], sentence) && fits(indents[1], sentence) {
            vec![sentence]
        } else {
            sentence.split_inclusive(' ').collect()
        };
        for part in parts {
            if !fits(&line, part) && !line.trim().is_empty() {
                text += &format!("{}\n", std::mem::replace(&mut line, indents[1].to_owned()).trim_end());
            }
            line += part;
        }
    }
    format!("{text}{line}\n")
}
