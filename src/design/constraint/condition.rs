//! A constraint as it was written, with every part of a known type.

use std::cmp::Ordering;
use std::sync::Arc;

use super::engine::Fragment;
use crate::math::region::compare;

#[derive(Clone)]
pub enum Number {
    Constant(f64),
    Column(usize),
    Sum(Arc<[Self; 2]>),
    Product(Arc<[Self; 2]>),
    Quotient(Arc<[Self; 2]>),
    If(Arc<Condition>, Arc<[Self; 2]>),
    /// How many of these hold.
    Count(Arc<[Condition]>),
    Other(Arc<Fragment>),
}

#[derive(Clone)]
pub enum Condition {
    /// The orders of the two sides that it accepts. A column of names is compared by their indices.
    Compare(Arc<[Number; 2]>, &'static [Ordering]),
    Not(Arc<Self>),
    All(Arc<[Self]>),
    Any(Arc<[Self]>),
    /// If the first, the second, and otherwise the third.
    If(Arc<[Self; 3]>),
    Other(Arc<Fragment>),
}

impl Number {
    pub fn negated(self) -> Self {
        Self::Product(Arc::new([Self::Constant(-1.0), self]))
    }

    pub fn against(self, other: Self, accepted: &'static [Ordering]) -> Condition {
        Condition::Compare(Arc::new([self, other]), accepted)
    }

    /// Its value, and the size of the terms behind that, by which its rounding is judged.
    pub fn at(&self, point: &[f64]) -> Option<(f64, f64)> {
        let plain = |value: f64| (value, value.abs());
        let both = |pair: &[Self; 2]| Some((pair[0].at(point)?, pair[1].at(point)?));
        match self {
            Self::Constant(value) => Some(plain(*value)),
            Self::Column(axis) => Some(plain(point[*axis])),
            Self::Sum(pair) => both(pair).map(|(a, b)| (a.0 + b.0, a.1 + b.1)),
            Self::Product(pair) => both(pair).map(|(a, b)| (a.0 * b.0, a.1 * b.1)),
            Self::Quotient(pair) => both(pair).map(|(a, b)| (a.0 / b.0, a.1 / b.0.abs())),
            Self::If(condition, pair) => pair[usize::from(!condition.at(point)?)].at(point),
            Self::Count(parts) => {
                parts.iter().map(|part| part.at(point).map(f64::from)).sum::<Option<f64>>().map(plain)
            }
            Self::Other(fragment) => {
                let value = fragment.at(point).ok()?;
                value.as_float().or(value.as_int().map(|whole| whole as f64)).ok().map(plain)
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

    /// None where it cannot be evaluated.
    pub fn at(&self, point: &[f64]) -> Option<bool> {
        let first_that_is = |parts: &[Self], decisive: bool| {
            parts.iter().map(|part| part.at(point)).find(|found| *found != Some(!decisive)).unwrap_or(Some(!decisive))
        };
        match self {
            Self::Compare(sides, accepted) => {
                let ((left, left_size), (right, right_size)) = (sides[0].at(point)?, sides[1].at(point)?);
                Some(compare(left - right, left_size + right_size).is_some_and(|order| accepted.contains(&order)))
            }
            Self::Not(inner) => inner.at(point).map(|holds| !holds),
            Self::All(parts) => first_that_is(parts, false),
            Self::Any(parts) => first_that_is(parts, true),
            Self::If(parts) => parts[if parts[0].at(point)? { 1 } else { 2 }].at(point),
            Self::Other(fragment) => fragment.at(point).ok()?.as_bool().ok(),
        }
    }
}
