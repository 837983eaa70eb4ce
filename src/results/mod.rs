//! Results as a DataFrame: their files, summaries and figures, and the journal of finished runs.

mod apart;
mod assemble;
mod cells;
mod csv;
pub mod figure;
mod files;
mod groups;
pub mod journal;
pub mod look;
mod output;
mod palette;
mod parquet;
mod plot;
mod recorded;
pub mod report;
mod reshape;
mod summarise;
mod summary;
mod table;
pub mod text;

pub use apart::Numbering;
pub use files::{check_writable, finish_writing, spare_quick_work_the_sync, write_text};
pub use plot::PlotOptions;
pub use summary::Summary;
pub use table::Results;
