//! Advice for several goals, for programs and as a table.

use std::path::Path;

use serde_json::{Value as Json, json};

use super::csv as ranking;
use super::json::{RANKED, figure, point_json, warning_json};
use crate::engine::Value;
use crate::error::{Result, ensure};
use crate::math::extremes;
use crate::study::decide::compromise::Compromise;
use crate::study::decide::verdict::{Verdict, by_goal};
use crate::study::model::estimate::Readings;

impl Compromise<'_> {
    /// The keys of single advice. Those that only one result can fill are null, and `goals` has them.
    pub fn json(&self) -> Json {
        let (study, mut json) = (self.study(), self.sides[0].json());
        let proposal = |position: usize| {
            let mut json =
                self.pick_json(&self.batch[position].action, self.verdicts.get(position), |all| all.optimistic);
            if let Some(context) = &self.batch[position].context {
                json["context"] = point_json(&study.contexts, context);
            }
            json
        };
        json["batch"] = (0..self.batch.len()).map(proposal).collect();
        json["next"] = proposal(0);
        json["ranking"] = self.ranking.iter().take(RANKED).map(|verdict| self.ranked_json(verdict)).collect();
        json["best"] = json["ranking"][0].clone();
        json["start"] = self.start.iter().map(|action| point_json(&study.actions, action)).collect();
        json["warnings"] = self.warnings.iter().map(warning_json).collect();
        json["tau_out_of_reach"] = self.is_out_of_reach().into();
        let failed = self.failed_lines();
        (json["failed"], json["failed_lines"]) = (json!(failed.len()), json!(failed));
        json["observations"] = json!(self.sides.iter().map(|side| side.evidence.results).max());
        json["distinct_actions"] = json!(self.sides.iter().map(|side| side.evidence.actions).max());
        for key in ["reachable_tau", "likely_tau", "assured_tau", "model", "leave_one_out"] {
            json[key] = Json::Null;
        }
        json["conflict"] = json!(self.conflict.as_ref().map(|conflict| {
            let way_out = |((goal, action), offer): (&(String, Vec<f64>), &Verdict)| {
                let expected = &self.ranked_json(offer)["goals"][goal]["expected"];
                json!({ "goal": goal, "expected": expected, "action": point_json(&study.actions, action) })
            };
            json!({ "goals": conflict.goals, "ways_out": conflict.ways_out.iter().zip(&self.offers).map(way_out).collect::<Json>() })
        }));
        json
    }

    pub fn write_ranking(&self, path: &Path) -> Result<()> {
        ranking::check_path(self.study(), path)?;
        ensure!(
            !self.ranking.is_empty(),
            "some goal has no result to rank by yet; add a trial, or leave out --ranking"
        );
        let rows: Vec<Json> = self.ranking.iter().map(|verdict| self.ranked_json(verdict)).collect();
        let column = |cell: &dyn Fn(&Json) -> &Json| rows.iter().map(|row| Value::from(cell(row))).collect::<Vec<_>>();
        let fragility =
            |verdict: &Verdict| if self.has_scale() { verdict.fragility.pessimistic.into() } else { Value::Null };
        let mut figures = vec![
            ("chance".to_owned(), column(&|row| &row["chance"])),
            ("fragility".to_owned(), self.ranking.iter().map(fragility).collect()),
        ];
        for goal in &self.study().result_columns {
            figures.push((format!("{goal}_expected"), column(&|row| &row["goals"][goal]["expected"])));
            figures.push((format!("{goal}_low"), column(&|row| &row["goals"][goal]["interval"][0])));
            figures.push((format!("{goal}_high"), column(&|row| &row["goals"][goal]["interval"][1])));
            figures.push((format!("{goal}_chance"), column(&|row| &row["goals"][goal]["chance"])));
        }
        ranking::save(self.study(), &rows, figures, path)
    }

    fn ranked_json(&self, verdict: &Verdict) -> Json {
        self.pick_json(&verdict.action, Some(verdict), |all| all.pessimistic)
    }

    fn pick_json(&self, action: &[f64], verdict: Option<&Verdict>, reading: fn(Readings<f64>) -> f64) -> Json {
        let goal = |sides: Vec<usize>| {
            let (first, column) = (&self.sides[sides[0]], &self.sides[sides[0]].study.goal.column);
            let mut json = first.pick_json(action, verdict.map(|verdict| &verdict.by_side[sides[0]]), reading)["goals"]
                [column]
                .take();
            if let Some(verdict) = verdict.filter(|_| first.evidence.has_scale) {
                json["chance"] = figure(verdict.chance_of(&sides));
                json["fragility"] =
                    figure(extremes(sides.iter().map(|&side| reading(verdict.by_side[side].fragility))).1);
            }
            (column.clone(), json)
        };
        let scaled = verdict.filter(|_| self.has_scale());
        json!({
            "action": point_json(&self.study().actions, action),
            "expected_reward": null,
            "interval": null,
            "chance": scaled.map(|verdict| figure(verdict.chance)),
            "fragility": scaled.map(|verdict| figure(reading(verdict.fragility))),
            "likely_fragility": scaled.map(|verdict| figure(verdict.fragility.likely)),
            "goals": by_goal(&self.sides).into_iter().map(goal).collect::<Json>(),
        })
    }
}
