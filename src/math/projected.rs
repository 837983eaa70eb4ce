//! Gradient descent within constraints: each step is taken back into the region (Birgin, Martínez and Raydan, 2000).
//!
//! A long step may come back into another alternative, which is how one ingredient replaces another.

use super::minimise::Objective;
use super::space::Space;
use super::weighted_sum;
use crate::error::Result;

/// Lengths of steps, as shares of a range.
const FIRST_STEP: f64 = 0.3;
const LAST_STEP: f64 = 2e-4;
const LONGEST_STEP: f64 = 30.0;

/// Moves the numbers for up to `budget` evaluations. The cost only ever sees allowed points, and gives its gradient on
/// each dimension's own scale.
pub fn descend(space: &Space, start: &[f64], budget: usize, cost: &mut Objective) -> Result<Vec<f64>> {
    let axes = space.dimensions();
    let mut evaluate = |point: &[f64]| {
        let mut gradient = vec![0.0; point.len()];
        let value = cost(point, &mut gradient)?;
        for (slope, axis) in gradient.iter_mut().zip(axes) {
            *slope *= if axis.levels.is_some() || axis.is_off(point) { 0.0 } else { axis.span() };
        }
        Ok::<_, crate::Error>((value, gradient))
    };
    let mut best = start.to_vec();
    let (mut least, mut gradient) = evaluate(&best)?;
    let mut step = FIRST_STEP;
    for _ in 0..budget {
        let slope = weighted_sum(&gradient, &gradient).sqrt();
        if !slope.is_normal() || step < LAST_STEP {
            break;
        }
        let mut target = best.clone();
        for ((x, axis), own) in target.iter_mut().zip(axes).zip(&gradient).filter(|(_, own)| **own != 0.0) {
            *x = axis.scale.unwarp(axis.scale.warp(*x) - step * own / slope * axis.span()).min(1e100);
        }
        let Some(moved) = space.region().settle(&target, &[]) else {
            step *= 0.25;
            continue;
        };
        let made: Vec<f64> = axes
            .iter()
            .zip(moved.iter().zip(&best))
            .map(|(axis, (to, from))| axis.gap(*to, *from) / axis.span())
            .collect();
        let length = weighted_sum(&made, &made).sqrt();
        if length < LAST_STEP {
            break;
        }
        let (value, next) = evaluate(&moved)?;
        if value >= least {
            step *= 0.25;
            continue;
        }
        // Barzilai and Borwein's step, from the curvature along this one.
        let curvature = (weighted_sum(&made, &next) - weighted_sum(&made, &gradient)) / (length * length);
        step =
            if curvature > 0.0 { weighted_sum(&next, &next).sqrt() / curvature } else { 4.0 * step }.min(LONGEST_STEP);
        (best, least, gradient) = (moved, value, next);
    }
    Ok(best)
}
