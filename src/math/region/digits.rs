//! Allowed points that a person can type.

use super::allowed::Region;
use crate::math::dimension::to_decimal_place;

/// A coordinate gets up to this many digits beyond the resolution, before it keeps all twelve.
const SPARE_DIGITS: i32 = 4;
/// Rounding one column may move no other by more than this many of its units.
const REACH: f64 = 100.0;
/// Where equalities leave a column endless digits, others try this many units on either side.
const NUDGES: i32 = 9;

impl Region {
    /// An allowed point near an allowed one, on multiples of a power of ten that is at most `resolution` of each
    /// column. A column keeps more digits where a constraint needs them.
    pub fn rounded(&self, point: &[f64], resolution: f64) -> Vec<f64> {
        let unit = |axis: usize| {
            let column = &self.columns[axis];
            let size = resolution * column.span() * if column.scale.is_log() { point[axis] } else { 1.0 };
            if size > 0.0 { libm::exp10(libm::log10(size).floor()) } else { 1.0 }
        };
        let units: Vec<f64> = (0..point.len()).map(unit).collect();
        let (mut held, mut open): (Vec<usize>, Vec<usize>) = (0..point.len()).partition(|&axis| {
            let column = &self.columns[axis];
            column.steps.is_some() || [column.low, column.high, 0.0].contains(&point[axis])
        });
        if let Some(plain) = self.all_rounded(point, &open, &units, 0) {
            return plain;
        }
        // The coarsest go first, since finer ones can make up for them with no more digits.
        open.sort_by(|&a, &b| units[b].total_cmp(&units[a]));
        let (mut point, mut endless) = (point.to_vec(), Vec::new());
        for &axis in &open {
            held.push(axis);
            match (0..=SPARE_DIGITS).find_map(|digits| self.pinned(&point, &held, &units, digits)) {
                Some(pinned) => point = pinned,
                None => endless.extend(held.pop()),
            }
        }
        if endless.is_empty() {
            return point;
        }
        // The last columns that were free to be rounded decide whether the division comes out even.
        let pivots = held.iter().rev().filter(|axis| open.contains(axis)).take(3);
        let nudges = (1..=NUDGES).flat_map(|size| [size, -size]);
        let nudged = |(nudge, &pivot): (i32, &usize)| {
            let mut moved = point.clone();
            moved[pivot] = on_multiple(point[pivot] + f64::from(nudge) * units[pivot], units[pivot]);
            let moved = self.settle(&moved, &held).filter(|moved| is_near(moved, &point, &units))?;
            self.all_rounded(&moved, &endless, &units, SPARE_DIGITS)
        };
        let even = nudges.flat_map(|nudge| pivots.clone().map(move |pivot| (nudge, pivot))).find_map(nudged);
        even.or_else(|| self.all_rounded(&point, &endless, &units, 9)).unwrap_or(point)
    }

    fn all_rounded(&self, point: &[f64], axes: &[usize], units: &[f64], digits: i32) -> Option<Vec<f64>> {
        let mut rounded = point.to_vec();
        for &axis in axes {
            rounded[axis] = self.columns[axis].snap(on_multiple(point[axis], units[axis] / 10_f64.powi(digits)));
        }
        self.holds(&rounded).then_some(rounded)
    }

    /// With the last of the `held` columns on a multiple beside it, and those that are not held making up for that.
    fn pinned(&self, point: &[f64], held: &[usize], units: &[f64], digits: i32) -> Option<Vec<f64>> {
        let &axis = held.last()?;
        let unit = units[axis] / 10_f64.powi(digits);
        let nearest = on_multiple(point[axis], unit);
        [nearest, on_multiple(nearest + unit.copysign(point[axis] - nearest), unit)].into_iter().find_map(|x| {
            let mut moved = point.to_vec();
            moved[axis] = x;
            self.settle(&moved, held).filter(|moved| is_near(moved, point, units))
        })
    }
}

/// `unit` is a power of ten, but for its rounding.
fn on_multiple(x: f64, unit: f64) -> f64 {
    to_decimal_place(x, 1.5 * unit)
}

fn is_near(a: &[f64], b: &[f64], units: &[f64]) -> bool {
    a.iter().zip(b).zip(units).all(|((a, b), unit)| (a - b).abs() <= REACH * unit)
}
