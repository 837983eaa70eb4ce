//! From a condition to a formula of linear atoms. What is not linear by pieces stays a test.

use std::cell::Cell;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::BTreeMap;

use super::condition::{Condition, Number};
use crate::math::dimension::{Dimension, Rule};
use crate::math::region::{Atom, Formula, Relation};

/// Pieces multiply, so a number with more than these stays a test. So does all that is left after so many parts.
const MOST_PIECES: usize = 256;
const MOST_PARTS: usize = 200_000;

#[derive(Clone, Default)]
struct Linear {
    weights: BTreeMap<usize, f64>,
    constant: f64,
}

impl Linear {
    fn constant(constant: f64) -> Self {
        Self { constant, ..Self::default() }
    }

    fn as_constant(&self) -> Option<f64> {
        self.weights.is_empty().then_some(self.constant)
    }

    fn plus(&self, factor: f64, other: &Self) -> Option<Self> {
        let mut sum = self.clone();
        other.weights.iter().for_each(|(axis, weight)| *sum.weights.entry(*axis).or_default() += factor * weight);
        sum.weights.retain(|_, weight| *weight != 0.0);
        sum.constant += factor * other.constant;
        (sum.constant.is_finite() && sum.weights.values().all(|weight| weight.is_finite())).then_some(sum)
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let (factor, rest) =
            self.as_constant().map(|own| (own, other)).or(other.as_constant().map(|own| (own, self)))?;
        Self::default().plus(factor, rest)
    }
}

/// Each linear form, with where it holds.
type Pieces = Vec<(Formula, Linear)>;

pub struct Lineariser<'a> {
    /// Each with the coordinate of being off.
    columns: Vec<Dimension>,
    /// The coordinates that follow those of the columns.
    context: &'a [f64],
    parts: Cell<usize>,
}

impl<'a> Lineariser<'a> {
    pub fn new(columns: &[Dimension], context: &'a [f64]) -> Self {
        Self { columns: columns.iter().map(Dimension::with_off).collect(), context, parts: Cell::new(0) }
    }

    /// Where the condition comes out as `wanted`.
    pub fn formula(&self, condition: &Condition, wanted: bool) -> Formula {
        self.read(condition, wanted).unwrap_or_else(|| self.test(condition, wanted))
    }

    fn test(&self, condition: &Condition, wanted: bool) -> Formula {
        let (condition, context) = (condition.clone(), self.context.to_vec());
        Formula::Test(Rule::new(move |point| condition.at(&[point, &context].concat()) == Some(wanted)))
    }

    fn take_part(&self) -> Option<()> {
        (self.parts.replace(self.parts.get() + 1) < MOST_PARTS).then_some(())
    }

    fn read(&self, condition: &Condition, wanted: bool) -> Option<Formula> {
        self.take_part()?;
        let each = |parts: &[Condition]| parts.iter().map(|part| self.formula(part, wanted)).collect::<Vec<_>>();
        match condition {
            Condition::Not(inner) => Some(self.formula(inner, !wanted)),
            Condition::All(parts) if wanted => Some(Formula::all(each(parts))),
            Condition::Any(parts) if !wanted => Some(Formula::all(each(parts))),
            Condition::All(parts) | Condition::Any(parts) => Some(Formula::any(each(parts))),
            Condition::If(parts) => {
                let way = |holds, then| Formula::all([self.formula(&parts[0], holds), self.formula(then, wanted)]);
                Some(Formula::any([way(true, &parts[1]), way(false, &parts[2])]))
            }
            Condition::Compare(sides, accepted) => {
                let orders: Vec<Ordering> =
                    [Less, Equal, Greater].into_iter().filter(|order| accepted.contains(order) == wanted).collect();
                let undefined = || self.test(condition, wanted);
                (self.against_constant(&sides[0], &sides[1], &orders, &undefined))
                    .or_else(|| self.against_constant(&sides[1], &sides[0], &reversed(&orders), &undefined))
                    .or_else(|| self.by_pieces(&sides[0], &sides[1], &orders))
            }
            Condition::Other(_) => None,
        }
    }

    fn by_pieces(&self, left: &Number, right: &Number, orders: &[Ordering]) -> Option<Formula> {
        let differences = self.combined(left, right, |left, right| left.plus(-1.0, right))?;
        let piece =
            |(guard, difference): (Formula, Linear)| Formula::all([guard, self.against_zero(&difference, orders)]);
        Some(Formula::any(differences.into_iter().map(piece)))
    }

    /// The forms that are not linear themselves, but whose comparison with a constant is.
    fn against_constant(
        &self,
        number: &Number,
        limit: &Number,
        orders: &[Ordering],
        undefined: &dyn Fn() -> Formula,
    ) -> Option<Formula> {
        let limit = self.constant(limit)?;
        let zero = Number::Constant(0.0);
        match number {
            Number::Count(parts) => {
                let is_accepted =
                    |count: &usize| (*count as f64).partial_cmp(&limit).is_some_and(|order| orders.contains(&order));
                let counts: Vec<usize> = (0..=parts.len()).filter(is_accepted).collect();
                Some(Formula::any(
                    counts.chunk_by(|a, b| a + 1 == *b).map(|run| self.counted(parts, run[0], run[run.len() - 1])),
                ))
            }
            Number::Product(pair) if limit == 0.0 && orders.contains(&Less) == orders.contains(&Greater) => {
                let factors = pair.iter().map(|factor| {
                    self.against_constant(factor, &zero, orders, undefined)
                        .or_else(|| self.by_pieces(factor, &zero, orders))
                });
                let factors = factors.collect::<Option<Vec<_>>>()?;
                Some(if orders == [Equal] { Formula::any(factors) } else { Formula::all(factors) })
            }
            Number::Quotient(pair) => {
                let multiplied = Number::Product([Number::Constant(limit), pair[1].clone()].into());
                let way = |sign: Ordering, orders: &[Ordering]| {
                    Some(Formula::all([
                        self.by_pieces(&pair[1], &zero, &[sign])?,
                        self.by_pieces(&pair[0], &multiplied, orders)?,
                    ]))
                };
                let by_zero = Formula::all([self.by_pieces(&pair[1], &zero, &[Equal])?, undefined()]);
                Some(Formula::any([way(Greater, orders)?, way(Less, &reversed(orders))?, by_zero]))
            }
            _ => None,
        }
    }

    fn counted(&self, parts: &[Condition], least: usize, most: usize) -> Formula {
        let so_many =
            |count, wanted| Formula::at_least(count, parts.iter().map(|part| self.formula(part, wanted)).collect());
        Formula::all([so_many(least, true), so_many(parts.len() - most, false)])
    }

    fn constant(&self, number: &Number) -> Option<f64> {
        let [(_, only)] = &self.pieces(number)?[..] else { return None };
        only.as_constant()
    }

    fn pieces(&self, number: &Number) -> Option<Pieces> {
        self.take_part()?;
        let whole = |linear| Some(vec![(Formula::constant(true), linear)]);
        let mut pieces = match number {
            Number::Constant(constant) => whole(Linear::constant(*constant))?,
            Number::Column(axis) => whole(match self.fixed(*axis) {
                Some(constant) => Linear::constant(constant),
                None => Linear { weights: [(*axis, 1.0)].into(), constant: 0.0 },
            })?,
            Number::Sum(pair) => self.combined(&pair[0], &pair[1], |a, b| a.plus(1.0, b))?,
            Number::Product(pair) => self.combined(&pair[0], &pair[1], Linear::times)?,
            Number::Quotient(pair) => {
                self.combined(&pair[0], &pair[1], |a, b| a.times(&Linear::constant(1.0 / b.as_constant()?)))?
            }
            Number::If(condition, pair) => {
                let mut pieces = Vec::new();
                for (holds, then) in [true, false].into_iter().zip(pair.iter()) {
                    let guard = self.formula(condition, holds);
                    pieces.extend(
                        self.pieces(then)?
                            .into_iter()
                            .map(|(own, linear)| (Formula::all([guard.clone(), own]), linear)),
                    );
                }
                pieces
            }
            Number::Count(parts) => (0..=parts.len())
                .map(|count| (self.counted(parts, count, count), Linear::constant(count as f64)))
                .collect(),
            Number::Other(fragment) => {
                fragment.columns.iter().try_for_each(|(axis, _)| self.fixed(*axis).map(drop))?;
                let point: Vec<f64> =
                    self.columns.iter().map(|column| column.low).chain(self.context.iter().copied()).collect();
                whole(Linear::constant(number.at(&point)?.0))?
            }
        };
        pieces.retain(|(guard, _)| guard.as_constant() != Some(false));
        Some(pieces)
    }

    fn combined(&self, a: &Number, b: &Number, combine: impl Fn(&Linear, &Linear) -> Option<Linear>) -> Option<Pieces> {
        let (a, b) = (self.pieces(a)?, self.pieces(b)?);
        (a.len() * b.len() <= MOST_PIECES).then_some(())?;
        let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| Some((Formula::all([a.0.clone(), b.0.clone()]), combine(&a.1, &b.1)?))).collect()
    }

    fn fixed(&self, axis: usize) -> Option<f64> {
        match self.columns.get(axis) {
            Some(column) => (column.low == column.high).then_some(column.low),
            None => Some(self.context[axis - self.columns.len()]),
        }
    }

    fn against_zero(&self, linear: &Linear, orders: &[Ordering]) -> Formula {
        let atom = |sign: f64, relation| {
            let terms = linear.weights.iter().map(|(axis, weight)| (*axis, sign * weight)).collect();
            self.simplified(Atom { terms, relation, limit: -sign * linear.constant })
        };
        match [Less, Equal, Greater].map(|order| orders.contains(&order)) {
            [true, false, false] => atom(1.0, Relation::Below),
            [true, true, false] => atom(1.0, Relation::AtMost),
            [false, true, false] => atom(1.0, Relation::Equal),
            [false, true, true] => atom(-1.0, Relation::AtMost),
            [false, false, true] => atom(-1.0, Relation::Below),
            [true, false, true] => Formula::any([atom(1.0, Relation::Below), atom(-1.0, Relation::Below)]),
            [all, ..] => Formula::constant(all),
        }
    }

    /// A constant, if the ranges of the columns decide it.
    fn simplified(&self, atom: Atom) -> Formula {
        let holds_at_corner = |sign: f64| {
            let mut corner = vec![0.0; self.columns.len()];
            for &(axis, weight) in &atom.terms {
                corner[axis] = if sign * weight > 0.0 { self.columns[axis].high } else { self.columns[axis].low };
            }
            atom.holds(&corner)
        };
        let (at_least, at_most) = (holds_at_corner(-1.0), holds_at_corner(1.0));
        if at_least == at_most && (at_most || atom.relation != Relation::Equal || atom.terms.is_empty()) {
            return Formula::constant(at_most);
        }
        Formula::Atom(atom.into())
    }
}

fn reversed(orders: &[Ordering]) -> Vec<Ordering> {
    orders.iter().rev().map(|order| order.reverse()).collect()
}
