//! Converts Rhai's syntax tree to a typed condition. Every subexpression is type-checked, even if never evaluated.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::Arc;

use rhai::{EvalAltResult, Expr, FlowControl, Stmt};

use super::engine::{
    COMPARISONS, CONDITION_VS_NUMBER, Fragment, LEVEL_VS_CONDITION, LEVEL_VS_NUMBER, parameter_of, parse, value_of,
};
use super::names::resolve;
use super::tree::{Condition, Number};
use crate::error::{Error, Result, bail, ensure};
use crate::math::dimension::Dimension;
use crate::names::normalise_name;

const DIFFERENT: &[Ordering] = &[Less, Greater];

#[derive(Clone)]
enum Term {
    Number(Number),
    Condition(Condition),
    Bool(bool),
    Level(String),
    /// A categorical parameter.
    Categorical(usize),
    /// Any other type, such as an array.
    Other,
}

/// The condition, and the indices of the parameters that it reads.
pub fn condition(text: &str, parameters: &[Dimension]) -> Result<(Condition, Vec<usize>)> {
    let (code, reads) = resolve(text, parameters)?;
    Ok((Reader { parameters }.condition(&parse(&code)?)?, reads))
}

/// The number, and the indices of the parameters that it reads.
pub fn number(text: &str, parameters: &[Dimension]) -> Result<(Number, Vec<usize>)> {
    let (code, reads) = resolve(text, parameters)?;
    Ok((Reader { parameters }.number(&parse(&code)?)?, reads))
}

struct Reader<'a> {
    parameters: &'a [Dimension],
}

impl Reader<'_> {
    fn condition(&self, expression: &Expr) -> Result<Condition> {
        match self.term(expression)? {
            Term::Categorical(axis) if !self.is_boolean(axis) => {
                let (parameter, name) = (&self.parameters[axis].name, &self.level_names(axis)[0]);
                bail!("`{parameter}` is categorical, not a condition; compare it, as in == {name:?}")
            }
            term => self
                .as_condition(term)
                .ok_or_else(|| Error::new("this is not a condition; compare with <=, >=, == or !=")),
        }
    }

    fn as_condition(&self, term: Term) -> Option<Condition> {
        match term {
            Term::Condition(condition) => Some(condition),
            Term::Bool(flag) => Some(Condition::constant(flag)),
            Term::Categorical(axis) if self.is_boolean(axis) => {
                Some(self.has_level(axis, "true").unwrap_or(Condition::constant(false)))
            }
            _ => None,
        }
    }

    fn number(&self, expression: &Expr) -> Result<Number> {
        match self.term(expression)? {
            Term::Number(number) => Ok(number),
            Term::Categorical(axis) if !self.is_boolean(axis) => {
                bail!(
                    "`{}` is categorical, so it supports no arithmetic; compare it with == or !=",
                    self.parameters[axis].name
                )
            }
            _ => bail!("only numbers support arithmetic; to count a condition, write nonzero(x > 1)"),
        }
    }

    fn term(&self, expression: &Expr) -> Result<Term> {
        let conditions = |parts: &[Expr]| parts.iter().map(|part| self.condition(part)).collect::<Result<_>>();
        let read = match expression {
            Expr::FloatConstant(number, _) => Some(Term::Number(Number::Constant(**number))),
            Expr::BoolConstant(flag, _) => Some(Term::Bool(*flag)),
            Expr::StringConstant(name, _) => Some(Term::Level(normalise_name(name))),
            Expr::CharConstant(letter, _) => Some(Term::Level(letter.to_string())),
            Expr::Variable(..) => parameter_of(expression).map(|axis| match self.parameters[axis].levels {
                Some(_) => Term::Categorical(axis),
                None => Term::Number(Number::Parameter(axis)),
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

    /// None for a function that Rhai must evaluate.
    fn call(&self, name: &str, arguments: &[Expr]) -> Result<Option<Term>> {
        if let (Some((_, accepted)), [left, right]) =
            (COMPARISONS.iter().find(|(operator, _)| *operator == name), arguments)
        {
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
                choice(inner.clone().compared_with(zero, &[Greater, Equal]), inner.clone(), inner.negated())
            }
            ("sign", [only]) => {
                let inner = self.number(only)?;
                let otherwise =
                    choice(inner.clone().compared_with(zero.clone(), &[Less]), Number::Constant(-1.0), zero.clone());
                choice(inner.compared_with(zero, &[Greater]), Number::Constant(1.0), otherwise)
            }
            ("**", [a, b]) => Number::Call(f64::powf, pair(a, b)?),
            ("sqrt", [only]) => Number::Call(|x, _| x.sqrt(), Arc::new([self.number(only)?, zero])),
            ("exp", [only]) => Number::Call(|x, _| x.exp(), Arc::new([self.number(only)?, zero])),
            ("ln", [only]) => Number::Call(|x, _| x.ln(), Arc::new([self.number(only)?, zero])),
            ("nonzero", [Expr::Array(parts, _)]) => self.count(parts)?,
            ("nonzero", parts) => self.count(parts)?,
            _ => return arguments.iter().try_for_each(|argument| self.term(argument).map(drop)).map(|()| None),
        };
        Ok(Some(Term::Number(number)))
    }

    fn count(&self, parts: &[Expr]) -> Result<Number> {
        let counts = |part: &Expr| match self.term(part)? {
            Term::Number(number) => Ok(number.compared_with(Number::Constant(0.0), DIFFERENT)),
            other => self.as_condition(other).ok_or_else(|| {
                Error::new(
                    "nonzero counts numbers and conditions; compare a level, as in nonzero(additive != \"none\")",
                )
            }),
        };
        parts.iter().map(counts).collect::<Result<_>>().map(Number::Count)
    }

    fn choice(&self, flow: &FlowControl) -> Result<Option<Term>> {
        let condition = self.condition(&flow.expr)?;
        let [Some(then), Some(otherwise)] = [&flow.body, &flow.branch].map(|block| value_of(block.statements())) else {
            bail!("an `if` needs a value in both branches; add `else {{ true }}`");
        };
        Ok(match (self.term(&then)?, self.term(&otherwise)?) {
            (Term::Number(a), Term::Number(b)) => Some(Term::Number(Number::If(Arc::new(condition), Arc::new([a, b])))),
            (Term::Number(_), _) | (_, Term::Number(_)) => {
                bail!("only one branch of the `if` is a number; give both the same type")
            }
            (a, b) => {
                let both = self.as_condition(a).zip(self.as_condition(b));
                both.map(|(a, b)| Term::Condition(Condition::If(Arc::new([condition, a, b]))))
            }
        })
    }

    /// None for a comparison that Rhai must evaluate.
    fn comparison(&self, left: Term, right: Term, accepted: &'static [Ordering]) -> Result<Option<Condition>> {
        let same = match (left, right) {
            (Term::Number(a), Term::Number(b)) => return Ok(Some(a.compared_with(b, accepted))),
            (Term::Other, _) | (_, Term::Other) | (Term::Level(_), Term::Level(_)) => return Ok(None),
            (Term::Number(_), Term::Categorical(axis)) | (Term::Categorical(axis), Term::Number(_))
                if self.is_boolean(axis) =>
            {
                bail!("`{}` is Boolean; compare it with true or false", self.parameters[axis].name)
            }
            (Term::Number(_), Term::Categorical(_)) | (Term::Categorical(_), Term::Number(_)) => {
                bail!("{LEVEL_VS_NUMBER}")
            }
            (Term::Number(_), Term::Level(name)) | (Term::Level(name), Term::Number(_)) => {
                bail!("a number is compared with the level {name:?}; compare it with a number")
            }
            (Term::Number(_), _) | (_, Term::Number(_)) => bail!("{CONDITION_VS_NUMBER}"),
            // Rhai orders strings alphabetically.
            _ if accepted != [Equal] && accepted != DIFFERENT => return Ok(None),
            (Term::Categorical(axis), Term::Level(name)) | (Term::Level(name), Term::Categorical(axis)) => {
                self.has_level(axis, &name)?
            }
            (Term::Categorical(axis), Term::Bool(flag)) | (Term::Bool(flag), Term::Categorical(axis))
                if !self.is_boolean(axis) =>
            {
                self.has_level(axis, &flag.to_string())?
            }
            (Term::Categorical(a), Term::Categorical(b)) => self.have_same_level(a, b)?,
            (a, b) => {
                let (a, b) =
                    self.as_condition(a).zip(self.as_condition(b)).ok_or_else(|| Error::new(LEVEL_VS_CONDITION))?;
                Condition::If(Arc::new([a, b.clone(), b.negated()]))
            }
        };
        Ok(Some(if accepted == [Equal] { same } else { same.negated() }))
    }

    fn level_names(&self, axis: usize) -> &[String] {
        self.parameters[axis].levels.as_deref().unwrap_or_default()
    }

    fn is_boolean(&self, axis: usize) -> bool {
        self.level_names(axis).iter().all(|name| name.parse::<bool>().is_ok())
    }

    fn has_level(&self, axis: usize, name: &str) -> Result<Condition> {
        let index = self.level_names(axis).iter().position(|level| level == name).ok_or_else(|| {
            Error::unknown("level", name, self.level_names(axis))
                .within(format_args!("`{}`", self.parameters[axis].name))
        })?;
        Ok(Number::Parameter(axis).compared_with(Number::Constant(index as f64), &[Equal]))
    }

    fn have_same_level(&self, a: usize, b: usize) -> Result<Condition> {
        let both = |name: &String| {
            Some(Condition::All(Arc::new([self.has_level(a, name).ok()?, self.has_level(b, name).ok()?])))
        };
        let shared: Arc<[Condition]> =
            self.level_names(a).iter().filter(|name| self.level_names(b).contains(name)).filter_map(both).collect();
        let (a, b) = (&self.parameters[a].name, &self.parameters[b].name);
        ensure!(!shared.is_empty(), "`{a}` and `{b}` have no level in common; compare each with one of its own levels");
        Ok(Condition::Any(shared))
    }

    /// A subexpression that Rhai evaluates. Its type is inferred from its value at the centre of the space.
    fn fragment(&self, expression: &Expr) -> Result<Term> {
        let fragment = Arc::new(Fragment::new(expression, self.parameters));
        match fragment.at(&self.parameters.iter().map(|parameter| parameter.at_share(0.5)).collect::<Vec<_>>()) {
            Ok(value) if value.is_bool() => Ok(Term::Condition(Condition::Other(fragment))),
            Ok(value) if !value.is_float() && !value.is_int() => Ok(Term::Other),
            Ok(_) => Ok(Term::Number(Number::Other(fragment))),
            Err(mut cause) => match cause.clear_position() {
                // An enclosing condition may exclude this point.
                EvalAltResult::ErrorArithmetic(..) => Ok(Term::Number(Number::Other(fragment))),
                EvalAltResult::ErrorRuntime(reason, _) => Err(Error::new(reason)),
                other => bail!("{other}; use arithmetic and comparisons of the parameters"),
            },
        }
    }
}

/// The minimum or maximum, as a balanced tree, because each level of the tree evaluates its operands twice.
fn extreme(numbers: &[Number], first_wins: &'static [Ordering]) -> Number {
    if let [only] = numbers {
        return only.clone();
    }
    let (left, right) = numbers.split_at(numbers.len() / 2);
    let pair = Arc::new([extreme(left, first_wins), extreme(right, first_wins)]);
    Number::If(Arc::new(Condition::Compare(pair.clone(), first_wins)), pair)
}
