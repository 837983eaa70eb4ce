//! The tuning of the decisions.

#[derive(Debug, Clone, Copy)]
pub struct DecisionOptions {
    /// The leaders by each measure of the fitted model, which the fuller posterior then compares.
    pub shortlist: usize,
    /// On a list, so many actions around the leader get to challenge it.
    pub neighbours: usize,
    /// Past so many distinct trials, a policy's searches in a box start from the shortlist alone.
    pub many_sites: usize,
    /// Halvings of the way from the leader to another candidate in a box.
    pub bisections: usize,
    /// A continuous action is given to this share of its range, which is finer than a model can tell.
    pub resolution: f64,
    /// Several times the 5% that a sound model leaves outside its band, as in the check of experiments.
    pub too_often_outside: f64,
    /// The points of a curve.
    pub marks: usize,
    /// The columns that get a figure each, and the actions that get a curve.
    pub drawn_columns: usize,
    pub drawn_leaders: usize,
    /// A trial this near to the best action, as a share of the space, speaks for it in a figure.
    pub drawn_as_near: f64,
}

impl Default for DecisionOptions {
    fn default() -> Self {
        Self {
            shortlist: 16,
            neighbours: 256,
            many_sites: 500,
            bisections: 6,
            resolution: 1e-3,
            too_often_outside: 0.3,
            marks: 41,
            drawn_columns: 12,
            drawn_leaders: 4,
            drawn_as_near: 0.1,
        }
    }
}
