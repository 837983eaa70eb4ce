//! Figures as SVG, drawn with plotters.

mod chart;
mod heatmap;

pub use chart::{Chart, Mark, Series};
pub use heatmap::{Heatmap, Ticks};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::text::significant;
use crate::error::{Error, Result};

/// plotters rounds to whole units, so figures are drawn this much larger than they are shown.
const SCALE: i32 = 4;
const WIDTH: i32 = 480;
const FONT_SIZE: i32 = 13;
/// The usual width of a character, for laying out labels.
const CHARACTER: i32 = 7;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

fn font() -> TextStyle<'static> {
    // plotters' sizes are 1.24 times the SVG's.
    ("Helvetica, Arial, sans-serif", f64::from(FONT_SIZE * SCALE) * 1.24).into_font().color(&RGBColor(34, 34, 34))
}

fn svg(height: i32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let (mut text, size) = (String::new(), ((WIDTH * SCALE) as u32, (height * SCALE) as u32));
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    area.fill(&WHITE).and_then(|()| draw(&area)).and_then(|()| area.present()).map_err(Error::new)?;
    drop(area);
    let drawn = format!("width=\"{}\" height=\"{}\"", size.0, size.1);
    Ok(text.replacen(&drawn, &format!("width=\"{WIDTH}\" height=\"{height}\""), 1).replace(" opacity=\"1\"", ""))
}

/// A label that XML can hold, in at most `most` characters.
fn fitted(label: &str, most: usize) -> String {
    let clean = label.chars().map(|character| {
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') { ' ' } else { character }
    });
    if label.chars().count() <= most { clean.collect() } else { clean.take(most - 1).chain(['…']).collect() }
}

/// A tick's number, with enough digits for an axis of this span.
fn tick(value: f64, span: f64) -> String {
    let digits = 3 + (value.abs() / span).log10().clamp(0.0, 12.0) as usize;
    significant(if value.abs() < 1e-9 * span { 0.0 } else { value }, digits)
}
