//! The HTML report.

mod comparison;
mod figures;
mod opening;
mod step;
mod sweep;

use std::collections::BTreeSet;

use crate::output::html::Page;

use self::step::steps;
use super::Results;
use super::summary::Summary;
use crate::engine::Registry;
use crate::error::Result;

/// The maximum number of experiments whose settings are listed.
const MAX_LISTED_EXPERIMENTS: usize = 40;

pub fn page(results: &Results, title: &str, registry: &Registry) -> Result<String> {
    let summary = results.summary()?;
    let steps = steps(summary);
    let mut page = Page::new(title);
    opening::write(&mut page, results, summary, &steps)?;
    summary.notes.iter().for_each(|note| page.text("p class=\"note\"", note));
    let notices = results.experiments().iter().filter_map(|experiment| {
        experiment.notice.clone().or_else(|| experiment.settings.environment.notice(registry))
    });
    notices.collect::<BTreeSet<_>>().iter().for_each(|notice| page.text("p class=\"note\"", notice));
    results.warnings().into_iter().for_each(|warning| page.warning(warning));
    if let Some(warning) = summary.calibration_warning() {
        page.warning(&warning);
    }
    sweep::write(&mut page, results, summary, &steps)?;
    page.text("h2", "Ranking");
    comparison::write(&mut page, results, summary, &steps)?;
    opening::write_definitions(&mut page, summary, &steps);
    figures::write(&mut page, results, summary, &steps)?;
    page.folded("Calibration", |page| write_calibration(page, summary));
    let version = results.metadata.program_version.as_deref().unwrap_or("?");
    page.text("p class=\"note\"", &format!("{} rows, computed by robos-lab {version}.", results.frame.height()));
    page.folded("Settings", |page| {
        for experiment in results.experiments().iter().take(MAX_LISTED_EXPERIMENTS) {
            page.text("pre", &outline(experiment.settings.json(), ""));
        }
    });
    let imports = results.metadata.imports.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    for (name, text) in [("Script", results.metadata.script.as_deref())].into_iter().chain(imports) {
        text.into_iter().for_each(|text| page.folded(name, |page| page.text("pre", text)));
    }
    Ok(page.finish())
}

fn write_calibration(page: &mut Page, summary: &Summary) {
    page.text(
        "p class=\"note\"",
        "If the surrogate model is well calibrated, about 5% of observations fall outside its 95% predictive interval \
         (the predictive mean ± 1.96 standard deviations, including noise). A round is infeasible if the policy found \
         no action that could reach τ.",
    );
    let keys: Vec<&str> = summary.keys.iter().map(String::as_str).collect();
    let percent =
        |fraction: f64| if fraction.is_nan() { "–".to_owned() } else { format!("{:.1}%", 100.0 * fraction) };
    let mut rows = vec![
        ["policy", "outside the 95% interval", "infeasible rounds", "failed evaluations"].map(str::to_owned).to_vec(),
    ];
    for (group, line) in summary.groups.iter().zip(&summary.lines) {
        let name = [group.policy(), group.setting(&keys)].join(", ").trim_end_matches(", ").to_owned();
        let flag = if line.calibration.is_poor() { "too many: " } else { "" };
        let infeasible = percent(line.infeasible as f64 / line.rounds as f64);
        rows.push(vec![
            name,
            format!("{flag}{}", percent(line.calibration.fraction())),
            infeasible,
            line.failed.to_string(),
        ]);
    }
    page.table(&rows);
}

/// Formats settings as an indented list, omitting unset values and abbreviating long arrays.
fn outline(value: &serde_json::Value, indent: &str) -> String {
    use serde_json::Value as Json;
    let deeper = format!("{indent}  ");
    let entry = |key: &str, value: &Json| match outline(value, &deeper) {
        nested if nested.ends_with('\n') => format!("{indent}{key}:\n{nested}"),
        plain => format!("{indent}{key}: {plain}\n"),
    };
    match value {
        Json::Object(entries) => {
            entries.iter().filter(|entry| !entry.1.is_null()).map(|(key, value)| entry(key, value)).collect()
        }
        Json::Array(items) if items.iter().any(Json::is_object) => {
            items.iter().zip(1..).map(|(item, at)| entry(&at.to_string(), item)).collect()
        }
        Json::Array(items) if items.len() > 12 => {
            format!("[{}, {}, …, {}] ({} items)", items[0], items[1], items[items.len() - 1], items.len())
        }
        other => other.to_string(),
    }
}
