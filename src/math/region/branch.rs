//! One way through the alternatives of a formula: a polytope, and tests.

use super::formula::{Atom, Relation};
use super::projection::{Face, nearest_to_origin, norm};
use crate::math::dimension::{Dimension, Rule};

/// A strict inequality is kept clear by this share of its terms.
const CLEARANCE: f64 = 1e-9;
/// A projection's own rounding, as a share of the terms.
const TOLERANCE: f64 = 1e-13;

#[derive(Clone)]
pub struct Branch<'a> {
    pub columns: &'a [Dimension],
    /// What the atoms of a single column leave of it.
    pub bounds: Vec<[f64; 2]>,
    /// The atoms of several columns.
    pub rows: Vec<&'a Atom>,
    pub tests: Vec<&'a Rule>,
}

impl<'a> Branch<'a> {
    pub fn whole(columns: &'a [Dimension]) -> Self {
        let bounds = columns.iter().map(|column| [column.low, column.high]).collect();
        Self { columns, bounds, rows: Vec::new(), tests: Vec::new() }
    }

    /// None if that leaves nothing of a column.
    pub fn add(&mut self, atom: &'a Atom) -> Option<()> {
        match self.range_of(atom) {
            Some((axis, from, to)) => self.restrict(axis, from, to)?,
            None => self.rows.push(atom),
        }
        Some(())
    }

    /// Only an atom of one column is judged.
    pub fn has_room_for(&self, atom: &Atom) -> bool {
        self.range_of(atom).is_none_or(|(axis, from, to)| self.restricted(axis, from, to).is_some())
    }

    /// None if that leaves nothing of the column.
    pub fn restrict(&mut self, axis: usize, from: f64, to: f64) -> Option<()> {
        self.restricted(axis, from, to).map(|bounds| self.bounds[axis] = bounds)
    }

    fn range_of(&self, atom: &Atom) -> Option<(usize, f64, f64)> {
        let [(axis, weight)] = atom.terms[..] else { return None };
        let end = self.closed_limit(atom) / weight;
        Some(match atom.relation {
            Relation::Equal => (axis, end, end),
            _ if weight > 0.0 => (axis, f64::NEG_INFINITY, end),
            _ => (axis, end, f64::INFINITY),
        })
    }

    /// The bounds of a column with steps are steps.
    fn restricted(&self, axis: usize, from: f64, to: f64) -> Option<[f64; 2]> {
        let [low, high] = self.bounds[axis];
        let (least, most) = (from - TOLERANCE * from.abs(), to + TOLERANCE * to.abs());
        match &self.columns[axis].steps {
            Some(steps) => {
                let kept = within(steps, [low.max(least), high.min(most)]);
                Some([*kept.first()?, *kept.last()?])
            }
            None if least > high || most < low => None,
            None => Some([from.clamp(low, high) + 0.0, to.clamp(low, high) + 0.0]),
        }
    }

    /// A column as the branch leaves it.
    pub fn column(&self, axis: usize) -> Dimension {
        let (column, [low, high]) = (&self.columns[axis], self.bounds[axis]);
        let steps = column.steps.as_ref().map(|steps| within(steps, [low, high]).into());
        Dimension { scale: column.scale, steps, ..Dimension::new("", low, high) }
    }

    /// The columns that are not fixed, and that some row ties to others.
    pub fn coupled(&self) -> Vec<usize> {
        let mut is_coupled = vec![false; self.columns.len()];
        self.rows.iter().flat_map(|row| &row.terms).for_each(|&(axis, _)| is_coupled[axis] = true);
        (0..is_coupled.len()).filter(|&axis| is_coupled[axis] && self.bounds[axis][0] < self.bounds[axis][1]).collect()
    }

    /// The nearest point of the polytope, which may lie between steps. None if it is empty.
    pub fn nearest(&self, target: &[f64]) -> Option<Vec<f64>> {
        let clamped = self.clamped(target);
        if self.rows.iter().all(|row| row.holds(&clamped)) {
            return Some(clamped);
        }
        let unit = |axis: usize| {
            let column = &self.columns[axis];
            if column.scale.is_log() {
                column.span() * column.scale.unwarp(column.scale.warp(clamped[axis]))
            } else {
                column.span()
            }
        };
        self.projected(target, &self.coupled().into_iter().map(|axis| (axis, unit(axis))).collect::<Vec<_>>())
    }

    /// The same, where each of the coupled columns has the unit that is given with it.
    pub fn projected(&self, target: &[f64], units: &[(usize, f64)]) -> Option<Vec<f64>> {
        let mut point = self.clamped(target);
        units.iter().for_each(|&(axis, _)| point[axis] = target[axis]);
        let moves = nearest_to_origin(&self.faces(&point, units)?, units.len())?;
        for (&(axis, unit), moved) in units.iter().zip(moves) {
            let x = point[axis] + unit * moved;
            // What rests on a bound lies on it exactly, so that 0 is 0.
            let is_reached = |end: &f64| (x - end).abs() <= 10.0 * TOLERANCE * (point[axis].abs() + unit);
            point[axis] = self.bounds[axis].into_iter().find(is_reached).unwrap_or(x);
        }
        Some(self.clamped(&point))
    }

    /// The polytope as seen from `origin`, in these columns and units. None if a row fails without them.
    pub fn faces(&self, origin: &[f64], units: &[(usize, f64)]) -> Option<Vec<Face>> {
        let mut faces = Vec::with_capacity(2 * (self.rows.len() + units.len()));
        let mut weights = vec![0.0; origin.len()];
        for row in &self.rows {
            weights.fill(0.0);
            row.terms.iter().for_each(|&(axis, weight)| weights[axis] = weight);
            let normal: Vec<f64> = units.iter().map(|&(axis, unit)| weights[axis] * unit).collect();
            let length = norm(&normal);
            if length == 0.0 {
                row.holds(origin).then_some(())?;
                continue;
            }
            let terms = || row.terms.iter().map(|&(axis, weight)| weight * origin[axis]);
            let room = self.closed_limit(row) - terms().sum::<f64>();
            let tolerance = TOLERANCE * (1.0 + (row.limit.abs() + terms().map(f64::abs).sum::<f64>()) / length);
            for &sign in if row.relation == Relation::Equal { &[1.0, -1.0][..] } else { &[1.0] } {
                let normal = normal.iter().map(|entry| sign * entry / length).collect();
                faces.push(Face { normal, limit: sign * room / length, tolerance });
            }
        }
        for (position, &(axis, unit)) in units.iter().enumerate() {
            for (end, sign) in self.bounds[axis].into_iter().zip([-1.0, 1.0]) {
                let mut normal = vec![0.0; units.len()];
                normal[position] = sign;
                let tolerance = TOLERANCE * (1.0 + origin[axis].abs() / unit);
                faces.push(Face { normal, limit: sign * (end - origin[axis]) / unit, tolerance });
            }
        }
        Some(faces)
    }

    fn clamped(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.bounds).map(|(x, [low, high])| x.clamp(*low, *high)).collect()
    }

    /// The limit of an atom, or just inside it if the atom is strict.
    fn closed_limit(&self, atom: &Atom) -> f64 {
        if atom.relation != Relation::Below {
            return atom.limit;
        }
        let largest = |&(axis, weight): &(usize, f64)| {
            weight.abs() * self.columns[axis].low.abs().max(self.columns[axis].high.abs())
        };
        let is_own_size = atom.terms.len() == 1 && atom.limit != 0.0;
        let terms: f64 = if is_own_size { 0.0 } else { atom.terms.iter().map(largest).sum() };
        atom.limit - CLEARANCE * (atom.limit.abs() + terms)
    }
}

fn within(steps: &[f64], [low, high]: [f64; 2]) -> &[f64] {
    let from = steps.partition_point(|step| *step < low);
    &steps[from..steps.partition_point(|step| *step <= high).max(from)]
}
