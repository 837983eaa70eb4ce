//! A search without gradients, for a box that has steps, names or constraints.

use super::dimension::Dimension;
use super::space::Space;
use crate::error::Result;

/// Strides, as shares of a range. The stride halves whenever no move helps.
const FIRST_STRIDE: f64 = 0.16;
const LAST_STRIDE: f64 = 0.004;
const EVALUATIONS_PER_DIMENSION: usize = 40;
/// A longer list of names is tried this many at a time.
const NAMES_PER_SWEEP: usize = 8;

/// Moves along one of these dimensions at a time while that lowers the cost, which only ever sees allowed points.
pub fn descend<C: PartialOrd + Copy>(
    space: &Space,
    start: &[f64],
    is_moved: impl Fn(&Dimension) -> bool,
    cost: &mut dyn FnMut(&[f64]) -> Result<C>,
) -> Result<Vec<f64>> {
    let axes = space.dimensions();
    let (mut best, mut least) = (start.to_vec(), cost(start)?);
    let (mut stride, mut sweep, mut spent) = (FIRST_STRIDE, 0, 0);
    while stride >= LAST_STRIDE && spent < EVALUATIONS_PER_DIMENSION * axes.len() {
        let before = least;
        for (index, axis) in axes.iter().enumerate() {
            if !is_moved(axis) || axis.is_off(&best) {
                continue;
            }
            for x in moves(axis, best[index], stride, sweep) {
                for point in allowed_with(space, &best, index, x, stride) {
                    let found = cost(&point)?;
                    spent += 1;
                    if found < least {
                        (best, least) = (point, found);
                    }
                }
            }
        }
        stride *= if least < before { 1.0 } else { 0.5 };
        sweep += 1;
    }
    Ok(best)
}

/// The other coordinates to try from `x`.
fn moves(axis: &Dimension, x: f64, stride: f64, sweep: usize) -> Vec<f64> {
    let mut moves = match &axis.levels {
        Some(names) => (0..NAMES_PER_SWEEP.min(names.len()))
            .map(|turn| ((sweep * NAMES_PER_SWEEP + turn) % names.len()) as f64)
            .collect(),
        None => vec![moved(axis, x, -stride), moved(axis, x, stride)],
    };
    moves.retain(|other| *other != x);
    moves
}

/// By this share of the range, and at least one step.
fn moved(axis: &Dimension, x: f64, share: f64) -> f64 {
    let target = axis.snap(axis.unwarp(axis.scale.warp(x) + share * axis.span()));
    let Some(steps) = axis.steps.as_ref().filter(|_| target == x) else { return target };
    let here = steps.partition_point(|step| *step < x);
    steps[if share < 0.0 { here.saturating_sub(1) } else { (here + 1).min(steps.len() - 1) }]
}

/// The point with one coordinate changed, and the others making room: the best action often lies against a
/// constraint, and can only be reached along it. One that is not linear shows no way, so each other column is tried.
fn allowed_with(space: &Space, point: &[f64], index: usize, x: f64, stride: f64) -> Vec<Vec<f64>> {
    let (region, mut changed) = (space.region(), point.to_vec());
    changed[index] = x;
    let settled = region.settle(&changed, &[index]);
    if settled.is_some() || !region.has_tests() {
        return Vec::from_iter(settled);
    }
    let make_room = |(other, axis): (usize, &Dimension)| {
        [0.5, -0.5, 1.0, -1.0, 2.0, -2.0, 4.0, -4.0].into_iter().find_map(|strides| {
            let mut both = changed.clone();
            both[other] = moved(axis, point[other], strides * stride);
            region.settle(&both, &[index])
        })
    };
    let others = space.dimensions().iter().enumerate().filter(|(other, axis)| *other != index && axis.levels.is_none());
    others.filter_map(make_room).collect()
}
