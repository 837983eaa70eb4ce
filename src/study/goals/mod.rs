//! Advice for several goals. Each side of each goal has advice of its own, and these are joined.

mod compromise;
mod conflict;
mod hopeful;
mod json;
mod lens;
mod verdict;
mod wording;

pub use compromise::Compromise;
