//! The one spelling in which names and labels are compared.

use unicode_normalization::UnicodeNormalization;

/// The name without surrounding space, in Unicode's composed form, as some systems write accents separately.
/// A non-breaking space becomes a plain one.
pub fn normalise_name(name: &str) -> String {
    match name.trim_matches(|character: char| character.is_whitespace() || "\u{feff}\u{200b}".contains(character)) {
        name if name.is_ascii() => name.to_owned(),
        name => name.nfc().map(|own| if own.is_whitespace() && !own.is_ascii() { ' ' } else { own }).collect(),
    }
}
