//! All goals' models at once, read with one degree of optimism.

use std::borrow::Cow;

use super::advice::Advice;
use super::propose::rounded;
use crate::engine::{FragilitySolver, Question};
use crate::error::Result;
use crate::math::gp::{Grid, Weighting};
use crate::math::matrix::{Matrix, Vector};
use crate::math::space::Point;
use crate::math::{compass, extremes};

/// Among equally fragile actions, the margin decides.
const TIE_BREAK: f64 = 1e-3;

/// One action's modelled values by context, for each side.
pub type Values<'a> = &'a [&'a [f64]];

pub struct Lens<'a> {
    sides: &'a [Advice<'a>],
    models: Vec<(Cow<'a, Grid>, Weighting)>,
    /// Deviations of each expectation, towards meeting its goal.
    width: f64,
    listed: Vec<Matrix>,
    spreads: Vec<f64>,
}

/// The unit in which goals are compared: the deviation of a goal's results, in the given form.
pub fn spread(side: &Advice, form: impl Fn(f64) -> f64) -> f64 {
    let values: Vec<f64> = side.sheet.complete().map(|trial| form(trial.value)).collect();
    let (low, high) = extremes(values.iter().copied());
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    // Flat results have none, so their distance from the goal stands in.
    let gap = (form(side.study.goal.modelled_tau()) - low).abs();
    match () {
        () if low < high => (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt(),
        () if gap.is_normal() => gap,
        () => 1.0,
    }
}

impl<'a> Lens<'a> {
    /// It takes account of the trials that the sides' learners hold as pending.
    pub fn new(sides: &'a [Advice<'a>], width: f64) -> Self {
        let (mut models, mut listed) = (Vec::new(), Vec::new());
        for side in sides {
            let posterior = side.learner.fantasised(side.reference().weights());
            let weighting = Weighting::new(&posterior.process, side.reference().weights());
            let values = posterior.joint_bound(&weighting, width);
            models.push((posterior, weighting));
            listed.push(values);
        }
        Self { sides, models, width, listed, spreads: sides.iter().map(|side| spread(side, |value| value)).collect() }
    }

    /// Reads the same models with another width. The values move in proportion, so neither width may be 0.
    pub fn set_width(&mut self, width: f64) {
        for (values, (posterior, _)) in self.listed.iter_mut().zip(&self.models) {
            for action in 0..values.rows() {
                for (value, mean) in values.row_mut(action).iter_mut().zip(posterior.mean.row(action)) {
                    *value = mean + width / self.width * (*value - mean);
                }
            }
        }
        self.width = width;
    }

    /// The least by which the sides of the `counted` goals are met, in spreads.
    pub fn margin(&self, values: Values, counted: impl Fn(&str) -> bool) -> f64 {
        let margin = |index: usize| {
            let (side, goal) = (&self.sides[index], &self.sides[index].study.goal);
            // A mean of results is not the mean of their logarithms.
            let rewards: Vec<f64> = values[index].iter().map(|value| goal.reward(*value)).collect();
            (goal.modelled(side.reference().expectation(&rewards)) - goal.modelled_tau()) / self.spreads[index]
        };
        extremes((0..self.sides.len()).filter(|&index| counted(&self.sides[index].study.goal.column)).map(margin)).0
    }

    /// Below 0 it is the margin of an action that misses a goal. Above, it rises as the greatest fragility falls.
    pub fn merit(&self, values: Values, solver: &mut dyn FragilitySolver) -> Result<f64> {
        let margin = self.margin(values, |_| true);
        if margin < 0.0 {
            return Ok(margin);
        }
        let mut greatest = 0.0_f64;
        for ((side, values), spread) in self.sides.iter().zip(values).zip(&self.spreads) {
            let question = Question::Fragility { tau: side.study.goal.modelled_tau() };
            greatest = greatest.max(question.answer(solver, &side.reference(), values)?.solution.value / spread);
        }
        Ok(1.0 / (1.0 + greatest) + TIE_BREAK * margin / (1.0 + margin))
    }

    /// Up to `count` open actions of the greatest score, the best first, each with its score. In a box the first is refined.
    pub fn leaders(
        &self,
        count: usize,
        is_taken: impl Fn(&[f64]) -> bool,
        mut score: impl FnMut(Values) -> Result<f64>,
    ) -> Result<Vec<(Vec<f64>, f64)>> {
        let (study, actions) = (self.sides[0].study, &self.sides[0].study.model().actions);
        let is_open =
            |action: Point| !is_taken(action.coordinates) && self.sides.iter().all(|side| side.learner.allows(action));
        let mut scored = Vec::new();
        for index in (0..actions.count()).filter(|&index| is_open(actions.point(index))) {
            let values: Vec<&[f64]> = self.listed.iter().map(|values| values.row(index)).collect();
            scored.push((actions.point(index).coordinates.to_vec(), score(&values)?));
        }
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        scored.truncate(count);
        if let Some((start, _)) = scored.first().filter(|_| actions.is_continuous()) {
            let mut score_at = |action: &[f64]| match is_open(Point::unlisted(action)) {
                true => score(&self.values_at(action).iter().map(|values| &values[..]).collect::<Vec<_>>()),
                false => Ok(f64::NEG_INFINITY),
            };
            let refined = compass::descend(actions, start, &mut |action| Ok(-score_at(action)?))?;
            let found = score_at(&refined)?;
            scored[0] = (refined, found);
        }
        Ok(scored.into_iter().map(|(action, score)| (rounded(study, &action), score)).collect())
    }

    fn values_at(&self, action: &[f64]) -> Vec<Vector> {
        let values = |(posterior, weighting): &(Cow<Grid>, Weighting)| {
            let mut values = Vector::zeros(posterior.contexts().count());
            posterior.process.joint_bound_at(weighting, self.width, action, &mut values);
            values
        };
        self.models.iter().map(values).collect()
    }
}
