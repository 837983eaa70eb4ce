//! What a user should know before they trust the advice.

use crate::input::lines_text;

#[derive(Debug, Clone)]
pub struct Warning {
    /// For programs, which may match on it.
    pub kind: &'static str,
    /// The lines of the sheet that it is about.
    pub lines: Vec<usize>,
    pub text: String,
}

impl Warning {
    /// The text follows the lines, if there are any.
    pub fn new(kind: &'static str, lines: Vec<usize>, text: &str) -> Self {
        let text = if lines.is_empty() { text.to_owned() } else { format!("{}: {text}", lines_text(&lines)) };
        Self { kind, lines, text }
    }
}
