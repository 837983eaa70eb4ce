//! A search by comparisons alone, which can follow a ridge or the edge of what is feasible: the (1+1) evolution
//! strategy with covariance adaptation, and the constants of Igel, Suttorp and Hansen (2006).

use nalgebra::{DMatrix, DVector};

use super::random::Random;
use super::space::Space;
use crate::error::Result;

/// Steps, as shares of a range.
const FIRST_STEP: f64 = 0.05;
const LAST_STEP: f64 = 2e-4;
const EVALUATIONS_PER_DIMENSION: usize = 60;
/// The step grows while more than this share of the moves succeed, in an average that forgets at this rate.
const TARGET_SUCCESS: f64 = 2.0 / 11.0;
const FORGETTING: f64 = 1.0 / 12.0;

/// Moves the continuous coordinates while that lowers the cost, which only ever sees allowed points.
pub fn descend<C: PartialOrd>(
    space: &Space,
    start: &[f64],
    random: &mut Random,
    cost: &mut dyn FnMut(&[f64]) -> Result<C>,
) -> Result<Vec<f64>> {
    let axes = space.dimensions();
    let is_free = |index: &usize| {
        axes[*index].steps.is_none() && axes[*index].low < axes[*index].high && !axes[*index].is_off(start)
    };
    let free: Vec<usize> = (0..axes.len()).filter(is_free).collect();
    let count = free.len() as f64;
    let (path_rate, covariance_rate) = (2.0 / (count + 2.0), 2.0 / (count * count + 6.0));

    let (mut best, mut least) = (start.to_vec(), cost(start)?);
    let (mut step, mut success) = (FIRST_STEP, TARGET_SUCCESS);
    let mut path = DVector::zeros(free.len());
    let mut covariance = DMatrix::<f64>::identity(free.len(), free.len());
    for _ in 0..EVALUATIONS_PER_DIMENSION * free.len() {
        let Some(factor) = covariance.clone().cholesky().filter(|_| step > LAST_STEP) else { break };
        let direction = factor.l() * DVector::from_fn(free.len(), |_, _| random.normal());
        let mut moved = best.clone();
        for (&index, share) in free.iter().zip(&direction) {
            let axis = &axes[index];
            moved[index] = axis.unwarp(axis.scale.warp(best[index]) + step * share * axis.span());
        }
        let mut has_gained = false;
        if let Some(moved) = space.region().settle(&moved, &[]) {
            let found = cost(&moved)?;
            has_gained = found < least;
            if has_gained {
                // Bounds and constraints may have cut the move short.
                let made =
                    free.iter().map(|&index| axes[index].gap(moved[index], best[index]) / axes[index].span() / step);
                path = path * (1.0 - path_rate)
                    + DVector::from_iterator(free.len(), made) * (path_rate * (2.0 - path_rate)).sqrt();
                covariance.ger(covariance_rate, &path, &path, 1.0 - covariance_rate);
                (best, least) = (moved, found);
            }
        }
        success += FORGETTING * (f64::from(has_gained) - success);
        step *= libm::exp((success - TARGET_SUCCESS) / ((1.0 + 0.5 * count) * (1.0 - TARGET_SUCCESS)));
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dimension::Dimension;
    use crate::math::random::Stream;

    #[test]
    fn it_follows_a_slanted_edge_where_no_move_along_an_axis_helps() {
        let space = Space::seeded(["a", "b"].map(|name| Dimension::new(name, 0.0, 1.0)).into(), 1);
        // The greatest a + b in the unit circle is √2, and the start is on its edge.
        let mut cost = |x: &[f64]| Ok(((libm::hypot(x[0], x[1]) - 1.0).max(0.0), -x[0] - x[1]));
        let start = [0.96, 0.28];
        let total = |found: Vec<f64>| found[0] + found[1];
        assert!(total(crate::math::compass::descend(&space, &start, |_| true, &mut cost).unwrap()) < 1.25);
        let mut totals: Vec<f64> = (0..21)
            .map(|seed| total(descend(&space, &start, &mut Random::new(seed, 0, Stream::Policy), &mut cost).unwrap()))
            .collect();
        totals.sort_by(f64::total_cmp);
        assert!(totals[10] > 0.99 * 2.0_f64.sqrt(), "{totals:?}");
    }
}
