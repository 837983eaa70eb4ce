//! The worst case in an MMD ball, on Markowitz's critical line.
//!
//! As the threshold rises from the least value to the mean, the fragility's witness travels the
//! frontier from the worst vertex to the reference. On each support that path is a line, and where
//! it meets the ball has a closed form. The search jumps there, repairs the support, and repeats
//! within a bracket, so it need not visit every corner. Each stop gives a duality gap.

use super::active_set::ActiveSet;
use crate::builtin::solvers::closed_form::Scaled;
use crate::engine::{Solution, Status};
use crate::math::distance::Reference;
use crate::math::simd;

/// After this many steps up without reaching the ball, the end of the line is tried.
const CLIMBS: usize = 5;

impl ActiveSet {
    /// `support` is the warm start, and receives the new support.
    pub fn worst_case(
        &mut self,
        reference: &Reference,
        scaled: &Scaled,
        radius: f64,
        support: &mut Vec<usize>,
        witness: &mut [f64],
    ) -> Solution {
        let (values, mean) = (&*scaled.values, scaled.mean);
        self.start_from(reference, support);
        let (mut low, mut high, mut end_is_open, mut climbs) = (0.0, mean, true, 0);
        let mut predicted = self.crossing(values, radius).filter(|level| *level > 0.0 && *level < mean);
        let mut level = predicted.unwrap_or(0.6 * mean);
        let mut floor = 0.0_f64;
        loop {
            let optimum = self.maximise(reference, values, level);
            let attained = level - optimum.fragility * optimum.distance;
            let is_outside = optimum.distance > radius;
            let ceiling = if is_outside { mean - (mean - attained) * radius / optimum.distance } else { attained };
            floor = floor.max(level - optimum.residual - optimum.fragility * radius);
            *(if is_outside { &mut low } else { &mut high }) = level;
            end_is_open &= is_outside && level < mean;
            let is_final = predicted.is_some() && !optimum.pivoted;
            if ceiling - floor <= 1e-13 || is_final || high - low <= 1e-15 {
                self.finish(scaled, support, witness);
                scaled.pull_into_ball(witness, optimum.distance, radius);
                let value = if support.is_empty() { mean } else { ceiling.max(0.0) };
                let gap = (value - floor).max(0.0);
                return Solution::new(value, gap, if gap <= 1e-8 { Status::Solved } else { Status::Inexact });
            }
            let crossing = self.crossing(values, radius);
            predicted = crossing.filter(|level| *level > low && *level < high);
            climbs += usize::from(predicted.is_none());
            level = match predicted {
                Some(level) => level,
                None if end_is_open && climbs > CLIMBS => mean,
                None if end_is_open => low + 0.7 * (high - low),
                None => 0.5 * (low + high),
            };
        }
    }

    /// The threshold at which the present support's line meets the ball, if it does.
    ///
    /// With `A = 1ᵀQ⁻¹1`, the centre `m = 1ᵀQ⁻¹u / A` and `V = (u − m)ᵀQ⁻¹(u − m)`, the witness at
    /// threshold `τ` lies at squared distance `1/A + V / (A(τ − m))²`.
    fn crossing(&mut self, values: &[f64], radius: f64) -> Option<f64> {
        self.column.assign(self.support.iter().map(|_| 1.0));
        let precision = self.factor.solve(&self.column, &mut self.solved);
        let room = radius * radius - 1.0 / precision;
        if room <= 0.0 {
            return None;
        }
        self.column.assign(self.support.iter().map(|&context| values[context]));
        let centre = simd::dot(self.column.blocks(), self.solved.blocks()) / precision;
        self.column.iter_mut().for_each(|value| *value -= centre);
        let spread = self.factor.solve(&self.column, &mut self.solved);
        Some(centre + (spread / room).sqrt() / precision)
    }
}
