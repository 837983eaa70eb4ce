//! Curves with error bands.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, CHARACTER, Drawn, SCALE, WIDTH, fitted, font, svg, tick};
use crate::error::Result;
use crate::math::extremes;
use crate::math::statistics::Estimate;
use crate::results::text::significant;

/// Okabe and Ito's colours for colour-blind readers, less the yellow, which is faint on white.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
];
/// SVG dash patterns at the drawn scale. Their count shares no factor with the colours'.
const DASHES: [&str; 8] = ["none", "32 14", "7 12", "44 12 7 12", "64 20", "18 18", "36 10 7 10 7 10", "7 28"];
/// plotters has no dash attribute. Each series is drawn with this width plus its index, which is then replaced.
const WIDTH_CODE: usize = 1000;
const PLOT_HEIGHT: i32 = 290;
const LINE_HEIGHT: i32 = 18;

/// A mean and its standard error. A NaN mean is a gap, and an infinite one is marked at the frame.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    pub x: f64,
    pub y: f64,
    pub error: f64,
}

impl Mark {
    pub fn new(x: f64, estimate: Estimate) -> Self {
        Self { x, y: estimate.mean, error: if estimate.error.is_finite() { estimate.error } else { 0.0 } }
    }

    pub fn exact(x: f64, y: f64) -> Self {
        Self { x, y, error: 0.0 }
    }
}

#[derive(Debug, Clone)]
pub struct Series {
    pub label: String,
    pub marks: Vec<Mark>,
}

#[derive(Debug, Clone, Default)]
pub struct Chart {
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
    /// If any, `x` is an index into these. They are listed down the side, with the values across.
    pub categories: Vec<String>,
    pub log_x: bool,
    pub log_y: bool,
    /// A labelled vertical line.
    pub rule: Option<(f64, String)>,
}

impl Chart {
    pub fn new(x_label: &str, y_label: &str) -> Self {
        Self { x_label: x_label.to_owned(), y_label: y_label.to_owned(), ..Self::default() }
    }

    pub fn svg(&self) -> Result<String> {
        let legend = self.legend();
        let legend_height = legend.last().map_or(0, |entry| entry.1.1 + LINE_HEIGHT / 2);
        let plot_height = PLOT_HEIGHT.max(50 + self.categories.len() as i32 * (10 + 3 * self.series.len() as i32));
        let mut text = svg(legend_height + plot_height, |area| {
            for (index, (label, (x, y))) in legend.iter().enumerate() {
                let at = |right: i32| ((x + right) * SCALE, y * SCALE);
                if index < self.series.len() {
                    area.draw(&PathElement::new([at(0), at(30)], stroke(index)))?;
                }
                if index < self.series.len() && self.has_markers() {
                    marker(area, at(15), index)?;
                }
                area.draw_text(label, &font().pos(Pos::new(HPos::Left, VPos::Center)), at(35))?;
            }
            self.draw(&area.margin(legend_height * SCALE, 0, 0, 0))
        })?;
        for index in 0..self.series.len() {
            let style = format!(
                "stroke-width=\"7\" stroke-linejoin=\"round\" stroke-dasharray=\"{}\"",
                DASHES[index % DASHES.len()]
            );
            text = text.replace(&format!("stroke-width=\"{}\"", WIDTH_CODE + index), &style);
        }
        Ok(text)
    }

    fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.series.iter().flat_map(|series| &series.marks)
    }

    fn has_markers(&self) -> bool {
        !self.categories.is_empty() || self.series.iter().all(|series| series.marks.len() <= 15)
    }

    /// Each entry's text and place, flowing over as many lines as it takes.
    fn legend(&self) -> Vec<(String, (i32, i32))> {
        let infinite = self.marks().any(|mark| mark.y.is_infinite()).then_some("▲ at the frame: infinite");
        let (mut x, mut y) = (10, LINE_HEIGHT * 2 / 3);
        let place = |label: &str| {
            let label = fitted(label, 60);
            let width = 54 + CHARACTER * label.chars().count() as i32;
            (x, y) = if x > 10 && x + width > WIDTH { (10, y + LINE_HEIGHT) } else { (x, y) };
            x += width;
            (label, (x - width, y))
        };
        self.series.iter().map(|series| series.label.as_str()).chain(infinite).map(place).collect()
    }

    fn draw(&self, area: &Area) -> Drawn {
        let scaled = |value: f64, is_log: bool| {
            if !is_log {
                value
            } else if value > 0.0 {
                value.log10()
            } else {
                f64::NAN
            }
        };
        let (x_of, y_of) = (|x| scaled(x, self.log_x), |y| scaled(y, self.log_y));
        let is_listed = !self.categories.is_empty();
        let heights = self.marks().flat_map(|mark| [mark.y - mark.error, mark.y, mark.y + mark.error]).map(y_of);
        let is_empty = !self.marks().any(|mark| !y_of(mark.y).is_nan());
        let ys = span(heights, 0.04);
        let xs = match is_listed {
            true => 0.4 - self.categories.len() as f64..0.6,
            false => span(
                self.marks().map(|mark| mark.x).chain(self.rule.iter().map(|rule| rule.0)).map(x_of),
                if self.has_markers() { 0.03 } else { 0.0 },
            ),
        };
        let number = |value: f64, range: &Range<f64>, is_log| {
            if is_log { significant(10_f64.powf(value), 2) } else { tick(value, range.end - range.start) }
        };
        let x_text = |x: &f64| match self.categories.get(-x.round() as usize) {
            Some(name) => {
                if x.fract() == 0.0 {
                    fitted(name, 22)
                } else {
                    String::new()
                }
            }
            None => number(*x, &xs, self.log_x),
        };
        let y_text = |y: &f64| number(*y, &ys, self.log_y);
        // Ticks of a logarithmic axis fall on powers of ten where it spans enough of them.
        let ticks = |range: &Range<f64>, is_log| {
            if is_log && range.end - range.start >= 2.0 { ((range.end - range.start) as usize + 1).min(7) } else { 7 }
        };
        let x_axis: (_, &dyn Fn(&f64) -> String, _, _) =
            (&xs, &x_text, &self.x_label, if is_listed { self.categories.len() + 1 } else { ticks(&xs, self.log_x) });
        let y_axis: (_, &dyn Fn(&f64) -> String, _, _) = (&ys, &y_text, &self.y_label, ticks(&ys, self.log_y));
        let (across, up) = if is_listed { (y_axis, x_axis) } else { (x_axis, y_axis) };
        let widest = match is_listed {
            true => self.categories.iter().map(|name| name.chars().count().min(22)).max().unwrap_or(0),
            false => y_text(&ys.start).len().max(y_text(&ys.end).len()).max(3),
        };
        let mut builder = ChartBuilder::on(area);
        builder
            .margin(8 * SCALE)
            .margin_right(18 * SCALE)
            .x_label_area_size(38 * SCALE)
            .y_label_area_size((28 + CHARACTER * widest as i32) * SCALE);
        let mut plot = builder.build_cartesian_2d(across.0.clone(), up.0.clone())?;
        plot.configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(230, 230, 230).stroke_width(3))
            .axis_style(RGBColor(90, 90, 90).stroke_width(3))
            .set_all_tick_mark_size(3 * SCALE)
            .label_style(font())
            .x_labels(across.3)
            .y_labels(up.3)
            .x_label_formatter(across.1)
            .y_label_formatter(up.1)
            .x_desc(fitted(across.2, 56))
            .y_desc(fitted(up.2, 38))
            .draw()?;
        let origin = area.get_base_pixel();
        let pixel = |point: (f64, f64)| {
            let (x, y) = plot.backend_coord(&point);
            (x - origin.0, y - origin.1)
        };
        if is_empty {
            area.draw_text("no values to draw", &font(), (WIDTH * SCALE * 2 / 5, PLOT_HEIGHT * SCALE / 3))?;
        }
        if let Some((x, label)) = &self.rule {
            let (foot, top) = (pixel((x_of(*x), ys.start)), pixel((x_of(*x), ys.end)));
            area.draw(&PathElement::new([foot, top], RGBColor(120, 120, 120).stroke_width(4)))?;
            area.draw_text(label, &font().pos(Pos::new(HPos::Right, VPos::Top)), (top.0 - 4 * SCALE, top.1))?;
        }
        for (index, series) in self.series.iter().enumerate() {
            let offset = 0.7 * ((index as f64 + 0.5) / self.series.len() as f64 - 0.5);
            let place = |mark: &Mark, deviations: f64| {
                let y = y_of(mark.y + deviations * mark.error);
                let y = if y.is_nan() { ys.start } else { y.clamp(ys.start, ys.end) };
                pixel(if is_listed { (y, -mark.x - offset) } else { (x_of(mark.x), y) })
            };
            let colour = COLOURS[index % COLOURS.len()];
            let pieces = series.marks.split(|mark| !(x_of(mark.x) + y_of(mark.y)).is_finite());
            for piece in pieces.flat_map(|piece| piece.chunks(if is_listed { 1 } else { usize::MAX })) {
                if let [only] = piece {
                    area.draw(&PathElement::new([place(only, -1.0), place(only, 1.0)], colour.stroke_width(5)))?;
                } else {
                    let outline = piece
                        .iter()
                        .map(|mark| place(mark, 1.0))
                        .chain(piece.iter().rev().map(|mark| place(mark, -1.0)));
                    if piece.iter().any(|mark| mark.error > 0.0) {
                        area.draw(&Polygon::new(outline.collect::<Vec<_>>(), colour.mix(0.18)))?;
                    }
                    area.draw(&PathElement::new(
                        piece.iter().map(|mark| place(mark, 0.0)).collect::<Vec<_>>(),
                        stroke(index),
                    ))?;
                }
                if piece.len() == 1 || self.has_markers() {
                    piece.iter().try_for_each(|mark| marker(area, place(mark, 0.0), index))?;
                }
            }
            for mark in series.marks.iter().filter(|mark| mark.y.is_infinite() && x_of(mark.x).is_finite()) {
                area.draw(&TriangleMarker::new(place(mark, 0.0), 4 * SCALE, colour.filled()))?;
            }
        }
        Ok(())
    }
}

fn stroke(index: usize) -> ShapeStyle {
    COLOURS[index % COLOURS.len()].stroke_width((WIDTH_CODE + index) as u32)
}

fn marker(area: &Area, (x, y): (i32, i32), index: usize) -> Drawn {
    let (colour, size) = (COLOURS[index % COLOURS.len()], 3 * SCALE);
    let style = if index % 6 < 3 { colour.filled() } else { colour.stroke_width(5) };
    match index % 3 {
        0 => area.draw(&Circle::new((x, y), size, style)),
        1 => area.draw(&Rectangle::new([(x - size, y - size), (x + size, y + size)], style)),
        _ => area.draw(&Cross::new((x, y), size, colour.stroke_width(if index % 6 < 3 { 8 } else { 4 }))),
    }
}

/// The range of the finite values, widened by a share of itself. It is never empty.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = extremes(values.filter(|value| value.abs() < 1e300));
    let size = low.abs().max(high.abs());
    match high - low {
        width if width > 1e-9 * size && width > 1e-200 => low - margin * width..high + margin * width,
        width if width >= 0.0 && size > 1e-200 => low - 0.1 * size..high + 0.1 * size,
        _ => -0.04..1.0,
    }
}
