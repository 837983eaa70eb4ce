//! Boolean formulas over linear constraints (atoms).

use std::cmp::Ordering;
use std::sync::Arc;

use crate::math::dimension::{Dimension, Rule};

/// Two sides count as equal if they differ by at most this fraction of the total magnitude of their terms.
const ROUNDING: f64 = 1e-11;

/// Compares a difference with 0, allowing for rounding error. `size` is the total magnitude of its terms.
pub fn compare(difference: f64, size: f64) -> Option<Ordering> {
    if size.is_finite() && difference.abs() <= ROUNDING * size {
        Some(Ordering::Equal)
    } else {
        difference.partial_cmp(&0.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Relation {
    Below,
    AtMost,
    Equal,
}

/// A linear constraint: a weighted sum of parameters is `<`, `≤` or `=` a limit.
#[derive(Debug, Clone)]
pub struct Atom {
    /// Each parameter's index, with its non-zero coefficient.
    pub terms: Vec<(usize, f64)>,
    pub relation: Relation,
    pub limit: f64,
}

impl Atom {
    pub fn holds(&self, point: &[f64]) -> bool {
        let size =
            self.limit.abs() + self.terms.iter().map(|&(axis, weight)| (weight * point[axis]).abs()).sum::<f64>();
        compare(self.excess(point), size).is_some_and(|order| match self.relation {
            Relation::Below => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
        })
    }

    fn excess(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|&(axis, weight)| weight * point[axis]).sum::<f64>() - self.limit
    }
}

#[derive(Debug, Clone)]
pub enum Formula {
    Atom(Arc<Atom>),
    /// A nonlinear constraint, which can only be tested point by point.
    Test(Rule),
    /// At least this many of the parts hold: all of them for "and", and one for "or".
    AtLeast(usize, Vec<Formula>),
}

impl Default for Formula {
    fn default() -> Self {
        Self::constant(true)
    }
}

impl Formula {
    pub fn constant(holds: bool) -> Self {
        Self::AtLeast(usize::from(!holds), Vec::new())
    }

    pub fn atom(terms: Vec<(usize, f64)>, relation: Relation, limit: f64) -> Self {
        Self::Atom(Arc::new(Atom { terms, relation, limit }))
    }

    pub fn fixing(axis: usize, x: f64) -> Self {
        Self::atom(vec![(axis, 1.0)], Relation::Equal, x)
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let flattened = |part| match part {
            Self::AtLeast(count, inner) if count == inner.len() => inner,
            other => vec![other],
        };
        let parts: Vec<Self> = parts.into_iter().flat_map(flattened).collect();
        Self::at_least(parts.len(), parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let flattened = |part| match part {
            Self::AtLeast(1, inner) => inner,
            other => vec![other],
        };
        Self::at_least(1, parts.into_iter().flat_map(flattened).collect())
    }

    /// At least `count` of the parts hold. Constant parts are folded away.
    pub fn at_least(count: usize, mut parts: Vec<Self>) -> Self {
        let count = count.saturating_sub(parts.iter().filter(|part| part.as_constant() == Some(true)).count());
        parts.retain(|part| part.as_constant().is_none());
        match parts.len() {
            length if count == 0 || count > length => Self::constant(count == 0),
            1 => parts.remove(0),
            _ => Self::AtLeast(count, parts),
        }
    }

    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Self::AtLeast(count, parts) if parts.is_empty() => Some(*count == 0),
            _ => None,
        }
    }

    pub fn holds(&self, point: &[f64]) -> bool {
        match self {
            Self::Atom(atom) => atom.holds(point),
            Self::Test(rule) => rule.holds(point),
            Self::AtLeast(count, parts) => parts.iter().filter(|part| part.holds(point)).take(*count).count() == *count,
        }
    }

    /// The approximate distance a point must move to satisfy the formula, in parameter ranges. A change of level is 1.
    pub fn distance(&self, parameters: &[Dimension], point: &[f64]) -> f64 {
        match self {
            _ if self.holds(point) => 0.0,
            Self::Atom(atom) if parameters[atom.terms[0].0].levels.is_some() => 1.0,
            Self::Atom(atom) => {
                let slope =
                    |&(axis, weight): &(usize, f64)| (weight * (parameters[axis].high - parameters[axis].low)).powi(2);
                (atom.excess(point).abs() / atom.terms.iter().map(slope).sum::<f64>().sqrt()).max(f64::MIN_POSITIVE)
            }
            Self::Test(_) => f64::INFINITY,
            Self::AtLeast(count, parts) => {
                let mut distances: Vec<f64> = parts.iter().map(|part| part.distance(parameters, point)).collect();
                distances.sort_by(f64::total_cmp);
                distances.iter().take(*count).sum()
            }
        }
    }

    /// Whether it always requires an equation of several parameters.
    pub fn has_equality(&self) -> bool {
        match self {
            Self::Atom(atom) => atom.relation == Relation::Equal && atom.terms.len() > 1,
            Self::AtLeast(count, parts) => *count == parts.len() && parts.iter().any(Self::has_equality),
            Self::Test(_) => false,
        }
    }

    pub fn has_nonlinear_parts(&self) -> bool {
        match self {
            Self::Atom(_) => false,
            Self::Test(_) => true,
            Self::AtLeast(_, parts) => parts.iter().any(Self::has_nonlinear_parts),
        }
    }

    /// The subformulas that are optional: the parts of every disjunction, recursively.
    pub fn alternatives(&self) -> Vec<&Self> {
        let Self::AtLeast(count, parts) = self else { return Vec::new() };
        let optional = if *count < parts.len() { &parts[..] } else { &[] };
        optional.iter().chain(parts.iter().flat_map(Self::alternatives)).collect()
    }
}
