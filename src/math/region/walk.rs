//! Points spread over a branch, by hit-and-run (Smith, 1984).
//!
//! The walk follows chords of the polytope itself. They span just its free directions, whether equalities or
//! opposite inequalities close the others, and they are long where it is long. So a thin one takes no more steps.

use super::branch::Branch;
use super::projection::{Basis, norm};
use crate::math::dimension::Dimension;
use crate::math::random::Random;
use crate::math::{first_greatest, weighted_sum};

/// A polytope that is thinner than this, in shares of its columns, is flat.
const FLAT: f64 = 1e-10;
/// Steps from one point to the next, for each free direction.
const STEPS_PER_CHORD: usize = 6;

pub struct Walk<'a> {
    pub branch: Branch<'a>,
    columns: Vec<Dimension>,
    /// The coupled columns, each with its width.
    units: Vec<(usize, f64)>,
    chords: Vec<Chord>,
    point: Vec<f64>,
    /// How far the point lies inside each face.
    slacks: Vec<f64>,
}

struct Chord {
    /// By coupled column, in its own unit.
    direction: Vec<f64>,
    /// How fast it nears each face.
    rates: Vec<f64>,
}

impl<'a> Walk<'a> {
    /// None if the branch is empty.
    pub fn new(branch: Branch<'a>) -> Option<Self> {
        let width = |axis: usize| (axis, branch.bounds[axis][1] - branch.bounds[axis][0]);
        let units: Vec<(usize, f64)> = branch.coupled().into_iter().map(width).collect();
        let (point, directions) = centre_and_chords(&branch, &units)?;
        let faces = branch.faces(&point, &units)?;
        let chord = |direction: Vec<f64>| Chord {
            rates: faces.iter().map(|face| weighted_sum(&face.normal, &direction)).collect(),
            direction,
        };
        Some(Self {
            columns: (0..point.len()).map(|axis| branch.column(axis)).collect(),
            chords: directions.into_iter().map(chord).collect(),
            slacks: faces.iter().map(|face| face.limit).collect(),
            branch,
            units,
            point,
        })
    }

    /// The point at these shares of the columns, if the rows allow it. Otherwise the walk moves the coupled columns,
    /// and may leave them between steps.
    pub fn draw(&mut self, share: impl Fn(usize) -> f64, random: &mut Random) -> Vec<f64> {
        let mut point: Vec<f64> =
            self.columns.iter().enumerate().map(|(axis, own)| own.at_share(share(axis))).collect();
        if !self.branch.rows.iter().all(|row| row.holds(&point)) {
            (0..STEPS_PER_CHORD * self.chords.len()).for_each(|_| self.step(random));
            self.units.iter().for_each(|&(axis, _)| point[axis] = self.point[axis]);
        }
        point
    }

    fn step(&mut self, random: &mut Random) {
        let Chord { direction, rates } = &self.chords[random.index(self.chords.len())];
        let (mut back, mut forth) = (-1e3_f64, 1e3_f64);
        for (rate, slack) in rates.iter().zip(&self.slacks).filter(|(rate, _)| rate.abs() > 0.01 * FLAT) {
            if *rate > 0.0 {
                forth = forth.min(slack.max(0.0) / rate);
            } else {
                back = back.max(slack.max(0.0) / rate);
            }
        }
        let length = random.between(back, forth);
        let moves = || self.units.iter().zip(direction).map(|(&(axis, unit), share)| (axis, length * unit * share));
        // Metropolis's rule gives each decade of a logarithmic column the same weight.
        let log_odds = |(axis, moved): (usize, f64)| match self.columns[axis].scale {
            scale if scale.is_log() => scale.warp(self.point[axis]) - scale.warp(self.point[axis] + moved),
            _ => 0.0,
        };
        let log_odds: f64 = moves().map(log_odds).sum();
        if log_odds >= 0.0 || random.uniform() < libm::exp(log_odds) {
            moves().for_each(|(axis, moved)| self.point[axis] += moved);
            self.slacks.iter_mut().zip(rates).for_each(|(slack, rate)| *slack -= length * rate);
        }
    }
}

/// Each new direction lies across all earlier ones. Points far out along it, projected back, are either the ends of a
/// chord, or show that the polytope is flat that way. The mean of all ends lies inside.
fn centre_and_chords(branch: &Branch, units: &[(usize, f64)]) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
    let middle: Vec<f64> = branch.bounds.iter().map(|[low, high]| 0.5 * (low + high)).collect();
    let mut centre = branch.projected(&middle, units)?;
    let (mut basis, mut chords) = (Basis::default(), Vec::new());
    for _ in units {
        let outside = |own: usize| basis.split(&(0..units.len()).map(|at| f64::from(at == own)).collect::<Vec<_>>()).1;
        let mut outsides: Vec<Vec<f64>> = (0..units.len()).map(outside).collect();
        let across = outsides.swap_remove(first_greatest(&outsides.iter().map(|part| norm(part)).collect::<Vec<_>>()));
        let end = |sign: f64| {
            let mut far = centre.clone();
            units
                .iter()
                .zip(&across)
                .for_each(|(&(axis, unit), share)| far[axis] += sign * unit * share / norm(&across));
            branch.projected(&far, units)
        };
        let (from, to) = (end(-1.0)?, end(1.0)?);
        let chord: Vec<f64> = units.iter().map(|&(axis, unit)| (to[axis] - from[axis]) / unit).collect();
        if weighted_sum(&chord, &across) <= FLAT {
            basis.add(&across);
            continue;
        }
        basis.add(&chord);
        chords.push(chord);
        let weight = 1.0 / (chords.len() + 1) as f64;
        units.iter().for_each(|&(axis, _)| centre[axis] += weight * (0.5 * (from[axis] + to[axis]) - centre[axis]));
    }
    Some((centre, chords))
}
