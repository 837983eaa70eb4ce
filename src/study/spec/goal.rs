//! What a result should reach, and how it is put to the model.
//!
//! A number has three forms: the user's result; the reward, which is a result or a negated cost; and the
//! modelled value, which is the reward, or its signed logarithm under `transform: log`.

use crate::engine::{Fields, Range, Value};
use crate::error::{Error, Result, ensure};
use crate::input::as_in_a_cell;
use crate::math::dimension::to_decimal_place;

const MOST_GOALS: usize = 20;

#[derive(Debug, Clone)]
pub struct Goal {
    pub column: String,
    /// As a reward.
    pub tau: f64,
    /// −1 for costs, which turns rewards into the user's numbers and back.
    pub sign: f64,
    pub is_log: bool,
}

impl Goal {
    /// The study's `reward` and `tau`, or its `goals`. One that is `near` a target has two sides, and gives two.
    pub fn read_all(fields: Fields) -> Result<Vec<Self>> {
        if !fields.has("goals") {
            let column = fields.required("reward", |name| Ok(as_in_a_cell(&name.label())))?;
            let sign = if fields.flag("minimize")? { -1.0 } else { 1.0 };
            return Ok(vec![Self::new(fields, &column, "tau", fields.number("tau", Range::Any)?, sign)?]);
        }
        if let Some(key) = ["reward", "tau", "minimize", "transform"].into_iter().find(|key| fields.has(key)) {
            return Err(Error::new("each of the `goals` says this for itself; remove it").in_setting(key));
        }
        fields.read("goals", |goals| match goals {
            Value::Map(goals) if (1..=MOST_GOALS).contains(&goals.len()) => {
                let sides = |(column, goal): &(String, Value)| {
                    Self::sides(&as_in_a_cell(column), goal).map_err(|error| error.in_setting(column))
                };
                Ok(goals.iter().map(sides).collect::<Result<Vec<_>>>()?.concat())
            }
            _ => Err(goals
                .expected(format_args!("a map of 1 to {MOST_GOALS} columns, such as {{ yield: {{ at_least: 70 }} }}"))),
        })
    }

    fn sides(column: &str, goal: &Value) -> Result<Vec<Self>> {
        let fields = goal.fields(&["at_least", "at_most", "near", "within", "transform"])?;
        let (low, high) = if fields.has("near") || fields.has("within") {
            goal.fields(&["near", "within", "transform"])?;
            let (target, within) = (fields.number("near", Range::Any)?, fields.number("within", Range::Positive)?);
            let tidy = |end: f64| Some(to_decimal_place(end, 1e-12 * (target.abs() + within)));
            (tidy(target - within), tidy(target + within))
        } else {
            (fields.optional_number("at_least", Range::Any)?, fields.optional_number("at_most", Range::Any)?)
        };
        ensure!(low.or(high).is_some(), "give `at_least`, `at_most`, or `near` with `within`");
        ensure!(low.zip(high).is_none_or(|(low, high)| low < high), "`at_least` must be below `at_most`");
        let key = |usual| if fields.has("near") { "within" } else { usual };
        let sides = [(key("at_least"), low, 1.0), (key("at_most"), high, -1.0)].into_iter();
        sides.filter_map(|(key, bound, sign)| Some(Self::new(fields, column, key, bound?, sign))).collect()
    }

    /// `key` is the setting that gave `bound`, which is a result.
    fn new(fields: Fields, column: &str, key: &str, bound: f64, sign: f64) -> Result<Self> {
        let is_log = fields
            .optional("transform", |name| name.choice("transform", &[("none", false), ("log", true)]))?
            .unwrap_or(false);
        if is_log && bound <= 0.0 {
            return Err(Error::new("under `transform: log` all results are above 0, so keep the goal above 0 too")
                .in_setting(key));
        }
        Ok(Self { column: column.to_owned(), tau: sign * bound, sign, is_log })
    }

    pub fn modelled(&self, reward: f64) -> f64 {
        if self.is_log { self.sign * libm::log(self.sign * reward) } else { reward }
    }

    pub fn modelled_tau(&self) -> f64 {
        self.modelled(self.tau)
    }

    pub fn reward(&self, modelled: f64) -> f64 {
        // A posterior that knows nothing may reach past what a solver takes.
        if self.is_log { self.sign * libm::exp((self.sign * modelled).clamp(-200.0, 200.0)) } else { modelled }
    }

    pub fn result(&self, reward: f64) -> f64 {
        self.sign * reward + 0.0
    }
}
