//! Which goals stand in one another's way, and how far one must give.

use super::advice::Advice;
use super::confidence::{Lens, Values};
use crate::error::Result;

/// Puts every action that misses the other goals below every one that meets them.
const RULED_OUT: f64 = -1e9;

pub struct Conflict {
    /// No action is likely to meet all of these, and none of them can be left out of that statement.
    pub goals: Vec<String>,
    /// For each of them that can resolve it alone: the action that comes nearest while it meets all the others.
    pub ways_out: Vec<(String, Vec<f64>)>,
    /// Whether it holds under the optimistic reading too.
    pub is_sure: bool,
}

/// None if some action is likely to meet all goals.
pub fn find(sides: &[Advice], optimism: f64) -> Result<Option<Conflict>> {
    let best = |lens: &Lens, score: &dyn Fn(Values) -> f64| {
        Ok::<_, crate::Error>(lens.leaders(1, |_| false, |values| Ok(score(values)))?.pop())
    };
    let clash = |lens: &Lens, goals: &[String]| {
        let found = best(lens, &|values| lens.margin(values, |column| goals.iter().any(|goal| goal == column)))?;
        Ok::<_, crate::Error>(found.is_some_and(|(_, margin)| margin < 0.0))
    };
    let (all, likely) = (&sides[0].study.result_columns, Lens::new(sides, 0.0));
    if !clash(&likely, all)? {
        return Ok(None);
    }
    let mut goals = all.clone();
    for spared in all {
        let others: Vec<String> = goals.iter().filter(|goal| *goal != spared).cloned().collect();
        if !others.is_empty() && clash(&likely, &others)? {
            goals = others;
        }
    }
    let mut ways_out = Vec::new();
    for goal in &goals {
        let score = |values: Values| match likely.margin(values, |column| column != goal) {
            others if others < 0.0 => RULED_OUT + others,
            _ => likely.margin(values, |column| column == goal),
        };
        ways_out.extend(
            best(&likely, &score)?.filter(|(_, score)| *score > RULED_OUT).map(|(action, _)| (goal.clone(), action)),
        );
    }
    Ok(Some(Conflict { goals, ways_out, is_sure: clash(&Lens::new(sides, optimism), all)? }))
}
