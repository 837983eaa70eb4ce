//! Describes the Pareto front, and how the recommended action was chosen from it.

use super::writer::{Role, Writer};
use crate::study::decide::Recommendation;

impl Writer<'_> {
    pub fn balance(&mut self, advice: &Recommendation) {
        let Some(front) = &advice.front else { return };
        self.detail(match front.members.len() {
            0 => "There is no Pareto front yet, because no action meets each bound with at least 97.5% probability."
                .to_owned(),
            1 => "No trade-off is known so far: this action is the whole Pareto front.".to_owned(),
            _ => format!(
                "This is the balanced point of the Pareto front, chosen by its weakest preference. Each preference is \
                 at least {:.0}% of the way from its worst value on the front to its best.",
                (100.0 * front.balance.max(0.0)).floor()
            ),
        });
    }

    /// Tabulates about `count` evenly spaced members, and the recommended one.
    pub fn front(&mut self, advice: &Recommendation, count: usize) {
        let Some((front, best)) = advice.front.as_ref().zip(advice.best()) else { return };
        let (total, count) = (front.members.len(), count.min(front.members.len()));
        let is_best = |index: usize| front.members[index].0.action == best.action;
        let is_shown =
            |index: &usize| is_best(*index) || (0..count).any(|row| row * (total - 1) / (count - 1) == *index);
        let shown: Vec<usize> = (0..total).filter(is_shown).collect();
        self.new_paragraph();
        let extent = if shown.len() < total { format!(", {} of {total} points", shown.len()) } else { String::new() };
        self.say(Role::Heading, format!("Pareto front{extent} (* is recommended):"));
        let labels = shown.iter().map(|&index| format!("{}{}", if is_best(index) { "*" } else { "" }, index + 1));
        self.labelled_table(
            "point",
            labels,
            shown.iter().map(|&index| (&front.members[index].0, front.members[index].1)),
        );
    }
}
