//! The crate's error type, and spelling suggestions.

use std::fmt::{self, Display};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::dialect::{Dialect, Wording};

/// A quoted line shows this many characters on either side of the fault.
const QUOTED: usize = 100;

/// An error whose message tells the user what is wrong and how to fix it.
///
/// # Examples
/// ```
/// let error = robos_lab::Error::new("expected a positive number").in_setting("radius");
/// assert_eq!(error.to_string(), "`radius`: expected a positive number");
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Error {
    /// Where it happened, innermost first.
    places: Vec<Wording>,
    message: Wording,
    dialect: Dialect,
    /// The path to the setting at fault, innermost first, so that a front end can point at its line.
    path: Vec<Step>,
    /// The line of the user's file at fault, from 1.
    pub(crate) line: Option<usize>,
    /// The character of that line, from 1.
    pub(crate) column: Option<usize>,
    pub(crate) cause: Cause,
}

/// One step from a setting to a part of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Step {
    Key(String),
    Item(usize),
}

/// The kinds of error that a front end handles specially.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Other,
    /// A Python callback raised an exception. All later callbacks then fail too.
    Raised,
    /// A simulator or a function gave no valid reply, which can count as a failed trial.
    Crashed,
    /// The study needs data that may come later: trials for `from_sheet`, or a `given` context.
    TooEarly,
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.places().try_for_each(|place| write!(out, "{place}: "))?;
        out.write_str(self.message.get(self.dialect))
    }
}

impl std::error::Error for Error {}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// An error with this message. Say what is wrong and how to fix it.
    pub fn new(message: impl Display) -> Self {
        let message = message.to_string();
        Self::worded(|_| &message)
    }

    /// An error whose remedy depends on the language of the settings.
    pub(crate) fn worded<T: Display>(message: impl Fn(Dialect) -> T) -> Self {
        Self {
            places: Vec::new(),
            message: Wording::new(message),
            dialect: Dialect::default(),
            path: Vec::new(),
            line: None,
            column: None,
            cause: Cause::Other,
        }
    }

    /// The same error, to be shown in this dialect.
    pub(crate) fn in_dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    pub(crate) fn caused_by(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    /// Where it happened, outermost first.
    pub(crate) fn places(&self) -> impl Iterator<Item = &str> {
        self.places.iter().rev().map(|place| place.get(self.dialect))
    }

    /// Attributes the error to a setting: the message names the setting, and points at its line.
    #[must_use]
    pub fn in_setting(self, key: &str) -> Self {
        self.within(format_args!("`{key}`")).at_key(key)
    }

    pub(crate) fn file(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::new(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn within(self, place: impl Display) -> Self {
        self.within_worded(|_| &place)
    }

    pub(crate) fn within_worded<T: Display>(mut self, place: impl Fn(Dialect) -> T) -> Self {
        self.places.push(Wording::new(place));
        self
    }

    /// Attributes the error to a setting without naming it. Inner settings are added first.
    pub(crate) fn at_key(mut self, key: &str) -> Self {
        self.path.push(Step::Key(key.to_owned()));
        self
    }

    /// Attributes the error to an item of a list, counted from 0.
    pub(crate) fn at_item(mut self, index: usize) -> Self {
        self.path.push(Step::Item(index));
        self
    }

    /// The path to the setting at fault, outermost first. It may skip levels.
    pub(crate) fn path(&self) -> impl Iterator<Item = &Step> {
        self.path.iter().rev()
    }

    pub(crate) fn innermost_key(&self) -> Option<&str> {
        self.path.iter().find_map(|step| if let Step::Key(key) = step { Some(key.as_str()) } else { None })
    }

    /// Names the file, and quotes the line at fault if it is known.
    pub(crate) fn in_source(self, path: &Path, source: &str) -> Self {
        // The message is rendered now, so that the file's language determines the dialect.
        let Some(line) = self.line else {
            return Self::new(format!("{}: {self}", path.display())).caused_by(self.cause);
        };
        let text = source.lines().nth(line - 1).unwrap_or_default().trim_end();
        let column = self.column;
        let letters: Vec<char> = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
        let indent = letters.iter().take_while(|letter| letter.is_whitespace()).count();
        let fault = column.map_or(indent, |column| column.saturating_sub(1)).clamp(indent, letters.len());
        let start = fault.saturating_sub(QUOTED).max(indent);
        let quoted: String = letters[start..letters.len().min(fault + QUOTED)].iter().collect();
        let margin = format!("  line {line} ");
        let caret = column.map(|_| format!("\n{}| {}^", " ".repeat(margin.len()), " ".repeat(fault - start)));
        let message = format!("{}:{line}: {self}\n{margin}| {quoted}{}", path.display(), caret.unwrap_or_default());
        Self::new(message).caused_by(self.cause)
    }

    /// "unknown `what` `name`", with the valid names and a spelling suggestion.
    pub(crate) fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        let known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
        let hint = match nearest(name, &known) {
            None if known.is_empty() => "there are none to choose from".to_owned(),
            None => format!("choose from: {}", known.join(", ")),
            Some(best) => format!("did you mean `{best}`? (choose from: {})", known.join(", ")),
        };
        Self::new(format!("unknown {what} `{name}`; {hint}"))
    }
}

/// The known name of which `name` is most likely a typo or an abbreviation, if any.
pub(crate) fn nearest<'a>(name: &str, known: &'a [String]) -> Option<&'a String> {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let dissimilarity = |known: &&String| {
        // Edit distance catches typos, and Jaro-Winkler similarity catches truncated names.
        let known = known.to_lowercase();
        -strsim::normalized_damerau_levenshtein(&name, &known) - 0.5 * strsim::jaro_winkler(&name, &known)
    };
    let is_near = |known: &&String| {
        let known = known.to_lowercase();
        let (shorter, longer) = if known.len() < name.len() { (&known, &name) } else { (&name, &known) };
        let is_part =
            shorter.len() >= 3 && (longer.starts_with(shorter) || longer.split('_').any(|word| word == shorter));
        let is_typo_of = |word: &str| {
            strsim::damerau_levenshtein(&name, word) <= (name.chars().count().max(word.chars().count()) + 1) / 4
        };
        // A numeric suffix, as in `matern52`, is often left out.
        is_part || is_typo_of(&known) || is_typo_of(known.trim_end_matches(|letter: char| letter.is_ascii_digit()))
    };
    known.iter().filter(is_near).min_by(|a, b| dissimilarity(a).total_cmp(&dissimilarity(b)))
}

/// Returns an [`Error`] with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::error::Error::new(format!($($message)*)).into()) };
}

/// Returns an [`Error`] unless the condition holds. A comparison with NaN never holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        match $condition {
            true => {}
            false => $crate::error::bail!($($message)*),
        }
    };
}

pub(crate) use {bail, ensure};

/// The number of active [`catch_panic`] calls. It is global because their work may panic on any thread.
static CATCHERS: AtomicUsize = AtomicUsize::new(0);

/// Whether a panic now will become an error, and so need not be printed.
pub(crate) fn is_catching_panics() -> bool {
    CATCHERS.load(Ordering::SeqCst) > 0
}

/// Runs a dependency that may panic on a damaged file, and returns the panic's message instead.
pub(crate) fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    CATCHERS.fetch_add(1, Ordering::SeqCst);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    CATCHERS.fetch_sub(1, Ordering::SeqCst);
    outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        text.unwrap_or("no reason given").to_owned()
    })
}
