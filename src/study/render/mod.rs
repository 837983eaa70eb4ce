//! Advice as text, JSON, CSV and HTML.

pub mod csv;
pub mod figures;
pub mod goals_json;
pub mod goals_prose;
pub mod html;
pub mod json;
pub mod prose;
pub mod robustness;
