//! Renders a recommendation as text, JSON, CSV and HTML. No renderer parses another's output.

pub mod advice;
pub mod contours;
pub mod csv;
mod digits;
pub mod figures;
pub mod html;
pub mod json;
pub mod prose;
pub mod rows;
pub mod text;
