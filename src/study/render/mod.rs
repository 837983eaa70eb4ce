//! A recommendation as text, JSON, CSV and HTML. Each reads the recommendation, and none reads another.

pub mod csv;
mod digits;
pub mod figures;
pub mod html;
pub mod json;
pub mod prose;
pub mod rows;
pub mod text;
