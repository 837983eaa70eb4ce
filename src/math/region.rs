//! The part of a space that its constraints allow.

use std::fmt;
use std::sync::Arc;

use super::dimension::{Dimension, to_decimal_place};
use super::weighted_sum;

/// An equality holds if it is off by no more than this share of its terms, which is their rounding.
const ROUNDING: f64 = 1e-11;
/// Equalities are met in turn. One takes a single pass, and several that share columns take more.
const MOST_PASSES: usize = 200;

pub type Rule = Arc<dyn Fn(&[f64]) -> bool + Send + Sync>;

/// `weights · point = total`.
#[derive(Debug, Clone)]
pub struct Equality {
    pub weights: Vec<f64>,
    pub total: f64,
}

#[derive(Clone, Default)]
pub struct Region {
    pub rules: Vec<Rule>,
    /// No search would ever hit one, so points are moved onto them.
    pub equalities: Vec<Equality>,
}

impl fmt::Debug for Region {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} rules and {:?}", self.rules.len(), self.equalities)
    }
}

impl Equality {
    fn holds_within(&self, point: &[f64], share: f64) -> bool {
        let size: f64 = self.weights.iter().zip(point).map(|(weight, x)| (weight * x).abs()).sum();
        (self.total - weighted_sum(&self.weights, point)).abs() <= share * size
    }

    /// Each free coordinate goes the same share of the way to its bound, so that a mixture keeps its proportions.
    fn approach(&self, axes: &[Dimension], point: &mut [f64], free: &[bool]) {
        let missing = self.total - weighted_sum(&self.weights, point);
        let room = |axis: usize| match self.weights[axis] * missing {
            push if !free[axis] || push == 0.0 => 0.0,
            push if push > 0.0 => axes[axis].high - point[axis],
            _ => axes[axis].low - point[axis],
        };
        let rooms: Vec<f64> = (0..axes.len()).map(room).collect();
        let reach = weighted_sum(&self.weights, &rooms);
        if reach != 0.0 {
            for ((x, room), axis) in point.iter_mut().zip(rooms).zip(axes) {
                *x = (*x + room * missing / reach).clamp(axis.low, axis.high);
            }
        }
    }
}

impl Region {
    pub fn is_everything(&self) -> bool {
        self.rules.is_empty() && self.equalities.is_empty()
    }

    pub fn holds(&self, point: &[f64]) -> bool {
        self.equalities.iter().all(|equality| equality.holds_within(point, ROUNDING))
            && self.rules.iter().all(|rule| rule(point))
    }

    /// An allowed point near this one, if one is found. With a `resolution`, a share of each range, it has few digits.
    pub fn settle(&self, axes: &[Dimension], point: &[f64], resolution: Option<f64>) -> Option<Vec<f64>> {
        let mut point: Vec<f64> = axes.iter().zip(point).map(|(axis, x)| x.clamp(axis.low, axis.high)).collect();
        let mut free = vec![true; axes.len()];
        self.meet_equalities(axes, &mut point, &free).then_some(())?;
        // One coordinate at a time is pinned, and the others make up for it. Those with steps have least choice.
        let (stepped, mut continuous): (Vec<usize>, Vec<usize>) =
            (0..axes.len()).partition(|&axis| axes[axis].steps.is_some());
        // The widest comes last, since it takes up the others' rounding.
        let extent = |axis: usize| axes[axis].span() * if axes[axis].scale.is_log() { point[axis] } else { 1.0 };
        continuous.sort_by(|&a, &b| extent(a).total_cmp(&extent(b)));
        for index in stepped.into_iter().chain(continuous) {
            let (axis, x) = (&axes[index], point[index]);
            let rounded = |share: f64| {
                let unit = share * axis.span() * if axis.scale.is_log() { x } else { 1.0 };
                axis.snap(to_decimal_place(x, unit))
            };
            let choices = match (&axis.steps, resolution) {
                (Some(_), _) => vec![axis.snap(x)],
                // Rounding may cross a constraint that the point lies against, and then it keeps more digits.
                (None, Some(share)) => vec![rounded(share), rounded(1e-3 * share), rounded(1e-12), x],
                (None, None) => continue,
            };
            free[index] = false;
            point = choices.into_iter().find_map(|choice| {
                let mut pinned = point.clone();
                pinned[index] = choice;
                let is_met = self.meet_equalities(axes, &mut pinned, &free);
                (is_met && (axis.steps.is_some() || self.holds(&pinned))).then_some(pinned)
            })?;
        }
        self.holds(&point).then_some(point)
    }

    fn meet_equalities(&self, axes: &[Dimension], point: &mut [f64], free: &[bool]) -> bool {
        for _ in 0..MOST_PASSES {
            if self.equalities.iter().all(|equality| equality.holds_within(point, 1e-3 * ROUNDING)) {
                return true;
            }
            let before = point.to_vec();
            self.equalities.iter().for_each(|equality| equality.approach(axes, point, free));
            if before == point {
                break;
            }
        }
        self.equalities.iter().all(|equality| equality.holds_within(point, 0.1 * ROUNDING))
    }
}
