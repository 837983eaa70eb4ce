//! The tuning constants of the initial design, the verdict "out of reach" and the figures.

#[derive(Debug, Clone, Copy)]
pub struct AdviceOptions {
    /// The points of a continuous space that the initial design chooses from: more than the largest batch.
    pub start_pool: usize,
    /// The seed shortens each point's distance from the others by up to this fraction, which gives another design.
    pub start_jitter: f64,
    /// Several times the 5% of results that a sound model leaves outside its intervals.
    pub too_often_outside: f64,
    /// A fit is also poor if its cross-validated R² is below this, which pure noise often reaches.
    pub least_explained: f64,
    /// A verdict is given after every batch, so goals are out of reach only beyond this multiple of each interval.
    pub interval_multiple: f64,
    /// That verdict also needs this multiple of the initial design's trials and, if all parameters are categorical,
    /// this many trials for each level of the parameter with most levels.
    pub designs_to_rule_out: usize,
    pub trials_per_level: usize,
    /// The pairs of points from which a parameter's importance is estimated.
    pub importance_pairs: usize,
    /// The points of a curve.
    pub marks: usize,
    /// The parameters that get a figure each, and the top-ranked actions that get a curve.
    pub drawn_columns: usize,
    pub drawn_actions: usize,
    /// The parameters whose pairs get a map of the operating window.
    pub mapped_columns: usize,
    /// A figure highlights the trials within this scaled distance of the recommended action.
    pub drawn_as_near: f64,
}

impl Default for AdviceOptions {
    fn default() -> Self {
        Self {
            start_pool: 1024,
            start_jitter: 0.25,
            too_often_outside: 0.3,
            least_explained: 0.05,
            interval_multiple: 2.0,
            designs_to_rule_out: 2,
            trials_per_level: 3,
            importance_pairs: 256,
            marks: 41,
            drawn_columns: 12,
            drawn_actions: 4,
            mapped_columns: 4,
            drawn_as_near: 0.1,
        }
    }
}
