//! For the terminal.

use super::prose::{self, Role};
use crate::study::decide::Recommendation;

pub fn text(advice: &Recommendation) -> String {
    let paragraph = |lines: Vec<(Role, String)>| {
        let line = |(role, words): (Role, String)| format!("{}{words}\n", if role == Role::Detail { "  " } else { "" });
        lines.into_iter().map(line).collect::<String>()
    };
    prose::paragraphs(advice).into_iter().map(paragraph).collect::<Vec<_>>().join("\n")
}
