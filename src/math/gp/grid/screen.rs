//! A band around the mean, worked out only for the actions that it could matter to.
//!
//! Some of the observations leave more doubt than all, at a fraction of the cost. So they bound each action's
//! expectation from above, and most actions fall short of the leaders even by that bound.

use super::Grid;
use crate::math::factor::PANEL;
use crate::math::gp::Weighting;
use crate::math::matrix::Matrix;
use crate::math::warp::Link;

/// A bound must fall short by this share of the signal, which is far above its rounding.
const SLACK: f64 = 1e-6;

/// Values that lie this many deviations above the mean: each context's own, or the expectation's.
#[derive(Debug, Clone, Copy)]
pub enum Band {
    Pointwise(f64),
    Joint(f64),
}

/// The open actions that matter, by the expectation of their band.
#[derive(Clone, Copy)]
pub struct Screen<'a> {
    pub weights: &'a [f64],
    /// Under a warp, a bound takes an action's doubt as even over its contexts, and so is approximate.
    pub link: Link,
    /// All that reach this level matter, and so many of the greatest.
    pub level: f64,
    pub leaders: usize,
    pub is_open: &'a dyn Fn(usize) -> bool,
}

/// An action, with an upper bound on the expectation of its band.
#[derive(Clone, Copy)]
struct Candidate {
    action: usize,
    mean: f64,
    bound: f64,
}

struct Screening<'a> {
    grid: &'a Grid,
    band: Band,
    screen: Screen<'a>,
    weighting: Weighting,
    values: Matrix,
    /// The greatest expectations so far, in descending order.
    greatest: Vec<f64>,
}

impl Grid {
    /// How far each action's expectation moves for each deviation of its band, given only the first sites. The band
    /// is joint if there is a `weighting`.
    pub fn doubts(&self, weights: &[f64], weighting: Option<&Weighting>, actions: &[usize], sites: usize) -> Vec<f64> {
        if let Some(weighting) = weighting {
            return self.expectation_stds_of(weighting, actions, sites);
        }
        let variances = self.variances(actions, sites);
        let std = |(weight, variance): (&f64, &f64)| weight * self.process.hyperparameters.signal_std * variance.sqrt();
        (0..actions.len()).map(|row| weights.iter().zip(variances.row(row)).map(std).sum()).collect()
    }

    /// The band of the actions that matter. The others have their mean, by which they do not matter either.
    pub fn screened(&self, band: Band, screen: Screen) -> Matrix {
        let (Band::Pointwise(width) | Band::Joint(width)) = band;
        if width == 0.0 {
            return self.mean.clone();
        }
        let candidate = |action| {
            let raised = |shift| screen.link.expectation(screen.weights, self.mean.row(action), shift);
            Candidate {
                action,
                mean: raised(0.0),
                bound: raised(width.max(0.0) * self.process.hyperparameters.signal_std),
            }
        };
        let mut rest: Vec<Candidate> =
            (0..self.mean.rows()).filter(|&action| (screen.is_open)(action)).map(candidate).collect();
        let weighting = Weighting::new(&self.process, screen.weights);
        let mut screening =
            Screening { grid: self, band, screen, weighting, values: self.mean.clone(), greatest: Vec::new() };

        screening.settle_best(&mut rest, PANEL);
        if width > 0.0 {
            for part in self.process.crossovers.screening_parts {
                screening.tighten(&mut rest, width, self.process.sites.len() / part);
                screening.settle_best(&mut rest, PANEL);
            }
        }
        let mut count = PANEL;
        while !rest.is_empty() {
            count *= 2;
            screening.settle_best(&mut rest, count);
        }
        screening.values
    }
}

impl Screening<'_> {
    /// Works out the band of the most promising candidates, and drops those that no longer matter.
    fn settle_best(&mut self, rest: &mut Vec<Candidate>, count: usize) {
        if rest.len() > count {
            rest.select_nth_unstable_by(count, |a, b| b.bound.total_cmp(&a.bound));
        }
        let actions: Vec<usize> = rest.drain(..count.min(rest.len())).map(|candidate| candidate.action).collect();
        if actions.is_empty() {
            return;
        }
        let rows = match self.band {
            Band::Pointwise(width) => self.grid.bound_of(width, &actions),
            Band::Joint(width) => self.grid.joint_bound_of(&self.weighting, width, &actions),
        };
        for (position, &action) in actions.iter().enumerate() {
            self.values.row_mut(action).copy_from_slice(rows.row(position));
            self.greatest.push(self.screen.link.expectation(self.screen.weights, rows.row(position), 0.0));
        }
        self.greatest.sort_by(|a, b| b.total_cmp(a));
        self.greatest.truncate(self.screen.leaders);
        let last_leader = self.greatest.get(self.screen.leaders - 1).copied().unwrap_or(f64::NEG_INFINITY);
        let bar = last_leader.min(self.screen.level);
        let slack = SLACK * self.grid.process.hyperparameters.signal_std + 1e-11 * bar.abs();
        rest.retain(|candidate| candidate.bound >= bar - slack);
    }

    /// Bounds the candidates by the doubt that the first sites leave. One whose mean reaches the level matters anyway.
    fn tighten(&self, rest: &mut [Candidate], width: f64, sites: usize) {
        let mut unsure: Vec<&mut Candidate> =
            rest.iter_mut().filter(|candidate| candidate.mean < self.screen.level).collect();
        let actions: Vec<usize> = unsure.iter().map(|candidate| candidate.action).collect();
        if actions.is_empty() || sites == 0 {
            return;
        }
        let weighting = matches!(self.band, Band::Joint(_)).then_some(&self.weighting);
        let doubts = self.grid.doubts(self.screen.weights, weighting, &actions, sites);
        for (candidate, doubt) in unsure.iter_mut().zip(doubts) {
            candidate.bound =
                self.screen.link.expectation(self.screen.weights, self.grid.mean.row(candidate.action), width * doubt);
        }
    }
}
