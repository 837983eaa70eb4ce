//! Finds the columns in the text of a constraint.

use super::engine::variable;
use crate::error::{Error, Result, bail, ensure};
use crate::input::as_in_a_cell;
use crate::math::dimension::Dimension;

/// The words that mean what Rhai means by them, whatever the columns are called.
const KEYWORDS: [&str; 8] = ["true", "false", "if", "else", "in", "switch", "_", "eval"];

/// What people write, and what Rhai has for it.
const SIGNS: [(char, &str); 5] = [('≤', "<="), ('≥', ">="), ('≠', "!="), ('×', "*"), ('−', "-")];
const WORDS: [(&str, &str); 3] = [("and", "&&"), ("or", "||"), ("not", "!, as in !(a > 1) or x !in [1, 2]")];

/// The text with each column's variable in its place, and the columns that it reads.
pub fn resolve(text: &str, columns: &[Dimension]) -> Result<(String, Vec<usize>)> {
    let (mut code, mut read, mut rest) = (String::new(), Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        ensure!(!rest.starts_with("//"), "`//` starts a comment in Rhai; write floor(a / b) to round a quotient down");
        ensure!(!rest.starts_with("/*"), "`/*` starts a comment in Rhai; remove it");
        if let Some((_, written)) = SIGNS.iter().find(|(sign, _)| *sign == first) {
            bail!("{first} is not known; write {written}");
        }
        let length = match first {
            '"' | '`' => quoted_length(rest, first),
            _ if is_of_word(first) => rest.find(|character| !is_of_word(character)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        let is_method = code.ends_with('.') && !code.ends_with("..");
        let begins_column = || columns.iter().any(|own| own.name.len() > length && rest.starts_with(&own.name));
        let is_call = after.trim_start().starts_with('(') && !begins_column();
        let is_own_word = is_method || first.is_ascii_digit() || KEYWORDS.contains(&token) || is_call;
        let column = match first {
            '`' => between_backticks(&as_in_a_cell(token.trim_matches('`')), columns)?,
            '"' => check_name(token, columns).map(|()| None)?,
            // A name of one letter may stand in single quotes.
            _ if is_of_word(first) && !is_own_word && !code.ends_with('\'') => {
                Some(bare(&as_in_a_cell(token), columns)?)
            }
            _ => None,
        };
        code += &column.map_or_else(|| token.to_owned(), variable);
        read.extend(column);
        rest = after;
    }
    Ok((code, read))
}

fn is_of_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Up to the closing quote, or else to the end.
fn quoted_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    for (at, character) in text.char_indices().skip(1) {
        if character == quote && !is_escaped {
            return at + 1;
        }
        is_escaped = quote == '"' && character == '\\' && !is_escaped;
    }
    text.len()
}

/// A column's own name comes first. Otherwise `_` stands for any character but an English letter or a digit.
fn bare(word: &str, columns: &[Dimension]) -> Result<usize> {
    if let Some(axis) = columns.iter().position(|column| column.name == word) {
        return Ok(axis);
    }
    if let Some((_, written)) = WORDS.iter().find(|(own, _)| word.eq_ignore_ascii_case(own)) {
        bail!("`{word}` is not known; write {written}");
    }
    let is_spelt_so = |axis: &usize| columns[*axis].name.replace(|own: char| !own.is_ascii_alphanumeric(), "_") == word;
    match (0..columns.len()).filter(is_spelt_so).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [first, second, ..] => {
            let (first, second) = (&columns[first].name, &columns[second].name);
            bail!("{word} could be `{first}` or `{second}`; write the one that you mean, between backticks")
        }
        [] if names(columns).any(|name| name == word) => bail!("{word} is a name, and no column; write \"{word}\""),
        [] => match columns.iter().find(|column| column.name.split(|own| !is_of_word(own)).next() == Some(word)) {
            Some(column) => bail!("{word} is no column; write `{}` between backticks, as here", column.name),
            None => Err(unknown_column(word, columns)),
        },
    }
}

/// To Rhai, backticks hold a text, so they may hold a name too.
fn between_backticks(inner: &str, columns: &[Dimension]) -> Result<Option<usize>> {
    match columns.iter().position(|column| column.name == inner) {
        None if names(columns).all(|name| name != inner) => Err(unknown_column(inner, columns)),
        found => Ok(found),
    }
}

/// A comparison with a misspelt name would quietly be false.
fn check_name(quoted: &str, columns: &[Dimension]) -> Result<()> {
    let Ok(name) = serde_json::from_str::<String>(quoted).map(|name| as_in_a_cell(&name)) else { return Ok(()) };
    if names(columns).any(|known| *known == name) {
        return Ok(());
    }
    ensure!(
        columns.iter().all(|column| column.name != name),
        "double quotes hold a name; write the column `{name}` between backticks, as here"
    );
    ensure!(name.parse::<f64>().is_err(), "no column lists the name {quoted}; write a number without quotes");
    Err(Error::unknown("name", &name, names(columns)))
}

fn names(columns: &[Dimension]) -> impl Iterator<Item = &String> + Clone {
    columns.iter().flat_map(|column| column.levels.iter().flatten())
}

fn unknown_column(name: &str, columns: &[Dimension]) -> Error {
    Error::unknown("column", name, columns.iter().map(|column| &column.name))
}
