//! The tuning of the decisions.

use crate::math::space::SAME_ACTION;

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
    /// The points of a box that the start chooses from: more than the largest batch.
    pub start_pool: usize,
    /// The seed shortens each point's distance from the others by up to this share, which gives another start.
    pub start_luck: f64,
    /// A trial this near to one that is running, as a share of the space, would only say the same again.
    pub too_near: f64,
    /// To find one that is not, the band grows by this factor, up to so often.
    pub widening: f64,
    pub widenings: i32,
    /// The points of a box that each well of a plate is picked from, and the share of them that a plate covers at most.
    pub pool_per_well: usize,
    pub hopeful_share: f64,
    /// Several times the 5% that a sound model leaves outside its band, as in the check of experiments.
    pub too_often_outside: f64,
    /// The search for a preferred result may end once it could gain at most so many spreads of the results.
    pub negligible_gain: f64,
    /// A verdict is asked for after every batch, which gives luck many turns to end a study. So it ends only at this
    /// chance, or where goals lie beyond so many times an interval's reach.
    pub final_chance: f64,
    pub final_reach: f64,
    /// Goals are out of reach only after so many times the start's trials. Among names alone, it also takes so many
    /// for each name of the longest column.
    pub starts_to_rule_out: usize,
    pub trials_per_name: usize,
    /// From this chance of meeting the goals on, the best action is run until it is assured or falls back.
    pub promising_chance: f64,
    /// The pairs of points that a column's importance is estimated from.
    pub importance_pairs: usize,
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
            start_pool: 1024,
            start_luck: 0.25,
            too_near: 2.0 * SAME_ACTION,
            widening: 1.3,
            widenings: 16,
            pool_per_well: 64,
            hopeful_share: 1.0 / 16.0,
            too_often_outside: 0.3,
            negligible_gain: 0.2,
            final_chance: 0.99,
            final_reach: 2.0,
            starts_to_rule_out: 2,
            trials_per_name: 3,
            promising_chance: 0.8,
            importance_pairs: 256,
            marks: 41,
            drawn_columns: 12,
            drawn_leaders: 4,
            drawn_as_near: 0.1,
        }
    }
}
