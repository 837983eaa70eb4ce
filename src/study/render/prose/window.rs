//! Describes the operating window.

use super::writer::{Block, Role, Writer, all_goals};
use crate::engine::{Side, WINDOW_PROBABILITY};
use crate::output::text::{point_text, significant, value_text};
use crate::study::decide::{Found, Recommendation, Verdict, WindowSummary};
use crate::study::render::digits::probability_text;

fn percentage(fraction: f64) -> String {
    format!("{}%", significant(100.0 * fraction, 2))
}

/// `None` if the usual wording fits the verdict.
pub fn verdict_text(advice: &Recommendation) -> Option<String> {
    let WindowSummary { found, potential, .. } = advice.window.as_ref()?;
    Some(match (advice.verdict, found) {
        (Verdict::Done, _) => "Done: more trials would widen the window very little.".to_owned(),
        (Verdict::Continue, None) => "Go on: there is no operating window yet.".to_owned(),
        (Verdict::Continue, Some(found)) => format!(
            "Go on: the window covers {} of the search space, and more trials may widen it to about {}.",
            percentage(found.volume),
            percentage(potential.unwrap_or(found.volume))
        ),
        _ => return None,
    })
}

impl Writer<'_> {
    pub fn window(&mut self, advice: &Recommendation, window: &WindowSummary) {
        let (basis, goals) = (self.basis, all_goals(self.basis));
        let claim = format!("meets {goals} with at least {:.0}% probability", 100.0 * WINDOW_PROBABILITY);
        self.section("Where the goals hold");
        let Some(Found { sides, centre, practice, .. }) = &window.found else {
            if !basis.is_enough {
                return self.say(Role::Decision, "No operating window: the model cannot yet predict untried actions.");
            }
            self.say(Role::Decision, format!("No operating window: no action was found that {claim}."));
            if let Some(best) = advice.best() {
                let (action, chance) = (point_text(&basis.actions, &best.action), probability_text(best.chance));
                self.detail(format!("The nearest is {action}, with a probability of {chance}."));
            }
            return self.conflict(advice);
        };
        self.say(Role::Decision, format!("Operating window, in which every action {claim}:"));
        let mut rows = vec![["parameter", "window", "share of its range"].map(str::to_owned).to_vec()];
        for (axis, (side, width)) in basis.actions.dimensions().iter().zip(sides) {
            let extent = match side {
                Side::Range([low, high]) if low == high => value_text(axis, *low),
                Side::Range(ends) => ends.map(|end| value_text(axis, end)).join(" to "),
                Side::Levels(levels) => levels.iter().map(|own| value_text(axis, *own)).collect::<Vec<_>>().join(", "),
            };
            rows.push(vec![axis.name.clone(), extent, percentage(*width)]);
        }
        self.add(Block::Table { rows, labels: 2 });
        self.action("Its centre", centre, practice);
        self.scatter(centre, practice);
    }
}
