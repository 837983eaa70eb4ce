//! Each policy's style, which is the same in every figure.

use super::Results;
use super::recorded::policies;
use crate::engine::Value;
use crate::figure::Style;

/// The first policy of each of these kinds has the style of its place here, in any experiment.
const RESERVED: [&str; 5] = ["robos", "drbo", "auto", "wrbo", "so"];

/// The label that has each style, if any has.
pub struct Palette(Vec<Option<String>>);

impl Palette {
    /// Goes by the experiments' settings, which a filter leaves whole.
    pub fn of(results: &Results) -> Self {
        let all = results.experiments().iter().flat_map(|experiment| policies(&experiment["settings"]));
        let all: Vec<(String, &str)> = all
            .map(|policy| (Value::from(&policy["label"]).label(), policy["name"].as_str().unwrap_or_default()))
            .collect();
        let mut palette = Self(Vec::new());
        for kind in RESERVED {
            let of_kind = || all.iter().filter(|(_, name)| *name == kind).map(|(label, _)| label);
            palette.0.push(of_kind().find(|label| label.eq_ignore_ascii_case(kind)).or(of_kind().next()).cloned());
        }
        all.iter().for_each(|(label, _)| _ = palette.style(label));
        palette
    }

    /// A new label takes a style that no other has.
    pub fn style(&mut self, label: &str) -> Style {
        let known = self.0.iter().position(|known| known.as_deref() == Some(label));
        // Colours that are reserved for absent policies are used before any comes twice.
        let spare =
            self.0.iter().position(Option::is_none).filter(|_| known.is_none() && self.0.len() >= Style::COLOURS);
        spare.into_iter().for_each(|spare| self.0[spare] = Some(label.to_owned()));
        Style::nth(known.or(spare).unwrap_or_else(|| {
            self.0.push(Some(label.to_owned()));
            self.0.len() - 1
        }))
    }
}
