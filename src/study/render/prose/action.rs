//! Describes one action, with a table row for each goal.

use super::tables::column;
use super::writer::{Role, Writer, times};
use crate::engine::Direction;
use crate::output::text::point_text;
use crate::study::decide::{Assessment, GoalSummary, Practice};
use crate::study::render::digits::{Shown, limit_text, probability_text, share_text, ten_digits};
use crate::study::spec::Goal;

impl Writer<'_> {
    pub fn action(&mut self, subject: &str, found: &Assessment, practice: &Practice) {
        let basis = self.basis;
        let runs = match practice.trials {
            0 if !basis.sheet.failed.is_empty() => "no result yet".to_owned(),
            0 => "not yet run".to_owned(),
            count if basis.tolerances.any() => format!("run {}, within its tolerance", times(count)),
            count => format!("run {}", times(count)),
        };
        let risk = match basis.sheet.failed.is_empty() {
            true => String::new(),
            false => format!("; P(no failure) {}", probability_text(found.success_chance)),
        };
        self.say(Role::Decision, format!("{subject} ({runs}{risk}): {}", point_text(&basis.actions, &found.action)));
        let goals = || basis.goals.iter().enumerate().filter(|(_, own)| own.goal.has_requirement());
        let mut columns = vec![
            column("result", goals().map(|(_, own)| own.goal.column.clone())),
            column("goal", goals().map(|(_, own)| requirement(&own.goal))),
            column(
                "mean [95% interval]",
                goals().map(|(goal, own)| Shown::expected(own, &found.estimates[goal]).text()),
            ),
        ];
        if goals().any(|(_, own)| own.has_chance()) {
            let single = |goal: usize, own: &GoalSummary| match &found.estimates[goal].share {
                Some(share) => {
                    // The posterior mean, as for the other goals and for all of them together.
                    let [mean, low] = [practice.single_chances[goal], share.interval[0]];
                    let [likely, low] = [mean, low.min(mean)].map(|x| share_text(own, x));
                    if low == likely { likely } else { format!("{likely} (at least {low})") }
                }
                None => probability_text(practice.single_chances[goal]),
            };
            let cells = |text: &dyn Fn(usize, &GoalSummary) -> String| {
                goals()
                    .map(|(goal, own)| if own.has_chance() { text(goal, own) } else { String::new() })
                    .collect::<Vec<_>>()
            };
            columns.push(column("P(goal met)", cells(&|goal, _| probability_text(found.estimates[goal].chance()))));
            columns.push(column("single runs in spec", cells(&single)));
        }
        if basis.has_probabilities() && goals().filter(|(_, own)| own.has_chance()).count() > 1 {
            let [chance, single] = [found.chance, practice.single_chance].map(probability_text);
            let cells = ["all goals".to_owned(), String::new(), String::new(), chance, single];
            columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        }
        self.table(2, columns);
    }
}

fn requirement(goal: &Goal) -> String {
    let preference = goal.prefer.map(|own| if own == Direction::High { "maximise" } else { "minimise" }.to_owned());
    let bounds = match goal.bounds[..] {
        [low, high] => Some(format!("{} to {}", limit_text(low), limit_text(high))),
        [only] => Some(format!("{} {}", if only.direction == Direction::High { "≥" } else { "≤" }, limit_text(only))),
        _ => None,
    };
    let share = goal.reliability.map(|share| format!(" in {}% of runs", ten_digits(100.0 * share)));
    let parts = [
        preference,
        bounds.map(|own| own + share.as_deref().unwrap_or_default()),
        goal.is_safe.then(|| "safe".to_owned()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
