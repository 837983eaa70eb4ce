//! A Gaussian process (GP) with a product kernel over actions and contexts.
//!
//! Other modules use it only through the traits of [`surrogate`](crate::math::surrogate), starting from
//! [`GaussianProcess`].
//!
//! A [`Process`] predicts at any action. A [`Grid`] caches its predictions at all listed actions and contexts, which
//! are the points that a space enumerates. A *site* is a distinct training input; see [`Sites`]. Unless stated
//! otherwise, variances are relative to the signal variance, and an action's *expectation* is its weighted mean over
//! contexts.

mod axis;
mod classifier;
mod crossovers;
mod ensemble;
mod fit;
mod fitted;
mod grid;
mod hmc;
mod hyperparameters;
mod joint;
mod leave_one_out;
mod likelihood;
mod model;
mod moved;
mod online;
mod paths;
mod predict;
mod process;
mod regression;
mod relevance;
mod schedule;
mod sites;
mod slice;

pub use classifier::Classifier;
pub use fit::{Mode, fit};
pub use grid::{Grid, Sampler};
pub use joint::Weighting;
pub use leave_one_out::Entry;
pub use model::{GaussianProcess, greedy_information_gains};
pub use process::Process;
pub use sites::Sites;

#[cfg(test)]
mod tests;
