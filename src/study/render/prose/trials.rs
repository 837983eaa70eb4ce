//! Describes the next trials, and tabulates actions for comparison.

use super::writer::{Block, Role, Writer};
use crate::math::space::Space;
use crate::output::text::{coordinate_text, point_text};
use crate::study::decide::{Assessment, GoalSummary, Practice, Proposed, Recommendation, Verdict};
use crate::study::model::{Estimate, Readings};
use crate::study::render::digits::{fragility_text, probability_text, result_text, share_text};

/// A table column: the heading, followed by the cells.
type Column = Vec<String>;

impl Writer<'_> {
    pub fn next(&mut self, advice: &Recommendation) {
        let basis = self.basis;
        self.new_paragraph();
        if advice.is_exhausted {
            return self.say(Role::Heading, "No action is left to try.");
        }
        let caveat =
            if matches!(advice.verdict, Verdict::Done | Verdict::OutOfReach) { ", if you continue" } else { "" };
        if let [Proposed { action, context, success_chance, assessment, .. }] = &advice.batch[..] {
            let context =
                context.as_ref().map(|context| format!(", with {}", point_text(&basis.declared_contexts, context)));
            let action = point_text(&basis.actions, action);
            self.say(Role::Heading, format!("Next trial{caveat}: {action}{}", context.unwrap_or_default()));
            assessment.iter().for_each(|found| self.expectations(found));
            self.success(*success_chance);
        } else {
            let batch = &advice.batch;
            let mut columns = parameter_columns(&basis.actions, batch.iter().map(|trial| &trial.action).collect());
            columns.extend(parameter_columns(
                &basis.declared_contexts,
                batch.iter().flat_map(|trial| &trial.context).collect(),
            ));
            columns.extend(self.estimate_columns(batch.iter().flat_map(|trial| &trial.assessment).collect()));
            columns.extend(self.success_column(batch.iter().map(|trial| trial.success_chance)));
            self.say(Role::Heading, format!("Next trials{caveat}:"));
            self.table("trial", numbers(), columns);
        }
        if advice.start.len() > advice.batch.len() {
            self.detail(format!(
                "The next {} trials of the initial design can be run as one batch.",
                advice.start.len()
            ));
        }
        if advice.is_all_running {
            self.detail("Every available action is already running, so this repeats a pending trial.");
        }
    }

    pub fn ranking(&mut self, advice: &Recommendation, count: usize) {
        if advice.ranking.len() > 1 && count > 0 {
            self.new_paragraph();
            self.say(Role::Heading, "Top-ranked actions:");
            self.assessed_table("rank", advice.ranking.iter().zip(advice.practice.iter().copied()).take(count));
        }
    }

    pub fn assessed_table<'a>(&mut self, index_heading: &str, rows: impl Iterator<Item = (&'a Assessment, Practice)>) {
        self.labelled_table(index_heading, numbers(), rows);
    }

    pub fn labelled_table<'a>(
        &mut self,
        index_heading: &str,
        labels: impl Iterator<Item = String>,
        rows: impl Iterator<Item = (&'a Assessment, Practice)>,
    ) {
        let (basis, (found, practice)): (_, (Vec<_>, Vec<_>)) = (self.basis, rows.unzip());
        let mut columns = parameter_columns(&basis.actions, found.iter().map(|own| &own.action).collect());
        columns.extend(self.estimate_columns(found.clone()));
        if basis.has_probabilities() {
            columns.push(column("P(met in one run)", practice.iter().map(|own| probability_text(own.single_chance))));
        }
        // Report the fragility of one goal in all rows, so that the column has one unit.
        if let Some(goal) = found[0].weakest.filter(|_| basis.has_probabilities() && basis.can_shift()) {
            let summary = &basis.goals[goal];
            let heading = if self.has_several_goals() {
                format!("fragility in {}", summary.goal.column)
            } else {
                "fragility".to_owned()
            };
            columns.push(column(&heading, found.iter().map(|own| fragility_cell(own.estimates[goal].fragility()))));
        }
        columns.extend(self.success_column(found.iter().map(|own| own.success_chance)));
        columns.push(column("runs", practice.iter().map(|own| own.trials.to_string())));
        self.table(index_heading, labels, columns);
    }

    fn success_column(&self, chances: impl Iterator<Item = f64>) -> Option<Column> {
        (!self.basis.sheet.failed.is_empty()).then(|| column("P(no failure)", chances.map(probability_text)))
    }

    /// A column for each goal's expected result and any share, and one for the probability of meeting all goals.
    fn estimate_columns(&self, found: Vec<&Assessment>) -> Vec<Column> {
        let of_goal = |(goal, summary): (usize, &GoalSummary)| {
            let (name, estimates) = (&summary.goal.column, found.iter().map(|own| &own.estimates[goal]));
            let heading = format!("{} {name}", if summary.goal.is_exact() { "computed" } else { "expected" });
            let shares = estimates.clone().filter(|_| summary.has_chance()).flat_map(|own| &own.share);
            [
                column(&heading, estimates.map(|own| with_interval(summary, own))),
                column(&format!("{name} within bounds"), shares.map(|own| share_text(summary, own.expected))),
            ]
        };
        let chances = self
            .basis
            .has_probabilities()
            .then(|| column("P(goal met)", found.iter().map(|own| probability_text(own.chance))));
        self.basis.goals.iter().enumerate().flat_map(of_goal).chain(chances).collect()
    }

    /// Adds a table whose rows are labelled under `index_heading`. Columns without cells are omitted.
    fn table(&mut self, index_heading: &str, labels: impl Iterator<Item = String>, mut columns: Vec<Column>) {
        let count = columns[0].len() - 1;
        columns.retain(|own| own.len() > 1);
        columns.insert(0, column(index_heading, labels.take(count)));
        self.add(Block::Table((0..=count).map(|row| columns.iter().map(|own| own[row].clone()).collect()).collect()));
    }
}

fn numbers() -> impl Iterator<Item = String> {
    (1..).map(|number: usize| number.to_string())
}

fn column(heading: &str, cells: impl Iterator<Item = String>) -> Column {
    std::iter::once(heading.to_owned()).chain(cells).collect()
}

fn parameter_columns(space: &Space, points: Vec<&Vec<f64>>) -> Vec<Column> {
    let of_axis = |axis: usize| {
        let dimension = &space.dimensions()[axis];
        let cell = |point: &&Vec<f64>| {
            if dimension.is_off(point) { "–".to_owned() } else { coordinate_text(dimension, point[axis]) }
        };
        column(&dimension.name, points.iter().map(cell))
    };
    (0..space.dimensions().len()).map(of_axis).collect()
}

fn fragility_cell(Readings { pessimistic, likely, optimistic }: Readings) -> String {
    let [low, likely, high] = [optimistic, likely, pessimistic].map(fragility_text);
    if low == high { likely } else { format!("{likely} [{low}, {high}]") }
}

fn with_interval(summary: &GoalSummary, estimate: &Estimate) -> String {
    let expected = result_text(summary, estimate, estimate.expected);
    let [low, high] = estimate.interval.map(|end| result_text(summary, estimate, end));
    if summary.sufficiency.has_scale && !summary.goal.is_exact() {
        format!("{expected} [{low}, {high}]")
    } else {
        expected
    }
}
