//! Tests through the public interface, by feature. They share one program, which links once.

mod common;
mod solvers;
