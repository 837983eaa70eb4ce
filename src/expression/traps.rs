//! Finds expressions that mean something different in Rhai than in mathematical notation. A script only gets a warning,
//! because released scripts must keep their meaning. A constraint is rejected.

use rhai::Token;

const NEGATED_POWER: &str = "`-x ** 2` means `(-x) ** 2` in Rhai; write `-(x ** 2)`, or `(-x) ** 2` if you mean that";
const DECIMAL_LOG: &str =
    "`log(x)` is base 10 in Rhai; write `ln(x)` for the natural logarithm, or `log(x, 10.0)` if you mean that";

const CARET: &str = "`^` is not exponentiation in Rhai; write `x ** 2`, or `xor(a, b)` if you mean that";

/// The line and message of each such expression, without duplicates. `lines` has the line of each token.
pub fn find(tokens: &[Token], lines: &[usize]) -> Vec<(usize, &'static str)> {
    let defines_log =
        tokens.windows(2).any(|pair| matches!(pair, [Token::Fn, Token::Identifier(name)] if name.as_str() == "log"));
    let trap = |at: usize| match &tokens[at..] {
        [Token::UnaryMinus, rest @ ..] if matches!(after_operand(rest), [Token::PowerOf, ..]) => Some(NEGATED_POWER),
        [Token::IntegerConstant(integer), Token::PowerOf, ..] if *integer < 0 => Some(NEGATED_POWER),
        [Token::FloatConstant(number), Token::PowerOf, ..] if *number.0 < 0.0 => Some(NEGATED_POWER),
        [Token::XOr, ..] => Some(CARET),
        [Token::Identifier(name), call @ ..] if name.as_str() == "log" && !defines_log => {
            let is_method = matches!(tokens[..at], [.., Token::Period]);
            (arguments(call)? + usize::from(is_method) == 1).then_some(DECIMAL_LOG)
        }
        _ => None,
    };
    let mut found: Vec<_> = (0..tokens.len()).filter_map(|at| Some((lines[at], trap(at)?))).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// The tokens after one operand (a name, number or bracketed group) with its calls, indices and properties.
fn after_operand(tokens: &[Token]) -> &[Token] {
    let mut rest = if is_opening(tokens) { after_brackets(tokens) } else { tokens.get(1..).unwrap_or_default() };
    loop {
        rest = match rest {
            [Token::Period | Token::DoubleColon, _, later @ ..] => later,
            [Token::Unit, later @ ..] => later,
            _ if is_opening(rest) => after_brackets(rest),
            _ => return rest,
        };
    }
}

fn is_opening(tokens: &[Token]) -> bool {
    matches!(tokens, [Token::LeftParen | Token::LeftBracket, ..])
}

/// The tokens after the bracket that closes the first token.
fn after_brackets(tokens: &[Token]) -> &[Token] {
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate() {
        depth +=
            i32::from(is_opening(&tokens[at..])) - i32::from(matches!(token, Token::RightParen | Token::RightBracket));
        if depth == 0 {
            return &tokens[at + 1..];
        }
    }
    &[]
}

/// The number of arguments, if these tokens start an argument list.
fn arguments(tokens: &[Token]) -> Option<usize> {
    let mut rest = match tokens {
        [Token::Unit, ..] | [Token::LeftParen, Token::RightParen, ..] => return Some(0),
        [Token::LeftParen, rest @ ..] => rest,
        _ => return None,
    };
    let mut count = 1;
    loop {
        count += usize::from(matches!(rest.first()?, Token::Comma));
        rest = match rest {
            [Token::RightParen, ..] => return Some(count),
            _ if is_opening(rest) => after_brackets(rest),
            _ => &rest[1..],
        };
    }
}
