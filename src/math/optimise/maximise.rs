//! Maximises an acquisition function over a discrete, continuous or mixed space.

use super::local::{Gradients, descend, descend_ordinal};
use super::screen::{ListedScores, screen};
use crate::error::Result;
use crate::math::random::Random;
use crate::math::space::Space;

/// The finite-difference step, as a fraction of a parameter's range. It is far above the posterior's rounding error.
pub const DIFFERENCE: f64 = 1e-5;

/// A score of any action, listed or not.
pub trait Acquisition: ListedScores {
    fn kind(&self) -> ScoreKind<Self::Score>;
    /// An unavailable action must get the lowest possible score.
    fn score_at(&mut self, action: &[f64]) -> Result<Self::Score>;
    /// The best of these listed actions, by the acquisition's own rule for ties.
    fn best_listed(&self, scored: Vec<(usize, Self::Score)>) -> Option<(usize, Self::Score)>;
}

/// What a local search may assume of a score.
pub enum ScoreKind<S> {
    /// It is this number, which has a gradient.
    Number(fn(S) -> f64),
    /// It can only be compared, like a ranking by constraint violation and then by objective. The search is random.
    Ordinal(Box<Random>),
}

pub struct Maximum<S> {
    /// `None` if the action is not listed.
    pub index: Option<usize>,
    pub action: Vec<f64>,
    pub score: S,
}

/// Screens the `open` listed actions, and in a continuous space searches from the best of them and from `other_start`.
/// Returns `None` if no action is open.
pub fn maximise<A: Acquisition>(
    space: &Space,
    acquisition: &mut A,
    open: &[usize],
    other_start: Option<&[f64]>,
) -> Result<Option<Maximum<A::Score>>> {
    let scored = screen(acquisition, open, 1, None)?;
    let Some((index, score)) = acquisition.best_listed(scored) else { return Ok(None) };
    let best = Maximum { index: Some(index), action: space.point(index).coordinates.to_vec(), score };
    improve(space, best, other_start, acquisition.kind(), 1.0, &mut |action| acquisition.score_at(action)).map(Some)
}

/// Searches locally from `best` and from `other_start`. In a discrete space, returns `best`. `effort` scales the
/// number of evaluations.
pub fn improve<S: PartialOrd + Copy>(
    space: &Space,
    mut best: Maximum<S>,
    other_start: Option<&[f64]>,
    kind: ScoreKind<S>,
    effort: f64,
    score: &mut dyn FnMut(&[f64]) -> Result<S>,
) -> Result<Maximum<S>> {
    if !space.is_continuous() {
        return Ok(best);
    }
    let first = best.action.clone();
    let mut keep = |action: &[f64], score: S| {
        if score > best.score {
            best = Maximum { index: None, action: action.to_vec(), score };
        }
        score
    };
    for start in [Some(&first[..]), other_start.filter(|other| *other != first)].into_iter().flatten() {
        match &kind {
            ScoreKind::Ordinal(random) => descend_ordinal(space, start, effort, &mut random.clone(), &mut |action| {
                Ok(std::cmp::Reverse(keep(action, score(action)?)))
            }),
            ScoreKind::Number(number) => {
                descend(space, start, effort, Gradients::ByDifferences, &mut |action, gradient| {
                    let here = number(keep(action, score(action)?));
                    if here.is_finite() {
                        differentiate(space, action, -here, gradient, &mut |beside| Ok(-number(score(beside)?)))?;
                    }
                    Ok(-here)
                })
            }
        }?;
    }
    Ok(best)
}

/// Fills `gradient` with one-sided differences of `cost`, which is `here` at `action`. Each step points inwards.
fn differentiate(
    space: &Space,
    action: &[f64],
    here: f64,
    gradient: &mut [f64],
    cost: &mut dyn FnMut(&[f64]) -> Result<f64>,
) -> Result<()> {
    for ((axis, dimension), entry) in space.dimensions().iter().enumerate().zip(gradient) {
        let ([low, high], warped) = (dimension.warped_bounds(), dimension.scale.warp(action[axis]));
        let step = (DIFFERENCE * (high - low)).copysign(0.5 * (low + high) - warped);
        let mut beside = action.to_vec();
        beside[axis] = dimension.unwarp(warped + step);
        let slope = (cost(&beside)? - here) / step;
        *entry = if slope.is_finite() { slope } else { 0.0 };
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dimension::{Dimension, Period};
    use crate::math::random::Stream;

    /// A cosine that peaks at 358°, minus a parabola that peaks at 0.3.
    struct Hill<'a> {
        space: &'a Space,
        is_ordinal: bool,
    }

    impl ListedScores for Hill<'_> {
        type Score = f64;

        fn evaluate(&mut self, actions: &[usize]) -> Result<Vec<f64>> {
            actions.iter().map(|&action| self.score_at(self.space.point(action).coordinates)).collect()
        }
    }

    impl Acquisition for Hill<'_> {
        fn kind(&self) -> ScoreKind<f64> {
            let random = Box::new(Random::new(1, 0, Stream::Policy));
            if self.is_ordinal { ScoreKind::Ordinal(random) } else { ScoreKind::Number(|score| score) }
        }

        fn score_at(&mut self, x: &[f64]) -> Result<f64> {
            Ok(libm::cos((x[0] - 358.0).to_radians()) - 10.0 * (x[1] - 0.3).powi(2))
        }

        fn best_listed(&self, scored: Vec<(usize, f64)>) -> Option<(usize, f64)> {
            scored.first().copied()
        }
    }

    #[test]
    fn both_kinds_of_search_cross_the_end_of_a_periodic_range() {
        let period = Some(Period { start: 0.0, length: 360.0 });
        let dimensions =
            vec![Dimension { period, ..Dimension::new("angle", 0.0, 360.0) }, Dimension::new("x", 0.0, 1.0)];
        let space = Space::seeded(dimensions, 64);
        let open: Vec<usize> =
            (0..64).filter(|&action| (20.0..90.0).contains(&space.point(action).coordinates[0])).collect();
        for is_ordinal in [false, true] {
            let best = maximise(&space, &mut Hill { space: &space, is_ordinal }, &open, None).unwrap().unwrap();
            assert!((best.action[0] - 358.0).abs() < 1.5 && (best.action[1] - 0.3).abs() < 0.01, "{:?}", best.action);
        }
        assert!(maximise(&space, &mut Hill { space: &space, is_ordinal: false }, &[], None).unwrap().is_none());
    }
}
