//! Resolves the parameter names in the text of an expression.

use super::engine::variable;
use crate::error::{Error, Result, bail, ensure, nearest};
use crate::math::dimension::Dimension;
use crate::names::normalise_name;

/// Words that keep their Rhai meaning even if a parameter has the same name.
const KEYWORDS: [&str; 8] = ["true", "false", "if", "else", "in", "switch", "_", "eval"];

/// Common notation that Rhai lacks, with the Rhai equivalent.
const SYMBOLS: [(char, &str); 5] = [('≤', "<="), ('≥', ">="), ('≠', "!="), ('×', "*"), ('−', "-")];
const WORDS: [(&str, &str); 3] = [("and", "&&"), ("or", "||"), ("not", "!, as in !(a > 1) or x !in [1, 2]")];

/// Returns the text with each parameter replaced by its variable, and the indices of those parameters.
pub fn resolve(text: &str, parameters: &[Dimension]) -> Result<(String, Vec<usize>)> {
    let (mut code, mut read, mut rest) = (String::new(), Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        ensure!(!rest.starts_with("//"), "`//` starts a comment in Rhai; write floor(a / b) to round a quotient down");
        ensure!(!rest.starts_with("/*"), "`/*` starts a comment in Rhai; remove it");
        if let Some((_, written)) = SYMBOLS.iter().find(|(sign, _)| *sign == first) {
            bail!("{first} is not supported; write {written}");
        }
        let (token, after) = split_token(rest, first);
        let begins_parameter = parameters.iter().any(|p| p.name.len() > token.len() && rest.starts_with(&p.name));
        let is_call = after.trim_start().starts_with('(') && !begins_parameter;
        let parameter = match first {
            '`' => between_backticks(&normalise_name(token.trim_matches('`')), parameters)?,
            '"' => check_level(token, parameters).map(|()| None)?,
            _ if is_name(&code, token) && !is_call => Some(unquoted(&normalise_name(token), parameters)?),
            _ => None,
        };
        // Rhai knows only ASCII spaces.
        code += &parameter.map_or_else(|| if token.trim().is_empty() { " " } else { token }.to_owned(), variable);
        read.extend(parameter);
        rest = after;
    }
    Ok((code, read))
}

/// Each name in the text, and whether it is in backticks.
pub fn mentioned(text: &str) -> Vec<(String, bool)> {
    let (mut names, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let (before, (token, after)) = (&text[..text.len() - rest.len()], split_token(rest, first));
        let is_unquoted = is_name(before, token) && !after.trim_start().starts_with('(');
        if first == '`' || (is_unquoted && WORDS.iter().all(|(word, _)| !token.eq_ignore_ascii_case(word))) {
            names.push((normalise_name(token.trim_matches('`')), first == '`'));
        }
        rest = after;
    }
    names
}

/// Whether a [`mentioned`] word stands for this name. Outside backticks, `_` matches any character but an ASCII letter
/// or digit.
pub fn refers_to(word: &str, is_quoted: bool, name: &str) -> bool {
    word == name || (!is_quoted && name.replace(|c: char| !c.is_ascii_alphanumeric(), "_") == word)
}

/// Splits off the token that begins with the character `first`.
fn split_token(text: &str, first: char) -> (&str, &str) {
    text.split_at(match first {
        '"' | '`' => quoted_length(text, first),
        _ if is_word_char(first) => text.find(|character| !is_word_char(character)).unwrap_or(text.len()),
        _ => first.len_utf8(),
    })
}

/// Whether a token is a name, and not a number, a keyword, a method or a one-letter level in single quotes.
fn is_name(before: &str, token: &str) -> bool {
    let is_method = before.ends_with('.') && !before.ends_with("..");
    token.starts_with(|first: char| is_word_char(first) && !first.is_ascii_digit())
        && !(is_method || KEYWORDS.contains(&token) || before.ends_with('\''))
}

fn is_word_char(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The length in bytes up to and including the closing quote, or of the whole text if there is none.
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

/// Resolves an unquoted word. An exact match wins.
fn unquoted(word: &str, parameters: &[Dimension]) -> Result<usize> {
    if let Some(axis) = parameters.iter().position(|parameter| parameter.name == word) {
        return Ok(axis);
    }
    if let Some((_, written)) = WORDS.iter().find(|(known, _)| word.eq_ignore_ascii_case(known)) {
        bail!("`{word}` is not supported; write {written}");
    }
    let is_match = |axis: &usize| refers_to(word, false, &parameters[*axis].name);
    match (0..parameters.len()).filter(is_match).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [first, second, ..] => {
            let (first, second) = (&parameters[first].name, &parameters[second].name);
            bail!("{word} could be `{first}` or `{second}`; write the one that you mean, between backticks")
        }
        [] if all_levels(parameters).any(|name| name == word) => {
            bail!("{word} is a categorical level, not a parameter; write \"{word}\"")
        }
        [] => match parameters.iter().find(|parameter| parameter.name.split(|c| !is_word_char(c)).next() == Some(word))
        {
            Some(parameter) => bail!("{word} is not a parameter; write `{}` between backticks", parameter.name),
            None => Err(unknown_parameter(word, parameters)),
        },
    }
}

/// Resolves a parameter in backticks. Rhai reads backticks as a string, so a categorical level is valid too: None.
fn between_backticks(inner: &str, parameters: &[Dimension]) -> Result<Option<usize>> {
    match parameters.iter().position(|parameter| parameter.name == inner) {
        None if all_levels(parameters).all(|name| name != inner) => Err(unknown_parameter(inner, parameters)),
        found => Ok(found),
    }
}

/// Rejects an unknown categorical level, since a comparison with it would silently be false.
fn check_level(quoted: &str, parameters: &[Dimension]) -> Result<()> {
    let Ok(name) = serde_json::from_str::<String>(quoted).map(|name| normalise_name(&name)) else { return Ok(()) };
    if all_levels(parameters).any(|known| *known == name) {
        return Ok(());
    }
    ensure!(
        parameters.iter().all(|parameter| parameter.name != name),
        "double quotes are for categorical levels; write the parameter `{name}` between backticks"
    );
    ensure!(name.parse::<f64>().is_err(), "no parameter has the level {quoted}; write a number without quotes");
    Err(Error::unknown("level", &name, all_levels(parameters)))
}

fn all_levels(parameters: &[Dimension]) -> impl Iterator<Item = &String> + Clone {
    parameters.iter().flat_map(|parameter| parameter.levels.iter().flatten())
}

fn unknown_parameter(name: &str, parameters: &[Dimension]) -> Error {
    let names: Vec<String> = parameters.iter().map(|parameter| parameter.name.clone()).collect();
    let error = Error::unknown("parameter", name, &names);
    if nearest(name, &names).is_some() {
        return error;
    }
    Error::new(format!("{error}. Constraints apply to parameters; in a study, limits on results go in `goals`"))
}
