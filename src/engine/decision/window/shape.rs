//! An axis-aligned box of actions.

use std::sync::Arc;

use crate::math::dimension::{Dimension, switched, to_decimal_place};
use crate::math::first_least;
use crate::math::random::Random;
use crate::math::space::Space;

/// The least width of a range, as a fraction of the declared one. It keeps the volumes of flat boxes comparable.
const LEAST_WIDTH: f64 = 1e-3;

#[derive(Clone)]
pub struct Window {
    dimensions: Arc<[Dimension]>,
    /// By parameter, its listed values, which are none if it is continuous.
    listed: Arc<[Vec<f64>]>,
    extents: Vec<Extent>,
    /// The extents of a single action that the window always contains.
    start: Arc<[Extent]>,
}

#[derive(Clone, PartialEq)]
enum Extent {
    /// Fractions of the declared range, on the parameter's scale. A periodic parameter's may lie beyond 0 and 1.
    Range([f64; 2]),
    /// Positions among the listed values, which are consecutive unless the parameter is categorical.
    Values(Vec<usize>),
}

/// What a window allows of one parameter.
#[derive(Debug, Clone)]
pub enum Side {
    /// The first end is the greater if the range wraps round a periodic parameter.
    Range([f64; 2]),
    Levels(Vec<f64>),
}

impl Window {
    /// The window that holds this action alone.
    pub(super) fn at(space: &Space, action: &[f64]) -> Self {
        let dimensions = space.shared_dimensions();
        let values = |(index, axis): (usize, &Dimension)| {
            let values = if axis.low == axis.high { vec![axis.low] } else { space.listed_values(index) };
            values.into_iter().filter(|x| (axis.low..=axis.high).contains(x)).collect()
        };
        let listed: Arc<[Vec<f64>]> = dimensions.iter().enumerate().map(values).collect();
        let extent = |(index, axis): (usize, &Dimension)| {
            let x = if axis.is_off(action) { axis.at_share(0.5) } else { action[index] };
            match &listed[index][..] {
                [] => Extent::Range([(axis.scale.warp(x) - axis.warped_bounds()[0]) / axis.span(); 2]),
                values => Extent::Values(vec![first_least(values.iter().map(|own| (own - x).abs()))]),
            }
        };
        let extents: Vec<Extent> = dimensions.iter().enumerate().map(extent).collect();
        Self { start: extents.clone().into(), extents, listed, dimensions }
    }

    /// The same box, which from now on always contains its centre.
    pub(super) fn recentred(&self) -> Self {
        let middle = |extent: &Extent| match extent {
            Extent::Range([low, high]) => Extent::Range([0.5 * (low + high); 2]),
            Extent::Values(own) => Extent::Values(vec![own[own.len() / 2]]),
        };
        Self { start: self.extents.iter().map(middle).collect(), ..self.clone() }
    }

    pub(super) fn axes(&self) -> usize {
        self.extents.len()
    }

    /// The number of parameters that have more than one value, and at least 1.
    pub(super) fn varying(&self) -> usize {
        self.listed.iter().filter(|values| values.len() != 1).count().max(1)
    }

    /// The number of values that the box has of a discrete parameter.
    pub(super) fn count(&self, axis: usize) -> Option<usize> {
        if let Extent::Values(own) = &self.extents[axis] { Some(own.len()) } else { None }
    }

    /// The fraction of a parameter's declared range, or of its listed values.
    pub fn width(&self, axis: usize) -> f64 {
        match &self.extents[axis] {
            Extent::Range([low, high]) => (high - low).max(LEAST_WIDTH),
            Extent::Values(own) => own.len() as f64 / self.listed[axis].len() as f64,
        }
    }

    pub fn volume(&self) -> f64 {
        (0..self.axes()).map(|axis| self.width(axis)).product()
    }

    /// The action at these fractions of the box's sides.
    pub(super) fn point(&self, probe: &[f64]) -> Vec<f64> {
        let coordinate = |(index, share): (usize, &f64)| match &self.extents[index] {
            Extent::Range([low, high]) => self.coordinate(index, low + share * (high - low)),
            Extent::Values(own) => self.listed[index][own[((share * own.len() as f64) as usize).min(own.len() - 1)]],
        };
        switched(&self.dimensions, &probe.iter().enumerate().map(coordinate).collect::<Vec<_>>())
    }

    pub fn centre(&self) -> Vec<f64> {
        self.point(&vec![0.5; self.axes()])
    }

    fn coordinate(&self, index: usize, fraction: f64) -> f64 {
        let axis = &self.dimensions[index];
        match fraction {
            0.0 => axis.low,
            1.0 if axis.period.is_none() => axis.high,
            _ => axis.unwarp(axis.warped_bounds()[0] + fraction * axis.span()),
        }
    }

    /// Moves the lower or the upper face of a parameter outwards by this fraction of its width, or inwards if that is
    /// negative. Returns whether anything changed.
    pub(super) fn push(&mut self, (axis, is_upper): (usize, bool), fraction: f64, random: &mut Random) -> bool {
        let (before, width, total) = (self.extents[axis].clone(), self.width(axis), self.listed[axis].len());
        let dimension = &self.dimensions[axis];
        match (&mut self.extents[axis], &self.start[axis]) {
            (Extent::Range([low, high]), Extent::Range([start, _])) => {
                let [least, most] = if dimension.period.is_some() { [*high - 1.0, *low + 1.0] } else { [0.0, 1.0] };
                match is_upper {
                    true => *high = (*high + fraction * width).min(most).max(*start),
                    false => *low = (*low - fraction * width).max(least).min(*start),
                }
            }
            (Extent::Values(own), Extent::Values(start)) => {
                for _ in 0..(fraction.abs() * own.len() as f64).ceil() as usize {
                    let end = if is_upper { own.len() - 1 } else { 0 };
                    if fraction < 0.0 {
                        let at = if dimension.levels.is_some() { random.index(own.len()) } else { end };
                        (own[at] != start[0]).then(|| own.remove(at));
                        continue;
                    }
                    let next = match dimension.levels {
                        Some(_) => (random.index(total)..2 * total).map(|at| at % total).find(|at| !own.contains(at)),
                        None if is_upper => Some(own[end] + 1).filter(|next| *next < total),
                        None => own[end].checked_sub(1),
                    };
                    next.into_iter().for_each(|next| own.insert(end + usize::from(is_upper), next));
                }
            }
            _ => {}
        }
        self.extents[axis] != before
    }

    /// Draws in the faces near a probe by this fraction: all the ranges at once, or else one discrete parameter.
    /// It may be limited to `only` one parameter. Returns whether anything changed.
    pub(super) fn retreat(&mut self, probe: &[f64], only: Option<usize>, fraction: f64, random: &mut Random) -> bool {
        let mut has_changed = false;
        let mut discrete = Vec::new();
        for (axis, share) in probe.iter().enumerate().filter(|(axis, _)| only.is_none_or(|own| own == *axis)) {
            match (&mut self.extents[axis], &self.start[axis]) {
                (Extent::Range(ends), Extent::Range([start, _])) => {
                    let end = &mut ends[usize::from(ends[0] + share * (ends[1] - ends[0]) > *start)];
                    has_changed |= *end != *start;
                    *end = if (*end - start).abs() < LEAST_WIDTH { *start } else { *end + fraction * (start - *end) };
                }
                (Extent::Values(own), Extent::Values(start)) => {
                    let at = ((share * own.len() as f64) as usize).min(own.len() - 1);
                    let end = if own[at] > start[0] { own.len() - 1 } else { 0 };
                    let removed = if self.dimensions[axis].levels.is_some() { at } else { end };
                    discrete.extend((own[at] != start[0]).then_some((axis, removed)));
                }
                _ => {}
            }
        }
        if !discrete.is_empty() && (!has_changed || random.uniform() < fraction) {
            let (axis, removed) = discrete[random.index(discrete.len())];
            if let Extent::Values(own) = &mut self.extents[axis] {
                own.remove(removed);
            }
            return true;
        }
        has_changed
    }

    /// By parameter. The ends of a range are rounded inwards, to three digits of its width.
    pub fn sides(&self) -> Vec<Side> {
        let side = |(index, axis): (usize, &Dimension)| match &self.extents[index] {
            Extent::Values(own) if axis.levels.is_some() => {
                let mut levels: Vec<f64> = own.iter().map(|at| self.listed[index][*at]).collect();
                levels.sort_by(f64::total_cmp);
                Side::Levels(levels)
            }
            Extent::Values(own) => Side::Range([own[0], own[own.len() - 1]].map(|at| self.listed[index][at])),
            Extent::Range([low, high]) if high - low >= 1.0 => Side::Range([axis.low, axis.high]),
            Extent::Range(ends) => {
                let [low, high] = ends.map(|end| self.coordinate(index, end));
                let inwards = |x: f64, sign: f64| {
                    let size = if axis.scale.is_log() { x.min(high - low) } else { (high - low).abs() };
                    let unit = libm::exp10(libm::log10(size).floor() - 2.0);
                    let is_exact = [axis.low, axis.high].contains(&x) || !unit.is_normal();
                    if is_exact { x } else { to_decimal_place(sign * (sign * x / unit).ceil() * unit, 1.5 * unit) }
                };
                Side::Range([inwards(low, 1.0), inwards(high, -1.0)])
            }
        };
        self.dimensions.iter().enumerate().map(side).collect()
    }
}
