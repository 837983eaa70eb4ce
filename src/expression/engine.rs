//! The Rhai engine that parses constraints, and evaluates the subexpressions that are not analysed, such as `sin(x)`.
//!
//! It has only arithmetic, logic and arrays, so an untrusted study cannot access files or run programs.

use std::any::TypeId;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::LazyLock;

use rhai::packages::{ArithmeticPackage, BasicArrayPackage, BasicMathPackage, LogicPackage, Package};
use rhai::{AST, ASTNode, Dynamic, Engine, EvalAltResult, Expr, Module, OptimizationLevel, Scope, Stmt, Token};

use super::traps;
use crate::error::{Error, Result};
use crate::limits;
use crate::math::dimension::Dimension;
use crate::math::region::compare;

const MAX_OPERATIONS: u64 = 2_000;
const VARIABLE: &str = "column_";

pub const CONDITION_VS_NUMBER: &str = "a condition is compared with a number; write 1 < x && x < 2 for a range";
pub const LEVEL_VS_NUMBER: &str = "a categorical parameter is compared with a number; put the level in double quotes";
pub const LEVEL_VS_CONDITION: &str = "a categorical level is compared with a condition; put the level in double quotes";

/// Each comparison operator, with the orderings that satisfy it.
pub const COMPARISONS: [(&str, &[Ordering]); 6] = [
    ("<", &[Less]),
    ("<=", &[Less, Equal]),
    ("==", &[Equal]),
    (">=", &[Greater, Equal]),
    (">", &[Greater]),
    ("!=", &[Less, Greater]),
];

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new_raw();
    engine.register_global_module(ArithmeticPackage::new().as_shared_module());
    engine.register_global_module(LogicPackage::new().as_shared_module());
    engine.register_global_module(BasicMathPackage::new().as_shared_module());
    engine.register_global_module(BasicArrayPackage::new().as_shared_module());
    engine
        .disable_symbol("eval")
        .set_optimization_level(OptimizationLevel::None)
        .set_max_operations(MAX_OPERATIONS)
        .set_max_expr_depths(3 * limits::NESTING, limits::NESTING);
    engine.set_max_array_size(limits::CONTEXTS).set_max_string_size(limits::CONTEXTS);
    // Rhai's built-in comparisons treat all numbers below 1e-16 as equal, and accept operands of different types.
    engine.set_fast_operators(false);
    for (name, accepted) in COMPARISONS {
        let accepts =
            move |a: f64, b: f64| compare(a - b, a.abs() + b.abs()).is_some_and(|order| accepted.contains(&order));
        engine.register_fn(name, accepts);
        engine
            .register_fn(name, |_: bool, _: f64| refuse(CONDITION_VS_NUMBER))
            .register_fn(name, |_: f64, _: bool| refuse(CONDITION_VS_NUMBER));
        engine
            .register_fn(name, |_: &str, _: f64| refuse(LEVEL_VS_NUMBER))
            .register_fn(name, |_: f64, _: &str| refuse(LEVEL_VS_NUMBER));
        engine
            .register_fn(name, |_: &str, _: bool| refuse(LEVEL_VS_CONDITION))
            .register_fn(name, |_: bool, _: &str| refuse(LEVEL_VS_CONDITION));
    }
    let roundings: [(&str, Rounding); 6] = [
        ("floor", f64::floor),
        ("ceiling", f64::ceil),
        ("round", f64::round),
        ("int", f64::trunc),
        ("to_int", f64::trunc),
        ("fraction", f64::fract),
    ];
    for (name, rounding) in roundings {
        let tolerant = move |x: f64| rounding(without_noise(x));
        engine.register_fn(name, tolerant).register_get(name, move |x: &mut f64| tolerant(*x));
    }
    engine.register_fn("%", |a: f64, b: f64| if without_noise(a / b).fract() == 0.0 { 0.0 } else { a % b });
    for count in 1..=limits::DIMENSIONS {
        engine.register_raw_fn("nonzero", vec![TypeId::of::<f64>(); count], |_, numbers| {
            Ok(numbers.iter().filter(|number| number.as_float() != Ok(0.0)).count() as f64)
        });
    }
    // Parse integers as floats: every numeric parameter is a float, and 1/3 must not be integer division.
    #[allow(deprecated)] // Rhai marks this hook as volatile, and its version is pinned.
    engine.on_parse_token(|token, _, _| match token {
        Token::IntegerConstant(integer) => {
            Token::FloatConstant(Box::new(((integer as f64).into(), integer.to_string().into())))
        }
        other => other,
    });
    engine
});

type Rounding = fn(f64) -> f64;

/// Removes rounding error at the points where a rounding function jumps: 0.3 / 0.1 is 2.9999999999999996.
fn without_noise(x: f64) -> f64 {
    let jump = (2.0 * x).round() / 2.0;
    if compare(x - jump, x.abs().max(1.0)) == Some(Equal) { jump } else { x }
}

fn refuse(reason: &str) -> Result<bool, Box<EvalAltResult>> {
    Err(reason.into())
}

/// The name of a parameter's Rhai variable.
pub fn variable(axis: usize) -> String {
    format!("{VARIABLE}{axis}")
}

/// The index of the parameter, if the expression is a parameter's variable.
pub fn parameter_of(expression: &Expr) -> Option<usize> {
    let Expr::Variable(variable, ..) = expression else { return None };
    variable.1.strip_prefix(VARIABLE)?.parse().ok()
}

/// Parses `code`, in which parameters have been replaced by their [`variable`] names.
pub fn parse(code: &str) -> Result<Expr> {
    let inputs = [code];
    let tokens = ENGINE.lex(&inputs).0.map(|(token, _)| token);
    let tokens: Vec<Token> = tokens.take_while(|token| !matches!(token, Token::EOF | Token::LexError(_))).collect();
    if let Some((_, trap)) = traps::find(&tokens, &vec![1; tokens.len()]).first() {
        return Err(Error::new(trap));
    }
    let remedy = "write one expression, with == for equality, categorical levels in double quotes, and parameter \
                  names that contain spaces in `backticks`";
    let tree =
        ENGINE.compile_expression(code).map_err(|cause| Error::new(format!("{}; {remedy}", cause.err_type())))?;
    value_of(tree.statements()).ok_or_else(|| Error::new(format!("the expression is empty; {remedy}")))
}

/// The block's expression, if it consists of exactly one.
pub fn value_of(block: &[Stmt]) -> Option<Expr> {
    match block {
        [Stmt::Expr(expression)] => Some((**expression).clone()),
        [Stmt::FnCall(call, position)] => Some(Expr::FnCall(call.clone(), *position)),
        [Stmt::Block(inner)] => value_of(inner.statements()),
        [only] => Some(Expr::Stmt(Box::new(only.clone().into()))),
        _ => None,
    }
}

/// A subexpression of a constraint that Rhai evaluates.
pub struct Fragment {
    tree: AST,
    /// The parameters that the subexpression reads, with their indices.
    pub parameters: Vec<(usize, Dimension)>,
}

impl Fragment {
    pub fn new(expression: &Expr, parameters: &[Dimension]) -> Self {
        let mut axes = Vec::new();
        expression.walk(&mut Vec::new(), &mut |path| {
            if let Some(ASTNode::Expr(inner)) = path.last() {
                axes.extend(parameter_of(inner));
            }
            true
        });
        axes.sort_unstable();
        axes.dedup();
        let tree = AST::new([Stmt::Expr(Box::new(expression.clone()))], Module::new());
        Self { tree, parameters: axes.into_iter().map(|axis| (axis, parameters[axis].clone())).collect() }
    }

    pub fn at(&self, point: &[f64]) -> Result<Dynamic, Box<EvalAltResult>> {
        let mut scope = Scope::new();
        for (axis, parameter) in &self.parameters {
            let value = match parameter.levels.is_some().then(|| parameter.level(point[*axis]).unwrap_or_default()) {
                Some(name) => name.parse::<bool>().map_or_else(|_| name.into(), Dynamic::from_bool),
                None => Dynamic::from_float(point[*axis]),
            };
            scope.push_constant_dynamic(variable(*axis), value);
        }
        ENGINE.eval_ast_with_scope(&mut scope, &self.tree)
    }
}
