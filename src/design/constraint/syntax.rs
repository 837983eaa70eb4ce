//! From Rhai's syntax tree to a typed condition. Every part is checked, whether or not an evaluation would reach it.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::Arc;

use rhai::{EvalAltResult, Expr, FlowControl, Stmt};

use super::condition::{Condition, Number};
use super::engine::{CHAINED, COMPARISONS, FLAGGED, Fragment, NAMED, column_of, value_of};
use crate::error::{Error, Result, bail, ensure};
use crate::input::as_in_a_cell;
use crate::math::dimension::Dimension;

const DIFFERENT: &[Ordering] = &[Less, Greater];

#[derive(Clone)]
enum Term {
    Number(Number),
    Condition(Condition),
    Flag(bool),
    Name(String),
    /// A column that holds names.
    Named(usize),
    /// Such as an array.
    Other,
}

pub struct Reader<'a> {
    pub columns: &'a [Dimension],
}

impl Reader<'_> {
    pub fn condition(&self, expression: &Expr) -> Result<Condition> {
        match self.term(expression)? {
            Term::Named(axis) if !self.holds_flags(axis) => {
                let (column, name) = (&self.columns[axis].name, &self.names(axis)[0]);
                bail!("`{column}` holds names, and so is no condition; compare it, as in == {name:?}")
            }
            term => {
                self.as_condition(term).ok_or_else(|| Error::new("this is no condition; compare with <=, >=, == or !="))
            }
        }
    }

    fn as_condition(&self, term: Term) -> Option<Condition> {
        match term {
            Term::Condition(condition) => Some(condition),
            Term::Flag(flag) => Some(Condition::constant(flag)),
            Term::Named(axis) if self.holds_flags(axis) => {
                Some(self.is_named(axis, "true").unwrap_or(Condition::constant(false)))
            }
            _ => None,
        }
    }

    fn number(&self, expression: &Expr) -> Result<Number> {
        match self.term(expression)? {
            Term::Number(number) => Ok(number),
            Term::Named(axis) if !self.holds_flags(axis) => {
                bail!("`{}` holds names, which have no arithmetic; compare it with == or !=", self.columns[axis].name)
            }
            _ => bail!("only numbers have arithmetic; to count a condition, write nonzero(x > 1)"),
        }
    }

    fn term(&self, expression: &Expr) -> Result<Term> {
        let conditions = |parts: &[Expr]| parts.iter().map(|part| self.condition(part)).collect::<Result<_>>();
        let read = match expression {
            Expr::FloatConstant(number, _) => Some(Term::Number(Number::Constant(**number))),
            Expr::BoolConstant(flag, _) => Some(Term::Flag(*flag)),
            Expr::StringConstant(name, _) => Some(Term::Name(as_in_a_cell(name))),
            Expr::CharConstant(letter, _) => Some(Term::Name(letter.to_string())),
            Expr::Variable(..) => column_of(expression).map(|axis| match self.columns[axis].levels {
                Some(_) => Term::Named(axis),
                None => Term::Number(Number::Column(axis)),
            }),
            Expr::And(parts, _) => Some(Term::Condition(Condition::All(conditions(parts)?))),
            Expr::Or(parts, _) => Some(Term::Condition(Condition::Any(conditions(parts)?))),
            Expr::FnCall(call, _) => self.call(&call.name, &call.args)?,
            Expr::Stmt(block) => match block.statements() {
                [Stmt::If(flow, _)] => self.choice(flow)?,
                _ => None,
            },
            _ => None,
        };
        read.map_or_else(|| self.fragment(expression), Ok)
    }

    /// None for a function that is left to Rhai.
    fn call(&self, name: &str, arguments: &[Expr]) -> Result<Option<Term>> {
        if let (Some((_, accepted)), [left, right]) = (COMPARISONS.iter().find(|(own, _)| *own == name), arguments) {
            return Ok(self.comparison(self.term(left)?, self.term(right)?, accepted)?.map(Term::Condition));
        }
        let pair = |a: &Expr, b: &Expr| Ok::<_, Error>(Arc::new([self.number(a)?, self.number(b)?]));
        let (zero, choice) =
            (Number::Constant(0.0), |condition, a, b| Number::If(Arc::new(condition), Arc::new([a, b])));
        let number = match (name, arguments) {
            ("!", [only]) => return Ok(Some(Term::Condition(self.condition(only)?.negated()))),
            ("contains", [Expr::Array(items, _), sought]) => {
                let is_item = |item: &Expr| self.comparison(self.term(sought)?, self.term(item)?, &[Equal]);
                let parts = items.iter().map(is_item).collect::<Result<Option<_>>>()?;
                return Ok(parts.map(Condition::Any).map(Term::Condition));
            }
            ("+", [only]) => self.number(only)?,
            ("-", [only]) => self.number(only)?.negated(),
            ("+", [a, b]) => Number::Sum(pair(a, b)?),
            ("-", [a, b]) => Number::Sum(Arc::new([self.number(a)?, self.number(b)?.negated()])),
            ("*", [a, b]) => Number::Product(pair(a, b)?),
            ("/", [a, b]) => Number::Quotient(pair(a, b)?),
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let first_wins = if name == "min" { &[Less, Equal] } else { &[Greater, Equal] };
                let numbers = [first].into_iter().chain(rest).map(|argument| self.number(argument));
                extreme(&numbers.collect::<Result<Vec<_>>>()?, first_wins)
            }
            ("abs", [only]) => {
                let inner = self.number(only)?;
                choice(inner.clone().against(zero, &[Greater, Equal]), inner.clone(), inner.negated())
            }
            ("sign", [only]) => {
                let inner = self.number(only)?;
                let otherwise =
                    choice(inner.clone().against(zero.clone(), &[Less]), Number::Constant(-1.0), zero.clone());
                choice(inner.against(zero, &[Greater]), Number::Constant(1.0), otherwise)
            }
            ("nonzero", [Expr::Array(parts, _)]) => self.count(parts)?,
            ("nonzero", parts) => self.count(parts)?,
            _ => return arguments.iter().try_for_each(|argument| self.term(argument).map(drop)).map(|()| None),
        };
        Ok(Some(Term::Number(number)))
    }

    fn count(&self, parts: &[Expr]) -> Result<Number> {
        let counts = |part: &Expr| match self.term(part)? {
            Term::Number(number) => Ok(number.against(Number::Constant(0.0), DIFFERENT)),
            other => self.as_condition(other).ok_or_else(|| {
                Error::new("nonzero counts numbers and conditions; compare a name, as in nonzero(additive != \"none\")")
            }),
        };
        parts.iter().map(counts).collect::<Result<_>>().map(Number::Count)
    }

    fn choice(&self, flow: &FlowControl) -> Result<Option<Term>> {
        let condition = self.condition(&flow.expr)?;
        let [Some(then), Some(otherwise)] = [&flow.body, &flow.branch].map(|block| value_of(block.statements())) else {
            bail!("an `if` needs a value either way; add `else {{ true }}`");
        };
        Ok(match (self.term(&then)?, self.term(&otherwise)?) {
            (Term::Number(a), Term::Number(b)) => Some(Term::Number(Number::If(Arc::new(condition), Arc::new([a, b])))),
            (Term::Number(_), _) | (_, Term::Number(_)) => {
                bail!("only one side of the `if` is a number; make both alike")
            }
            (a, b) => {
                let both = self.as_condition(a).zip(self.as_condition(b));
                both.map(|(a, b)| Term::Condition(Condition::If(Arc::new([condition, a, b]))))
            }
        })
    }

    /// None for one that is left to Rhai.
    fn comparison(&self, left: Term, right: Term, accepted: &'static [Ordering]) -> Result<Option<Condition>> {
        let same = match (left, right) {
            (Term::Number(a), Term::Number(b)) => return Ok(Some(a.against(b, accepted))),
            (Term::Other, _) | (_, Term::Other) | (Term::Name(_), Term::Name(_)) => return Ok(None),
            (Term::Number(_), Term::Named(axis)) | (Term::Named(axis), Term::Number(_)) if self.holds_flags(axis) => {
                bail!("`{}` holds true and false; compare it with one of those", self.columns[axis].name)
            }
            (Term::Number(_), Term::Named(_)) | (Term::Named(_), Term::Number(_)) => bail!("{NAMED}"),
            (Term::Number(_), Term::Name(name)) | (Term::Name(name), Term::Number(_)) => {
                bail!("a number is compared with the name {name:?}; compare it with a number")
            }
            (Term::Number(_), _) | (_, Term::Number(_)) => bail!("{CHAINED}"),
            // Rhai orders names by the alphabet.
            _ if accepted != [Equal] && accepted != DIFFERENT => return Ok(None),
            (Term::Named(axis), Term::Name(name)) | (Term::Name(name), Term::Named(axis)) => {
                self.is_named(axis, &name)?
            }
            (Term::Named(axis), Term::Flag(flag)) | (Term::Flag(flag), Term::Named(axis))
                if !self.holds_flags(axis) =>
            {
                self.is_named(axis, &flag.to_string())?
            }
            (Term::Named(a), Term::Named(b)) => self.are_named_alike(a, b)?,
            (a, b) => {
                let (a, b) = self.as_condition(a).zip(self.as_condition(b)).ok_or_else(|| Error::new(FLAGGED))?;
                Condition::If(Arc::new([a, b.clone(), b.negated()]))
            }
        };
        Ok(Some(if accepted == [Equal] { same } else { same.negated() }))
    }

    fn names(&self, axis: usize) -> &[String] {
        self.columns[axis].levels.as_deref().unwrap_or_default()
    }

    fn holds_flags(&self, axis: usize) -> bool {
        self.names(axis).iter().all(|name| name.parse::<bool>().is_ok())
    }

    fn is_named(&self, axis: usize, name: &str) -> Result<Condition> {
        let index = self.names(axis).iter().position(|own| own == name).ok_or_else(|| {
            Error::unknown("name", name, self.names(axis)).within(format_args!("`{}`", self.columns[axis].name))
        })?;
        Ok(Number::Column(axis).against(Number::Constant(index as f64), &[Equal]))
    }

    fn are_named_alike(&self, a: usize, b: usize) -> Result<Condition> {
        let both = |name: &String| {
            Some(Condition::All(Arc::new([self.is_named(a, name).ok()?, self.is_named(b, name).ok()?])))
        };
        let shared: Arc<[Condition]> =
            self.names(a).iter().filter(|name| self.names(b).contains(name)).filter_map(both).collect();
        let (a, b) = (&self.columns[a].name, &self.columns[b].name);
        ensure!(!shared.is_empty(), "`{a}` and `{b}` have no name in common; compare each with a name of its own");
        Ok(Condition::Any(shared))
    }

    /// Its type is that of its value in the middle of the space.
    fn fragment(&self, expression: &Expr) -> Result<Term> {
        let fragment = Arc::new(Fragment::new(expression, self.columns));
        match fragment.at(&self.columns.iter().map(|column| column.at_share(0.5)).collect::<Vec<_>>()) {
            Ok(value) if value.is_bool() => Ok(Term::Condition(Condition::Other(fragment))),
            Ok(value) if !value.is_float() && !value.is_int() => Ok(Term::Other),
            Ok(_) => Ok(Term::Number(Number::Other(fragment))),
            Err(mut cause) => match cause.clear_position() {
                // Another part may guard it against this point.
                EvalAltResult::ErrorArithmetic(..) => Ok(Term::Number(Number::Other(fragment))),
                EvalAltResult::ErrorRuntime(reason, _) => Err(Error::new(reason)),
                other => bail!("{other}; use arithmetic and comparisons of the columns"),
            },
        }
    }
}

/// By halves, since each level evaluates its parts twice.
fn extreme(numbers: &[Number], first_wins: &'static [Ordering]) -> Number {
    if let [only] = numbers {
        return only.clone();
    }
    let (left, right) = numbers.split_at(numbers.len() / 2);
    let pair = Arc::new([extreme(left, first_wins), extreme(right, first_wins)]);
    Number::If(Arc::new(Condition::Compare(pair.clone(), first_wins)), pair)
}
