//! The points within one step of some known points.
//!
//! A model that has seen a small part of the space is overconfident about the rest, so safe exploration also limits the
//! step from the safe trials (Kirschner et al., 2019).

use std::collections::HashSet;

use crate::math::dimension::Dimension;
use crate::math::space::Space;
use crate::math::{extremes, first_least, point_key};

/// A step is the greater of these fractions: of a parameter's range, and of the extent of the known points.
const OF_RANGE: f64 = 0.05;
const OF_EXTENT: f64 = 0.3;
/// The length, in steps, of a move to the next listed value or to a known level. Two such moves fit in one step.
const TO_NEIGHBOUR: f64 = 0.7;

pub struct Steps<'a> {
    space: &'a Space,
    pub known: Vec<Vec<f64>>,
    /// By parameter, the step on its scale, and its listed values.
    axes: Vec<(f64, Vec<f64>)>,
}

impl<'a> Steps<'a> {
    pub fn new(space: &'a Space, mut known: Vec<Vec<f64>>) -> Self {
        let mut seen = HashSet::new();
        known.retain(|point| seen.insert(point_key(point)));
        let axis = |(index, axis): (usize, &Dimension)| {
            let (low, high) =
                extremes(known.iter().filter(|own| !axis.is_off(own)).map(|own| axis.scale.warp(own[index])));
            ((OF_RANGE * axis.span()).max(OF_EXTENT * (high - low).min(axis.span())), space.listed_values(index))
        };
        Self { axes: space.dimensions().iter().enumerate().map(axis).collect(), space, known }
    }

    /// The distance in steps from `a`, which tells nothing about a parameter that is inactive there.
    pub fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        let length = |index: usize| {
            let (axis, (step, listed)) = (&self.space.dimensions()[index], &self.axes[index]);
            if axis.is_off(a) && !axis.is_off(b) {
                return f64::INFINITY;
            }
            if a[index] == b[index] || axis.is_off(b) {
                return 0.0;
            }
            let (low, high) = extremes([a[index], b[index]]);
            let has_none_between =
                || listed.get(listed.partition_point(|own| *own <= low)).is_some_and(|next| *next >= high);
            let length = axis.gap(a[index], b[index]).abs() / step;
            if axis.levels.is_some() || (length > TO_NEIGHBOUR && has_none_between()) { TO_NEIGHBOUR } else { length }
        };
        (0..self.axes.len()).map(|index| length(index).powi(2)).sum::<f64>().sqrt()
    }

    /// Whether some known point has each of this point's categorical levels.
    pub fn knows_levels(&self, point: &[f64]) -> bool {
        let mut named = self.space.dimensions().iter().enumerate().filter(|(_, axis)| axis.levels.is_some());
        named.all(|(index, _)| self.known.iter().any(|own| own[index] == point[index]))
    }

    /// Whether the known points have a point's levels, and span its numbers to within a step. Offsets do not count.
    pub fn spans(&self, point: &[f64]) -> bool {
        let is_spanned = |(index, axis): (usize, &Dimension)| {
            let (low, high) = extremes(self.known.iter().map(|own| axis.gap(own[index], point[index])));
            axis.levels.is_some() || axis.offset.is_some() || (low <= self.axes[index].0 && -high <= self.axes[index].0)
        };
        self.knows_levels(point) && self.space.dimensions().iter().enumerate().all(is_spanned)
    }

    pub fn reaches(&self, point: &[f64]) -> bool {
        // The latest points are the likeliest to be near.
        self.known.iter().rev().any(|own| self.between(own, point) <= 1.0)
    }

    pub fn nearest(&self, point: &[f64]) -> &[f64] {
        &self.known[first_least(self.known.iter().map(|own| self.between(own, point)))]
    }
}

/// The point that lies this `share` of the way to `end`. It has the categorical levels of `start` until halfway.
pub fn towards(space: &Space, start: &[f64], end: &[f64], share: f64) -> Vec<f64> {
    let coordinate = |(index, axis): (usize, &Dimension)| {
        if axis.levels.is_some() || axis.is_off(start) || axis.is_off(end) {
            return if share < 0.5 { start[index] } else { end[index] };
        }
        axis.unwarp(
            axis.scale.warp(start[index])
                + share * axis.shortest(axis.scale.warp(end[index]) - axis.scale.warp(start[index])),
        )
    };
    space.dimensions().iter().enumerate().map(coordinate).collect()
}
