//! From columns to a space: a list where that is small enough, and otherwise a box.

use super::candidates::Candidates;
use super::column::{Column, column};
use super::constraint::Constraint;
use super::files::Files;
use super::implied::Implied;
use super::spellings::Spellings;
use super::tolerance::Tolerances;
use crate::engine::{Role, Value, usual_seeds};
use crate::error::{Cause, Error, Result, ensure};
use crate::input::{Table, as_in_a_cell, listing};
use crate::limits;
use crate::math::dimension::{Dimension, Rule};
use crate::math::region::Region;
use crate::math::space::{Space, product};

pub struct Design {
    columns: Vec<Column>,
    /// One for each column that can be off.
    switches: Vec<Constraint>,
    constraints: Vec<Constraint>,
    role: Role,
    notes: Vec<String>,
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
        let notes = columns.iter().flat_map(|column| column.notes.clone()).collect();
        let mut design = Self { columns, switches: Vec::new(), constraints: Vec::new(), role, notes };
        design.read_switches(entries)?;
        Ok(design)
    }

    fn read_switches(&mut self, entries: &[(String, Value)]) -> Result<()> {
        let (dimensions, mut reads) = (self.dimensions(), vec![Vec::new(); entries.len()]);
        for (axis, (name, given)) in entries.iter().enumerate() {
            let Some(text) = given.get("when").filter(|text| !matches!(text, Value::Null)) else { continue };
            let blame = |error: Error| error.in_setting("when").in_setting(name);
            let when = text.text().and_then(|text| Constraint::read(text, &dimensions, None)).map_err(blame)?;
            reads[axis].clone_from(&when.reads);
            if depends_on_itself(axis, &reads) {
                return Err(blame(Error::new("it depends on this very column; use `constraints` for that")));
            }
            self.columns[axis].dimension.when = Some(when.rule());
            self.switches.push(when.switching(axis, &dimensions[axis]));
        }
        Ok(())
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
        let values = |Column { dimension, values, .. }: &Column| {
            let (mut values, off) = (values.clone()?, dimension.off());
            values.extend((dimension.when.is_some() && !values.contains(&off)).then_some(off));
            Some(values)
        };
        let lists = self.columns.iter().map(values).collect::<Option<Vec<_>>>();
        let count = |lists: &[Vec<f64>]| lists.iter().map(|list| list.len() as f64).product::<f64>();
        match lists.filter(|lists| self.role == Role::Contexts || count(lists) <= most_listed as f64) {
            Some(lists) => self.listed(&product(&lists, most_listed)?),
            None => self.boxed(),
        }
    }

    /// The table's rows, but for those that the columns or the constraints rule out.
    pub fn candidates(&mut self, table: &Table) -> Result<Space> {
        let Candidates { points, notes } =
            Candidates::read(table, &self.dimensions(), &self.implied(), &self.constraints)?;
        let why = notes.last().map_or_else(|| table.path().display().to_string(), String::clone);
        ensure!(!points.is_empty(), "{why}; no candidate is left, so add one, or widen `actions`");
        self.notes.extend(notes);
        self.listed(&points)
    }

    /// What the user should know of the tables, and of the space that was made.
    pub fn notes(&self, space: &Space) -> Vec<String> {
        let across = self.constraints.iter().filter(|own| own.spans_contexts()).map(|own| {
            format!("{} reads a context that is not given, so an action must meet it in every context", own.quoted())
        });
        let unreachable = (0..self.columns.len()).filter_map(|axis| unreachable(space, axis));
        self.notes.iter().cloned().chain(across).chain(unreachable).collect()
    }

    pub fn spellings(&self) -> Spellings {
        Spellings(self.columns.iter().map(|column| column.written.clone()).collect())
    }

    /// Each as it was written, in quotes, with its test.
    pub fn constraints(&self) -> Vec<(String, Rule)> {
        self.constraints.iter().map(|own| (own.quoted(), own.rule())).collect()
    }

    pub fn tolerances(&self) -> Result<Tolerances> {
        Tolerances::new(self.columns.iter().map(|column| column.tolerance).collect())
    }

    pub fn implied(&self) -> Implied {
        Implied::new(&self.constraints, &self.dimensions())
    }

    fn region(&self, constraints: &[&Constraint]) -> Region {
        let (dimensions, all) = (self.dimensions(), self.switches.iter().chain(constraints.iter().copied()));
        all.fold(Region::whole(&dimensions), |region, own| own.narrow(region, &dimensions))
    }

    fn listed(&self, points: &[Vec<f64>]) -> Result<Space> {
        let plain = |column: &Column| column.dimension.clone();
        self.meeting_constraints(true, |region| {
            let allowed: Vec<Vec<f64>> = points.iter().filter(|point| region.holds(point)).cloned().collect();
            Some(Space::listed(self.columns.iter().map(plain).collect(), &allowed).ok()?.within(region))
        })
    }

    fn boxed(&self) -> Result<Space> {
        let dimensions = self.dimensions();
        let seeds = usual_seeds(dimensions.iter().filter(|axis| axis.low < axis.high).count());
        self.meeting_constraints(false, |region| Space::seeded_within(dimensions.clone(), region, seeds))
    }

    /// What `build` makes of all the constraints. If that is nothing, some that conflict are named, none of which
    /// could be spared.
    fn meeting_constraints(&self, is_listed: bool, build: impl Fn(Region) -> Option<Space>) -> Result<Space> {
        let mut conflict: Vec<&Constraint> = self.constraints.iter().collect();
        if let Some(space) = build(self.region(&conflict)) {
            return Ok(space);
        }
        let is_undecided = |constraints: &[&Constraint]| !is_listed && self.region(constraints).is_undecided();
        if is_undecided(&conflict) {
            let message = "the search gave up before it found an action that meets them all, though there may be one; \
                           use fewer alternatives, or leave out some column's `step`";
            return Err(Error::new(message).in_setting("constraints"));
        }
        for position in (0..conflict.len()).rev() {
            let spared = conflict.remove(position);
            if build(self.region(&conflict)).is_some() || is_undecided(&conflict) {
                conflict.insert(position, spared);
            }
        }
        ensure!(!conflict.is_empty(), "there are no points; give numbers below 1e150");
        let texts = listing(conflict.iter().map(|own| own.quoted()), " together with ");
        let which = if conflict.len() > 1 { "one of them" } else { "it" };
        let mut message = format!("no action was found that meets {texts}; loosen {which}, or widen the columns");
        let needs_context = conflict.iter().any(|own| own.spans_contexts());
        if needs_context {
            message += ". An action must meet it in every context that is not given";
        }
        if self.region(&conflict).has_tests() && self.columns.iter().any(|column| column.values.is_none()) {
            message +=
                ". An equality of continuous columns must be linear, and any other condition must leave them some room";
        }
        Err(Error::new(message).in_setting("constraints").caused_by(if needs_context {
            Cause::TooEarly
        } else {
            Cause::Other
        }))
    }

    /// As in a box, where a listed column has steps.
    fn dimensions(&self) -> Vec<Dimension> {
        let stepped = |column: &Column| {
            let steps = column.values.clone().filter(|values| values.len() > 1 || column.dimension.when.is_some()).map(
                |mut values| {
                    values.sort_by(f64::total_cmp);
                    values.into()
                },
            );
            Dimension { steps, ..column.dimension.clone() }
        };
        self.columns.iter().map(stepped).collect()
    }
}

/// `reads` has the columns that each column's `when` reads.
fn depends_on_itself(axis: usize, reads: &[Vec<usize>]) -> bool {
    let (mut reached, mut open) = (vec![false; reads.len()], reads[axis].clone());
    while let Some(next) = open.pop() {
        if !std::mem::replace(&mut reached[next], true) {
            open.extend(&reads[next]);
        }
    }
    reached[axis]
}

/// A note of the names that no action has, or of a column that is always off.
fn unreachable(space: &Space, axis: usize) -> Option<String> {
    let column = &space.dimensions()[axis];
    if column.levels.is_none() && column.when.is_none() {
        return None;
    }
    let taken = space.values_of(axis);
    if taken.is_empty() && !space.is_continuous() {
        return Some(format!("`{}` is off in every action, and so is never proposed", column.name));
    }
    let names = column.levels.iter().flatten().zip(0..).filter(|(_, index)| !taken.contains(&f64::from(*index)));
    let is_forbidden = |index: u32| {
        let (region, mut point) = (space.region(), space.point(0).coordinates.to_vec());
        point[axis] = index.into();
        !space.is_continuous()
            || region.settle(&point, &[axis]).or_else(|| region.point_with(axis, point[axis])).is_none()
    };
    let names = listing(names.filter(|(_, index)| is_forbidden(*index)).map(|(name, _)| format!("{name:?}")), ", ");
    (!names.is_empty())
        .then(|| format!("no allowed action has {names} for `{}`, so that is never proposed", column.name))
}
