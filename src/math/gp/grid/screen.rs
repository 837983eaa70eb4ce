//! A band around the mean, worked out only for the actions that it could matter to.
//!
//! Some of the observations leave more doubt than all, at a fraction of the cost. So they bound each action's
//! expectation from above, and most actions fall short of the leaders even by that bound.

use super::Grid;
use super::memo::Quantity;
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
    pub fn is_worth_screening(&self) -> bool {
        self.mean.rows() * self.process.sites.len() >= self.process.crossovers.screened_from
    }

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

    /// The expected reward of each action if its values rose by so many of the prior's deviations.
    pub fn prior_bounds(&self, link: Link, weights: &[f64], width: f64, actions: &[usize]) -> Vec<f64> {
        let shift = width * self.process.hyperparameters.signal_std;
        let work = |actions: &[usize]| {
            Matrix::from_fn(actions.len(), 1, |row, _| link.expectation(weights, self.mean.row(actions[row]), shift))
        };
        if link.is_identity() {
            return actions.iter().map(|&action| link.expectation(weights, self.mean.row(action), shift)).collect();
        }
        self.remembered((Quantity::Bound { width, is_joint: false }, weights, 0), actions, work).entries().collect()
    }

    /// The band of the actions that matter. The others have their mean, by which they do not matter either.
    pub fn screened(&self, band: Band, screen: Screen) -> Matrix {
        let (Band::Pointwise(width) | Band::Joint(width)) = band;
        if width == 0.0 {
            return self.mean.clone();
        }
        let open: Vec<usize> = (0..self.mean.rows()).filter(|&action| (screen.is_open)(action)).collect();
        let [means, bounds] =
            [0.0, width.max(0.0)].map(|width| self.prior_bounds(screen.link, screen.weights, width, &open));
        let mut rest: Vec<Candidate> = open
            .into_iter()
            .zip(means)
            .zip(bounds)
            .map(|((action, mean), bound)| Candidate { action, mean, bound })
            .collect();
        let weighting = Weighting::new(&self.process, screen.weights);
        let mut screening =
            Screening { grid: self, band, screen, weighting, values: self.mean.clone(), greatest: Vec::new() };

        screening.settle_best(&mut rest, PANEL);
        if width > 0.0 {
            for part in self.process.crossovers.screening_parts {
                screening.tighten(&mut rest, width, self.first_sites(part));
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
            if !self.has_leaders_at_level() {
                self.greatest.push(self.screen.link.expectation(self.screen.weights, rows.row(position), 0.0));
            }
        }
        self.greatest.sort_by(|a, b| b.total_cmp(a));
        self.greatest.truncate(self.screen.leaders);
        let last_leader = self.greatest.get(self.screen.leaders - 1).copied().unwrap_or(f64::NEG_INFINITY);
        let bar = last_leader.min(self.screen.level);
        let slack = SLACK * self.grid.process.hyperparameters.signal_std + 1e-11 * bar.abs();
        rest.retain(|candidate| candidate.bound >= bar - slack);
    }

    /// The level is then the bar for good.
    fn has_leaders_at_level(&self) -> bool {
        self.greatest.get(self.screen.leaders - 1).is_some_and(|last| *last >= self.screen.level)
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
        let (grid, Screen { weights, link, .. }) = (self.grid, self.screen);
        let bounds = grid.remembered(
            (Quantity::Bound { width, is_joint: weighting.is_some() }, weights, sites),
            &actions,
            |actions| {
                let doubts = grid.doubts(weights, weighting, actions, sites);
                let bound = |row: usize| link.expectation(weights, grid.mean.row(actions[row]), width * doubts[row]);
                Matrix::from_fn(actions.len(), 1, |row, _| bound(row))
            },
        );
        unsure.iter_mut().zip(bounds.entries()).for_each(|(candidate, bound)| candidate.bound = bound);
    }
}
