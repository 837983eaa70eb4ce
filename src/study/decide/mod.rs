//! The start, the batch and the action to adopt.

pub mod acquisition;
pub mod adopt;
pub mod advice;
pub mod batch;
pub mod caveats;
pub mod checks;
pub mod compromise;
pub mod confidence;
pub mod conflict;
pub mod propose;
pub mod verdict;
