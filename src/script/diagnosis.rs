//! Rhai's errors, with their line and a remedy.

use std::ops::RangeInclusive;

use rhai::{AST, Engine, EvalAltResult, ParseError, ParseErrorType, Position};

use crate::error::{Error, nearest};
use crate::limits;

pub fn syntax(error: &ParseError) -> Error {
    let message = match error.err_type() {
        ParseErrorType::ExprTooDeep => {
            format!("the expression is nested past the limit of {}; split it with `let`", limits::NESTING)
        }
        other => format!("syntax error: {other}"),
    };
    located(Error::new(message), error.position())
}

/// `during_run` is set for closures, which cannot call what starts work or touches files.
pub fn runtime(engine: &Engine, ast: &AST, source: &str, error: &EvalAltResult, during_run: bool) -> Error {
    let (mut cause, mut position) = (error, error.position());
    while let EvalAltResult::ErrorInFunctionCall(_, _, inner, _) = cause {
        cause = inner;
        position = if cause.position().is_none() { position } else { cause.position() };
    }
    let message = match cause {
        EvalAltResult::ErrorRuntime(thrown, _) => match thrown.read_lock::<Error>() {
            Some(error) => {
                // A setting's own line: within the call, or else the only one in the script.
                let (mut error, call) = (error.clone(), lines_of_call(source, position));
                let lines = error.lines_of_key(source);
                let of_key = lines.iter().find(|line| call.contains(line) || lines.len() == 1);
                error.line = error.line.or(of_key.copied()).or(position.line());
                return error;
            }
            None => thrown.to_string(),
        },
        EvalAltResult::ErrorFunctionNotFound(signature, _) => missing_function(engine, ast, signature, during_run),
        EvalAltResult::ErrorPropertyNotFound(name, _) => {
            format!("there is no property `{name}`; check its spelling, or test with `\"{name}\" in map`")
        }
        EvalAltResult::ErrorVariableNotFound(name, _) => {
            format!("there is no variable `{name}`; define it with `let`, and pass it in if this is a `fn`")
        }
        EvalAltResult::ErrorDataRace(what, _) => {
            // Rhai gives no place, but names the method.
            let method = what.split('\'').nth(1).unwrap_or("map");
            let lines = lines_that_race(source, method);
            if position.is_none()
                && let Some(&first) = lines.first()
            {
                position = Position::new(first as u16, 1);
            }
            let others: String = lines.iter().skip(1).map(|line| format!(", or on line {line}")).collect();
            format!(
                "a closure uses the variable whose `.{method}` is calling it, here{others}; put what stands before `.{method}` in a variable of its own first"
            )
        }
        EvalAltResult::ErrorStackOverflow(_) => {
            format!("calls are nested past the limit of {}; look for endless recursion", limits::CALL_DEPTH)
        }
        EvalAltResult::ErrorDataTooLarge(what, _) => {
            format!(
                "{what} passes the limit of {} items or {} MB; make it smaller",
                limits::ITEMS,
                limits::STRING_BYTES >> 20
            )
        }
        other => other.to_string().replace(&format!(" ({})", other.position()), ""),
    };
    located(Error::new(message), position)
}

fn located(mut error: Error, position: Position) -> Error {
    error.line = position.line();
    error
}

fn missing_function(engine: &Engine, ast: &AST, signature: &str, during_run: bool) -> String {
    let name = signature.split(" (").next().unwrap_or(signature);
    let mut known = engine.collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
    known.extend(ast.iter_functions().map(|function| function.name.to_owned()));
    known.retain(|known| !known.contains('$'));
    known.sort();
    let signature = signature.replace("&str | ImmutableString | String", "string");
    if name.starts_with("anon$") {
        "a closure was called with the wrong number of arguments; check its parameters".to_owned()
    } else if super::DEFINITIONS.contains(&format!("fn get {name}(")) && !known.iter().any(|known| known == name) {
        format!("`{name}` is a property; write it without brackets")
    } else if known.iter().any(|known| known == name) || !name.starts_with(char::is_alphabetic) {
        format!("`{signature}` does not take these arguments; check their number and types")
    } else if during_run && super::DEFINITIONS.contains(&format!("fn {name}(")) {
        format!("`{name}` cannot be called during a run; call it before the experiment, and capture its result")
    } else {
        let hint = nearest(name, &known).map(|near| format!("the nearest is `{near}`"));
        format!("unknown function `{name}`; {}", hint.as_deref().unwrap_or("`robos-lab definitions` lists ours"))
    }
}

/// The lines with a chain such as `a.b.method(…)` whose arguments name `a` again.
fn lines_that_race(source: &str, method: &str) -> Vec<usize> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let races = |(at, call): (usize, &str)| {
        let chain = source[..at].trim_end().rsplit(|letter| !is_word(letter) && !".[]".contains(letter)).next()?;
        let root = chain.split(|letter| !is_word(letter)).find(|word| !word.is_empty())?;
        let mut depth = 1;
        let is_inside = |letter: &char| {
            depth += i32::from(*letter == '(') - i32::from(*letter == ')');
            depth > 0
        };
        let arguments: String = source[at + call.len()..].chars().take_while(is_inside).collect();
        arguments.split(|letter| !is_word(letter)).any(|word| word == root).then(|| source[..=at].lines().count())
    };
    source
        .match_indices(&format!(".{method}("))
        .filter_map(races)
        .filter(|line| *line <= usize::from(u16::MAX))
        .collect()
}

/// The lines that the call at `position` takes, by its brackets.
fn lines_of_call(source: &str, position: Position) -> RangeInclusive<usize> {
    let (first, mut depth) = (position.line().unwrap_or(1), 0);
    let is_open = |line: &&str| {
        let code = line.split("//").next().unwrap_or(line);
        depth += code.matches('(').count() as isize - code.matches(')').count() as isize;
        depth > 0
    };
    first..=first + source.lines().skip(first - 1).take_while(is_open).count()
}
