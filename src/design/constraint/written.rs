//! One constraint, and its feasible region.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::collections::HashSet;

use super::linear::Lineariser;
use crate::error::Result;
use crate::expression::{self, Condition, Number};
use crate::math::dimension::{Dimension, Rule};
use crate::math::point_key;
use crate::math::region::{Formula, Region};
use crate::math::space::Space;

#[derive(Clone)]
pub struct Constraint {
    pub text: String,
    /// The indices of the parameters that it reads. Context parameters are numbered after the action's.
    pub reads: Vec<usize>,
    condition: Condition,
    /// The contexts in which it must hold: one for each distinct combination of the context parameters that it reads.
    contexts: Vec<Vec<f64>>,
}

impl Constraint {
    pub fn read(text: &str, actions: &[Dimension], contexts: Option<&Space>) -> Result<Self> {
        let parameters = [actions, contexts.map_or(&[], Space::dimensions)].concat();
        let (condition, reads) =
            expression::condition(text, &parameters).map_err(|error| error.within(quoted(text)))?;
        let of_contexts: Vec<usize> = reads.iter().filter_map(|axis| axis.checked_sub(actions.len())).collect();
        let mut seen = HashSet::new();
        let is_new = |context: &&[f64]| {
            seen.insert(point_key(&of_contexts.iter().map(|&axis| context[axis]).collect::<Vec<_>>()))
        };
        let contexts = match contexts.filter(|_| !of_contexts.is_empty()) {
            Some(contexts) => contexts.points().filter(is_new).map(<[f64]>::to_vec).collect(),
            None => vec![Vec::new()],
        };
        Ok(Self { text: text.to_owned(), reads, condition, contexts })
    }

    /// The constraint for a conditional parameter: within its range where `self` holds, and inactive elsewhere.
    pub fn activating(&self, axis: usize, parameter: &Dimension) -> Self {
        let compared_with =
            |limit: f64, accepted| Number::Parameter(axis).compared_with(Number::Constant(limit), accepted);
        let mut is_active =
            vec![compared_with(parameter.low, &[Greater, Equal]), compared_with(parameter.high, &[Less, Equal])];
        // The inactive coordinate may lie within the range of a list without being one of its values.
        let off = parameter.off();
        if (parameter.low..parameter.high).contains(&off)
            && parameter.steps.as_ref().is_some_and(|own| !own.contains(&off))
        {
            is_active.push(compared_with(off, &[Less, Greater]));
        }
        let is_active = Condition::All(is_active.into());
        let condition = Condition::If([self.condition.clone(), is_active, compared_with(off, &[Equal])].into());
        Self { condition, ..self.clone() }
    }

    pub fn quoted(&self) -> String {
        quoted(&self.text)
    }

    /// Whether the constraint must hold in more than one context.
    pub fn spans_contexts(&self) -> bool {
        self.contexts.len() > 1
    }

    /// The constraint as a predicate, which is false wherever the constraint cannot be evaluated.
    pub fn rule(&self) -> Rule {
        let Self { condition, contexts, .. } = self.clone();
        Rule::new(move |point| {
            let at = |context: &Vec<f64>| {
                if context.is_empty() { condition.at(point) } else { condition.at(&[point, context].concat()) }
            };
            contexts.iter().all(|context| at(context) == Some(true))
        })
    }

    pub fn formula(&self, actions: &[Dimension]) -> Formula {
        Formula::all(
            self.contexts.iter().map(|context| Lineariser::new(actions, context).formula(&self.condition, true)),
        )
    }

    pub fn narrow(&self, region: Region, actions: &[Dimension]) -> Region {
        region.narrowed(self.formula(actions), self.rule())
    }
}

fn quoted(text: &str) -> String {
    if text.contains('`') { format!("'{text}'") } else { format!("`{text}`") }
}
