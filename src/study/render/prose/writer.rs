//! Builds the advice as paragraphs of lines and tables.

use crate::engine::Direction;
use crate::study::decide::Basis;

/// The purpose of a line, which determines its style.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Verdict,
    Decision,
    Heading,
    /// Explains the preceding line.
    Detail,
    Finding,
    /// One of a list, without a capital or a full stop.
    Item,
    /// A condition on which all of the advice depends.
    Condition,
    Basis,
}

pub enum Block {
    Line(Role, String),
    /// The first row is the header, and the first `labels` columns hold words.
    Table {
        rows: Vec<Vec<String>>,
        labels: usize,
    },
}

/// Blocks that belong together. A page shows the title, and the terminal does not.
pub struct Paragraph {
    pub title: Option<&'static str>,
    pub blocks: Vec<Block>,
}

/// What the reader must decide, and the details behind it.
pub struct Document {
    pub summary: Vec<Paragraph>,
    pub details: Vec<Paragraph>,
}

pub struct Writer<'a> {
    pub basis: &'a Basis,
    paragraphs: Vec<Paragraph>,
}

impl<'a> Writer<'a> {
    /// The paragraphs that `write` adds.
    pub fn paragraphs(basis: &'a Basis, write: impl FnOnce(&mut Self)) -> Vec<Paragraph> {
        let mut writer = Self { basis, paragraphs: Vec::new() };
        write(&mut writer);
        writer.paragraphs.retain(|own| !own.blocks.is_empty());
        writer.paragraphs
    }

    pub fn new_paragraph(&mut self) {
        self.paragraphs.push(Paragraph { title: None, blocks: Vec::new() });
    }

    pub fn section(&mut self, title: &'static str) {
        self.paragraphs.push(Paragraph { title: Some(title), blocks: Vec::new() });
    }

    pub fn add(&mut self, block: Block) {
        match self.paragraphs.last_mut() {
            Some(paragraph) => paragraph.blocks.push(block),
            None => self.paragraphs.push(Paragraph { title: None, blocks: vec![block] }),
        }
    }

    pub fn say(&mut self, role: Role, words: impl Into<String>) {
        self.add(Block::Line(role, words.into()));
    }

    pub fn detail(&mut self, words: impl Into<String>) {
        self.say(Role::Detail, words);
    }

    pub fn has_several_goals(&self) -> bool {
        self.basis.goals.len() > 1
    }
}

pub fn all_goals(basis: &Basis) -> &'static str {
    if basis.goals.len() > 1 { "all goals" } else { "the goal" }
}

pub fn is_flat(basis: &Basis) -> bool {
    basis.goals.iter().all(|summary| summary.sufficiency.is_flat)
}

pub fn times(count: usize) -> String {
    match count {
        1 => "once".to_owned(),
        2 => "twice".to_owned(),
        _ => format!("{count} times"),
    }
}

pub fn superlative(direction: Direction) -> &'static str {
    if direction == Direction::High { "highest" } else { "lowest" }
}

pub fn at_least(direction: Direction) -> &'static str {
    if direction == Direction::High { "at least" } else { "at most" }
}
