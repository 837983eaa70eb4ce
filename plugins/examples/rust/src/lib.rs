//! An environment, a policy and a solver in one library.

mod coordinate;
mod greedy;
mod reactor;

robos_plugin::export!(environment: reactor::Reactor, policy: greedy::Greedy, solver: coordinate::Coordinate);
