//! Formats numbers to a precision that their uncertainty supports.

use crate::output::text::{significant, to_precision};
use crate::study::decide::GoalSummary;
use crate::study::model::{Estimate, Validation};

/// Rounds to ten significant digits, which keeps all real precision and hides binary rounding error.
pub fn ten_digits(number: f64) -> f64 {
    format!("{number:.9e}").parse::<f64>().unwrap_or(number) + 0.0
}

pub fn probability_text(chance: f64) -> String {
    match chance {
        chance if chance > 0.99 => "over 99%".to_owned(),
        chance if chance < 0.01 => "under 1%".to_owned(),
        chance => format!("{:.0}%", 100.0 * chance),
    }
}

/// A share as a percentage, with two significant digits of the remainder, and rounded down. It stops a digit beyond
/// the goal's reliability, because the far tail only reflects the assumption of normal noise.
pub fn share_text(summary: &GoalSummary, share: f64) -> String {
    let allowed = 100.0 * (1.0 - summary.goal.reliability.unwrap_or(0.95));
    let (remainder, least) = (100.0 * (1.0 - share), libm::exp10(allowed.log10().floor() - 1.0));
    if remainder < least {
        return format!("over {}%", ten_digits(100.0 - least));
    }
    let decimals = (1.0 - remainder.log10().floor()).max(0.0);
    let unit = libm::exp10(-decimals);
    format!("{}%", ten_digits((100.0 * share / unit + 1e-6).floor() * unit))
}

pub fn fragility_text(fragility: f64) -> String {
    if fragility.is_finite() { significant(fragility, 3) } else { "infinite".to_owned() }
}

pub fn explained_text(validation: Validation) -> String {
    format!("{:.0}%", (100.0 * validation.explained.max(0.0)).floor())
}

/// A result, rounded to the precision that the estimate's credible interval supports.
pub fn result_text(summary: &GoalSummary, estimate: &Estimate, result: f64) -> String {
    let [low, high] = estimate.interval;
    // An asymmetric interval needs the precision of its shorter side.
    let sides = [estimate.expected - low, high - estimate.expected].into_iter().filter(|side| *side > 0.0);
    match sides.reduce(f64::min).filter(|_| summary.sufficiency.has_scale && !summary.goal.is_log()) {
        Some(uncertainty) => to_precision(result, uncertainty),
        None if summary.goal.is_exact() => significant(result, 6),
        None if low == high && summary.sufficiency.has_scale => significant(result, 10),
        None => significant(result, 4),
    }
}
