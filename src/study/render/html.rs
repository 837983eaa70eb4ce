//! Advice as a page for someone who did not run the study.

use std::path::Path;

use serde_json::Value as Json;

use super::prose::{chance_text, fragility_text};
use super::{figures as evidence, robustness};
use crate::engine::{Registry, Value};
use crate::error::{Error, Result, bail, ensure};
use crate::figure::{Chart, Format};
use crate::output::files::{Durability, write_text};
use crate::output::html::Page;
use crate::output::text::to_precision;
use crate::study::decide::advice::Advice;
use crate::study::model::estimate::Assessor;
use crate::study::sheet::warning::Warning;

/// Advice for one goal or several.
pub struct Report<'a, 'b> {
    pub sides: &'a [Advice<'b>],
    pub text: &'a str,
    pub json: &'a Json,
    pub warnings: &'a [Warning],
    pub registry: &'a Registry,
}

impl Report<'_, '_> {
    /// Writes the page, or fragility against τ alone, by the path's ending.
    pub fn write(&self, path: &Path) -> Result<()> {
        if self.sides.iter().any(|side| side.best().is_none()) {
            return Err(Error::new("there are no results to draw yet; add a trial, or leave out --report"));
        }
        let is_page =
            path.extension().is_some_and(|ending| ["html", "htm"].iter().any(|page| ending.eq_ignore_ascii_case(page)));
        match Format::of(path) {
            _ if is_page => write_text(path, Durability::Synced, &self.page()?),
            Some(format) => {
                ensure!(
                    self.sides.len() == 1,
                    "a figure alone shows one tau; for several goals, end the name in .html"
                );
                let chart = robustness::by_threshold(&self.sides[0], self.registry, |found| &found.likely)?;
                chart.scene().save(path, format, Durability::Synced).map(drop)
            }
            None => bail!("cannot tell the format of {}; end its name in .html or .svg, .png or .pdf", path.display()),
        }
    }

    fn page(&self) -> Result<String> {
        let study = self.sides[0].study;
        let mut page = Page::new(&format!("Advice on {}", study.result_columns.join(" and ")));
        self.write_decision(&mut page);
        self.write_ranking(&mut page);
        // Until the results say enough, a curve through them would be the prior's.
        let sides = || self.sides.iter().filter(|side| side.evidence.is_enough);
        let mut goals: Vec<&Advice> = sides().collect();
        goals.dedup_by_key(|side| &side.study.goal.column);
        let (mut by_action, mut by_context) = (Vec::new(), Vec::new());
        for side in &goals {
            let assessor = Assessor::new(side.study, self.registry, &side.learner, side.reference(), side.validation);
            let goal_sides = || {
                self.sides.iter().map(|other| &other.study.goal).filter(|goal| goal.column == side.study.goal.column)
            };
            let bounded = |(caption, chart): (String, Chart)| {
                (caption, Chart { y_rules: goal_sides().map(robustness::tau_rule).collect(), ..chart })
            };
            by_action.extend(evidence::by_action(side, &assessor).into_iter().map(bounded));
            by_context.extend(evidence::by_context(side, &assessor).into_iter().map(bounded));
        }
        by_context.extend(goals.first().into_iter().flat_map(|side| evidence::reference(side)));
        let others = "Trials differ in the other columns too, so they need not lie in the band.";
        let note = "Each figure starts from the best action and changes one column. It shows the expected result, with its 95% interval.";
        section(&mut page, "The result by action", &format!("{note} {others}"), by_action);
        let note = "The best action's expected result in each context, with its 95% interval. Other context columns are averaged evenly.";
        section(&mut page, "The result by context", &format!("{note} {others}"), by_context);

        let exposed = || sides().filter(|side| side.study.contexts.count() > 1);
        section(
            &mut page,
            "If the contexts shift",
            "Each curve is an action's worst expected result, over all shifts of the contexts up to that size, by the model's \
             likeliest reading. If the best action meets τ with no shift, a dashed black line starts at τ. It never crosses that \
             action's curve, and its slope is the fragility.",
            exposed().map(|side| robustness::by_shift(side, self.registry)).collect::<Result<_>>()?,
        );
        if let (1, Some(side)) = (self.sides.len(), exposed().next()) {
            let likely = robustness::by_threshold(side, self.registry, |found| &found.likely)?;
            let pessimistic = robustness::by_threshold(side, self.registry, |found| &found.pessimistic)?;
            section(
                &mut page,
                "Fragility against τ",
                "A more demanding τ costs robustness. Lower is safer. A curve ends where its action misses τ with no shift at all. \
                 Choose a τ before the curves turn steep.",
                vec![("most likely".to_owned(), likely), ("pessimistic".to_owned(), pessimistic)],
            );
        }
        let note = "Each trial is predicted from all the others. The nearer the dots lie to the line, the more the advice can be trusted.";
        section(
            &mut page,
            "How well the model predicts",
            note,
            goals.iter().filter_map(|side| evidence::left_out(side)).collect(),
        );
        Ok(page.finish())
    }

    /// In the words of the terminal, whose paragraphs start with a heading.
    fn write_decision(&self, page: &mut Page) {
        let (conditions, rest): (Vec<&str>, Vec<&str>) = self.text.lines().partition(|line| line.starts_with("Given:"));
        conditions.into_iter().for_each(|line| page.text("h3", line));
        for line in rest.into_iter().filter(|line| !line.is_empty()) {
            let tag = match line {
                _ if line.starts_with("Best action") => "p class=\"lead\"",
                _ if line.starts_with("Next trial") => "h3",
                _ if line.starts_with(' ') => "p class=\"detail\"",
                _ => "p class=\"note\"",
            };
            page.text(tag, line.trim());
        }
        self.warnings.iter().for_each(|warning| page.warning(&warning.text));
    }

    fn write_ranking(&self, page: &mut Page) {
        let study = self.sides[0].study;
        let has_shifts = study.contexts.count() > 1;
        page.text("h2", "Ranking");
        let fragility = " Fragility is how fast the result can fall short of the goal, τ, as the contexts shift from the reference, \
                         which is the distribution that is expected of them. Lower is safer. It is infinite unless the whole interval meets τ.";
        let note = "Each expected result has its 95% interval. The chance is that of meeting the goal, if the contexts come as expected.";
        page.text("p class=\"note\"", &[note, if has_shifts { fragility } else { "" }].concat());
        if has_shifts {
            let unit = if self.sides.len() > 1 {
                "in standard deviations of the weakest goal's results"
            } else {
                "in the result's unit"
            };
            let distance = study.measure.settings.get("name").map(Value::label).unwrap_or_default();
            page.text("p class=\"note\"", &format!("Here fragility is {unit}, for each unit of shift. Shifts are measured by the distance “{distance}”."));
        }
        let expected = study.result_columns.iter().map(|column| format!("expected {column}"));
        let last = ["chance"].into_iter().chain(has_shifts.then_some("pessimistic fragility")).map(str::to_owned);
        let mut rows = vec![["action".to_owned()].into_iter().chain(expected).chain(last).collect::<Vec<_>>()];
        for (found, rank) in self.json["ranking"].as_array().into_iter().flatten().zip(1..) {
            let parts = found["action"]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, x)| format!("{name} = {}", Value::from(x).label()));
            let mut row = vec![format!("{rank}.\u{a0}{}", parts.collect::<Vec<_>>().join(", "))];
            row.extend(study.result_columns.iter().map(|column| interval(&found["goals"][column])));
            let chance = found["chance"].as_f64();
            row.push(chance.map_or("–".to_owned(), chance_text));
            let fragility = chance.map(|_| fragility_text(found["fragility"].as_f64().unwrap_or(f64::INFINITY)));
            row.extend(has_shifts.then(|| fragility.unwrap_or("–".to_owned())));
            rows.push(row);
        }
        page.table(&rows);
    }
}

fn interval(goal: &Json) -> String {
    let [expected, low, high] =
        [&goal["expected"], &goal["interval"][0], &goal["interval"][1]].map(|x| x.as_f64().unwrap_or(f64::NAN));
    let [expected, from, to] = [expected, low, high].map(|x| to_precision(x, (expected - low).min(high - expected)));
    if low.is_nan() { expected } else { format!("{expected} [{from},\u{a0}{to}]") }
}

fn section(page: &mut Page, title: &str, note: &str, charts: Vec<(String, Chart)>) {
    if !charts.is_empty() {
        page.text("h2", title);
        page.text("p class=\"note\"", note);
        page.figures(&charts.into_iter().map(|(caption, chart)| (caption, chart.scene().svg())).collect::<Vec<_>>());
    }
}
