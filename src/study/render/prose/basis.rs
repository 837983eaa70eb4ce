//! Describes parameter importance, and the goals and data on which the advice is based.

use super::writer::{Role, Writer, at_least, superlative};
use crate::design::Tolerance;
use crate::input::lines_text;
use crate::output::text::significant;
use crate::study::decide::{GoalSummary, Importance, Recommendation};
use crate::study::render::digits::{explained_text, ten_digits};
use crate::study::spec::Goal;

/// A parameter is listed with its share of the variance if that share, or the probability of an effect, is this high.
const LISTED_SHARE: f64 = 0.05;
const LISTED_RELEVANCE: f64 = 0.95;

impl Writer<'_> {
    pub fn importance(&mut self, advice: &Recommendation) {
        self.new_paragraph();
        for (summary, all) in self.basis.goals.iter().zip(&advice.importance) {
            // A constant parameter has a share of exactly 0, and is not mentioned.
            let mut all: Vec<&Importance> = all.iter().flatten().filter(|own| own.share > 0.0).collect();
            all.sort_by(|a, b| b.share.total_cmp(&a.share));
            if all.len() < 2 {
                continue;
            }
            let (clear, unclear): (Vec<&Importance>, Vec<_>) =
                all.iter().partition(|own| own.share >= LISTED_SHARE || own.relevance >= LISTED_RELEVANCE);
            if clear.is_empty() {
                self.say(Role::Finding, format!("No parameter has a clear effect on {} yet.", summary.goal.column));
                continue;
            }
            let with_share = |Importance { name, share, .. }: &Importance| match 100.0 * share {
                ..1.0 => format!("{name} (under 1%)"),
                percent => format!("{name} ({percent:.0}%)"),
            };
            let clear: Vec<String> = clear.into_iter().map(with_share).collect();
            let mut words = format!("Parameter importance for {}: {}.", summary.goal.column, clear.join(", "));
            if !unclear.is_empty() {
                let names: Vec<&str> = unclear.iter().map(|own| &own.name[..]).collect();
                words += &format!(" Too small to tell from noise so far: {}.", names.join(", "));
            }
            self.say(Role::Finding, words);
        }
    }

    pub fn basis(&mut self) {
        self.new_paragraph();
        let basis = self.basis;
        for summary @ GoalSummary { goal, validation, .. } in &basis.goals {
            let mut words = match goal.has_requirement() {
                true => format!("Goal: {}.", goal_text(goal, basis.has_one_reward)),
                false => format!("A formula reads {}.", goal.column),
            };
            if goal.is_safe {
                words += " Trials must be safe too.";
            }
            if let Some(text) = &goal.definition {
                words.extend((text.trim_matches('`') != goal.column).then(|| format!(" Formula: {text}.")));
            } else if self.has_several_goals() {
                words += &format!(" Number of results: {}.", results_text(summary));
                words.extend(
                    validation
                        .map(|found| format!(" Variance explained (cross-validation): {}.", explained_text(found))),
                );
            }
            self.say(Role::Basis, words);
        }
        for (axis, Tolerance { std, is_relative }) in basis.tolerances.given() {
            let size = if is_relative { format!("{}%", significant(100.0 * std, 6)) } else { std.to_string() };
            let name = &basis.actions.dimensions()[axis].name;
            self.say(
                Role::Basis,
                format!("All estimates allow for input noise in {name}, with a standard deviation of {size}."),
            );
        }
        basis.model_notes.iter().for_each(|note| self.say(Role::Basis, format!("{note}.")));
        if let [only] = &basis.goals[..] {
            let (results, actions) = (results_text(only), only.sufficiency.actions);
            self.say(Role::Basis, format!("Number of results: {results}. Distinct actions: {actions}."));
            if let Some(validation) = only.validation {
                let share = explained_text(validation);
                self.say(Role::Basis, format!("The model explains {share} of the variance in cross-validation."));
            }
        }
        for (name, lines) in [("Pending", &basis.sheet.pending), ("Failed", &basis.sheet.failed)] {
            if !lines.is_empty() {
                self.say(Role::Basis, format!("{name}: {} ({}).", lines.len(), lines_text(lines)));
            }
        }
    }

    pub fn given(&mut self) {
        for (name, value) in &self.basis.given {
            self.say(Role::Condition, format!("Given: {name} = {value}. The estimates apply only to this value."));
        }
    }

    /// One line on what the advice rests on.
    pub fn sheet(&mut self) {
        let (basis, sheet, path) = (self.basis, &self.basis.sheet, self.basis.sheet.path.display());
        self.new_paragraph();
        if !sheet.exists {
            let columns = sheet.columns.join(", ");
            return self.say(
                Role::Basis,
                format!("{path} does not exist yet. Create it with the columns {columns}, or use --append."),
            );
        }
        let most = basis.goals.iter().max_by_key(|own| own.sufficiency.results).map(results_text).unwrap_or_default();
        let mut words = format!("Results in {path}: {most}.");
        for (name, count) in [("Pending", sheet.pending.len()), ("Failed", sheet.failed.len())] {
            words.extend((count > 0).then(|| format!(" {name}: {count}.")));
        }
        words += &match basis.warnings.len() {
            0 => String::new(),
            1 => " Read the warning before acting on this advice.".to_owned(),
            count => format!(" Read the {count} warnings before acting on this advice."),
        };
        self.say(Role::Basis, words);
    }
}

fn results_text(GoalSummary { sufficiency, direct_results, .. }: &GoalSummary) -> String {
    match sufficiency.results - direct_results {
        0 => direct_results.to_string(),
        others => format!("{direct_results}, and {others} from other contexts"),
    }
}

fn goal_text(goal: &Goal, is_tau: bool) -> String {
    let column = &goal.column;
    let bounds = match goal.bounds[..] {
        [low, high] => Some(format!("between {} and {}", low.limit, high.limit)),
        [only] => {
            Some(format!("of {} {}{}", at_least(only.direction), if is_tau { "tau = " } else { "" }, only.limit + 0.0))
        }
        _ => None,
    };
    if let Some(share) = goal.reliability {
        let preference = goal.prefer.map(|own| format!("the {} expected {column}, and ", superlative(own)));
        let (preference, bounds) = (preference.unwrap_or_default(), bounds.unwrap_or_default());
        return format!("{preference}{column} {bounds} in {}% of single results", ten_digits(100.0 * share));
    }
    match goal.prefer.map(superlative) {
        Some(highest) => format!(
            "the {highest} expected {column}{}",
            bounds.map(|bounds| format!(", with a value {bounds}")).unwrap_or_default()
        ),
        None => format!("an expected {column} {}", bounds.unwrap_or_default()),
    }
}
