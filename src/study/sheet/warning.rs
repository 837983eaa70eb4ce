//! What a user should know before they trust the advice.

const LISTED_LINES: usize = 10;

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

pub fn lines_text(lines: &[usize]) -> String {
    format!("{} {}", if lines.len() == 1 { "line" } else { "lines" }, listing(lines.iter().map(usize::to_string), ", "))
}

/// The first few items, and how many more there are.
pub fn listing(mut items: impl Iterator<Item = String>, separator: &str) -> String {
    let shown = items.by_ref().take(LISTED_LINES).collect::<Vec<_>>().join(separator);
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
