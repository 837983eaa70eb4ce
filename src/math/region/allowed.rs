//! The feasible region, and the repair of infeasible points.

use std::sync::Arc;

use super::branch::Branch;
use super::formula::{Formula, Relation};
use super::search::Node;
use crate::math::dimension::{Dimension, Rule, to_decimal_place};
use crate::math::random::{Random, Stream};

/// The node budget for repairing one point. A path through the search tree needs a node per parameter and alternative.
pub(super) const NODES_TO_REPAIR: usize = 600;

#[derive(Debug, Clone, Default)]
pub struct Region {
    /// The parameters, widened to include their inactive coordinate.
    pub(super) parameters: Arc<[Dimension]>,
    pub(super) formula: Formula,
    /// The constraints as the user wrote them. These, and not `formula`, decide whether a point is feasible.
    rules: Vec<Rule>,
}

impl Region {
    pub fn whole(parameters: &[Dimension]) -> Self {
        Self { parameters: parameters.iter().map(Dimension::with_off).collect(), ..Self::default() }
    }

    /// Adds a constraint. `formula` must be equivalent to `rule`, in a form that can be searched.
    pub fn narrowed(mut self, formula: Formula, rule: Rule) -> Self {
        self.formula = Formula::all([self.formula, formula]);
        self.rules.push(rule);
        self
    }

    pub fn fixing(self, axis: usize, x: f64) -> Self {
        self.narrowed(Formula::fixing(axis, x), Rule::new(move |point| point[axis] == x))
    }

    pub fn is_everything(&self) -> bool {
        self.rules.is_empty()
    }

    /// Whether some parameters are tied together, as those of a mixture are, which leaves the region no volume.
    pub fn has_equality(&self) -> bool {
        self.formula.has_equality()
    }

    /// Whether any constraint is nonlinear, so that its boundary can only be found by testing points.
    pub fn has_nonlinear_parts(&self) -> bool {
        self.formula.has_nonlinear_parts()
    }

    pub fn alternatives(&self) -> Vec<&Formula> {
        self.formula.alternatives()
    }

    pub fn holds(&self, point: &[f64]) -> bool {
        self.rules.iter().all(|rule| rule.holds(point))
    }

    /// Repairs a point: returns a nearby feasible point with the same `held` coordinates, if one is found.
    pub fn repair(&self, point: &[f64], held: &[usize]) -> Option<Vec<f64>> {
        self.repair_within(point, held, &mut { NODES_TO_REPAIR })
    }

    pub(super) fn repair_within(&self, point: &[f64], held: &[usize], budget: &mut usize) -> Option<Vec<f64>> {
        let snapped: Vec<f64> = self.parameters.iter().zip(point).map(|(parameter, x)| parameter.snap(*x)).collect();
        if self.holds(&snapped) {
            return Some(snapped);
        }
        self.root(&snapped, held)?.repair(point, budget).filter(|found| self.holds(found))
    }

    /// The only feasible value of parameter `axis` given the other coordinates, if it is unique. Any other NaN
    /// coordinate must be irrelevant to the constraints.
    pub fn implied(&self, point: &[f64], axis: usize) -> Option<f64> {
        let held: Vec<usize> = (0..point.len()).filter(|other| *other != axis).collect();
        let guess: Vec<f64> = point.iter().map(|x| if x.is_nan() { 0.0 } else { *x }).collect();
        let root = self.root(&guess, &held)?;
        let found = root.clone().repair(&guess, &mut { NODES_TO_REPAIR })?[axis];
        let past = |sign: f64| Formula::atom(vec![(axis, sign)], Relation::Below, sign * found);
        let (elsewhere, mut budget) = (Formula::any([past(1.0), past(-1.0)]), NODES_TO_REPAIR);
        // A branch that fails a nonlinear test at one point may pass it at another, so any branch rules out uniqueness.
        let other = root
            .require(&elsewhere)
            .and_then(|node| node.draw_branch(&mut Random::new(0, 0, Stream::Initial), &mut budget));
        (other.is_none() && budget > 0).then(|| to_decimal_place(found, 1e-13 * self.parameters[axis].span()))
    }

    pub(super) fn root(&self, point: &[f64], held: &[usize]) -> Option<Node<'_>> {
        let mut branch = Branch::whole(&self.parameters);
        held.iter().try_for_each(|&axis| branch.restrict(axis, point[axis], point[axis]))?;
        Node::new(branch).require(&self.formula)
    }
}
