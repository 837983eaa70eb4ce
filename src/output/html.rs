//! Builds a self-contained HTML page, escaping all text.

use std::fmt::Write;

use crate::output::text::{escape, narrowed};

const STYLE: &str = include_str!("style.css");
/// The most characters in a table's row that fit the page, on screen and on paper.
const TABLE_WIDTH: usize = 135;

pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<div class=\"robos\">\n<h1>{title}</h1>\n"
        ))
    }

    /// An HTML fragment for embedding in another page, which its styles leave alone.
    pub fn fragment(fill: impl FnOnce(&mut Self)) -> String {
        let mut page = Self(format!("<div class=\"robos\">\n<style>\n{STYLE}</style>\n"));
        fill(&mut page);
        page.0 + "</div>\n"
    }

    /// Adds an element that contains only text. `tag` may include attributes.
    pub fn text(&mut self, tag: &str, text: &str) {
        let _ = writeln!(self.0, "<{tag}>{}</{}>", escape(text), tag.split(' ').next().unwrap_or(tag));
    }

    /// Adds a paragraph of this class. Text in backticks is set as code.
    pub fn paragraph(&mut self, class: &str, text: &str) {
        let parts = text.split('`').enumerate();
        let marked: String = parts
            .map(|(at, part)| if at % 2 == 1 { format!("<code>{}</code>", escape(part)) } else { escape(part) })
            .collect();
        let _ = writeln!(self.0, "<p class=\"{class}\">{marked}</p>");
    }

    /// Adds a paragraph whose lines break after colons and commas if they can, which keeps each name with its value.
    pub fn clauses(&mut self, class: &str, text: &str) {
        let clauses = text.split_inclusive(": ").flat_map(|own| own.split_inclusive(", "));
        let spans: Vec<String> = clauses.map(|own| format!("<span>{}</span>", escape(own.trim_end()))).collect();
        let _ = writeln!(self.0, "<p class=\"{class}\">{}</p>", spans.join(" "));
    }

    pub fn warning(&mut self, text: &str) {
        self.paragraph("warning", &format!("Warning: {text}."));
    }

    /// Adds a table whose first row is the header, and whose first column holds words.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        self.labelled_table(rows, 1);
    }

    /// A table that is too wide is split. Each cell also carries its heading, for the narrow-screen layout.
    pub fn labelled_table(&mut self, rows: &[Vec<String>], labels: usize) {
        for (part, rows) in narrowed(rows, TABLE_WIDTH).iter().enumerate() {
            self.0 += "<div class=\"scroll\"><table>\n";
            for (index, row) in rows.iter().enumerate() {
                self.0 += "<tr>";
                for (column, (cell, heading)) in row.iter().zip(&rows[0]).enumerate() {
                    let class = if part == 0 && (1..labels).contains(&column) { " class=\"words\"" } else { "" };
                    let tag =
                        if index == 0 { "th".to_owned() } else { format!("td data-column=\"{}\"", escape(heading)) };
                    self.text(&(tag + class), cell);
                }
                self.0 += "</tr>\n";
            }
            self.0 += "</table></div>\n";
        }
    }

    /// Adds (caption, SVG) pairs, side by side where there is room.
    pub fn figures(&mut self, figures: &[(String, String)]) {
        self.0 += "<div class=\"figures\">\n";
        for (caption, svg) in figures {
            self.0 += "<figure>";
            self.text("figcaption", caption);
            self.0 += &svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1);
            self.0 += "</figure>\n";
        }
        self.0 += "</div>\n";
    }

    pub fn folded_if(&mut self, is_folded: bool, summary: &str, fill: impl FnOnce(&mut Self)) {
        if is_folded { self.folded(summary, fill) } else { fill(self) }
    }

    pub fn folded(&mut self, summary: &str, fill: impl FnOnce(&mut Self)) {
        self.0 += "<details>";
        self.text("summary", summary);
        fill(self);
        self.0 += "</details>\n";
    }

    pub fn finish(self) -> String {
        self.0 + "</div>\n</body>\n</html>\n"
    }
}
