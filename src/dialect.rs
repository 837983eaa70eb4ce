//! The languages that users give settings in. A remedy is worded in the user's own.

use std::fmt::Display;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Rhai,
    Yaml,
    Python,
}

impl Dialect {
    /// The one of three wordings that suits it.
    pub fn pick<T>(self, rhai: T, yaml: T, python: T) -> T {
        match self {
            Self::Rhai => rhai,
            Self::Yaml => yaml,
            Self::Python => python,
        }
    }

    pub fn a_list(self) -> &'static str {
        self.pick("an array", "a list", "a list")
    }

    pub fn function(self) -> &'static str {
        self.pick("closure", "closure", "function")
    }

    /// A function that takes these parameters, such as `x, c`.
    pub fn a_function_of(self, parameters: &str) -> String {
        self.pick(
            format!("a closure |{parameters}| …"),
            "a closure, which only a script can give".to_owned(),
            format!("a function of ({parameters})"),
        )
    }

    /// An example of a map with these entries.
    pub fn map(self, entries: impl Display) -> String {
        format!("{}{{ {entries} }}", self.pick("#", "", ""))
    }

    /// An option of the command line, which is an argument in Python.
    pub fn option(self, name: &str) -> String {
        if self == Self::Python { format!("`{name}`") } else { format!("--{name}") }
    }
}

/// Some words, as each dialect has them. They are all made at once, from their parts, so users' text is never searched.
#[derive(Debug, Clone)]
pub struct Wording(Box<[String; 3]>);

impl Wording {
    pub fn new<T: Display>(words: impl Fn(Dialect) -> T) -> Self {
        Self(Box::new([Dialect::Rhai, Dialect::Yaml, Dialect::Python].map(|dialect| words(dialect).to_string())))
    }

    pub fn get(&self, dialect: Dialect) -> &str {
        &self.0[dialect as usize]
    }
}
