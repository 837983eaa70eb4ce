//! What all output shares: numbers as text, pages, files that appear whole, and the standard streams.

mod console;
pub mod files;
pub mod html;
mod streams;
pub mod text;
pub mod typeset;
pub mod workbook;

pub use console::{Console, Remark};
pub use streams::{print, warn};
