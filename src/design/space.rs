//! Builds a space from parameters: a discrete space if the combinations are few enough, otherwise a continuous one.

use super::candidates::Candidates;
use super::constraint::Constraint;
use super::files::Files;
use super::implied::Implied;
use super::parameter::{Parameter, read_parameter};
use super::spellings::Spellings;
use super::tolerance::Tolerances;
use crate::engine::{Role, Value, default_starting_points};
use crate::error::{Cause, Error, Result, ensure};
use crate::input::{Table, listing};
use crate::limits;
use crate::math::dimension::{Dimension, Rule};
use crate::math::region::Region;
use crate::math::space::{Space, product};
use crate::names::normalise_name;

/// The declared parameters and constraints of a space.
pub struct Design {
    parameters: Vec<Parameter>,
    /// For each conditional parameter, the constraint that enforces its `when` condition.
    activations: Vec<Constraint>,
    constraints: Vec<Constraint>,
    role: Role,
    notes: Vec<String>,
}

impl Design {
    /// `value` is a map from each parameter's name to its values.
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
            "{} parameters exceed the limit of {}",
            entries.len(),
            limits::DIMENSIONS
        );
        let read = |(name, given): &(String, Value)| {
            read_parameter(&normalise_name(name), given, role, files).map_err(|error| error.in_setting(name))
        };
        let parameters = entries.iter().map(read).collect::<Result<Vec<_>>>()?;
        let (continuous, limit) =
            (parameters.iter().filter(|parameter| parameter.values.is_none()).count(), limits::CONTINUOUS_DIMENSIONS);
        ensure!(
            continuous <= limit,
            "{continuous} continuous parameters exceed the limit of {limit}; fix some, or give them a `step`"
        );
        let notes = parameters.iter().flat_map(|parameter| parameter.notes.clone()).collect();
        let mut design = Self { parameters, activations: Vec::new(), constraints: Vec::new(), role, notes };
        design.read_conditions(entries)?;
        Ok(design)
    }

    fn read_conditions(&mut self, entries: &[(String, Value)]) -> Result<()> {
        let (dimensions, mut reads) = (self.dimensions(), vec![Vec::new(); entries.len()]);
        for (axis, (name, given)) in entries.iter().enumerate() {
            let Some(text) = given.get("when").filter(|text| !matches!(text, Value::Null)) else { continue };
            let locate = |error: Error| error.in_setting("when").in_setting(name);
            let when = text.text().and_then(|text| Constraint::read(text, &dimensions, None)).map_err(locate)?;
            reads[axis].clone_from(&when.reads);
            if depends_on_itself(axis, &reads) {
                return Err(locate(Error::new(
                    "the condition depends on the parameter itself; use `constraints` instead",
                )));
            }
            self.parameters[axis].dimension.when = Some(when.rule());
            self.activations.push(when.activating(axis, &dimensions[axis]));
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

    /// Builds the space. Actions with more than `max_listed` combinations form a continuous space.
    pub fn space(&self, max_listed: usize) -> Result<Space> {
        let values = |Parameter { dimension, values, .. }: &Parameter| {
            let (mut values, off) = (values.clone()?, dimension.off());
            values.extend((dimension.when.is_some() && !values.contains(&off)).then_some(off));
            Some(values)
        };
        let lists = self.parameters.iter().map(values).collect::<Option<Vec<_>>>();
        let count = |lists: &[Vec<f64>]| lists.iter().map(|list| list.len() as f64).product::<f64>();
        match lists.filter(|lists| self.role == Role::Contexts || count(lists) <= max_listed as f64) {
            Some(lists) => self.discrete_space(&product(&lists, max_listed)?),
            None => self.continuous_space(),
        }
    }

    /// The discrete space of the table's rows, except those that the parameters or constraints exclude.
    pub fn candidates(&mut self, table: &Table) -> Result<Space> {
        let Candidates { points, notes } =
            Candidates::read(table, &self.dimensions(), &self.implied(), &self.constraints)?;
        let why = notes.last().map_or_else(|| table.path().display().to_string(), String::clone);
        ensure!(!points.is_empty(), "{why}; no candidate is left, so add one, or widen `actions`");
        self.notes.extend(notes);
        self.discrete_space(&points)
    }

    /// Notes for the user about the tables and the resulting space.
    pub fn notes(&self, space: &Space) -> Vec<String> {
        let across = self.constraints.iter().filter(|c| c.spans_contexts()).map(|c| {
            format!("{} uses a context that is not given, so an action must meet it in every context", c.quoted())
        });
        let unreachable = (0..self.parameters.len()).filter_map(|axis| unreachable(space, axis));
        self.notes.iter().cloned().chain(across).chain(unreachable).collect()
    }

    pub fn spellings(&self) -> Spellings {
        Spellings(self.parameters.iter().map(|parameter| parameter.written.clone()).collect())
    }

    /// Each constraint's quoted text, with its predicate.
    pub fn constraints(&self) -> Vec<(String, Rule)> {
        self.constraints.iter().map(|c| (c.quoted(), c.rule())).collect()
    }

    pub fn tolerances(&self) -> Result<Tolerances> {
        Tolerances::new(self.parameters.iter().map(|parameter| parameter.tolerance).collect())
    }

    pub fn implied(&self) -> Implied {
        Implied::new(&self.constraints, &self.dimensions())
    }

    fn region(&self, constraints: &[&Constraint]) -> Region {
        let (dimensions, all) = (self.dimensions(), self.activations.iter().chain(constraints.iter().copied()));
        all.fold(Region::whole(&dimensions), |region, c| c.narrow(region, &dimensions))
    }

    fn discrete_space(&self, points: &[Vec<f64>]) -> Result<Space> {
        let plain = |parameter: &Parameter| parameter.dimension.clone();
        self.build_feasible(true, |region| {
            let allowed: Vec<Vec<f64>> = points.iter().filter(|point| region.holds(point)).cloned().collect();
            Some(Space::listed(self.parameters.iter().map(plain).collect(), &allowed).ok()?.within(region))
        })
    }

    fn continuous_space(&self) -> Result<Space> {
        let dimensions = self.dimensions();
        let starts = default_starting_points(dimensions.iter().filter(|axis| axis.low < axis.high).count());
        self.build_feasible(false, |region| Space::continuous_within(dimensions.clone(), region, starts))
    }

    /// Calls `build` on the feasible region. If no feasible point is found, the error names an irreducible set of
    /// conflicting constraints, found by a deletion filter.
    fn build_feasible(&self, is_discrete: bool, build: impl Fn(Region) -> Option<Space>) -> Result<Space> {
        let mut conflict: Vec<&Constraint> = self.constraints.iter().collect();
        if let Some(space) = build(self.region(&conflict)) {
            return Ok(space);
        }
        let is_undecided = |constraints: &[&Constraint]| !is_discrete && self.region(constraints).is_undecided();
        if is_undecided(&conflict) {
            let message = "the search gave up before finding a feasible action, though one may exist; \
                           use fewer alternatives, or remove a parameter's `step`";
            return Err(Error::new(message).in_setting("constraints"));
        }
        for position in (0..conflict.len()).rev() {
            let removed = conflict.remove(position);
            if build(self.region(&conflict)).is_some() || is_undecided(&conflict) {
                conflict.insert(position, removed);
            }
        }
        ensure!(!conflict.is_empty(), "there are no points; give numbers below 1e150");
        let texts = listing(conflict.iter().map(|c| c.quoted()), " together with ");
        let which = if conflict.len() > 1 { "one of them" } else { "it" };
        let mut message =
            format!("no action was found that meets {texts}; loosen {which}, or widen the parameters' ranges");
        let needs_context = conflict.iter().any(|c| c.spans_contexts());
        if needs_context {
            message += ". A constraint must hold in every context that is not given";
        }
        if self.region(&conflict).has_nonlinear_parts()
            && self.parameters.iter().any(|parameter| parameter.values.is_none())
        {
            message += ". An equality of continuous parameters must be linear, and a nonlinear inequality must leave a \
                        feasible region large enough to find by sampling";
        }
        let last = self.constraints.iter().rposition(|own| conflict.iter().any(|other| other.text == own.text));
        let cause = if needs_context { Cause::TooEarly } else { Cause::Other };
        Err(Error::new(message).at_item(last.unwrap_or(0)).in_setting("constraints").caused_by(cause))
    }

    /// The dimensions as a continuous space has them: the values of a discrete parameter become its `steps`.
    fn dimensions(&self) -> Vec<Dimension> {
        let stepped = |parameter: &Parameter| {
            let steps =
                parameter.values.clone().filter(|values| values.len() > 1 || parameter.dimension.when.is_some()).map(
                    |mut values| {
                        values.sort_by(f64::total_cmp);
                        values.into()
                    },
                );
            Dimension { steps, ..parameter.dimension.clone() }
        };
        self.parameters.iter().map(stepped).collect()
    }
}

/// `reads` has, for each parameter, the parameters that its `when` condition reads.
fn depends_on_itself(axis: usize, reads: &[Vec<usize>]) -> bool {
    let (mut reached, mut stack) = (vec![false; reads.len()], reads[axis].clone());
    while let Some(next) = stack.pop() {
        if !std::mem::replace(&mut reached[next], true) {
            stack.extend(&reads[next]);
        }
    }
    reached[axis]
}

/// A note about categorical levels that no feasible action has, or about a parameter that is never active.
fn unreachable(space: &Space, axis: usize) -> Option<String> {
    let parameter = &space.dimensions()[axis];
    if parameter.levels.is_none() && parameter.when.is_none() {
        return None;
    }
    let taken = space.values_of(axis);
    if taken.is_empty() && !space.is_continuous() {
        return Some(format!("`{}` is inactive in every action, so it is never proposed", parameter.name));
    }
    let unused = parameter.levels.iter().flatten().zip(0..).filter(|(_, index)| !taken.contains(&f64::from(*index)));
    let is_forbidden = |index: u32| {
        let (region, mut point) = (space.region(), space.point(0).coordinates.to_vec());
        point[axis] = index.into();
        !space.is_continuous()
            || region.repair(&point, &[axis]).or_else(|| region.point_with(axis, point[axis])).is_none()
    };
    let names = listing(unused.filter(|(_, index)| is_forbidden(*index)).map(|(name, _)| format!("{name:?}")), ", ");
    (!names.is_empty())
        .then(|| format!("no feasible action has {names} for `{}`, so that is never proposed", parameter.name))
}
