//! One parameter of a space, read from its declaration.

use super::descriptors::read_descriptors;
use super::files::Files;
use super::tolerance::Tolerance;
use crate::engine::{Fields, Range, Role, Value, level_index, read_scale};
use crate::error::{Error, Result, bail, ensure};
use crate::limits;
use crate::math::dimension::{Dimension, Period, Scale, to_decimal_place};
use crate::math::extremes;
use crate::math::space::linspace;
use crate::names::normalise_name;

pub struct Parameter {
    pub dimension: Dimension,
    /// None for a continuous parameter.
    pub values: Option<Vec<f64>>,
    /// If the user listed the values, each coordinate with the value as it was written.
    pub written: Vec<(f64, Value)>,
    pub tolerance: Option<Tolerance>,
    pub notes: Vec<String>,
}

impl Parameter {
    fn new(dimension: Dimension, values: Option<Vec<f64>>) -> Self {
        Self { dimension, values, written: Vec::new(), tolerance: None, notes: Vec::new() }
    }
}

/// Reads a parameter, except for its `when` condition, which needs the other parameters.
pub fn read_parameter(name: &str, given: &Value, role: Role, files: Files) -> Result<Parameter> {
    let mut parameter = read_values(name, given, role, files)?;
    parameter.dimension.default =
        Fields::unchecked(given).optional("default", |value| match parameter.dimension.levels {
            Some(_) => Value::from(value.label().as_str()).coordinate(&parameter.dimension),
            None => value.number(Range::Any),
        })?;
    let tolerance = Fields::unchecked(given).optional("tolerance", |size| {
        ensure!(role == Role::Actions, "only an action can have a tolerance; remove it");
        ensure!(parameter.dimension.levels.is_none(), "a categorical parameter cannot have a tolerance; remove it");
        let (tolerance, Dimension { low, high, scale, period, .. }) =
            (Tolerance::read(size)?, &mut parameter.dimension);
        ensure!(
            !tolerance.is_relative || period.is_none(),
            "a periodic parameter has no natural zero; give an absolute tolerance"
        );
        ensure!(
            tolerance.is_relative || low == high || tolerance.std <= *high - *low,
            "{0} is more than the whole range of {low} to {high}; for a relative tolerance, write {0}%",
            tolerance.std
        );
        if tolerance.slack(*low) > low.max(0.0) {
            ensure!(
                !scale.is_log(),
                "input noise could take {low} below 0, which has no logarithm; give a relative tolerance, such as 5%"
            );
            *scale = Scale::Linear;
        }
        Ok(tolerance)
    })?;
    Ok(Parameter { tolerance: tolerance.filter(|given| given.std > 0.0), ..parameter })
}

fn read_values(name: &str, given: &Value, role: Role, files: Files) -> Result<Parameter> {
    ensure!(role == Role::Actions || given.get("when").is_none(), "only an action can be conditional; remove `when`");
    if !matches!(given, Value::Map(_)) {
        return listed_or_from_sheet(name, given, files);
    }
    if given.get("table").or(given.get("descriptors")).is_some() {
        let (dimension, notes) = read_descriptors(name, given, files.folder)?;
        let values = (0..=dimension.high as usize).map(|level| level as f64).collect();
        return Ok(Parameter { notes, ..Parameter::new(dimension, Some(values)) });
    }
    let fields = given.fields(&[
        "from",
        "to",
        "count",
        "step",
        "bounds",
        "values",
        "scale",
        "periodic",
        "when",
        "tolerance",
        "default",
    ])?;
    let is_log = fields.optional("scale", read_scale)?;
    if fields.has("values") {
        ensure!(!fields.has("periodic"), "`periodic` needs the period; give `from` and `to`, with `count` or `step`");
        given.fields(&["values", "scale", "when", "tolerance", "default"])?;
        let mut parameter = fields.read("values", |values| listed_or_from_sheet(name, values, files))?;
        ensure!(
            parameter.dimension.levels.is_none() || is_log.is_none(),
            "a categorical parameter has no `scale`; remove it"
        );
        parameter.dimension.scale = scale(is_log, parameter.values.as_deref().unwrap_or_default())?;
        return Ok(parameter);
    }
    let [from, to] =
        match fields.optional("bounds", |pair| pair.list().and_then(|_| pair.per_dimension(2, Range::Any)))? {
            Some(pair) => [pair[0], pair[1]],
            None => [fields.number("from", Range::Any)?, fields.number("to", Range::Any)?],
        };
    let (low, high) = extremes([from, to]);
    ensure!(is_log != Some(true) || low > 0.0, "a log scale cannot reach {low}; start above 0, or list the `values`");
    let period = fields.flag("periodic")?.then_some(Period { start: low, length: high - low });
    if period.is_some() {
        ensure!(low < high, "a periodic parameter needs `from` and `to` to be one period apart");
        ensure!(is_log != Some(true), "a periodic parameter cannot have a log scale; remove `scale` or `periodic`");
    }
    let is_log = if period.is_some() { Some(false) } else { is_log };
    let dimension = Dimension { scale: scale(is_log, &[low, high])?, ..Dimension::new(name, low, high) };
    ensure!(!(fields.has("count") && fields.has("step")), "`count` and `step` both set the spacing; keep one");
    let mut values = match fields.optional("count", |count| count.count(1, limits::ACTIONS))? {
        _ if from == to => vec![from],
        _ if fields.has("step") => fields.read("step", |step| by_steps(low, high, step.number(Range::Positive)?))?,
        Some(count) => spaced(&dimension, from, to, count + usize::from(period.is_some())),
        None if role == Role::Contexts => {
            bail!("`count` is missing; add the number of grid points for the reference distribution, such as 20")
        }
        None if from > to => bail!("`from` is {from}, above `to`; swap them"),
        None => return Ok(Parameter::new(Dimension { period, ..dimension }, None)),
    };
    if period.is_some() && values.contains(&low) {
        // The upper end is the same point as the lower.
        values.retain(|x| *x != high);
    }
    let (low, high) = if period.is_some() { (low, high) } else { extremes(values.iter().copied()) };
    let grain = values
        .get(1)
        .map(|second| (dimension.scale, dimension.gap(values[0], *second).abs()))
        .filter(|_| fields.has("count"));
    Ok(Parameter::new(Dimension { low, high, grain, period, ..dimension }, Some(values)))
}

fn scale(is_log: Option<bool>, values: &[f64]) -> Result<Scale> {
    match is_log {
        None => Ok(Scale::Unstated),
        Some(false) => Ok(Scale::Linear),
        Some(true) => Scale::logarithmic(values)
            .ok_or_else(|| Error::new("a log scale needs numbers above 0; remove it").in_setting("scale")),
    }
}

/// Whether a parameter takes its values from the sheets (`from_sheet`).
pub fn is_from_sheet(given: &Value) -> bool {
    matches!(given.get("values").unwrap_or(given), Value::Text(word) if word == "from_sheet")
}

fn listed_or_from_sheet(name: &str, given: &Value, files: Files) -> Result<Parameter> {
    if is_from_sheet(given) {
        return listed(name, &files.values_in_sheets(name)?);
    }
    let parameter = listed(name, given)?;
    let written = parameter.values.iter().flatten().copied().zip(given.items().iter().cloned()).collect();
    Ok(Parameter { written, ..parameter })
}

/// Reads a list of numbers or categorical levels. A single value fixes the parameter.
fn listed(name: &str, given: &Value) -> Result<Parameter> {
    ensure!(!given.items().is_empty(), "the list is empty; give at least one value");
    if let Value::Text(text) = given {
        let is_numbers = text.chars().all(|character| character.is_ascii_digit() || " .,;:-".contains(character));
        ensure!(
            !is_numbers && !text.contains(", "),
            "{given} would be one categorical level; write a list as [1, 2, 3], and a range as {{ from: 0, to: 10 }}"
        );
    }
    let numbers = given.items().iter().filter(|item| item.as_number().is_some()).count();
    if let Some(item) = given.items().iter().find(|item| numbers > 0 && is_misspelt_number(item)) {
        bail!("{item} would make every value a categorical level; write it with a plain - and no separator");
    }
    let mut levels = given.items().iter().any(|item| item.as_number().is_none()).then(Vec::new);
    let values = given.each(|item| match (item, &mut levels) {
        (Value::List(_) | Value::Map(_) | Value::Null, _) => Err(item.expected("a number or a name")),
        (_, Some(levels)) => Ok(level_index(levels, &normalise_name(&item.label()))),
        (_, None) => item.number(Range::Any),
    })?;
    let (low, high) = extremes(values.iter().copied());
    Ok(Parameter::new(Dimension { levels, ..Dimension::new(name, low, high) }, Some(values)))
}

/// Whether this is a number with a typographic minus sign, or with separated thousands.
fn is_misspelt_number(item: &Value) -> bool {
    let Value::Text(text) = item else { return false };
    let text = normalise_name(text);
    let plain = text.replace(['−', '–'], "-").replace([' ', '_'], "");
    plain != text && plain.parse::<f64>().is_ok() && text.split([' ', '_']).skip(1).all(|group| group.len() == 3)
}

/// The values `low`, `low + step`, …, up to at most `high`.
fn by_steps(low: f64, high: f64, step: f64) -> Result<Vec<f64>> {
    let steps = ((high - low) / step + 1e-9).floor();
    ensure!(steps >= 1.0, "the step is larger than the range; give at most {}", high - low);
    ensure!(steps < limits::ACTIONS as f64, "the step gives over {} values; increase or remove it", limits::ACTIONS);
    Ok(spaced(&Dimension::new("", low, high), low, (low + steps * step).min(high), steps as usize + 1))
}

/// Evenly spaced values on the parameter's scale, without rounding noise: 0.3, not 0.30000000000000004.
fn spaced(dimension: &Dimension, from: f64, to: f64, count: usize) -> Vec<f64> {
    let scale = dimension.scale;
    let tidy = |warped: f64| {
        let exact = dimension.unwarp(warped);
        let size = if scale.is_log() { exact } else { from.abs().max(to.abs()) };
        let short = to_decimal_place(exact, 1e-10 * size);
        if (short - exact).abs() <= 1e-14 * size { short } else { exact }
    };
    linspace(scale.warp(from), scale.warp(to), count).into_iter().map(tidy).collect()
}
