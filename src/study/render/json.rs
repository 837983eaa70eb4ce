//! Advice for programs, in the user's terms: costs where the study minimises.

use serde_json::{Value as Json, json};

use crate::math::dimension::Dimension;
use crate::math::space::Space;
use crate::study::decide::advice::Advice;
use crate::study::model::estimate::{Assessment, Readings};
use crate::study::sheet::trials::State;
use crate::study::sheet::warning::Warning;

pub const RANKED: usize = 10;

/// Ten digits are more than any of these figures has, and leave no trace of binary rounding. Infinity is null.
pub fn figure(number: f64) -> Json {
    json!(format!("{number:.9e}").parse::<f64>().unwrap_or(number) + 0.0)
}

pub fn point_json(space: &Space, point: &[f64]) -> Json {
    let entry = |(axis, &x): (&Dimension, &f64)| match axis.level(x) {
        Some(level) => (axis.name.clone(), level.parse::<bool>().map_or(json!(level), Json::from)),
        None if x.fract() == 0.0 && x.abs() < 1e15 => (axis.name.clone(), json!(x as i64)),
        None => (axis.name.clone(), json!(x)),
    };
    space.dimensions().iter().zip(point).map(entry).collect()
}

pub fn warning_json(warning: &Warning) -> Json {
    json!({ "kind": warning.kind, "lines": warning.lines, "text": warning.text })
}

impl Advice<'_> {
    pub fn json(&self) -> Json {
        let (study, goal) = (self.study, &self.study.goal);
        let model = self.hyperparameters().map(|hyperparameters| {
            let lengthscales: Json = hyperparameters.lengthscales.iter().take(study.columns().len() - study.result_columns.len()).copied().map(figure).collect();
            let (mean, signal_std, noise_std) = (figure(goal.result(hyperparameters.mean)), figure(hyperparameters.signal_std), figure(hyperparameters.noise_std));
            json!({ "kernel": hyperparameters.family.name(), "lengthscale": lengthscales, "mean": mean, "signal_std": signal_std, "noise_std": noise_std })
        });
        let reach = |reading: fn(Readings<f64>) -> f64| self.reach().map(|reach| figure(goal.result(reading(reach))));
        let ranked = self.ranking.iter().flat_map(|ranking| &ranking.actions).take(RANKED);
        let (pending, failed) = (self.lines_in(State::Pending), self.lines_in(State::Failed));
        let batch: Vec<Json> = (0..self.batch.len()).map(|position| self.proposal_json(position)).collect();
        json!({
            "next": batch[0],
            "batch": batch,
            "best": self.best().map(|best| self.ranked_json(best)),
            "ranking": ranked.map(|found| self.ranked_json(found)).collect::<Json>(),
            "observations": self.evidence.results,
            "distinct_actions": self.evidence.actions,
            "pending": pending.len(),
            "pending_lines": pending,
            "failed": failed.len(),
            "failed_lines": failed,
            "start": self.start.iter().map(|action| point_json(&self.study.actions, action)).collect::<Json>(),
            "tau_out_of_reach": self.is_out_of_reach(),
            "reachable_tau": reach(|all| all.optimistic),
            "likely_tau": reach(|all| all.likely),
            "assured_tau": reach(|all| all.pessimistic),
            "model": model,
            "leave_one_out": self.validation.map(|found| json!({ "explained": figure(found.explained), "outside": figure(found.outside) })),
            "warnings": self.warnings.iter().map(warning_json).collect::<Json>(),
            "notes": study.model().notes().collect::<Json>(),
        })
    }

    pub fn ranked_json(&self, found: &Assessment) -> Json {
        self.pick_json(&found.action, Some(found), |all| all.pessimistic)
    }

    fn proposal_json(&self, position: usize) -> Json {
        let proposal = &self.batch[position];
        let mut json = self.pick_json(&proposal.action, self.assessments.get(position), |all| all.optimistic);
        if let Some(context) = &proposal.context {
            json["context"] = point_json(&self.study.contexts, context);
        }
        json
    }

    pub fn pick_json(&self, action: &[f64], found: Option<&Assessment>, reading: fn(Readings<f64>) -> f64) -> Json {
        // Without a scale, any doubt that the model states is made up.
        let scaled = found.filter(|_| self.evidence.has_scale);
        let mut json = json!({
            "action": point_json(&self.study.actions, action),
            "expected_reward": found.map(|found| figure(self.study.goal.result(found.expectation.likely))),
            "interval": scaled.map(|found| self.interval(found).map(figure)),
            "chance": scaled.map(|found| figure(found.chance)),
            "fragility": scaled.map(|found| figure(reading(found.fragility))),
            "likely_fragility": scaled.map(|found| figure(found.fragility.likely)),
        });
        let own = json!({ "expected": json["expected_reward"], "interval": json["interval"], "chance": json["chance"], "fragility": json["fragility"] });
        json["goals"] = json!({ &self.study.goal.column: own });
        json
    }
}
