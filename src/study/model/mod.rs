//! What is believed of each result.

pub mod estimate;
pub mod outliers;
pub mod validation;
