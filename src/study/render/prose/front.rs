//! Describes the Pareto front, and how the recommended action was chosen from it.

use super::tables::{column, expected_column, parameter_columns};
use super::writer::{Role, Writer};
use crate::math::first_least;
use crate::study::decide::{Assessment, Recommendation};

impl Writer<'_> {
    /// Tabulates up to `count` evenly spaced members, including the recommended one. `count` is at least 3.
    pub fn front(&mut self, advice: &Recommendation, count: usize) {
        let Some((front, best)) = advice.front.as_ref().zip(advice.best()) else { return };
        let total = front.members.len();
        match total {
            0 => {
                return self.detail(
                    "There is no Pareto front yet: no action meets each bound with at least 97.5% probability.",
                );
            }
            1 => return self.detail("No trade-off is known so far: this action is the whole Pareto front."),
            _ => {}
        }
        let count = count.min(total);
        let is_best = |index: usize| front.members[index].0.action == best.action;
        let mut shown: Vec<usize> = (0..count).map(|row| row * (total - 1) / (count - 1)).collect();
        if let Some(at) = (0..total).find(|&at| is_best(at)).filter(|at| !shown.contains(at)) {
            let nearest = 1 + first_least(shown[1..count - 1].iter().map(|own| own.abs_diff(at) as f64));
            shown[nearest] = at;
        }
        let found: Vec<&Assessment> = shown.iter().map(|&index| &front.members[index].0).collect();
        let mut columns =
            vec![column("point", shown.iter().map(|&at| format!("{}{}", at + 1, if is_best(at) { "*" } else { "" })))];
        columns.extend(parameter_columns(&self.basis.actions, found.iter().map(|own| &own.action).collect()));
        columns.extend(front.goals.iter().map(|&goal| expected_column(goal, &self.basis.goals[goal], &found)));
        columns.push(column("runs", shown.iter().map(|&index| front.members[index].1.trials.to_string())));

        self.section("What else you could choose");
        let extent = if shown.len() < total { format!(", {} of {total} points", shown.len()) } else { String::new() };
        self.say(Role::Heading, format!("Pareto front{extent}:"));
        self.table(1, columns);
        self.detail(format!(
            "* The balanced point: each preference is at least {:.0}% of the way from its worst value on the front to its best.",
            (100.0 * front.balance.max(0.0)).floor()
        ));
    }
}
