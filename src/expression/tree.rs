//! The typed expression tree of a constraint or a formula.

use std::cmp::Ordering;
use std::sync::Arc;

use super::engine::Fragment;
use crate::math::region::compare;

#[derive(Clone)]
pub enum Number {
    Constant(f64),
    Parameter(usize),
    Sum(Arc<[Self; 2]>),
    Product(Arc<[Self; 2]>),
    Quotient(Arc<[Self; 2]>),
    /// A common function, which Rhai would evaluate far more slowly. It may ignore its second argument.
    Call(fn(f64, f64) -> f64, Arc<[Self; 2]>),
    If(Arc<Condition>, Arc<[Self; 2]>),
    /// The number of these conditions that hold.
    Count(Arc<[Condition]>),
    Other(Arc<Fragment>),
}

#[derive(Clone)]
pub enum Condition {
    /// Two sides, and the orderings that satisfy the comparison. Categorical levels are compared by index.
    Compare(Arc<[Number; 2]>, &'static [Ordering]),
    Not(Arc<Self>),
    All(Arc<[Self]>),
    Any(Arc<[Self]>),
    /// `[condition, then, else]`.
    If(Arc<[Self; 3]>),
    Other(Arc<Fragment>),
}

impl Number {
    pub fn negated(self) -> Self {
        Self::Product(Arc::new([Self::Constant(-1.0), self]))
    }

    pub fn compared_with(self, other: Self, accepted: &'static [Ordering]) -> Condition {
        Condition::Compare(Arc::new([self, other]), accepted)
    }

    /// The value at a point, and the total magnitude of its terms, which scales the rounding tolerance.
    pub fn at(&self, point: &[f64]) -> Option<(f64, f64)> {
        let with_size = |value: f64| (value, value.abs());
        let both = |pair: &[Self; 2]| Some((pair[0].at(point)?, pair[1].at(point)?));
        match self {
            Self::Constant(value) => Some(with_size(*value)),
            Self::Parameter(axis) => Some(with_size(point[*axis])),
            Self::Sum(pair) => both(pair).map(|(a, b)| (a.0 + b.0, a.1 + b.1)),
            Self::Product(pair) => both(pair).map(|(a, b)| (a.0 * b.0, a.1 * b.1)),
            Self::Quotient(pair) => both(pair).map(|(a, b)| (a.0 / b.0, a.1 / b.0.abs())),
            Self::Call(function, pair) => both(pair).map(|(a, b)| {
                // Rounding must not take `sqrt(1 - a - b)` out of its domain where a + b is 1.
                with_size(function(if compare(a.0, a.1) == Some(Ordering::Equal) { 0.0 } else { a.0 }, b.0))
            }),
            Self::If(condition, pair) => pair[usize::from(!condition.at(point)?)].at(point),
            Self::Count(parts) => {
                parts.iter().map(|part| part.at(point).map(f64::from)).sum::<Option<f64>>().map(with_size)
            }
            Self::Other(fragment) => {
                let value = fragment.at(point).ok()?;
                value.as_float().or(value.as_int().map(|integer| integer as f64)).ok().map(with_size)
            }
        }
    }
}

impl Condition {
    pub fn constant(holds: bool) -> Self {
        if holds { Self::All(Arc::new([])) } else { Self::Any(Arc::new([])) }
    }

    pub fn negated(self) -> Self {
        Self::Not(Arc::new(self))
    }

    /// Whether the condition holds at a point, or None if it cannot be evaluated there.
    pub fn at(&self, point: &[f64]) -> Option<bool> {
        // Kleene's logic: a part that is undefined does not matter if another part decides.
        let short_circuit = |parts: &[Self], decisive: bool| {
            let mut found = Some(!decisive);
            for part in parts {
                match part.at(point) {
                    Some(holds) if holds == decisive => return Some(decisive),
                    Some(_) => {}
                    None => found = None,
                }
            }
            found
        };
        match self {
            Self::Compare(sides, accepted) => {
                let ((left, left_size), (right, right_size)) = (sides[0].at(point)?, sides[1].at(point)?);
                // Two equal infinities have no difference.
                let difference = if left == right { 0.0 } else { left - right };
                compare(difference, left_size + right_size).map(|order| accepted.contains(&order))
            }
            Self::Not(inner) => inner.at(point).map(|holds| !holds),
            Self::All(parts) => short_circuit(parts, false),
            Self::Any(parts) => short_circuit(parts, true),
            Self::If(parts) => parts[if parts[0].at(point)? { 1 } else { 2 }].at(point),
            Self::Other(fragment) => fragment.at(point).ok()?.as_bool().ok(),
        }
    }
}
