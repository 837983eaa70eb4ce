//! Finds a large box in which a score stays at or above a level.
//!
//! A box is tested at *probes*, which are fixed fractions of its sides. Random changes that add volume are kept if
//! every probe passes. Between such climbs, a wider search for the lowest score adds any probe that was missing.

use super::shape::Window;
use crate::error::Result;
use crate::math::random::Random;
use crate::math::space::{Space, linspace};

type Score<'a> = &'a dyn Fn(&[f64]) -> Result<f64>;

/// The climbs of the best start, and the changes that each tries for every parameter.
const CLIMBS: usize = 4;
const CHANGES: usize = 60;
/// The most corners among the first probes, and the random probes of the wider search for every parameter.
const CORNERS: usize = 32;
const SCATTERED: usize = 24;
const CONSTRAINT_TESTS: usize = 2_000;
/// The range of a change, as fractions of a side.
const STEPS: [f64; 2] = [0.01, 0.6];
/// The fraction by which a box retreats from a probe that fails.
const RETREAT: f64 = 0.03;
/// The lowest probes that are checked by the exact score, besides the usual ones.
const CHECKED: usize = 16;

pub struct Climber<'a> {
    space: &'a Space,
    score: Score<'a>,
    level: f64,
    /// Each with the score that it needs. The one that failed last comes first.
    probes: Vec<(Vec<f64>, f64)>,
    random: Random,
}

impl<'a> Climber<'a> {
    pub fn new(space: &'a Space, score: Score<'a>, level: f64, mut random: Random) -> Self {
        let axes = space.dimensions().len();
        let has_all = axes <= CORNERS.ilog2() as usize;
        let mut corner = |index: usize| {
            (0..axes).map(|axis| if has_all { index >> axis & 1 } else { random.index(2) } as f64).collect()
        };
        let probes = (0..if has_all { 1 << axes } else { CORNERS }).map(|index| (corner(index), level)).collect();
        Self { space, score, level, probes, random }
    }

    /// The largest box that is found around one of the `starts`, which must reach the level. If the score is only an
    /// approximation, the result is checked by the `exact` one.
    pub fn largest(mut self, starts: &[Vec<f64>], exact: Option<Score>) -> Result<Option<Window>> {
        let mut grown = Vec::new();
        for start in starts {
            let mut window = Window::at(self.space, start);
            self.inflate(&mut window)?;
            self.climb(&mut window, CHANGES / 3)?;
            self.shrink(&mut window, exact)?;
            grown.push(window);
        }
        let Some(mut best) = grown.into_iter().max_by(|a, b| a.volume().total_cmp(&b.volume())) else {
            return Ok(None);
        };
        let mut window = best.clone();
        for _ in 0..CLIMBS {
            if let Some(exact) = exact {
                // Both scores are z-scores, whose ratio is that of the two posteriors' widths near the probe.
                for (probe, level) in &mut self.probes {
                    let point = window.point(probe);
                    *level = self.level * (self.score)(&point)? / exact(&point)?.max(self.level);
                }
            }
            if exact.unwrap_or(self.score)(&window.centre())? >= self.level {
                window = window.recentred();
            }
            self.inflate(&mut window)?;
            self.climb(&mut window, CHANGES)?;
            self.shrink(&mut window, exact)?;
            if window.volume() > best.volume() {
                best = window.clone();
            }
        }
        Ok(Some(best))
    }

    fn passes(&mut self, window: &Window) -> Result<bool> {
        for (index, (probe, level)) in self.probes.iter().enumerate() {
            if (self.score)(&window.point(probe))? < *level {
                self.probes[..=index].rotate_right(1);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Widens every face in turn by half, for as long as that passes.
    fn inflate(&mut self, window: &mut Window) -> Result<()> {
        let mut faces: Vec<(usize, bool)> = (0..window.axes()).flat_map(|axis| [(axis, false), (axis, true)]).collect();
        // While the box is small, all faces move at once, which saves tests.
        loop {
            let mut wider = window.clone();
            let moved = faces
                .iter()
                .filter(|(axis, _)| window.count(*axis).is_none())
                .filter(|face| wider.push(**face, 0.5, &mut self.random));
            if moved.count() == 0 || !self.passes(&wider)? {
                break;
            }
            *window = wider;
        }
        while !faces.is_empty() {
            for face in std::mem::take(&mut faces) {
                let mut wider = window.clone();
                if wider.push(face, 0.5, &mut self.random) && self.passes(&wider)? {
                    *window = wider;
                    faces.push(face);
                }
            }
        }
        Ok(())
    }

    /// Each change moves some faces out, and mostly others in by a little less.
    fn climb(&mut self, window: &mut Window, changes: usize) -> Result<()> {
        crate::stop::check()?;
        for change in 0..changes * window.axes() {
            let (mut changed, random) = (window.clone(), &mut self.random);
            let step = libm::exp(random.between(libm::log(STEPS[0]), libm::log(STEPS[1])));
            let mut push = |changed: &mut Window, fraction: f64| {
                let axis = random.index(changed.axes());
                let faces = [&[false][..], &[true], &[false, true]][random.index(3)];
                faces
                    .iter()
                    .for_each(|is_upper| _ = changed.push((axis, *is_upper), fraction / faces.len() as f64, random));
            };
            push(&mut changed, step);
            if change % 4 != 0 {
                let gain = 1.0 - window.volume() / changed.volume();
                push(&mut changed, -0.8 * gain);
            }
            if changed.volume() > window.volume() && self.passes(&changed)? {
                *window = changed;
            }
        }
        Ok(())
    }

    /// Shrinks the box until the wider search finds no failure, by the `exact` score if there is one.
    fn shrink(&mut self, window: &mut Window, exact: Option<Score>) -> Result<()> {
        let (score, checked) = exact.map_or((self.score, 1), |exact| (exact, CHECKED));
        loop {
            let (mut has_changed, mut probes) = (false, self.lowest(window)?);
            let is_known = |probe: &Vec<f64>| self.probes.iter().any(|(own, _)| own == probe);
            let mut rank = 0..;
            probes.retain(|(own, probe)| {
                rank.next() < Some(checked) || (is_known(probe) && (exact.is_some() || *own < self.level))
            });
            for (_, probe) in probes {
                while score(&window.point(&probe))? < self.level && self.retreat(window, &probe)? {
                    has_changed = true;
                    if self.probes.iter().all(|(own, _)| *own != probe) {
                        self.probes.insert(0, (probe.clone(), self.level));
                    }
                }
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    /// Draws in the face that raises a probe's score most for the volume that it costs, or all its faces if none does.
    /// Returns whether anything changed.
    fn retreat(&mut self, window: &mut Window, probe: &[f64]) -> Result<bool> {
        let (before, mut best) = ((self.score)(&window.point(probe))?, None);
        let mut best_rate = 0.0;
        for axis in 0..window.axes() {
            let mut smaller = window.clone();
            if smaller.retreat(probe, Some(axis), 2.0 * RETREAT, &mut self.random) {
                let rate = ((self.score)(&smaller.point(probe))? - before) / (1.0 - smaller.volume() / window.volume());
                if rate > best_rate {
                    (best, best_rate) = (Some(smaller), rate);
                }
            }
        }
        Ok(best.map(|smaller| *window = smaller).is_some() || window.retreat(probe, None, RETREAT, &mut self.random))
    }

    /// Many probes with their scores, the lowest first. That one is refined by a search along each side in turn.
    pub fn lowest(&mut self, window: &Window) -> Result<Vec<(f64, Vec<f64>)>> {
        let random = &mut self.random;
        // Constraints are cheap to test, and may have narrow gaps.
        let region = self.space.region();
        let inner = (0..if region.is_everything() { 0 } else { CONSTRAINT_TESTS })
            .map(|_| (0..window.axes()).map(|_| random.uniform()).collect());
        let broken: Option<Vec<f64>> = inner.into_iter().find(|probe: &Vec<f64>| !region.holds(&window.point(probe)));
        // Half of the coordinates lie on a face, where failures are likeliest.
        let mut scattered = |_| (0..window.axes()).map(|_| random.between(-0.5, 1.5).clamp(0.0, 1.0)).collect();
        let probes = self
            .probes
            .iter()
            .map(|(probe, _)| probe.clone())
            .chain(broken)
            .chain((0..SCATTERED * window.axes()).map(&mut scattered));
        let mut scored = probes.map(|own| Ok(((self.score)(&window.point(&own))?, own))).collect::<Result<Vec<_>>>()?;
        scored.sort_by(|a, b| {
            a.0.total_cmp(&b.0).then_with(|| a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal))
        });
        scored.dedup();
        let mut lowest = scored[0].clone();
        for axis in (0..window.axes()).cycle().take(2 * window.axes()) {
            for share in linspace(0.0, 1.0, window.count(axis).map_or(7, |count| count.clamp(2, CORNERS))) {
                let mut probe = lowest.1.clone();
                probe[axis] = share;
                let score = (self.score)(&window.point(&probe))?;
                if score < lowest.0 {
                    lowest = (score, probe);
                }
            }
        }
        scored.splice(0..0, (lowest != scored[0]).then_some(lowest));
        Ok(scored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dimension::Dimension;
    use crate::math::random::Stream;

    fn largest(axes: usize, start: f64, score: impl Fn(&[f64]) -> f64) -> f64 {
        let space = Space::seeded((0..axes).map(|axis| Dimension::new(&axis.to_string(), 0.0, 1.0)).collect(), 8);
        let score = |action: &[f64]| Ok(score(action));
        let climber = Climber::new(&space, &score, 0.0, Random::new(1, 0, Stream::Policy));
        climber.largest(&[vec![start; axes]], None).unwrap().unwrap().volume()
    }

    #[test]
    fn the_box_comes_close_to_the_largest_in_an_ellipsoid_and_in_a_simplex() {
        for axes in [1, 2, 4, 6] {
            let radius = |axis: usize| 0.45 / (1 + axis) as f64;
            let inside = |x: &[f64]| 1.0 - (0..axes).map(|axis| ((x[axis] - 0.5) / radius(axis)).powi(2)).sum::<f64>();
            let exact: f64 = (0..axes).map(|axis| 2.0 * radius(axis) / (axes as f64).sqrt()).product();
            let ratios = [
                largest(axes, 0.51, inside) / exact,
                largest(axes, 0.02, |x| 1.0 - x.iter().sum::<f64>()) * (axes as f64).powi(axes as i32),
            ];
            // Each side is within 5% of the best, on average.
            assert!(
                ratios.iter().all(|own| (0.95_f64.powi(axes as i32)..=1.0 + 1e-9).contains(own)),
                "{axes}: {ratios:?}"
            );
        }
    }

    #[test]
    fn the_box_avoids_a_hole_that_its_corners_miss() {
        let volume = largest(2, 0.9, |x| (x[0] - 0.3).hypot(x[1] - 0.5) - 0.1);
        // The boxes beside the hole and above it are both local optima.
        assert!([0.6, 0.4].iter().any(|best| (0.92..1.02).contains(&(volume / best))), "{volume}");
    }
}
