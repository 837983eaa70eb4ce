//! Formats numbers to a precision that their uncertainty supports.

use crate::engine::Bound;
use crate::math::dimension::to_decimal_place;
use crate::output::text::significant;
use crate::study::decide::GoalSummary;
use crate::study::model::{Estimate, Readings, Validation};

/// Rounds to ten significant digits, which keeps all real precision and hides binary rounding error.
pub fn ten_digits(number: f64) -> f64 {
    format!("{number:.9e}").parse::<f64>().unwrap_or(number) + 0.0
}

/// A bound as the user gave it, with an exponent if it is very large or small.
pub fn limit_text(bound: Bound) -> String {
    let [plain, short] = [(bound.limit + 0.0).to_string(), significant(bound.limit, 15)];
    if short.len() < plain.len() { short } else { plain }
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

/// The likely fragility, with its interval if that is known to differ from it.
pub fn fragility_text(Readings { pessimistic, likely, optimistic }: Readings) -> String {
    let scale = [pessimistic, likely, optimistic].into_iter().find(|own| own.is_normal()).unwrap_or(0.0);
    let [likely, low, high] = [likely, optimistic, pessimistic].map(|own| match own {
        f64::INFINITY => "infinite".to_owned(),
        0.0 => "0".to_owned(),
        _ => rounded(own, scale),
    });
    if low == high { likely } else { format!("{likely} [{low}, {high}]") }
}

pub fn explained_text(validation: Validation) -> String {
    format!("{:.0}%", (100.0 * validation.explained.max(0.0)).floor())
}

/// A value to the decimal place of the second digit of `scale`.
fn rounded(value: f64, scale: f64) -> String {
    let place = libm::log10(scale).floor() - 1.0;
    if !place.is_finite() {
        return significant(value, 4);
    }
    let value = to_decimal_place(value, 1.5 * libm::exp10(place)) + 0.0;
    match place {
        -8.0..=4.0 if value.abs() < 1e12 => format!("{value:.*}", (-place).max(0.0) as usize),
        _ => significant(value, 15),
    }
}

/// A result and its interval, which together set the digits that are shown.
#[derive(Clone, Copy)]
pub struct Shown<'a> {
    summary: &'a GoalSummary,
    value: f64,
    interval: [f64; 2],
}

impl<'a> Shown<'a> {
    pub fn new(summary: &'a GoalSummary, value: f64, interval: [f64; 2]) -> Self {
        Self { summary, value, interval }
    }

    pub fn expected(summary: &'a GoalSummary, estimate: &Estimate) -> Self {
        Self::new(summary, estimate.expected, estimate.interval)
    }

    /// Any result, with as many digits.
    pub fn like(self, result: f64) -> String {
        if !self.summary.sufficiency.has_scale {
            return significant(result, 3);
        }
        // On a log scale the lower end may be far smaller than the uncertainty.
        rounded(result, if self.summary.goal.is_log() { self.scale().min(result) } else { self.scale() })
    }

    /// Two digits of this are shown. It is the uncertainty, but a result that is known much better than it varies between
    /// trials gets only three or four digits, unless more are needed to tell it from a bound.
    fn scale(self) -> f64 {
        let Self { summary, value, interval: [low, high] } = self;
        let gaps = summary.goal.bounds.iter().map(|bound| 10.0 * bound.margin(value).abs());
        let least = [0.05 * summary.extent, 0.03 * value.abs()].into_iter().chain(gaps).filter(|own| *own > 0.0);
        // An asymmetric interval needs the precision of its shorter side.
        let uncertainty = [value - low, high - value].into_iter().filter(|side| *side > 0.0).reduce(f64::min);
        least.reduce(f64::min).unwrap_or(0.0).max(uncertainty.unwrap_or(0.0)).max(1e-6 * summary.extent)
    }

    pub fn text(self) -> String {
        let [value, low, high] = [self.value, self.interval[0], self.interval[1]].map(|own| self.like(own));
        match self.summary.sufficiency.has_scale {
            false => format!("about {value}"),
            true if low == high || self.interval[1] - self.interval[0] < 0.02 * self.scale() => value,
            true => format!("{value} [{low}, {high}]"),
        }
    }
}
