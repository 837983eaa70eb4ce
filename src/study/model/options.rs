//! The tuning of a study's models.

/// Deviations on either side of an interval of 95%.
pub const WIDTH: f64 = 1.96;

#[derive(Debug, Clone, Copy)]
pub struct ModelOptions {
    /// Fewer results than this say too little of their own spread for an interval.
    pub fewest_results: usize,
    /// Fewer other results than this are too few to judge one by.
    pub fewest_others: usize,
    /// Searches for the hyperparameters from random starts, besides the usual one.
    pub restarts: usize,
    /// In calibration, the model's own doubt counts as so many trials.
    pub trust: f64,
    /// Noise below this share of the results' spread is taken as none, until a repeat shows otherwise.
    pub negligible_noise: f64,
    /// Drift by so many deviations of chance is warned of. With none, that comes once in 500 sheets at most.
    pub clear_drift: f64,
    /// Once drift is known of, so many are enough to show that it goes on.
    pub faint_drift: f64,
    /// A large sheet leaves little doubt in the hyperparameters, so past these sizes the fitted ones serve alone.
    pub most_sampled_sites: usize,
    pub most_sampled_contexts: usize,
    /// Steps of the search for the most damaging shift. It seldom moves after the second.
    pub shift_steps: usize,
    /// With a fixed model, a sheet of up to this many rounds is put to the policy round by round. That takes
    /// as long as the run itself would.
    pub replayed_rounds: usize,
}

impl Default for ModelOptions {
    fn default() -> Self {
        Self {
            fewest_results: 5,
            fewest_others: 7,
            restarts: 2,
            trust: 4.0,
            negligible_noise: 0.01,
            clear_drift: 6.0,
            faint_drift: WIDTH,
            most_sampled_sites: 500,
            most_sampled_contexts: 300,
            shift_steps: 3,
            replayed_rounds: 500,
        }
    }
}
