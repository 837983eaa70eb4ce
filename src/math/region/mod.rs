//! The part of a space that its constraints allow.
//!
//! A [`Formula`] joins linear atoms by and, or and "at least so many". Each way through its alternatives is a
//! *branch*, which is a polytope. Projection onto a polytope is the one piece of geometry: it says whether a branch is
//! empty, finds its free directions for sampling, and brings a search back into it.

mod allowed;
mod branch;
mod digits;
mod formula;
mod projection;
mod sample;
mod search;
mod walk;

pub use allowed::Region;
pub use formula::{Atom, Formula, Relation, compare};
