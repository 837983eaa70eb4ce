//! From columns to a space: a list where that is small enough, and otherwise a box.

use super::column::{Column, column};
use super::constraint::Constraint;
use super::files::{self, Files};
use crate::engine::{Role, Value, usual_seeds};
use crate::error::{Error, Result, ensure};
use crate::input::{Table, as_in_a_cell};
use crate::limits;
use crate::math::dimension::Dimension;
use crate::math::point_key;
use crate::math::region::Region;
use crate::math::space::{Space, product};

pub struct Design {
    columns: Vec<Column>,
    constraints: Vec<Constraint>,
    role: Role,
}

impl Design {
    /// `value` is a map from each column's name to its values.
    pub fn read(value: &Value, role: Role, files: Files) -> Result<Self> {
        let entries = match value {
            Value::Map(entries) if !entries.is_empty() => entries,
            _ => {
                return Err(value.expected_worded(|dialect| {
                    format!(
                        "a map such as {}",
                        dialect.map(format_args!("dose: {}", dialect.map("from: 0, to: 30, count: 31")))
                    )
                }));
            }
        };
        ensure!(
            entries.len() <= limits::DIMENSIONS,
            "{} columns pass the limit of {}",
            entries.len(),
            limits::DIMENSIONS
        );
        let read = |(name, given): &(String, Value)| {
            column(&as_in_a_cell(name), given, role, files).map_err(|error| error.in_setting(name))
        };
        let columns = entries.iter().map(read).collect::<Result<Vec<_>>>()?;
        let (free, limit) =
            (columns.iter().filter(|column| column.values.is_none()).count(), limits::CONTINUOUS_DIMENSIONS);
        ensure!(free <= limit, "{free} continuous columns pass the limit of {limit}; fix some, or give them a `step`");
        Ok(Self { columns, constraints: Vec::new(), role })
    }

    /// `value` is one expression, or a list of them.
    pub fn constrain(&mut self, value: &Value, contexts: Option<&Space>) -> Result<()> {
        let dimensions = self.dimensions();
        let read = |text: &Value| Constraint::read(text.text()?, &dimensions, contexts);
        self.constraints = if let Value::Null = value { Vec::new() } else { value.each(read)? };
        Ok(())
    }

    /// Actions with more than `most_listed` combinations become a box.
    pub fn space(&self, most_listed: usize) -> Result<Space> {
        let lists = self.columns.iter().map(|column| column.values.clone()).collect::<Option<Vec<_>>>();
        let count = |lists: &[Vec<f64>]| lists.iter().map(|list| list.len() as f64).product::<f64>();
        match lists.filter(|lists| self.role == Role::Contexts || count(lists) <= most_listed as f64) {
            Some(lists) => self.listed(&product(&lists, most_listed)?),
            None => self.boxed(),
        }
    }

    /// The table's rows, but for those that the columns or the constraints rule out.
    pub fn candidates(&self, table: &Table) -> Result<Space> {
        let dimensions = self.dimensions();
        let mut points = files::candidates(table, &dimensions)?;
        let mut seen = std::collections::HashSet::new();
        points.retain(|point| seen.insert(point_key(point)));
        points.retain(|point| {
            dimensions.iter().zip(point).all(|(axis, x)| axis.gap(axis.snap(*x), *x).abs() <= 1e-9 * axis.span())
        });
        ensure!(!points.is_empty(), "{} has no row within `actions`; add one, or widen them", table.path().display());
        self.listed(&points)
    }

    fn listed(&self, points: &[Vec<f64>]) -> Result<Space> {
        let plain = |column: &Column| column.dimension.clone();
        self.meeting_constraints(|region| {
            let allowed: Vec<Vec<f64>> = points.iter().filter(|point| region.holds(point)).cloned().collect();
            Some(Space::listed(self.columns.iter().map(plain).collect(), &allowed).ok()?.within(region))
        })
    }

    fn boxed(&self) -> Result<Space> {
        let dimensions = self.dimensions();
        let seeds = usual_seeds(dimensions.iter().filter(|axis| axis.low < axis.high).count());
        self.meeting_constraints(|region| Space::seeded_within(dimensions.clone(), region, seeds))
    }

    /// What `build` makes of all the constraints. If that is nothing, some that conflict are named, none of which
    /// could be spared.
    fn meeting_constraints(&self, build: impl Fn(Region) -> Option<Space>) -> Result<Space> {
        let dimensions = self.dimensions();
        let region = |constraints: &[&Constraint]| {
            constraints.iter().fold(Region::whole(&dimensions), |region, own| own.narrow(region, &dimensions))
        };
        let mut conflict: Vec<&Constraint> = self.constraints.iter().collect();
        if let Some(space) = build(region(&conflict)) {
            return Ok(space);
        }
        for position in (0..conflict.len()).rev() {
            let spared = conflict.remove(position);
            if build(region(&conflict)).is_some() {
                conflict.insert(position, spared);
            }
        }
        ensure!(!conflict.is_empty(), "there are no points; give numbers below 1e150");
        let texts = conflict.iter().map(|own| own.quoted()).collect::<Vec<_>>().join(" together with ");
        let which = if conflict.len() > 1 { "one of them" } else { "it" };
        let mut message = format!("no action was found that meets {texts}; loosen {which}, or widen the columns");
        if region(&conflict).has_tests() && self.columns.iter().any(|column| column.values.is_none()) {
            message +=
                ". An equality of continuous columns must be linear, and any other condition must leave them some room";
        }
        Err(Error::new(message).in_setting("constraints"))
    }

    /// As in a box, where a listed column has steps.
    fn dimensions(&self) -> Vec<Dimension> {
        let stepped = |column: &Column| {
            let steps = column.values.clone().filter(|values| values.len() > 1).map(|mut values| {
                values.sort_by(f64::total_cmp);
                values.into()
            });
            Dimension { steps, ..column.dimension.clone() }
        };
        self.columns.iter().map(stepped).collect()
    }
}
