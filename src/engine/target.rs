//! What a goal asks of one output: bounds and a preference, in the user's units. Studies and experiments share this.

use crate::engine::value::{Fields, Range, Value};
use crate::error::{Error, Result, ensure};
use crate::math::dimension::to_decimal_place;
use crate::math::misses;

pub const MOST_GOALS: usize = 20;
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

#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    /// The output's name.
    pub column: String,
    /// The lower bound comes before the upper bound.
    pub bounds: Vec<Bound>,
    pub prefer: Option<Direction>,
    /// The share of single results that must meet the bounds, which otherwise apply to the expected result.
    pub reliability: Option<f64>,
}

impl Target {
    pub fn new(column: &str, bounds: Vec<Bound>) -> Self {
        Self { column: column.to_owned(), bounds, prefer: None, reliability: None }
    }

    /// Reads a map of goals by output. A goal may also have the `other_keys`, which `complete` reads.
    pub fn read_all<'a, T>(
        given: &'a Value,
        other_keys: &[&str],
        mut complete: impl FnMut(Self, Fields<'a>) -> Result<T>,
    ) -> Result<Vec<T>> {
        if !(1..=MOST_GOALS).contains(&given.entries().len()) {
            return Err(given.expected_worded(|dialect| {
                format!(
                    "a map of 1 to {MOST_GOALS} goals, such as {}",
                    dialect.map(format!("yield: {}", dialect.map("at_least: 70")))
                )
            }));
        }
        let (keys, mut preferred) =
            ([&["at_least", "at_most", "near", "within", "prefer", "reliability"], other_keys].concat(), None);
        let mut read = |column: &'a String, entry: &'a Value| {
            let fields = entry.fields(&keys)?;
            let target = Self::read(column, fields)?;
            if let Some(earlier) = target.prefer.and_then(|_| preferred.replace(column)) {
                let problem =
                    format!("`{earlier}` already has `prefer`, and only one goal may; give this goal a bound instead");
                return Err(Error::new(problem).in_setting("prefer"));
            }
            complete(target, fields)
        };
        given
            .entries()
            .iter()
            .map(|(column, entry)| read(column, entry).map_err(|error| error.in_setting(column)))
            .collect()
    }

    fn read(column: &str, fields: Fields) -> Result<Self> {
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
        ensure!(
            !bounds.is_empty() || prefer.is_some(),
            "give `at_least`, `at_most`, `near` with `within`, or `prefer`"
        );
        let reliability = fields.optional("reliability", |given| {
            ensure!(!bounds.is_empty(), "it is the share of results that meet a bound; add `at_least` or `at_most`");
            let share = given.as_number().filter(|share| (0.5..=MOST_RELIABLE).contains(share));
            share.ok_or_else(|| given.expected(format_args!("a share from 0.5 to {MOST_RELIABLE}, such as 0.95")))
        })?;
        Ok(Self { prefer, reliability, ..Self::new(column, bounds) })
    }

    /// The direction in which the goal's model treats results as better.
    pub fn direction(&self) -> Direction {
        self.prefer.unwrap_or_else(|| self.bounds[0].direction)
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
        self.bounds.iter().all(|bound| bound.direction == self.direction()) && self.reliability.is_none()
    }
}
