//! A constraint: one Rhai expression over the columns.
//!
//! Its engine has arithmetic, logic and arrays alone, so a study from a stranger can reach no file or program.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::{Arc, LazyLock};

use rhai::packages::{ArithmeticPackage, BasicArrayPackage, BasicMathPackage, LogicPackage, Package};
use rhai::{AST, Dynamic, Engine, EvalAltResult, ParseErrorType, Scope, Token};

use super::traps;
use crate::error::{Error, Result, ensure};
use crate::limits;
use crate::math::dimension::{Dimension, Rule};
use crate::math::random::{Random, Stream};
use crate::math::region::{Formula, Region, Relation};
use crate::math::weighted_sum;

/// The points on which an expression is tried before it is trusted.
const PROBES: usize = 64;
const MOST_OPERATIONS: u64 = 2_000;

const CHAINED: &str = "a condition is compared with a number; write 1 < x && x < 2 for a range";
const NAMED: &str = "a column that holds names is compared with a number; put the name in double quotes";

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new_raw();
    engine.register_global_module(ArithmeticPackage::new().as_shared_module());
    engine.register_global_module(LogicPackage::new().as_shared_module());
    engine.register_global_module(BasicMathPackage::new().as_shared_module());
    engine.register_global_module(BasicArrayPackage::new().as_shared_module());
    engine
        .disable_symbol("eval")
        .set_max_operations(MOST_OPERATIONS)
        .set_max_expr_depths(limits::NESTING, limits::NESTING);
    engine.set_max_array_size(limits::CONTEXTS).set_max_string_size(limits::CONTEXTS);
    // Rhai's own comparisons take all numbers below 1e-16 for equal. These only forgive rounding, so that 0.1 + 0.2 <= 0.3.
    engine.set_fast_operators(false).set_strict_variables(true);
    for (name, accepted) in [
        ("<", &[Less][..]),
        ("<=", &[Less, Equal]),
        ("==", &[Equal]),
        (">=", &[Greater, Equal]),
        (">", &[Greater]),
        ("!=", &[Less, Greater]),
    ] {
        engine.register_fn(name, move |a: f64, b: f64| compare(a, b).is_some_and(|order| accepted.contains(&order)));
        // Rhai takes a comparison of unlike things for false, and the constraint would quietly mean something else.
        engine
            .register_fn(name, |_: bool, _: f64| refuse(CHAINED))
            .register_fn(name, |_: f64, _: bool| refuse(CHAINED));
        engine.register_fn(name, |_: &str, _: f64| refuse(NAMED)).register_fn(name, |_: f64, _: &str| refuse(NAMED));
    }
    // Every column is a float, and 1/3 must be a third.
    #[allow(deprecated)] // Rhai marks this hook as volatile, and its version is pinned.
    engine.on_parse_token(|token, _, _| match token {
        Token::IntegerConstant(whole) => {
            Token::FloatConstant(Box::new(((whole as f64).into(), whole.to_string().into())))
        }
        other => other,
    });
    engine
});

fn refuse(reason: &str) -> Result<bool, Box<EvalAltResult>> {
    Err(reason.into())
}

fn compare(a: f64, b: f64) -> Option<Ordering> {
    if (a - b).abs() <= 4.0 * f64::EPSILON * a.abs().min(b.abs()) { Some(Equal) } else { a.partial_cmp(&b) }
}

pub struct Constraint {
    pub text: String,
    form: Form,
}

struct Equality {
    weights: Vec<f64>,
    total: f64,
}

enum Form {
    Rule(Arc<Expression>),
    Linear(Equality),
}

struct Expression {
    tree: AST,
    /// Each column with its variable.
    columns: Vec<(String, Dimension)>,
}

impl Constraint {
    pub fn read(text: &str, dimensions: &[Dimension]) -> Result<Self> {
        let form = Form::read(text, dimensions).map_err(|error| error.within(format_args!("`{text}`")))?;
        Ok(Self { text: text.to_owned(), form })
    }

    pub fn narrow(&self, region: Region) -> Region {
        let formula = match &self.form {
            Form::Linear(Equality { weights, total }) => {
                let terms = weights.iter().copied().enumerate().filter(|(_, weight)| *weight != 0.0);
                Formula::atom(terms.collect(), Relation::Equal, *total)
            }
            Form::Rule(expression) => {
                // Where it cannot be evaluated, it is not known to hold.
                let expression = expression.clone();
                Formula::Test(Rule::new(move |at| expression.at(at).is_ok_and(|value| value.as_bool() == Ok(true))))
            }
        };
        region.narrowed(formula.clone(), Rule::new(move |point| formula.holds(point)))
    }
}

impl Form {
    fn read(text: &str, dimensions: &[Dimension]) -> Result<Self> {
        refuse_traps(text)?;
        let expression = Expression::new(text, dimensions)?;
        check_names(text, &expression.columns)?;
        let mut random = Random::new(0, 0, Stream::Initial);
        let mut probe = || dimensions.iter().map(|axis| axis.at_share(random.uniform())).collect::<Vec<f64>>();
        let probes: Vec<Vec<f64>> = (0..PROBES).map(|_| probe()).collect();
        for probe in &probes {
            ensure!(expression.at(probe)?.is_bool(), "this is no condition; compare with <=, >=, == or !=");
        }
        Ok(linear_equality(text, dimensions, &probes).map_or_else(|| Self::Rule(Arc::new(expression)), Self::Linear))
    }
}

impl Expression {
    fn new(text: &str, dimensions: &[Dimension]) -> Result<Self> {
        let variable = |axis: &Dimension| axis.name.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
        let columns: Vec<(String, Dimension)> = dimensions.iter().map(|axis| (variable(axis), axis.clone())).collect();
        let scope: Scope = columns.iter().map(|(variable, _)| (variable.clone(), Dynamic::UNIT)).collect();
        let tree = ENGINE.compile_expression_with_scope(&scope, text).map_err(|cause| match cause.err_type() {
            ParseErrorType::VariableUndefined(name) => {
                Error::unknown("action column", name, columns.iter().map(|column| &column.0))
            }
            other => {
                Error::new(format!("{other}; write one comparison, with == for equality and names in double quotes"))
            }
        })?;
        Ok(Self { tree, columns })
    }

    fn at(&self, point: &[f64]) -> Result<Dynamic> {
        let mut scope = Scope::with_capacity(point.len());
        for ((variable, axis), &x) in self.columns.iter().zip(point) {
            let name = |name: &str| name.parse::<bool>().map_or_else(|_| name.into(), Dynamic::from_bool);
            scope.push_constant_dynamic(variable.as_str(), axis.level(x).map_or(Dynamic::from_float(x), name));
        }
        ENGINE.eval_ast_with_scope(&mut scope, &self.tree).map_err(|cause| match *cause {
            EvalAltResult::ErrorRuntime(reason, _) => Error::new(reason),
            other => Error::new(format!("{other}; use arithmetic and comparisons of the action columns")),
        })
    }
}

fn refuse_traps(text: &str) -> Result<()> {
    let inputs = [text];
    let tokens = ENGINE.lex(&inputs).0.map(|(token, _)| token);
    let tokens: Vec<Token> = tokens.take_while(|token| !matches!(token, Token::EOF | Token::LexError(_))).collect();
    traps::find(&tokens, &vec![1; tokens.len()]).first().map_or(Ok(()), |(_, trap)| Err(Error::new(trap)))
}

/// A comparison with a misspelt name would quietly be false.
fn check_names(text: &str, columns: &[(String, Dimension)]) -> Result<()> {
    let names: Vec<&String> = columns.iter().flat_map(|(_, axis)| axis.levels.iter().flatten()).collect();
    if let Some(unknown) = text.split('"').skip(1).step_by(2).find(|quoted| names.iter().all(|name| name != quoted)) {
        return Err(Error::unknown("name", unknown, names));
    }
    Ok(())
}

/// The equality that `text` states, if it is one comparison of two sides that are linear in the numbers.
fn linear_equality(text: &str, dimensions: &[Dimension], probes: &[Vec<f64>]) -> Option<Equality> {
    let (left, right) = text.split_once("==")?;
    let difference = Expression::new(&format!("({left}) - ({right})"), dimensions).ok()?;
    let at = |point: &[f64]| difference.at(point).ok()?.as_float().ok().filter(|value| value.is_finite());
    let origin = vec![0.0; dimensions.len()];
    let total = -at(&origin)?;
    let weight = |axis: usize| {
        // Far from the origin, the constant no longer blurs the slope. A power of two divides exactly.
        let far = if dimensions[axis].levels.is_some() { 0.0 } else { 2.0_f64.powi(80) };
        let mut point = origin.clone();
        point[axis] = far;
        Some(if far == 0.0 { 0.0 } else { (at(&point)? + total) / far })
    };
    let weights = (0..dimensions.len()).map(weight).collect::<Option<Vec<f64>>>()?;
    let agrees = |probe: &Vec<f64>| {
        let size = total.abs() + weights.iter().zip(probe).map(|(weight, x)| (weight * x).abs()).sum::<f64>();
        at(probe).is_some_and(|value| (value - (weighted_sum(&weights, probe) - total)).abs() <= 1e-12 * size)
    };
    probes.iter().all(agrees).then_some(Equality { weights, total })
}
