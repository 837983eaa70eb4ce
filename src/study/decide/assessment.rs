//! One action against all goals.

use super::aim::Target;
use crate::engine::{FragilitySolver, Value};
use crate::error::Result;
use crate::study::model::{AgainstBound, Estimate, Fitted, Outcome, Readings};

#[derive(Debug, Clone)]
pub struct Assessment {
    pub action: Vec<f64>,
    /// By goal.
    pub estimates: Vec<Estimate>,
    /// That it meets all goals, if their errors are independent.
    pub chance: f64,
    /// The greatest of the goals'. Where there are several, each is taken in the spread of its results.
    pub fragility: Readings,
    /// Of the goals with a bound, the most fragile, and then the least likely to be met.
    pub weakest: Option<usize>,
}

impl Assessment {
    pub fn new(fitted: &Fitted, action: &[f64]) -> Result<Self> {
        Self::by(fitted, action, |outcome, solver| outcome.estimate(action, &fitted.reference(), solver))
    }

    /// No worse in any figure than the true one, and far cheaper.
    pub fn at_best(fitted: &Fitted, action: &[f64]) -> Result<Self> {
        Self::by(fitted, action, |outcome, solver| outcome.estimate_at_best(action, &fitted.reference(), solver))
    }

    fn by(
        fitted: &Fitted,
        action: &[f64],
        estimate: impl Fn(&Outcome, &mut dyn FragilitySolver) -> Result<Estimate>,
    ) -> Result<Self> {
        crate::stop::check()?;
        let (outcomes, mut solver) = (&fitted.outcomes, fitted.registry.create_solver(&Value::Null)?);
        let estimates = outcomes.iter().map(|outcome| estimate(outcome, &mut *solver)).collect::<Result<Vec<_>>>()?;
        let unit = |goal: usize| if outcomes.len() > 1 { outcomes[goal].spread } else { 1.0 };
        let bounded = || (0..outcomes.len()).filter(|&goal| !estimates[goal].bounds.is_empty());
        let weakness = |goal: usize| {
            let (estimate, bounds) = (&estimates[goal], &outcomes[goal].goal.bounds);
            let shortfall =
                bounds.iter().map(|bound| -bound.margin(estimate.expected)).fold(f64::NEG_INFINITY, f64::max);
            [estimate.fragility().pessimistic / unit(goal), -estimate.chance(), shortfall / unit(goal)]
        };
        Ok(Self {
            action: action.to_vec(),
            chance: estimates.iter().map(Estimate::chance).product(),
            fragility: bounded()
                .fold(Readings::all(0.0), |greatest, goal| greatest.max(estimates[goal].fragility(), unit(goal))),
            weakest: bounded().reduce(|weakest, goal| if weakness(goal) > weakness(weakest) { goal } else { weakest }),
            estimates,
        })
    }

    pub(super) fn against(&self, fitted: &Fitted, target: Target) -> &AgainstBound {
        let is_second = fitted.study.goals[target.goal].bounds[0] != target.bound;
        &self.estimates[target.goal].bounds[usize::from(is_second)]
    }

    pub(super) fn is_expected_to_meet(&self, target: Target) -> bool {
        target.bound.is_met_by(self.estimates[target.goal].expected)
    }

    /// Whether some of its interval meets the bound.
    pub(super) fn could_meet(&self, target: Target) -> bool {
        self.estimates[target.goal].interval.iter().any(|end| target.bound.is_met_by(*end))
    }
}
