//! Reads the text, YAML and tables that users bring: one reader for each.

mod cell;
mod date;
mod delimited;
mod filter;
mod header;
mod listing;
mod margins;
mod measurement;
mod parquet;
mod table;
mod text;
mod workbook;
mod yaml;

pub use cell::as_in_a_cell;
pub use date::{Date, date_text};
pub use filter::Filter;
pub use listing::{lines_text, listing};
pub use margins::is_summary;
pub use measurement::Measurement;
pub use parquet::read_frame;
pub use table::{Column, Table};
pub use text::{digest, file_digest, read_text};
pub use yaml::{parse_yaml, read_yaml};
