//! What a goal asks of one output: bounds and a preference, in the user's units. Studies and experiments share this.

use crate::engine::value::{Fields, Range, Value};
use crate::error::{Error, Result, ensure};
use crate::expression::{Formula, mentioned, refers_to};
use crate::math::dimension::to_decimal_place;
use crate::math::misses;
use crate::math::space::Space;
use crate::names::normalise_name;

pub const MOST_GOALS: usize = 20;
/// With more, nearly every action is on the Pareto front.
const MOST_PREFERENCES: usize = 3;
const KEYS: [&str; 8] = ["at_least", "at_most", "near", "within", "prefer", "reliability", "safe", "formula"];
const MOST_RELIABLE: f64 = 0.999_999;

/// Whether higher or lower results are better.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Direction {
    High,
    Low,
}

impl Direction {
    pub fn read(word: &Value) -> Result<Self> {
        word.choice("preference", &[("high", Self::High), ("low", Self::Low)])
    }

    /// Turns a result into a reward, and back.
    pub fn sign(self) -> f64 {
        if self == Self::High { 1.0 } else { -1.0 }
    }
}

/// A lower (`High`) or upper (`Low`) bound on the expected result.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bound {
    pub direction: Direction,
    pub limit: f64,
}

impl Bound {
    pub fn sign(self) -> f64 {
        self.direction.sign()
    }

    /// The limit as a reward.
    pub fn tau(self) -> f64 {
        self.sign() * self.limit
    }

    /// The margin by which a result meets the bound, negative if it violates the bound.
    pub fn margin(self, result: f64) -> f64 {
        self.sign() * (result - self.limit)
    }

    pub fn is_met_by(self, result: f64) -> bool {
        !misses(self.sign() * result, self.tau())
    }
}

#[derive(Debug, Clone)]
pub struct Target {
    /// The output's name.
    pub column: String,
    /// The lower bound comes before the upper bound.
    pub bounds: Vec<Bound>,
    pub prefer: Option<Direction>,
    /// The share of single results that must meet the bounds, which otherwise apply to the expected result.
    pub reliability: Option<f64>,
    /// Whether trials, too, must keep within the bounds.
    pub is_safe: bool,
    /// The text of the formula, if the output is computed and not measured.
    pub definition: Option<String>,
    /// It is set by [`Self::compile_all`].
    pub formula: Option<Formula>,
}

impl Target {
    pub fn new(column: &str, bounds: Vec<Bound>) -> Self {
        Self {
            column: column.to_owned(),
            bounds,
            prefer: None,
            reliability: None,
            is_safe: false,
            definition: None,
            formula: None,
        }
    }

    /// Reads a map of goals by output, and adds a goal without requirements for each other result that a formula reads.
    /// `parameters` has the names of the action parameters, and of the context parameters. Each goal comes with its
    /// settings, which may include the `other_keys`.
    pub fn read_all<'a>(
        given: &'a Value,
        other_keys: &[&str],
        parameters: [&[String]; 2],
    ) -> Result<Vec<(Self, Fields<'a>)>> {
        if !(1..=MOST_GOALS).contains(&given.entries().len()) {
            return Err(given.expected_worded(|dialect| {
                format!(
                    "a map of 1 to {MOST_GOALS} goals, such as {}",
                    dialect.map(format!("yield: {}", dialect.map("at_least: 70")))
                )
            }));
        }
        let keys = [&KEYS, other_keys].concat();
        let mut goals: Vec<(Self, Fields)> = Vec::new();
        for (column, entry) in given.entries() {
            let read = || {
                let fields = entry.fields(&keys)?;
                let target = Self::read(column, fields, parameters[0].contains(&normalise_name(column)))?;
                let preferences = goals.iter().filter(|own| own.0.prefer.is_some()).count();
                if target.prefer.is_some() && preferences == MOST_PREFERENCES {
                    let problem =
                        format!("at most {MOST_PREFERENCES} goals may have `prefer`; give this one a bound instead");
                    return Err(Error::new(problem).in_setting("prefer"));
                }
                Ok((target, fields))
            };
            goals.push(read().map_err(|error: Error| error.in_setting(column))?);
        }
        let mut words: Vec<(String, bool)> =
            goals.iter().flat_map(|(goal, _)| &goal.definition).flat_map(|text| mentioned(text)).collect();
        words.retain(|(word, is_quoted)| !parameters.concat().iter().any(|name| refers_to(word, *is_quoted, name)));
        let is_named = |goal: &Self, (word, is_quoted): &(String, bool)| {
            refers_to(word, *is_quoted, &normalise_name(&goal.column))
        };
        for (goal, _) in goals.iter().filter(|(goal, _)| !goal.has_requirement()) {
            if !words.iter().any(|word| is_named(goal, word)) {
                let remedy = "give `at_least`, `at_most`, `near` with `within`, or `prefer`";
                return Err(Error::new(remedy).in_setting(&goal.column));
            }
        }
        for word in &words {
            if !goals.iter().any(|(goal, _)| is_named(goal, word)) {
                goals.push((Self::new(&word.0, Vec::new()), Fields::unchecked(&Value::Null)));
            }
        }
        ensure!(goals.len() <= MOST_GOALS, "the goals and their formulas may have at most {MOST_GOALS} results");
        ensure!(
            goals.iter().any(|(goal, _)| goal.definition.is_none()),
            "every goal is computed, so a trial would measure nothing; add a measured result, and give no formula the name of its column"
        );
        Ok(goals)
    }

    /// Compiles the formulas. They refer to goals by position, so the order must be final.
    pub fn compile_all(goals: Vec<&mut Self>, actions: &Space, contexts: &Space) -> Result<()> {
        let named: Vec<_> = goals.iter().map(|goal| (normalise_name(&goal.column), goal.definition.clone())).collect();
        let named: Vec<(&str, Option<&str>)> = named.iter().map(|(name, text)| (&name[..], text.as_deref())).collect();
        for (index, goal) in goals.into_iter().enumerate().filter(|(_, goal)| goal.definition.is_some()) {
            let formula = Formula::new(index, &named, [actions.dimensions(), contexts.dimensions()]);
            goal.formula = Some(formula.map_err(|error| error.in_setting("formula").in_setting(&goal.column))?);
        }
        Ok(())
    }

    fn read(column: &str, fields: Fields, is_parameter: bool) -> Result<Self> {
        let mut limits =
            [fields.optional_number("at_least", Range::Any)?, fields.optional_number("at_most", Range::Any)?];
        if fields.has("near") || fields.has("within") {
            ensure!(limits == [None; 2], "`near` sets both bounds; remove `at_least` and `at_most`");
            let (centre, within) = (fields.number("near", Range::Any)?, fields.number("within", Range::Positive)?);
            limits =
                [-within, within].map(|step| Some(to_decimal_place(centre + step, 1e-12 * (centre.abs() + within))));
        }
        if let [Some(low), Some(high)] = limits {
            ensure!(low < high, "`at_least` must be below `at_most`");
        }
        let bound = |(direction, limit): (Direction, Option<f64>)| Some(Bound { direction, limit: limit? });
        let bounds: Vec<Bound> = [Direction::High, Direction::Low].into_iter().zip(limits).filter_map(bound).collect();
        let prefer = fields.optional("prefer", Direction::read)?;
        let definition = fields.optional("formula", |text| {
            ensure!(!is_parameter, "`{column}` is a parameter; give the goal another name, or remove its formula");
            Ok(text.text()?.to_owned())
        })?;
        let definition = definition.or_else(|| is_parameter.then(|| format!("`{column}`")));
        let reliability = fields.optional("reliability", |given| {
            ensure!(!bounds.is_empty(), "it is the share of results that meet a bound; add `at_least` or `at_most`");
            let share = given.number(Range::Any).ok().filter(|share| (0.5..=MOST_RELIABLE).contains(share));
            share.ok_or_else(|| given.expected(format_args!("a share from 0.5 to {MOST_RELIABLE}, such as 0.95")))
        })?;
        let is_safe = fields.flag("safe")?;
        if is_safe && bounds.is_empty() {
            return Err(Error::new("it keeps trials within a bound; add `at_least` or `at_most`").in_setting("safe"));
        }
        Ok(Self { prefer, reliability, is_safe, definition, ..Self::new(column, bounds) })
    }

    /// The direction in which the goal's model treats results as better.
    pub fn direction(&self) -> Direction {
        self.prefer.or(self.bounds.first().map(|bound| bound.direction)).unwrap_or(Direction::High)
    }

    /// Whether it is a formula of the parameters alone.
    pub fn is_exact(&self) -> bool {
        self.formula.as_ref().is_some_and(|formula| formula.results.is_empty())
    }

    /// Otherwise the output only serves a formula.
    pub fn has_requirement(&self) -> bool {
        self.prefer.is_some() || !self.bounds.is_empty()
    }

    /// The bound in [`Self::direction`], if there is one.
    pub fn threshold(&self) -> Option<Bound> {
        self.bounds.iter().copied().find(|bound| bound.direction == self.direction())
    }

    /// Whether these goals need more than a single reward and its threshold.
    pub fn are_several(goals: &[Self]) -> bool {
        goals.len() > 1 || goals.iter().any(|goal| !goal.is_plain_reward())
    }

    /// The total amount by which a value misses the bounds, or NaN if it is unknown.
    pub fn violation(&self, value: f64) -> f64 {
        let missed = self.bounds.iter().filter(|bound| !bound.is_met_by(value));
        if value.is_nan() { value } else { missed.fold(0.0, |total, bound| total - bound.margin(value)) }
    }

    /// Whether any policy can use this output as its reward, because no bound opposes [`Self::direction`].
    pub fn is_plain_reward(&self) -> bool {
        self.bounds.iter().all(|bound| bound.direction == self.direction())
            && self.reliability.is_none()
            && !self.is_safe
    }
}
