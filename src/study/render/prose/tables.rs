//! Builds tables column by column, and tabulates actions for comparison.

use super::writer::{Block, Role, Writer};
use crate::math::space::Space;
use crate::output::text::{coordinate_text, point_text, readable};
use crate::study::decide::{Assessment, GoalSummary, Practice, Recommendation};
use crate::study::render::digits::{Shown, fragility_text, probability_text, share_text};

/// The heading, followed by the cells.
pub type Column = Vec<String>;

pub fn column(heading: &str, cells: impl IntoIterator<Item = String>) -> Column {
    std::iter::once(heading.to_owned()).chain(cells).collect()
}

pub fn numbered(heading: &str, count: usize) -> Column {
    column(heading, (1..=count).map(|number| number.to_string()))
}

pub fn parameter_columns(space: &Space, points: Vec<&Vec<f64>>) -> Vec<Column> {
    let shown: Vec<Vec<f64>> = points.iter().map(|point| readable(space, point)).collect();
    let of_axis = |axis: usize| {
        let dimension = &space.dimensions()[axis];
        let cell = |(point, shown): (&&Vec<f64>, &Vec<f64>)| {
            if dimension.is_off(point) { "–".to_owned() } else { coordinate_text(dimension, shown[axis]) }
        };
        column(&dimension.name, points.iter().zip(&shown).map(cell))
    };
    (0..space.dimensions().len()).map(of_axis).collect()
}

pub fn expected_column(goal: usize, summary: &GoalSummary, found: &[&Assessment]) -> Column {
    column(&summary.goal.column, found.iter().map(|own| Shown::expected(summary, &own.estimates[goal]).text()))
}

impl Writer<'_> {
    /// The first `labels` columns hold words, and the others numbers. Columns without cells are omitted.
    pub fn table(&mut self, labels: usize, mut columns: Vec<Column>) {
        columns.retain(|own| own.len() > 1);
        let rows = (0..columns[0].len()).map(|row| columns.iter().map(|own| own[row].clone()).collect());
        self.add(Block::Table { rows: rows.collect(), labels });
    }

    pub fn success_column(&self, chances: impl Iterator<Item = f64>) -> Option<Column> {
        (!self.basis.sheet.failed.is_empty()).then(|| column("P(no failure)", chances.map(probability_text)))
    }

    pub fn ranking(&mut self, advice: &Recommendation, count: usize) {
        if advice.ranking.len() > 1 {
            self.new_paragraph();
            self.say(Role::Heading, "Top-ranked actions, with their means [95% interval]:");
            self.assessed_table("rank", advice.ranking.iter().zip(&advice.practice).take(count));
        }
        if let Some(nominal) = &advice.nominal {
            let action = point_text(&self.basis.actions, &nominal.assessment.action);
            self.say(Role::Finding, format!("The action with the best average is {action}."));
        }
    }

    pub fn assessed_table<'a>(&mut self, heading: &str, rows: impl Iterator<Item = (&'a Assessment, &'a Practice)>) {
        let (basis, (found, practice)): (_, (Vec<_>, Vec<_>)) = (self.basis, rows.unzip());
        let mut columns = vec![numbered(heading, found.len())];
        columns.extend(parameter_columns(&basis.actions, found.iter().map(|own| &own.action).collect()));
        for (goal, summary) in basis.goals.iter().enumerate() {
            let shares = found.iter().filter(|_| summary.has_chance()).flat_map(|own| &own.estimates[goal].share);
            columns.push(expected_column(goal, summary, &found));
            columns.push(column(
                &format!("{} in spec", summary.goal.column),
                shares.map(|own| share_text(summary, own.expected)),
            ));
        }
        if basis.has_probabilities() {
            columns.push(column("P(goal met)", found.iter().map(|own| probability_text(own.chance))));
            columns.push(column("single runs in spec", practice.iter().map(|own| probability_text(own.single_chance))));
        }
        // Report the fragility of one goal in all rows, so that the column has one unit.
        if let Some(goal) = found[0].weakest.filter(|_| basis.has_probabilities() && basis.can_shift()) {
            let heading = format!("fragility in {}", basis.goals[goal].goal.column);
            columns.push(column(&heading, found.iter().map(|own| fragility_text(own.estimates[goal].fragility()))));
        }
        columns.extend(self.success_column(found.iter().map(|own| own.success_chance)));
        columns.push(column("runs", practice.iter().map(|own| own.trials.to_string())));
        self.table(1, columns);
    }
}
