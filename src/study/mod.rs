//! The next trial of a real experiment, from a study file and the user's sheet.

mod adopt;
mod advice;
mod assess;
mod batch;
mod caveats;
mod checks;
mod given;
mod goal;
mod goals;
mod json;
mod outliers;
mod propose;
mod ranking;
mod report;
mod settings;
mod sheet;
mod spaces;
mod validation;
mod warning;
mod wording;

pub use advice::Advice;
pub use goals::Compromise;
pub use ranking::write_ranking;
pub use report::write_report;
pub use settings::Study;
pub use warning::Warning;
