//! The tuning constants of decisions.

/// The half-width of a 95% credible interval, in standard deviations.
pub const WIDTH: f64 = 1.96;

#[derive(Debug, Clone, Copy)]
pub struct DecisionOptions {
    /// The number of joint posterior samples.
    pub samples: usize,
    /// The most actions that are sampled jointly. There are fewer if contexts, offsets or trials make each expensive.
    pub candidates: usize,
    /// The number of candidates that the full posterior judges at a time.
    pub shortlist: usize,
    /// The most members of a Pareto front.
    pub front: usize,
    /// β of the upper confidence bound with one context, and with several.
    pub betas: [f64; 2],
    /// From this many pending trials in a continuous space, further trials are chosen from the samples.
    pub large_batch: usize,
    /// The weight of the margin over the limits, relative to the fragility. It ranks actions that are equally robust.
    pub margin_weight: f64,
    /// The search may stop once the expected gain is at most this many standard deviations of the results.
    pub negligible_gain: f64,
    /// The same, where only replicates could bring that gain. Half as many trials again would bring a fifth of it.
    pub negligible_gain_of_replicates: f64,
    /// Without a preference, stopping also needs this probability of meeting all limits. It exceeds the level of a
    /// credible interval, because the test is repeated after every batch.
    pub stopping_probability: f64,
    /// From this probability of meeting all limits, the recommended action is run, which settles it soonest.
    pub promising_probability: f64,
    /// An action's probability of success may be at most this fraction below the highest that any action has.
    pub failure_risk: f64,
    /// A continuous action is rounded to this fraction of its range.
    pub resolution: f64,
}

impl Default for DecisionOptions {
    fn default() -> Self {
        Self {
            samples: 64,
            candidates: 192,
            shortlist: 12,
            front: 50,
            betas: [2.0, 3.0],
            large_batch: 8,
            margin_weight: 0.01,
            negligible_gain: 0.05,
            negligible_gain_of_replicates: 0.25,
            stopping_probability: 0.99,
            promising_probability: 0.8,
            failure_risk: 0.2,
            resolution: 1e-3,
        }
    }
}
