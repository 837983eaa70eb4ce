//! The best listed action, for policies that do not read the values.

use crate::{Choice, View, first_greatest};

/// The open action with the greatest score.
pub fn best_open(view: &View, score: impl Fn(usize) -> f64) -> Choice {
    let open: Vec<usize> = (0..view.actions.count()).filter(|&action| view.is_open(action)).collect();
    let scores: Vec<f64> = open.iter().map(|&action| score(action)).collect();
    let best = first_greatest(&scores);
    Choice::new(open[best], scores[best])
}
