//! The rule by which one action is better to adopt than another.

use std::cmp::Ordering;

use super::aim::{Aim, Target};
use super::assessment::Assessment;
use crate::math::extremes;
use crate::study::model::{Fitted, Readings};

/// The rule for one set of actions. What counts depends on what the best of them achieve.
pub struct Order<'a> {
    fitted: &'a Fitted<'a>,
    aim: &'a Aim,
    /// The least pessimistic fragility, and up to which others count as equal to it.
    safest: f64,
    safe_enough: f64,
    /// Whether the chance decides among actions that are not assured.
    goes_by_chance: bool,
}

/// The fields decide in turn, and the greater is the better.
#[derive(Debug, Default, PartialEq, PartialOrd)]
struct Standing {
    is_assured: bool,
    safety: f64,
    chance: f64,
    goals_met: usize,
    goals_assured: usize,
    nearness: f64,
    preference: f64,
}

impl<'a> Order<'a> {
    pub fn new(fitted: &'a Fitted, aim: &'a Aim, actions: &[Assessment]) -> Self {
        let fragilities = actions.iter().map(|found| found.fragility);
        let safest = fragilities.min_by(|a, b| a.pessimistic.total_cmp(&b.pessimistic));
        let safest = safest.filter(|safest| aim.weighs_fragility && safest.pessimistic.is_finite());
        let meets_all = |found: &Assessment| aim.required.iter().all(|target| found.is_expected_to_meet(*target));
        Self {
            fitted,
            aim,
            safest: safest.map_or(f64::NEG_INFINITY, |safest| safest.pessimistic),
            safe_enough: safest.map_or(0.0, Readings::within_a_deviation),
            // With one reward there is nothing to trade, so the best expectation is the nearest to the goal.
            goes_by_chance: !fitted.study.has_one_reward() && actions.iter().any(meets_all),
        }
    }

    /// The better comes first.
    pub fn compare(&self, a: &Assessment, b: &Assessment) -> Ordering {
        self.standing(b).partial_cmp(&self.standing(a)).unwrap_or(Ordering::Equal)
    }

    /// The best first, and those that tie in the order of their coordinates.
    pub fn sort(&self, actions: &mut Vec<Assessment>) {
        let mut standings: Vec<_> = actions.drain(..).map(|found| (self.standing(&found), found)).collect();
        standings.sort_by(|(a, first), (b, second)| {
            let by_standing = b.partial_cmp(a).unwrap_or(Ordering::Equal);
            by_standing.then(first.action.partial_cmp(&second.action).unwrap_or(Ordering::Equal))
        });
        actions.extend(standings.into_iter().map(|(_, found)| found));
    }

    /// Whether an action with these figures would take the lead, or set a new mark for safety.
    pub fn would_matter(&self, challenger: &Assessment, leader: &Assessment) -> bool {
        self.compare(challenger, leader).is_lt() || challenger.fragility.pessimistic < self.safest
    }

    pub fn is_safest(&self, found: &Assessment) -> bool {
        found.fragility.pessimistic == self.safest
    }

    fn standing(&self, found: &Assessment) -> Standing {
        let margin = |target: &Target| {
            self.fitted.outcomes[target.goal].margin(target.bound, found.estimates[target.goal].expected)
        };
        let is_assured = |target: &Target| found.is_assured_of(self.fitted, *target);
        let preferred = |target: &Target| {
            self.fitted.outcomes[target.goal].margin(target.bound, found.estimates[target.goal].unbounded)
        };
        let (preference, _) = extremes(self.aim.preferred.iter().map(preferred));
        if self.aim.required.iter().all(is_assured) {
            let safety =
                if self.aim.weighs_fragility { -found.fragility.pessimistic.max(self.safe_enough) } else { 0.0 };
            return Standing { is_assured: true, safety, preference, ..Standing::default() };
        }
        let chance_of = |bounds: &[Target]| {
            let chances = bounds.iter().map(|target| found.against(self.fitted, *target).chance);
            chances.reduce(|a, b| (a + b - 1.0).max(0.0)).unwrap_or(1.0)
        };
        Standing {
            chance: if self.goes_by_chance { self.aim.goals().map(chance_of).product() } else { 0.0 },
            goals_met: self
                .aim
                .goals()
                .filter(|bounds| bounds.iter().all(|target| found.is_expected_to_meet(*target)))
                .count(),
            goals_assured: self.aim.goals().filter(|bounds| bounds.iter().all(is_assured)).count(),
            nearness: self.aim.required.iter().map(|target| margin(target).min(0.0)).sum(),
            preference,
            ..Standing::default()
        }
    }
}
