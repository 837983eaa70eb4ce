//! An environment, three policies and a solver in one library.

mod coordinate;
mod greedy;
mod knowledge_gradient;
mod mean_spread;
mod reactor;

robos_plugin::export!(
    environment: reactor::Reactor,
    policy: greedy::Greedy,
    policy: knowledge_gradient::KnowledgeGradient,
    policy: mean_spread::MeanSpread,
    solver: coordinate::Coordinate,
);
