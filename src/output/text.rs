//! Numbers and tables as text.

use std::fmt;

use crate::engine::{DecisionOptions, Value};
use crate::math::dimension::{Dimension, to_decimal_place};
use crate::math::space::Space;
use crate::math::statistics::Estimate;

/// What separates the columns of a table.
const GAP: &str = "   ";
const NARROW_GAP: &str = "  ";

/// Formats a number to `digits` significant digits, without trailing zeros. Integer digits are not rounded away.
pub fn significant(number: f64, digits: usize) -> String {
    match number.abs() {
        size if size.is_nan() => "–".to_owned(),
        f64::INFINITY => if number > 0.0 { "∞" } else { "-∞" }.to_owned(),
        0.0 => "0".to_owned(),
        size => {
            let rounded: f64 = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
            match size {
                _ if !(1e-4..1e7).contains(&size) => format!("{rounded:e}"),
                _ if size >= 10_f64.powi(digits as i32) => format!("{number:.0}"),
                _ => rounded.to_string(),
            }
        }
    }
}

pub fn show(value: &Value) -> String {
    match value {
        Value::Null => "–".to_owned(),
        Value::Number(number) => significant(*number, 4),
        other => other.label(),
    }
}

/// Formats a value to the decimal place of the second significant digit of its uncertainty.
pub fn to_precision(value: f64, uncertainty: f64) -> String {
    let decimals = 1.0 - uncertainty.log10().floor();
    match (-6.0..=6.0).contains(&decimals) && value.abs() < 1e12 {
        true if decimals < 0.0 => to_decimal_place(value, 1.5 * libm::exp10(-decimals)).to_string(),
        true => format!("{value:.*}", decimals as usize),
        false => significant(value, 4),
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        // Treat a standard error at the level of floating-point rounding as zero.
        let error = if self.error < 1e-12 * self.mean.abs() { 0.0 } else { self.error };
        write!(out, "{}", to_precision(self.mean, error))?;
        if error.is_finite() { write!(out, " ± {}", to_precision(error, error)) } else { Ok(()) }
    }
}

/// A categorical level, or a number with all its digits.
pub fn coordinate_text(axis: &Dimension, x: f64) -> String {
    let number = || if x != 0.0 && !(1e-6..1e15).contains(&x.abs()) { format!("{x:e}") } else { x.to_string() };
    axis.level(x).map_or_else(number, str::to_owned)
}

fn short(axis: &Dimension, x: f64) -> f64 {
    axis.shortened(axis.typed(x))
}

/// A point as a reader should see it. A point from a table can have all the digits of a float. In a continuous space it
/// is then rounded like a proposed trial, and in a discrete space to what is still read as the same point.
pub fn readable(space: &Space, point: &[f64]) -> Vec<f64> {
    let each: Vec<f64> = space.dimensions().iter().zip(point).map(|(axis, x)| short(axis, *x)).collect();
    if each != point && space.is_continuous() && space.admits(point) {
        let rounded = space.region().rounded(point, DecisionOptions::default().resolution);
        let listed = |(axis, x): (&Dimension, f64)| if axis.steps.is_some() { short(axis, x) } else { x };
        return space.dimensions().iter().zip(rounded).map(listed).collect();
    }
    each
}

pub fn point_text(space: &Space, point: &[f64]) -> String {
    let part = |(axis, x): (&Dimension, f64)| format!("{} = {}", axis.name, coordinate_text(axis, x));
    let shown = space.dimensions().iter().zip(readable(space, point));
    shown.filter(|(axis, _)| !axis.is_off(point)).map(part).collect::<Vec<_>>().join(", ")
}

/// A value that is quoted on its own.
pub fn value_text(axis: &Dimension, x: f64) -> String {
    coordinate_text(axis, short(axis, x))
}

/// A value that a trial had, to about four digits of its range.
pub fn measured_text(axis: &Dimension, x: f64) -> String {
    let extent = if axis.scale.is_log() || axis.span() == 0.0 { x.abs() } else { axis.span() };
    coordinate_text(axis, to_decimal_place(x, DecisionOptions::default().resolution * extent))
}

/// Formats the context of an action. Offsets are omitted if they are 0, or if their parameter is inactive.
pub fn context_text(
    contexts: &Space,
    context: &[f64],
    actions: &Space,
    action: &[f64],
    is_named: impl Fn(usize) -> bool,
) -> String {
    let part = |(axis, x): (&Dimension, &f64)| match axis.offset {
        Some(offset) if actions.dimensions()[offset.axis].is_off(action) => None,
        Some(offset) => {
            let (size, unit) = if offset.is_relative { (100.0 * x, "%") } else { (*x, "") };
            let (name, side) = (&actions.dimensions()[offset.axis].name, if *x < 0.0 { "low" } else { "high" });
            (*x != 0.0).then(|| format!("{name} {}{unit} too {side}", significant(size.abs(), 2)))
        }
        // The placeholder context of a problem without contexts has no name.
        None => (!axis.name.is_empty()).then(|| format!("{} = {}", axis.name, value_text(axis, *x))),
    };
    let named = contexts.dimensions().iter().zip(context).enumerate().filter(|(axis, _)| is_named(*axis));
    named.filter_map(|(_, own)| part(own)).collect::<Vec<_>>().join(", ")
}

/// Splits a table into parts that are at most `width` characters wide with narrow gaps. Each repeats the first column.
pub fn narrowed(rows: &[Vec<String>], width: usize) -> Vec<Vec<Vec<String>>> {
    let widths = column_widths(rows);
    let (mut parts, mut used) = (vec![vec![0]], widths[0]);
    for (column, own) in widths.iter().enumerate().skip(1) {
        used += NARROW_GAP.len() + own;
        match parts.last_mut() {
            Some(part) if used <= width || part.len() == 1 => part.push(column),
            _ => {
                parts.push(vec![0, column]);
                used = widths[0] + NARROW_GAP.len() + own;
            }
        }
    }
    let cells = |part: &Vec<usize>| rows.iter().map(|row| part.iter().map(|&at| row[at].clone()).collect()).collect();
    parts.iter().map(cells).collect()
}

fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    (0..rows.first().map_or(0, Vec::len)).map(width).collect()
}

/// Aligns the first `left` columns to the left, and the rest to the right.
pub fn aligned(rows: &[Vec<String>], left: usize) -> String {
    aligned_within(rows, left, usize::MAX)
}

/// The same, with narrow gaps if the table would otherwise be more than `most` characters wide.
pub fn aligned_within(rows: &[Vec<String>], left: usize, most: usize) -> String {
    let widths = column_widths(rows);
    let gap = if widths.iter().map(|own| own + GAP.len()).sum::<usize>().saturating_sub(GAP.len()) > most {
        NARROW_GAP
    } else {
        GAP
    };
    let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
        let (cell, room) = (cell.replace(char::is_control, " "), " ".repeat(width - cell.chars().count()));
        if column < left { [cell, room].concat() } else { [room, cell].concat() }
    };
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join(gap).trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Escapes text for HTML or SVG content, or for a double-quoted attribute.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_estimate_has_two_digits_of_its_error_on_either_side_of_the_decimal_point() {
        assert_eq!(Estimate { mean: 15_264.3, error: 2715.2, count: 9 }.to_string(), "15300 ± 2700");
        assert_eq!(Estimate { mean: 1.526_43, error: 0.271_52, count: 9 }.to_string(), "1.53 ± 0.27");
    }
}
