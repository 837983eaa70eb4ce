//! Advice on a real experiment, from a study file and the user's sheet. There is one way through:
//! `spec`, `sheet`, `model`, `decide` and `render`.

mod decide;
mod model;
mod render;
mod request;
mod sheet;
mod spec;

#[cfg(feature = "python")]
pub use request::check_sheet;
pub use request::{Reply, Request};
pub use spec::Draft;

#[cfg(test)]
mod tests;
