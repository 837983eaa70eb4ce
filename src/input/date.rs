//! Minimal date parsing, sufficient for ordering and filtering.

use super::margins::is_summary;
use super::table::Table;
use crate::error::{Result, bail};

/// The year, the month and the day.
pub type Date = [u32; 3];

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The three numbers that a date starts with, and what separates them. A time of day may follow.
fn parts(text: &str) -> Option<([u32; 3], char)> {
    let date = text.split([' ', 'T']).next()?;
    let separator = date.chars().find(|letter| "-/.".contains(*letter))?;
    let numbers: Vec<u32> = date.split(separator).map(|part| part.parse().ok()).collect::<Option<_>>()?;
    Some((numbers.try_into().ok()?, separator))
}

fn checked(date: Date) -> Option<Date> {
    let [year, month, day] = date;
    jiff::civil::Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    (year >= 1000).then_some(date)
}

/// A date with an English month name and a four-digit year in any order, such as `8 Jan 2026` or `Thu, January 8th, 2026`.
fn with_month_name(text: &str) -> Option<Date> {
    let letters: Vec<char> = text
        .to_lowercase()
        .split(' ')
        .filter(|word| !word.contains(':'))
        .flat_map(|word| word.chars().chain([' ']))
        .collect();
    let runs = letters.chunk_by(|a, b| (a.is_alphabetic() && b.is_alphabetic()) || (a.is_numeric() && b.is_numeric()));
    let words: Vec<String> = runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter).collect();
    let words = words.iter().map(String::as_str).filter(|word| !["st", "nd", "rd", "th"].contains(word));
    let month_of = |word: &str| MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word));
    let is_weekday =
        |word: &&str| ["mon", "tue", "wed", "thu", "fri", "sat", "sun"].iter().any(|day| word.starts_with(day));
    let mut words: Vec<&str> = words.skip_while(is_weekday).take(3).collect();
    let month = month_of(words.remove(words.iter().position(|word| month_of(word).is_some())?))?;
    let [first, second]: [u32; 2] = [words.first()?.parse().ok()?, words.get(1)?.parse().ok()?];
    checked([first.max(second), month as u32 + 1, first.min(second)])
}

/// Parses a date that cannot be ambiguous, because its year comes first or its month is named.
pub fn read_date(text: &str) -> Option<Date> {
    parts(text).and_then(|(date, _)| checked(date)).or_else(|| with_month_name(text))
}

pub fn date_text([year, month, day]: Date) -> String {
    format!("{year}-{month:02}-{day:02}")
}

impl Table {
    /// Parses a column of dates. If the year comes last, points as separators imply that the day comes first; otherwise
    /// some day above 12 must settle the order.
    pub fn dates(&self, name: &str) -> Result<Vec<Option<Date>>> {
        let labels = self.labels(name)?;
        let year_last =
            || labels.iter().flatten().filter_map(|label| parts(label)).filter(|([first, ..], _)| *first < 1000);
        let is_day_first = year_last().any(|([first, ..], separator)| first > 12 || separator == '.');
        let is_month_first = year_last().any(|([_, second, _], _)| second > 12);
        let date = |(row, label): (usize, &Option<String>)| {
            let Some(label) = label.as_ref().filter(|label| !is_summary(label)) else { return Ok(None) };
            let date = read_date(label).or_else(|| match (parts(label)?.0, is_day_first, is_month_first) {
                ([day, month, year], true, false) | ([month, day, year], false, true) => checked([year, month, day]),
                _ => None,
            });
            if date.is_none() {
                bail!(
                    "{}: {label:?} in `{name}` is not a date, or is ambiguous; write it as 2026-01-31",
                    self.place(row)
                );
            }
            Ok(date)
        };
        labels.iter().enumerate().map(date).collect()
    }
}
