//! A page for someone who did not run the study.

use super::digits::{chance_text, fragility_text, result_text};
use super::figures;
use super::prose::{self, Role};
use crate::figure::Chart;
use crate::output::html::Page;
use crate::output::text::point_text;
use crate::study::decide::{GoalSummary, RANKED, Recommendation, ThresholdCurves};
use crate::study::model::Estimate;

pub fn page(advice: &Recommendation) -> String {
    let columns: Vec<&str> = advice.goals.iter().map(|summary| summary.goal.column.as_str()).collect();
    let mut page = Page::new(&format!("Advice on {}", columns.join(" and ")));
    write_decision(&mut page, advice);
    write_ranking(&mut page, advice);
    write_evidence(&mut page, advice);
    page.finish()
}

fn write_decision(page: &mut Page, advice: &Recommendation) {
    let mut lines = prose::paragraphs(advice).concat();
    lines.sort_by_key(|(role, _)| *role != Role::Condition);
    for (role, words) in lines {
        let tag = match role {
            Role::Decision => "p class=\"lead\"",
            Role::Condition | Role::Trial => "h3",
            Role::Detail => "p class=\"detail\"",
            Role::Basis => "p class=\"note\"",
        };
        page.text(tag, &words);
    }
    advice.warnings.iter().for_each(|warning| page.warning(&warning.text));
}

fn write_ranking(page: &mut Page, advice: &Recommendation) {
    let bounded: Vec<usize> =
        (0..advice.goals.len()).filter(|&goal| !advice.goals[goal].goal.bounds.is_empty()).collect();
    let fragile = if advice.can_shift() { &bounded[..] } else { &[] };
    let mut note = "Each expected result has its 95% interval.".to_owned();
    let mut header = vec!["action".to_owned()];
    header.extend(advice.goals.iter().map(|summary| format!("expected {}", summary.goal.column)));
    if !bounded.is_empty() {
        note += " The chance is that of meeting every goal, if the contexts come as expected.";
        header.push("chance".to_owned());
    }
    if !fragile.is_empty() {
        note += &format!(
            " Fragility is how fast a result can fall short of its goal, τ, as the contexts shift from the reference, which is the \
             distribution that is expected of them. Lower is safer. It is infinite unless the whole interval meets τ. It is in the \
             result's own unit, for each unit of shift. Shifts are measured by the distance “{}”.",
            advice.distance
        );
        header
            .extend(fragile.iter().map(|&goal| format!("pessimistic fragility in {}", advice.goals[goal].goal.column)));
    }
    let or_dash = |is_known: bool, text: String| if is_known { text } else { "–".to_owned() };
    let mut rows = vec![header];
    for (found, rank) in advice.ranking.iter().zip(1..=RANKED) {
        let mut row = vec![format!("{rank}.\u{a0}{}", point_text(&advice.actions, &found.action))];
        row.extend(
            advice.goals.iter().zip(&found.estimates).map(|(summary, estimate)| with_interval(summary, estimate)),
        );
        if !bounded.is_empty() {
            row.push(or_dash(advice.has_chances(), chance_text(found.chance)));
        }
        for &goal in fragile {
            row.push(or_dash(
                advice.goals[goal].has_chance(),
                fragility_text(found.estimates[goal].fragility().pessimistic),
            ));
        }
        rows.push(row);
    }
    page.text("h2", "Ranking");
    page.text("p class=\"note\"", &note);
    page.table(&rows);
}

fn with_interval(summary: &GoalSummary, estimate: &Estimate) -> String {
    let expected = result_text(summary, estimate, estimate.expected);
    let [low, high] = estimate.interval.map(|end| result_text(summary, estimate, end));
    if summary.sufficiency.has_scale { format!("{expected} [{low},\u{a0}{high}]") } else { expected }
}

fn write_evidence(page: &mut Page, advice: &Recommendation) {
    let evidence = &advice.evidence;
    let others = "Trials differ in the other columns too, so they need not lie in the band.";
    let note = "Each figure starts from the best action and changes one column. It shows the expected result, with its 95% interval.";
    let charts = evidence.by_action.iter().map(|profile| figures::profile(advice, profile));
    section(page, "The result by action", &format!("{note} {others}"), charts);
    let note = "The best action's expected result in each context, with its 95% interval. Other context columns are averaged evenly.";
    let charts = evidence.by_context.iter().map(|profile| figures::profile(advice, profile));
    section(
        page,
        "The result by context",
        &format!("{note} {others}"),
        charts.chain(evidence.reference.iter().map(figures::reference)),
    );

    let note = "Each curve is an action's worst expected result, over all shifts of the contexts up to that size, by the model's \
                likeliest reading. If the best action meets τ with no shift, a dashed black line starts at τ. It never crosses that \
                action's curve, and its slope is the fragility.";
    section(
        page,
        "If the contexts shift",
        note,
        evidence.by_shift.iter().map(|curves| figures::by_shift(advice, curves)),
    );
    if let Some(ThresholdCurves { bound, likely, pessimistic }) = &evidence.by_threshold {
        let note = "A more demanding τ costs robustness. Lower is safer. A curve ends where its action misses τ with no shift at all. \
                    Choose a τ before the curves turn steep.";
        let charts = [("most likely", likely), ("pessimistic", pessimistic)].into_iter();
        section(
            page,
            "Fragility against τ",
            note,
            charts.map(|(caption, lines)| (caption.to_owned(), figures::by_threshold(advice, *bound, lines))),
        );
    }
    let note = "Each trial is predicted from all the others. The nearer the dots lie to the line, the more the advice can be trusted.";
    section(
        page,
        "How well the model predicts",
        note,
        evidence.left_out.iter().map(|pairs| figures::left_out(advice, pairs)),
    );
}

fn section(page: &mut Page, title: &str, note: &str, charts: impl Iterator<Item = (String, Chart)>) {
    let figures: Vec<(String, String)> = charts.map(|(caption, chart)| (caption, chart.scene().svg())).collect();
    if !figures.is_empty() {
        page.text("h2", title);
        page.text("p class=\"note\"", note);
        page.figures(&figures);
    }
}
