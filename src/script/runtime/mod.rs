//! A script at work: its engines, closures, values, parameters and session.

pub mod closure;
pub mod convert;
pub mod frame;
pub mod host;
pub mod identity;
pub mod parameters;
pub mod session;
