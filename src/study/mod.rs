//! The next trial of a real experiment, from a study file and the user's sheet.

mod adopt;
mod advice;
mod assess;
mod batch;
mod caveats;
mod checks;
mod gathered;
mod given;
mod goal;
mod goals;
mod json;
mod outliers;
mod propose;
mod ranking;
mod report;
mod request;
mod settings;
mod sheet;
mod source;
mod spaces;
mod validation;
mod warning;
mod wording;

pub use advice::Advice;
#[cfg(feature = "python")]
pub use request::check_sheet;
pub use request::{Reply, Request};
pub use settings::{Draft, Study};
