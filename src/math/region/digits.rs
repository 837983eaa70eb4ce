//! Allowed points that a person can type.

use super::allowed::Region;
use crate::math::dimension::to_decimal_place;

/// A coordinate gets up to this many digits beyond the resolution, before it keeps all twelve.
const SPARE_DIGITS: i32 = 4;
/// Rounding one column may move no other by more than this many of its units.
const REACH: f64 = 100.0;
/// Where equalities leave a column endless digits, another tries this many units on either side, with up to so many more digits.
const NUDGES: i32 = 5;
const NUDGED_DIGITS: i32 = 2;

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
        let mut pivots = held.iter().rev().filter(|axis| open.contains(axis)).take(3);
        let even = pivots.find_map(|&pivot| self.nudged(&point, pivot, (&held, &endless), &units));
        even.or_else(|| (8..=11).find_map(|digits| self.all_rounded(&point, &endless, &units, digits))).unwrap_or(point)
    }

    /// With one of the held columns moved a little, so that the `endless` ones, which follow it in proportion, end.
    fn nudged(
        &self,
        point: &[f64],
        pivot: usize,
        (held, endless): (&[usize], &[usize]),
        units: &[f64],
    ) -> Option<Vec<f64>> {
        let step = |sign: f64| {
            let mut moved = point.to_vec();
            moved[pivot] += sign * units[pivot];
            let moved = self.settle(&moved, held).filter(|moved| is_near(moved, point, units))?;
            Some(moved.iter().zip(point).map(|(to, from)| to - from).collect::<Vec<f64>>())
        };
        let rates = step(1.0).or_else(|| step(-1.0)).filter(|rates| rates[pivot] != 0.0)?;
        for digits in 0..=NUDGED_DIGITS {
            let parts = 10_i32.pow(digits as u32);
            for nudge in (1..=NUDGES * parts).flat_map(|size| [size, -size]) {
                let at = |axis: usize| point[axis] + f64::from(nudge) / f64::from(parts) * rates[axis];
                let ends = |&axis: &usize| {
                    let multiples = at(axis) / units[axis] * 10_f64.powi(SPARE_DIGITS);
                    (multiples - multiples.round()).abs() < 1e-4
                };
                if endless.iter().all(ends) {
                    let moved: Vec<f64> = (0..point.len()).map(at).collect();
                    let found = self.all_rounded(&moved, &[endless, &[pivot]].concat(), units, SPARE_DIGITS);
                    if found.is_some() {
                        return found;
                    }
                }
            }
        }
        None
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
