//! A grid of values as colours.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{CHARACTER, SCALE, WIDTH, fitted, font, svg};
use crate::error::Result;
use crate::math::extremes;
use crate::results::text::significant;

/// Neighbouring cells of one shade are drawn as one, which keeps the file small.
const SHADES: f64 = 32.0;
const MISSING: RGBColor = RGBColor(225, 225, 225);

/// An axis of equal cells: its title, and a label for each.
#[derive(Debug, Clone)]
pub struct Ticks {
    pub title: String,
    pub labels: Vec<String>,
}

pub struct Heatmap {
    pub across: Ticks,
    pub up: Ticks,
    /// By cell across, then up. NaN is drawn grey.
    pub values: Vec<Vec<f64>>,
    /// Shares run from white at 0 to dark at 1; other values span Viridis, with a key.
    pub are_shares: bool,
}

impl Heatmap {
    pub fn svg(&self) -> Result<String> {
        let (low, high) = if self.are_shares { (0.0, 1.0) } else { extremes(self.values.iter().flatten().copied()) };
        let shade = |value: f64| {
            let share = if high > low || value.is_nan() { (value - low) / (high - low) } else { 0.5 };
            // The root keeps rare choices visible.
            (if self.are_shares { share.sqrt() } else { share } * SHADES).round() / SHADES
        };
        let colour = |shade: f64| match shade {
            _ if shade.is_nan() => MISSING,
            _ if self.are_shares => {
                RGBColor((255.0 - 250.0 * shade) as u8, (255.0 - 195.0 * shade) as u8, (255.0 - 135.0 * shade) as u8)
            }
            _ => ViridisRGB::get_color(shade as f32),
        };
        let widest = |ticks: &Ticks| {
            ticks.labels.iter().map(|label| label.chars().count().min(16)).max().unwrap_or(1) as i32 * CHARACTER
        };
        let height = if self.are_shares { 220 } else { 310 };
        let (left, right, top, bottom) =
            (32 + widest(&self.up), WIDTH - if self.are_shares { 18 } else { 80 }, 10, height - 44);
        let (columns, rows) = (self.across.labels.len() as f64, self.up.labels.len() as f64);
        let x = |cell: f64| left * SCALE + (f64::from((right - left) * SCALE) * cell / columns) as i32;
        let y = |cell: f64| bottom * SCALE - (f64::from((bottom - top) * SCALE) * cell / rows) as i32;
        let text = svg(height, |area| {
            let write = |text: &str, across, up, at| area.draw_text(text, &font().pos(Pos::new(across, up)), at);
            for row in 0..self.up.labels.len() {
                let (shades, mut start): (Vec<f64>, _) =
                    (self.values.iter().map(|column| shade(column[row])).collect(), 0.0);
                for run in shades.chunk_by(|a, b| a.to_bits() == b.to_bits()) {
                    let corners = [(x(start), y(row as f64 + 1.0)), (x(start + run.len() as f64), y(row as f64))];
                    start += run.len() as f64;
                    if run[0] != 0.0 || !self.are_shares {
                        area.draw(&Rectangle::new(corners, colour(run[0]).filled()))?;
                    }
                }
            }
            area.draw(&Rectangle::new(
                [(x(0.0), y(rows)), (x(columns), y(0.0))],
                RGBColor(90, 90, 90).stroke_width(3),
            ))?;
            let step = |count: usize, room: i32, size: i32| count.div_ceil((room / size).clamp(1, 8) as usize).max(1);
            for (cell, label) in self.across.labels.iter().enumerate().step_by(step(
                columns as usize,
                right - left,
                widest(&self.across) + 14,
            )) {
                write(&fitted(label, 16), HPos::Center, VPos::Top, (x(cell as f64 + 0.5), (bottom + 7) * SCALE))?;
            }
            for (cell, label) in self.up.labels.iter().enumerate().step_by(step(rows as usize, bottom - top, 18)) {
                write(&fitted(label, 16), HPos::Right, VPos::Center, ((left - 5) * SCALE, y(cell as f64 + 0.5)))?;
            }
            write(&fitted(&self.across.title, 50), HPos::Center, VPos::Top, (x(columns / 2.0), (bottom + 25) * SCALE))?;
            let upright = font().transform(FontTransform::Rotate270).pos(Pos::new(HPos::Center, VPos::Center));
            area.draw_text(&fitted(&self.up.title, 26), &upright, (14 * SCALE, y(rows / 2.0)))?;
            if !self.are_shares && low <= high {
                for level in 0..=SHADES as i32 {
                    let edge = |level: i32| y(rows * f64::from(level) / (SHADES + 1.0));
                    let corners = [((right + 8) * SCALE, edge(level + 1)), ((right + 20) * SCALE, edge(level))];
                    area.draw(&Rectangle::new(corners, colour(f64::from(level) / SHADES).filled()))?;
                }
                write(&significant(high, 3), HPos::Left, VPos::Top, ((right + 24) * SCALE, y(rows)))?;
                write(&significant(low, 3), HPos::Left, VPos::Bottom, ((right + 24) * SCALE, y(0.0)))?;
            }
            Ok(())
        })?;
        Ok(text.replacen("<svg ", "<svg shape-rendering=\"crispEdges\" ", 1).replace(" stroke=\"none\"", ""))
    }
}
