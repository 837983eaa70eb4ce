//! The tuning of a study's models.

/// Deviations on either side of an interval of 95%.
pub const WIDTH: f64 = 1.96;

#[derive(Debug, Clone, Copy)]
pub struct ModelOptions {
    /// Fewer results than this say too little of their own spread for an interval.
    pub fewest_results: usize,
    /// Fewer other results than this are too few to judge one by.
    pub fewest_others: usize,
    /// The action that comes out on top is partly the one whose errors flatter it most. A true model would allow for
    /// that by itself. This one is only near the truth, so its deviations are widened.
    pub stretch: f64,
    /// Real results have cliffs that a smooth model glides over, even between trials that it fits well. So each cell
    /// keeps this share of the variance that the model fails to predict: a third, as a deviation.
    pub nugget_share: f64,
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
            stretch: 1.3,
            nugget_share: 1.0 / 9.0,
            most_sampled_sites: 500,
            most_sampled_contexts: 300,
            shift_steps: 3,
            replayed_rounds: 500,
        }
    }
}
