//! Finds the best action by a policy's own criterion, on a list or in a box.

use super::{Action, Choice, Solution, View};
use crate::error::{Result, ensure};
use crate::math::dimension::Dimension;
use crate::math::gp::Slice;
use crate::math::matrix::Vector;
use crate::math::minimise::{Objective, Search};
use crate::math::{compass, first_greatest, projected};

/// A search gets this many evaluations, and this many more for each dimension. It need not converge,
/// because the next round goes on from where it ended.
const LEAST_EVALUATIONS: usize = 6;
const EVALUATIONS_PER_DIMENSION: usize = 3;
/// Within constraints, steps that fail take more.
const CONSTRAINED_EVALUATIONS: usize = 20;
/// The share of those evaluations that a search gets if it only follows up the last round's.
const ROUTINE_EFFORT: f64 = 0.3;
/// A search ends once a step gains less than this share of what the first gained.
const TOLERANCE: f64 = 1e-3;
/// The step of a finite difference, as a share of the box: far above the posterior's rounding.
pub const DIFFERENCE: f64 = 1e-5;

impl View<'_> {
    /// The open action whose [values](View::values) get the greatest `score`. In a box, it then
    /// [climbs](Self::climb) from the best listed action.
    pub fn maximise(&self, mut score: impl FnMut(&[f64]) -> Result<f64>) -> Result<Choice> {
        let open: Vec<usize> = (0..self.actions.count()).filter(|&action| self.is_open(action)).collect();
        let scores = open.iter().map(|&action| checked(score(self.values.row(action))?)).collect::<Result<Vec<_>>>()?;
        let best = first_greatest(&scores);
        let (mut slice, mut values) = (Slice::default(), Vector::default());
        self.climb(Choice::new(open[best], scores[best]), |action| {
            self.belief.values_at(action, &mut slice, &mut values);
            score(&values)
        })
    }

    /// With listed actions, returns `choice`. In a box, looks for a point of greater `score`, from
    /// `choice` and from the last action tried, by finite differences.
    pub fn climb(&self, mut choice: Choice, mut score: impl FnMut(&[f64]) -> Result<f64>) -> Result<Choice> {
        if !self.actions.is_continuous() {
            return Ok(choice);
        }
        let first = choice.point(self.actions)?.coordinates.to_vec();
        let last = self.history.iter().next_back().map(|trial| trial.x.to_vec()).filter(|last| *last != first);
        self.descend([Some(first), last], 1.0, Gradients::ByDifferences, &mut |action, gradient| {
            let here = checked(score(action)?)?;
            if here > choice.score {
                (choice.action, choice.score) = (Action::Free(action.to_vec()), here);
            }
            for (axis, dimension) in
                self.actions.dimensions().iter().enumerate().take(if here.is_finite() { gradient.len() } else { 0 })
            {
                let ([low, high], warped) = (dimension.warped_bounds(), dimension.scale.warp(action[axis]));
                let step = (DIFFERENCE * (high - low)).copysign(0.5 * (low + high) - warped);
                let mut beside = action.to_vec();
                beside[axis] = dimension.unwarp(warped + step);
                let slope = (checked(score(&beside)?)? - here) / step;
                gradient[axis] = if slope.is_finite() { -slope } else { 0.0 };
            }
            Ok(-here)
        })?;
        Ok(choice)
    }

    /// Lowers a cost from each start, keeping away from where evaluations fail. The search, and the
    /// gradient, are on each dimension's own scale. An empty gradient asks for none.
    fn descend(
        &self,
        starts: [Option<Vec<f64>>; 2],
        effort: f64,
        gradients: Gradients,
        cost: &mut Objective,
    ) -> Result<()> {
        if !self.actions.is_plain() {
            return starts.iter().flatten().try_for_each(|start| self.descend_within(start, gradients, cost));
        }
        let axes = self.actions.dimensions();
        let bounds: Vec<[f64; 2]> = axes.iter().map(Dimension::warped_bounds).collect();
        // Half the way to the next listed action.
        let step = 0.5 * libm::pow(self.actions.count() as f64, -1.0 / bounds.len() as f64);
        let budget = LEAST_EVALUATIONS + EVALUATIONS_PER_DIMENSION * bounds.len();
        let search =
            Search { bounds: &bounds, step, budget: (effort * budget as f64).ceil() as usize, tolerance: TOLERANCE };
        for start in starts.into_iter().flatten() {
            let start: Vec<f64> = axes.iter().zip(start).map(|(axis, x)| axis.scale.warp(x)).collect();
            search.descend(&start, &mut |warped, gradient| {
                let action: Vec<f64> = axes.iter().zip(warped).map(|(axis, warped)| axis.unwarp(*warped)).collect();
                if self.allows(&action) { cost(&action, gradient) } else { Ok(f64::INFINITY) }
            })?;
        }
        Ok(())
    }

    /// In a box with names, steps or constraints.
    fn descend_within(&self, start: &[f64], gradients: Gradients, cost: &mut Objective) -> Result<()> {
        let actions = self.actions;
        let mut cost = |action: &[f64], gradient: &mut [f64]| {
            if self.allows(action) { cost(action, gradient) } else { Ok(f64::INFINITY) }
        };
        // A difference would step out of the region, and a test shows no way along its edge.
        if gradients == Gradients::ByDifferences || actions.region().has_tests() {
            return compass::descend(actions, start, |_| true, &mut |action| cost(action, &mut [])).map(drop);
        }
        let budget = CONSTRAINED_EVALUATIONS + EVALUATIONS_PER_DIMENSION * actions.dimensions().len();
        let slid = projected::descend(actions, start, budget, &mut cost)?;
        let stepped =
            compass::descend(actions, &slid, |axis| axis.steps.is_some(), &mut |action| cost(action, &mut []))?;
        if stepped != slid {
            projected::descend(actions, &stepped, budget, &mut cost)?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Gradients {
    Exact,
    ByDifferences,
}

fn checked(score: f64) -> Result<f64> {
    ensure!(!score.is_nan(), "the score of an action is NaN; give a number, or minus infinity to rule it out");
    Ok(score)
}

/// Improves a choice within a box, for a criterion that knows its own gradient. That is faster than
/// [`View::maximise`]. Keep one for the whole run: it also starts from its last result.
///
/// A criterion scores one action's values, and writes how much raising each would improve the score.
/// For a worst case that is the witness, by the envelope theorem. An infinite score rules an action out.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Refiner {
    previous: Option<Vec<f64>>,
    slice: Slice,
    values: Vector,
}

impl Refiner {
    /// Looks for a greater score than that of `choice`. With listed actions, returns `choice`.
    pub fn raise(
        &mut self,
        view: &View,
        choice: Choice,
        criterion: impl FnMut(&[f64], &mut [f64]) -> Result<Solution>,
    ) -> Result<Choice> {
        self.refine(view, choice, |score| -score, criterion)
    }

    /// Looks for a lower score than that of `choice`. With listed actions, returns `choice`.
    pub fn lower(
        &mut self,
        view: &View,
        choice: Choice,
        criterion: impl FnMut(&[f64], &mut [f64]) -> Result<Solution>,
    ) -> Result<Choice> {
        self.refine(view, choice, |score| score, criterion)
    }

    fn refine(
        &mut self,
        view: &View,
        mut choice: Choice,
        cost_of: fn(f64) -> f64,
        mut criterion: impl FnMut(&[f64], &mut [f64]) -> Result<Solution>,
    ) -> Result<Choice> {
        if !view.actions.is_continuous() {
            return Ok(choice);
        }
        let first = choice.point(view.actions)?.coordinates.to_vec();
        let (mut weights, seed_cost) = (vec![0.0; view.contexts.count()], cost_of(choice.score));
        let mut cost = |action: &[f64], gradient: &mut [f64]| {
            view.belief.values_at(action, &mut self.slice, &mut self.values);
            let found = criterion(&self.values, &mut weights)?;
            if found.value.is_finite() && !gradient.is_empty() {
                view.belief.add_gradient(action, &self.slice, &weights, gradient);
                gradient.iter_mut().for_each(|slope| *slope = -*slope);
            }
            if cost_of(found.value) < cost_of(choice.score) {
                (choice.action, choice.score, choice.status) =
                    (Action::Free(action.to_vec()), found.value, found.status);
            }
            Ok(cost_of(found.value))
        };
        match self.previous.take() {
            // From round to round a model hardly moves, so a short search keeps up with it.
            Some(previous) if view.actions.is_plain() => {
                let is_better = view.allows(&previous) && cost(&previous, &mut [])? < seed_cost;
                // Every other round starts from the seed, whose own peak may be the higher.
                let start = if is_better && view.round % 2 == 1 { previous } else { first };
                view.descend([Some(start), None], ROUTINE_EFFORT, Gradients::Exact, &mut cost)?;
            }
            previous => {
                // The seeds are too sparse to lie near a peak that the trials have climbed already.
                let observed = view.history.iter().filter_map(|trial| Some((trial.observation?, trial.x)));
                let best_trial = || observed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, x)| x.to_vec());
                let is_inside = |x: &Vec<f64>| view.actions.spans(x) && view.actions.admits(x);
                view.descend(
                    [Some(first), previous.or_else(|| best_trial().filter(is_inside))],
                    1.0,
                    Gradients::Exact,
                    &mut cost,
                )?
            }
        }
        self.previous = Some(choice.point(view.actions)?.coordinates.to_vec());
        Ok(choice)
    }
}
