//! Converts a condition to a formula of linear atoms. A part that is not piecewise linear becomes a [`Formula::Test`].

use std::cell::Cell;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::BTreeMap;

use crate::expression::{Condition, Number};
use crate::math::dimension::{Dimension, Rule};
use crate::math::region::{Atom, Formula, Relation};

/// Limits on the linear pieces of one expression, which grow exponentially, and on the subexpressions visited. Anything
/// beyond either limit becomes a [`Formula::Test`].
const MAX_PIECES: usize = 256;
const MAX_VISITS: usize = 200_000;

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
            self.as_constant().map(|factor| (factor, other)).or(other.as_constant().map(|factor| (factor, self)))?;
        Self::default().plus(factor, rest)
    }
}

/// A piecewise linear function: each linear piece, with the condition under which it applies.
type Pieces = Vec<(Formula, Linear)>;

pub struct Lineariser<'a> {
    /// The parameters, widened to include their inactive coordinate.
    parameters: Vec<Dimension>,
    /// The context's coordinates, whose indices follow those of the parameters.
    context: &'a [f64],
    visits: Cell<usize>,
}

impl<'a> Lineariser<'a> {
    pub fn new(parameters: &[Dimension], context: &'a [f64]) -> Self {
        Self { parameters: parameters.iter().map(Dimension::with_off).collect(), context, visits: Cell::new(0) }
    }

    /// The formula that holds where the condition evaluates to `wanted`.
    pub fn formula(&self, condition: &Condition, wanted: bool) -> Formula {
        self.read(condition, wanted).unwrap_or_else(|| self.test(condition, wanted))
    }

    fn test(&self, condition: &Condition, wanted: bool) -> Formula {
        let (condition, context) = (condition.clone(), self.context.to_vec());
        Formula::Test(Rule::new(move |point| condition.at(&[point, &context].concat()) == Some(wanted)))
    }

    fn count_visit(&self) -> Option<()> {
        (self.visits.replace(self.visits.get() + 1) < MAX_VISITS).then_some(())
    }

    fn read(&self, condition: &Condition, wanted: bool) -> Option<Formula> {
        self.count_visit()?;
        let each = |parts: &[Condition]| parts.iter().map(|part| self.formula(part, wanted)).collect::<Vec<_>>();
        match condition {
            Condition::Not(inner) => Some(self.formula(inner, !wanted)),
            Condition::All(parts) if wanted => Some(Formula::all(each(parts))),
            Condition::Any(parts) if !wanted => Some(Formula::all(each(parts))),
            Condition::All(parts) | Condition::Any(parts) => Some(Formula::any(each(parts))),
            Condition::If(parts) => {
                let case = |holds, then| Formula::all([self.formula(&parts[0], holds), self.formula(then, wanted)]);
                Some(Formula::any([case(true, &parts[1]), case(false, &parts[2])]))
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

    /// Handles counts, products and quotients, which are nonlinear but can be compared with a constant linearly.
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
                    counts
                        .chunk_by(|a, b| a + 1 == *b)
                        .map(|run| self.count_between(parts, run[0], run[run.len() - 1])),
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
                let case = |sign: Ordering, orders: &[Ordering]| {
                    Some(Formula::all([
                        self.by_pieces(&pair[1], &zero, &[sign])?,
                        self.by_pieces(&pair[0], &multiplied, orders)?,
                    ]))
                };
                let by_zero = Formula::all([self.by_pieces(&pair[1], &zero, &[Equal])?, undefined()]);
                Some(Formula::any([case(Greater, orders)?, case(Less, &reversed(orders))?, by_zero]))
            }
            _ => None,
        }
    }

    fn count_between(&self, parts: &[Condition], min: usize, max: usize) -> Formula {
        let at_least =
            |count, wanted| Formula::at_least(count, parts.iter().map(|part| self.formula(part, wanted)).collect());
        Formula::all([at_least(min, true), at_least(parts.len() - max, false)])
    }

    fn constant(&self, number: &Number) -> Option<f64> {
        let [(_, only)] = &self.pieces(number)?[..] else { return None };
        only.as_constant()
    }

    fn pieces(&self, number: &Number) -> Option<Pieces> {
        self.count_visit()?;
        let single = |linear| Some(vec![(Formula::constant(true), linear)]);
        let mut pieces = match number {
            Number::Constant(constant) => single(Linear::constant(*constant))?,
            Number::Parameter(axis) => single(match self.fixed(*axis) {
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
                            .map(|(inner, linear)| (Formula::all([guard.clone(), inner]), linear)),
                    );
                }
                pieces
            }
            Number::Count(parts) => (0..=parts.len())
                .map(|count| (self.count_between(parts, count, count), Linear::constant(count as f64)))
                .collect(),
            Number::Call(function, pair) => {
                single(Linear::constant(function(self.constant(&pair[0])?, self.constant(&pair[1])?)))?
            }
            Number::Other(fragment) => {
                fragment.parameters.iter().try_for_each(|(axis, _)| self.fixed(*axis).map(drop))?;
                let point: Vec<f64> =
                    self.parameters.iter().map(|parameter| parameter.low).chain(self.context.iter().copied()).collect();
                single(Linear::constant(number.at(&point)?.0))?
            }
        };
        pieces.retain(|(guard, _)| guard.as_constant() != Some(false));
        Some(pieces)
    }

    fn combined(&self, a: &Number, b: &Number, combine: impl Fn(&Linear, &Linear) -> Option<Linear>) -> Option<Pieces> {
        let (a, b) = (self.pieces(a)?, self.pieces(b)?);
        (a.len() * b.len() <= MAX_PIECES).then_some(())?;
        let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| Some((Formula::all([a.0.clone(), b.0.clone()]), combine(&a.1, &b.1)?))).collect()
    }

    fn fixed(&self, axis: usize) -> Option<f64> {
        match self.parameters.get(axis) {
            Some(parameter) => (parameter.low == parameter.high).then_some(parameter.low),
            None => Some(self.context[axis - self.parameters.len()]),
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

    /// The atom, or a constant if the parameters' bounds alone decide it.
    fn simplified(&self, atom: Atom) -> Formula {
        let holds_at_corner = |sign: f64| {
            let mut corner = vec![0.0; self.parameters.len()];
            for &(axis, weight) in &atom.terms {
                corner[axis] = if sign * weight > 0.0 { self.parameters[axis].high } else { self.parameters[axis].low };
            }
            atom.holds(&corner)
        };
        let (at_minimum, at_maximum) = (holds_at_corner(-1.0), holds_at_corner(1.0));
        if at_minimum == at_maximum && (at_maximum || atom.relation != Relation::Equal || atom.terms.is_empty()) {
            return Formula::constant(at_maximum);
        }
        Formula::Atom(atom.into())
    }
}

fn reversed(orders: &[Ordering]) -> Vec<Ordering> {
    orders.iter().rev().map(|order| order.reverse()).collect()
}
