//! A setting as the user wrote it, whether in a script, in YAML or in JSON.

mod fields;
mod members;
mod outcome;

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use serde_json::{Value as Json, json};

pub use self::fields::Fields;
pub use self::outcome::{OutputValues, RoundOutcome};
use crate::dialect::Dialect;
use crate::error::{Error, Result, bail, ensure};
use crate::math::dimension::{Dimension, switched};
use crate::math::random::Random;
use crate::math::space::Space;

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Null,
    Flag(bool),
    Integer(i64),
    Number(f64),
    /// A YAML number that could also be a categorical level, such as `1.10`, with its original spelling.
    Spelled(f64, String),
    Text(String),
    List(Vec<Value>),
    /// In the order written.
    Map(Vec<(String, Value)>),
    Function(Arc<dyn Function>),
    /// An environment, or a space.
    Built(Arc<dyn Built>),
}

/// An object that was built from settings, and is accepted in place of them.
pub trait Built: Any + Send + Sync {
    fn settings(&self) -> &Value;
    /// The kind of object, for error messages.
    fn kind(&self) -> &str;
}

/// A user's closure.
pub trait Function: Any + Send + Sync {
    /// A private copy for one run, so that no state is shared between runs.
    fn instance(&self) -> Instance;
    /// An identifier that distinguishes the closures of one script, and their captured values.
    fn identity(&self) -> String;
    fn parameters(&self) -> Option<usize>;
}

pub type Instance = Box<dyn FnMut(Call) -> Result<Value>>;

pub enum Call<'a> {
    Round {
        round: usize,
    },
    Shift {
        round: usize,
        random: &'a mut Random,
    },
    Metric(Arc<RoundOutcome>),
    /// Points of a space, then any whole numbers such as the round and a seed.
    Points {
        points: Vec<Value>,
        integers: Vec<u64>,
    },
}

/// The valid range of a numeric setting. Every range excludes NaN and infinity.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Range {
    /// Any finite number.
    Any,
    /// Above 0.
    Positive,
    /// At least 0.
    NotNegative,
    /// A fraction: above 0 and at most 1.
    Share,
}

impl Value {
    pub fn map<const N: usize>(entries: [(&str, Self); N]) -> Self {
        Self::Map(entries.map(|(key, value)| (key.to_owned(), value)).into())
    }

    /// A point as users write it: a number or a categorical level, an array of those if there are several dimensions,
    /// or a map if the space has named parameters.
    pub fn point(space: &Space, coordinates: &[f64]) -> Self {
        let part = |axis: usize| match &space.dimensions()[axis] {
            dimension if dimension.is_off(coordinates) => Self::Null,
            dimension => dimension.level(coordinates[axis]).map_or(coordinates[axis].into(), Self::from),
        };
        if space.is_keyed() {
            return Self::Map(
                space
                    .dimensions()
                    .iter()
                    .enumerate()
                    .map(|(axis, dimension)| (dimension.name.clone(), part(axis)))
                    .collect(),
            );
        }
        if coordinates.len() == 1 { part(0) } else { Self::List((0..coordinates.len()).map(part).collect()) }
    }

    /// The built object, if it is a `T`.
    pub fn built<T: Built>(&self) -> Option<Arc<T>> {
        let Self::Built(built) = self else { return None };
        (built.clone() as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Map(entries) = self else { return None };
        entries.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    /// The entries of a map. Empty for any other value.
    pub fn entries(&self) -> &[(String, Self)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    /// Replaces or adds an entry, if this is a map.
    pub fn set(&mut self, key: &str, value: Self) {
        let Self::Map(entries) = self else { return };
        match entries.iter_mut().find(|(known, _)| known == key) {
            Some((_, known)) => *known = value,
            None => entries.push((key.to_owned(), value)),
        }
    }

    pub fn expected(&self, what: impl fmt::Display) -> Error {
        self.expected_worded(|_| &what)
    }

    pub fn expected_worded<T: fmt::Display>(&self, what: impl Fn(Dialect) -> T) -> Error {
        Error::worded(|dialect| format!("expected {}, found {}", what(dialect), self.described(dialect)))
    }

    fn described(&self, dialect: Dialect) -> String {
        match self {
            Self::Null => "nothing".to_owned(),
            Self::Flag(flag) => flag.to_string(),
            Self::Integer(integer) => integer.to_string(),
            Self::Number(number) if number.abs() >= 1e16 => format!("{number:e}"),
            Self::Number(number) => number.to_string(),
            Self::Spelled(_, spelling) => spelling.clone(),
            Self::Text(text) => format!("{:?}", text.chars().take(80).collect::<String>()),
            Self::List(items) => format!("{} of {} items", dialect.a_list(), items.len()),
            Self::Map(_) => "a map".to_owned(),
            Self::Function(_) => format!("a {}", dialect.function()),
            Self::Built(built) => built.kind().to_owned(),
        }
    }

    /// Any number, NaN and infinity included.
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(integer) => Some(integer as f64),
            Self::Number(number) | Self::Spelled(number, _) => Some(number),
            _ => None,
        }
    }

    /// A finite number in quotes, as templates and spreadsheets write it.
    pub fn quoted_number(&self) -> Option<f64> {
        let Self::Text(text) = self else { return None };
        text.trim().parse().ok().filter(|number: &f64| number.is_finite())
    }

    pub fn number(&self, range: Range) -> Result<f64> {
        let number = self.as_number().or_else(|| self.quoted_number()).unwrap_or(f64::NAN);
        let (allowed, wanted) = match range {
            Range::Any => (true, "a finite number"),
            Range::Positive => (number > 0.0, "a finite number above 0"),
            Range::NotNegative => (number >= 0.0, "a finite number that is not negative"),
            Range::Share => (number > 0.0 && number <= 1.0, "a number in (0, 1]"),
        };
        if !(allowed && number.is_finite()) {
            return Err(self.expected(wanted));
        }
        // Squaring an accepted number must neither overflow nor underflow.
        ensure!(number.abs() < 1e100, "{number:e} is too large; keep numbers below 1e100");
        ensure!(!matches!(range, Range::Positive) || number > 1e-100, "{number:e} is too small; keep it above 1e-100");
        Ok(number)
    }

    pub fn count(&self, least: usize, most: usize) -> Result<usize> {
        let whole = match *self {
            Self::Integer(integer) => usize::try_from(integer).ok(),
            _ => {
                let number = self.as_number().or_else(|| self.quoted_number());
                number.filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as usize)
            }
        };
        let allowed = whole.filter(|whole| (least..=most).contains(whole));
        allowed.ok_or_else(|| self.expected(format_args!("a whole number from {least} to the limit of {most}")))
    }

    pub fn seed(&self) -> Result<u64> {
        Ok(self.count(0, isize::MAX as usize)? as u64)
    }

    pub fn flag(&self) -> Result<bool> {
        if let Self::Flag(flag) = self { Ok(*flag) } else { Err(self.expected("true or false")) }
    }

    pub fn text(&self) -> Result<&str> {
        if let Self::Text(text) = self {
            Ok(text)
        } else {
            Err(self.expected_worded(|dialect| dialect.pick("text in quotes", "text", "text in quotes")))
        }
    }

    pub fn list(&self) -> Result<&[Self]> {
        if let Self::List(items) = self { Ok(items) } else { Err(self.expected_worded(Dialect::a_list)) }
    }

    /// The items of an array, or else the value alone.
    pub fn items(&self) -> &[Self] {
        self.list_or_none().unwrap_or(std::slice::from_ref(self))
    }

    pub fn each<'a, T>(&'a self, mut read: impl FnMut(&'a Self) -> Result<T>) -> Result<Vec<T>> {
        let listed = self.list_or_none().is_some();
        let place = |error: Error, index: usize| {
            if listed { error.within(format_args!("item {}", index + 1)).at_item(index) } else { error }
        };
        self.items().iter().enumerate().map(|(index, item)| read(item).map_err(|error| place(error, index))).collect()
    }

    pub fn names(&self) -> Result<Vec<String>> {
        self.each(|name| name.text().map(str::to_owned))
    }

    /// Reads either one number for all dimensions or one number per dimension.
    pub fn per_dimension(&self, dimensions: usize, range: Range) -> Result<Vec<f64>> {
        match self.each(|item| item.number(range))?[..] {
            [only] if self.list_or_none().is_none() => Ok(vec![only; dimensions]),
            ref numbers if numbers.len() == dimensions => Ok(numbers.to_vec()),
            ref numbers => {
                bail!("found {} numbers for {dimensions} dimensions; give one number, or one for each", numbers.len())
            }
        }
    }

    pub fn choice<T: Copy>(&self, what: &str, options: &[(&str, T)]) -> Result<T> {
        let name = self.text()?;
        let found = options.iter().find(|option| option.0 == name).map(|option| option.1);
        found.ok_or_else(|| Error::unknown(what, name, options.iter().map(|option| option.0)))
    }

    /// Reads a closure with these parameters, such as `x, c`.
    pub fn function(&self, parameters: &str) -> Result<Arc<dyn Function>> {
        let wanted = parameters.split(',').count();
        match self {
            Self::Function(function) => match function.parameters() {
                Some(found) if found != wanted => {
                    bail!("the closure takes {found} parameters; write it as |{parameters}| …")
                }
                _ => Ok(function.clone()),
            },
            _ => Err(self.expected_worded(|dialect| dialect.a_function_of(parameters))),
        }
    }

    /// The coordinates of a point of `space`, listed or not.
    pub fn coordinates(&self, space: &Space) -> Result<Vec<f64>> {
        if matches!(self, Self::Map(_)) && space.is_keyed() {
            let fields = self.fields(&space.dimensions().iter().map(|axis| &axis.name).collect::<Vec<_>>())?;
            let part = |axis: &Dimension| match axis.when {
                Some(_) => Ok(fields.optional(&axis.name, |part| part.coordinate(axis))?.unwrap_or(f64::NAN)),
                None => fields.required(&axis.name, |part| part.coordinate(axis)),
            };
            let point = switched(space.dimensions(), &space.dimensions().iter().map(part).collect::<Result<Vec<_>>>()?);
            if let Some(axis) = point.iter().position(|x| x.is_nan()) {
                bail!("`{}` is missing, but is active at this point; give it a value", space.dimensions()[axis].name);
            }
            return Ok(point);
        }
        let (parts, width) = (self.items(), space.dimensions().len());
        ensure!(parts.len() == width, "a point has {} coordinates, where {width} are needed", parts.len());
        parts.iter().zip(space.dimensions()).map(|(part, axis)| part.coordinate(axis)).collect()
    }

    /// Reads a number, or the index of a categorical level. An exact match wins; otherwise a single level that matches
    /// under [`are_alike`] is accepted.
    pub fn coordinate(&self, axis: &Dimension) -> Result<f64> {
        let Some(levels) = &axis.levels else { return self.number(Range::Any) };
        let name = self.label();
        let only_alike =
            || match (0..levels.len()).filter(|&index| are_alike(&levels[index], &name)).collect::<Vec<_>>()[..] {
                [only] => Some(only),
                _ => None,
            };
        let index = levels.iter().position(|level| *level == name).or_else(only_alike);
        Ok(index.ok_or_else(|| Error::unknown("level", &name, levels))? as f64)
    }

    /// Text without quotes, or any other value as it is displayed.
    pub fn label(&self) -> String {
        if let Self::Text(text) = self { text.clone() } else { self.to_string() }
    }

    pub fn json(&self) -> Json {
        self.to_json(false)
    }

    /// Like [`Self::json`], but with each closure's [identity](Function::identity).
    pub fn identity(&self) -> Json {
        self.to_json(true)
    }

    fn to_json(&self, exact: bool) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Flag(flag) => json!(flag),
            Self::Integer(integer) => json!(integer),
            Self::Number(number) if number.is_finite() => json!(number),
            Self::Number(number) => json!(number.to_string()),
            Self::Spelled(number, _) => json!(number),
            Self::Text(text) => json!(text),
            Self::List(items) => items.iter().map(|item| item.to_json(exact)).collect(),
            Self::Map(entries) => entries.iter().map(|(key, value)| (key.clone(), value.to_json(exact))).collect(),
            Self::Function(function) if exact => json!(function.identity()),
            Self::Function(_) => json!("<closure>"),
            Self::Built(built) => built.settings().to_json(exact),
        }
    }

    fn list_or_none(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }
}

/// Strips the midnight time that spreadsheets and data frames append to a date.
pub fn without_midnight(text: &str) -> &str {
    text.strip_suffix(" 00:00:00").or(text.strip_suffix("T00:00:00")).unwrap_or(text)
}

/// Whether two labels differ only in letter case, or in the formatting of the same number or date.
pub fn are_alike(a: &str, b: &str) -> bool {
    let (a, b) = (without_midnight(a), without_midnight(b));
    let number = |text: &str| text.replace(',', ".").parse::<f64>().ok();
    a.to_lowercase() == b.to_lowercase() || number(a).is_some_and(|own| Some(own) == number(b))
}

impl Space {
    /// The index of a listed point, written as in settings: a number or a categorical level, or an array of them.
    ///
    /// # Errors
    /// If `point` is malformed, or is not one of the listed points.
    pub fn index_of(&self, point: &Json) -> Result<usize> {
        let point = Value::from(point).coordinates(self)?;
        let index = self.nearest(&point);
        let nearest = self.point(index).coordinates;
        let (given, listed) = (self.describe(&point), self.describe(nearest));
        ensure!(
            self.scaled_distance(&point, nearest) < 1e-6,
            "{given} is not one of the points; the nearest is {listed}"
        );
        Ok(index)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.described(Dialect::default()))
    }
}

impl From<&Json> for Value {
    fn from(json: &Json) -> Self {
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => Self::Flag(*flag),
            Json::Number(number) => {
                number.as_i64().map_or(Self::Number(number.as_f64().unwrap_or(f64::NAN)), Self::Integer)
            }
            Json::String(text) => Self::Text(text.clone()),
            Json::Array(items) => Self::List(items.iter().map(Self::from).collect()),
            Json::Object(entries) => {
                Self::Map(entries.iter().map(|(key, value)| (key.clone(), value.into())).collect())
            }
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Integer(count as i64)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<&[f64]> for Value {
    fn from(numbers: &[f64]) -> Self {
        Self::List(numbers.iter().map(|number| Self::Number(*number)).collect())
    }
}
