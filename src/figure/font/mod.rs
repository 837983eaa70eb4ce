//! The font that figures are measured and drawn with.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

pub const BYTES: &[u8] = include_bytes!("DejaVuSans.ttf");
pub const SIZE: f64 = 12.0;

pub static FACE: LazyLock<Face> = LazyLock::new(|| Face::parse(BYTES, 0).expect("the built-in font is sound"));

/// A letter that the font lacks is an empty box.
pub fn glyph(letter: char) -> GlyphId {
    FACE.glyph_index(letter).unwrap_or_default()
}

/// As a share of the font's size.
pub fn advance(glyph: GlyphId) -> f64 {
    f64::from(FACE.glyph_hor_advance(glyph).unwrap_or(0)) / f64::from(FACE.units_per_em())
}

/// A browser draws the letters that the font lacks, and those are mostly square.
pub fn width(text: &str) -> f64 {
    SIZE * text.chars().map(|letter| FACE.glyph_index(letter).map_or(1.0, advance)).sum::<f64>()
}

/// Broken between words into lines of this width. What passes the last line is cut.
pub fn wrapped(text: &str, room: f64, most: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let is_full = lines.len() == most;
        match lines.last_mut() {
            Some(line) if is_full || width(&format!("{line} {word}")) <= room => *line = format!("{line} {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.iter().map(|line| fitted(line, room)).collect()
}

/// On one line, fit for XML, and cut to this width. The middle goes, since like names mostly differ at their ends.
pub fn fitted(text: &str, room: f64) -> String {
    let is_unfit = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(is_unfit, " ");
    if width(&text) <= room + 0.01 {
        return text;
    }
    let letters: Vec<char> = text.chars().collect();
    let cut = |kept: usize| -> String {
        letters[..kept - kept / 2].iter().chain(&['…']).chain(&letters[letters.len() - kept / 2..]).collect()
    };
    (1..letters.len()).map(cut).take_while(|cut| width(cut) <= room).last().unwrap_or_else(|| "…".to_owned())
}
