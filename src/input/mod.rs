//! Readers for the user's text files, YAML files and tables.

mod cell;
mod column;
mod date;
mod delimited;
mod extend;
mod filter;
mod footer;
mod header;
mod listing;
mod margins;
mod measurement;
mod parquet;
mod records;
mod status;
mod table;
mod text;
mod workbook;
mod yaml;
mod yaml_position;

pub use cell::escape_formula;
pub use column::Column;
pub use date::{Date, date_text};
pub use extend::cells_under;
pub use filter::Filter;
pub use header::same_name;
pub use listing::{lines_text, listing};
pub use margins::is_summary;
pub use measurement::{Measurement, Measurements};
pub use parquet::read_frame;
pub use records::{Record, read_records};
pub use table::Table;
pub use text::{digest, file_digest, read_bytes, read_text};
pub use yaml::{parse_yaml, read_yaml};
pub use yaml_position::position_in_yaml;
