//! Shared output code: number formatting, HTML pages, atomic file writes and the standard streams.

mod console;
pub mod files;
pub mod html;
pub mod in_place;
mod streams;
mod temporary;
pub mod text;
pub mod typeset;
pub mod workbook;

pub use console::{Console, Remark};
pub use streams::{check_printed, note_print_failure, print, warn};
