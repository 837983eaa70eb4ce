//! Figures. A chart or a heat map lays itself out as a scene of plain shapes, which is then written in a format.

mod axis;
mod chart;
mod file;
mod font;
mod heatmap;
mod legend;
mod panels;
mod pdf;
mod png;
mod scene;
mod style;
mod svg;

pub use axis::Scale;
pub use chart::{Chart, Form, Mark, Rule, Series};
pub use file::Format;
pub use heatmap::{Heatmap, Shading, Ticks};
pub use panels::Panels;
pub use scene::{Colour, Scene};
pub use style::Style;
