//! Points spread over a region.

use std::collections::HashSet;

use super::allowed::{NODES_TO_SETTLE, Region};
use super::walk::Walk;
use crate::math::point_key;
use crate::math::random::{Random, Stream};

/// All that the generator has.
const SOBOL_POINTS: usize = 1 << 16;
/// Branches are drawn so often, and those that differ are kept.
const BRANCH_DRAWS: usize = 256;
/// The nodes of all searches for branches, and of all for steps. Deciding a formula is hard in general, so it must end.
const NODES: usize = 100_000;
const NODES_TO_DRAW: usize = 4_000;

impl Region {
    /// Up to `count` different points. Each branch gets its turn, however small it is.
    pub fn sample(&self, count: usize, seed: u32) -> Vec<Vec<f64>> {
        let mut random = Random::new(seed.into(), 0, Stream::Initial);
        let mut walks = self.walks(&mut random);
        let (mut points, mut seen, mut budget) = (Vec::new(), HashSet::new(), NODES);
        for (index, turn) in (0..SOBOL_POINTS).zip((0..walks.len()).cycle()) {
            let share = |axis: usize| f64::from(sobol_burley::sample(index as u32, axis as u32, seed));
            let drawn = walks[turn].draw(share, &mut random);
            if !walks[turn].branch.tests.iter().all(|test| test.holds(&drawn)) {
                continue;
            }
            // Until there is one point, the search may be long.
            let allowed = if points.is_empty() { budget / 4 } else { budget.min(NODES_TO_SETTLE) };
            let mut left = allowed;
            points.extend(self.settle_within(&drawn, &[], &mut left).filter(|point| seen.insert(point_key(point))));
            budget -= allowed - left;
            if points.len() >= count || budget < NODES_TO_SETTLE {
                break;
            }
        }
        points
    }

    /// Whether the search ends with neither a point nor the proof that there is none.
    pub fn is_undecided(&self) -> bool {
        let (corner, mut budget): (Vec<f64>, _) = (self.columns.iter().map(|column| column.low).collect(), NODES / 4);
        self.root(&[], &[]).and_then(|root| root.settle(&corner, &mut budget)).is_none() && budget == 0
    }

    /// Some point with this coordinate.
    pub fn point_with(&self, axis: usize, x: f64) -> Option<Vec<f64>> {
        self.clone().fixing(axis, x).sample(1, 0).pop()
    }

    fn walks(&self, random: &mut Random) -> Vec<Walk<'_>> {
        let Some(root) = self.root(&[], &[]) else { return Vec::new() };
        let draws = if self.alternatives().is_empty() { 1 } else { BRANCH_DRAWS };
        let (mut walks, mut seen, mut budget) = (Vec::new(), HashSet::new(), NODES);
        for _ in 0..draws {
            // A search that has gone astray is better begun anew than continued.
            let allowed = budget.min(NODES_TO_DRAW);
            let mut left = allowed;
            let drawn = root.clone().draw_branch(random, &mut left);
            budget -= allowed - left;
            let branch = match drawn {
                Some(branch) => branch,
                None if left > 0 || budget == 0 => break,
                None => continue,
            };
            let rows = branch.rows.iter().map(|row| std::ptr::from_ref(*row).addr());
            let mut parts: Vec<usize> =
                rows.chain(branch.tests.iter().map(|test| std::ptr::from_ref(*test).addr())).collect();
            parts.sort_unstable();
            if seen.insert((point_key(branch.bounds.as_flattened()), parts)) {
                walks.extend(Walk::new(branch));
            }
        }
        walks
    }
}
