//! Describes the next trials, with the result that each should give.

use super::tables::{column, numbered, parameter_columns};
use super::writer::{Role, Writer};
use crate::study::decide::{Recommendation, Verdict};
use crate::study::model::SingleResult;
use crate::study::render::digits::{Shown, probability_text};

impl Writer<'_> {
    pub fn next(&mut self, advice: &Recommendation) {
        let (basis, batch) = (self.basis, &advice.batch);
        self.section("What to run next");
        if advice.is_exhausted {
            return self.say(Role::Heading, "No action is left to try.");
        }
        let mut columns = vec![numbered("trial", batch.len())];
        columns.extend(parameter_columns(&basis.actions, batch.iter().map(|trial| &trial.action).collect()));
        columns.extend(parameter_columns(
            &basis.declared_contexts,
            batch.iter().flat_map(|trial| &trial.context).collect(),
        ));
        for (goal, summary) in basis.goals.iter().enumerate() {
            let cell = |own: &SingleResult| match summary.transform {
                "pass_fail" => format!("{} pass", probability_text(own.mean)),
                _ => Shown::new(summary, own.mean, own.interval).text(),
            };
            columns
                .push(column(&summary.goal.column, batch.iter().flat_map(|trial| trial.predicted.get(goal)).map(cell)));
        }
        columns.extend(self.success_column(batch.iter().map(|trial| trial.success_chance)));
        let caveat =
            if matches!(advice.verdict, Verdict::Done | Verdict::OutOfReach) { " if you continue" } else { "" };
        let (subject, each) = if batch.len() == 1 { ("trial", "it") } else { ("trials", "each") };
        let results = if basis.is_enough {
            format!(", and what {each} should give [95% prediction interval]")
        } else {
            String::new()
        };
        self.say(Role::Heading, format!("Next {subject}{caveat}{results}:"));
        self.table(1, columns);
        if basis.is_enough && basis.tolerances.any() {
            self.detail("These predictions are for exactly these values. If a trial's true values differ, enter those in the sheet.");
        }
        if advice.start.len() > batch.len() {
            self.detail(format!(
                "The next {} trials of the initial design can be run as one batch.",
                advice.start.len()
            ));
        }
        if advice.is_all_running {
            self.detail("Every available action is already running, so this repeats a pending trial.");
        }
    }
}
