//! A page for someone who did not run the study.

use super::figures;
use super::prose::{self, Block, Role};
use crate::figure::Chart;
use crate::output::html::Page;
use crate::study::decide::{Basis, RANKED, Recommendation, ThresholdCurves};

pub fn page(advice: &Recommendation) -> String {
    let columns: Vec<&str> = advice.basis.goals.iter().map(|summary| summary.goal.column.as_str()).collect();
    let mut page = Page::new(&format!("Advice on {}", columns.join(" and ")));
    write_blocks(&mut page, &prose::advice(advice, RANKED), &advice.basis);
    if advice.basis.is_enough {
        page.text("p class=\"note\"", &glossary(&advice.basis));
    }
    write_evidence(&mut page, advice);
    page.finish()
}

/// For a notebook.
pub fn fragment(paragraphs: &[Vec<Block>], basis: &Basis) -> String {
    Page::fragment(|page| write_blocks(page, paragraphs, basis))
}

/// What must be read with the verdict follows it at once.
fn write_blocks(page: &mut Page, paragraphs: &[Vec<Block>], basis: &Basis) {
    let blocks = paragraphs.iter().flatten();
    let (first, rest): (Vec<_>, Vec<_>) =
        blocks.partition(|block| matches!(block, Block::Line(Role::Verdict | Role::Condition, _)));
    first.into_iter().for_each(|block| write_block(page, block));
    basis.warnings.iter().for_each(|warning| page.warning(&warning.text));
    rest.into_iter().for_each(|block| write_block(page, block));
}

fn write_block(page: &mut Page, block: &Block) {
    match block {
        Block::Table(rows) => page.table(rows),
        Block::Line(Role::Verdict, words) => page.text("p class=\"verdict\"", words),
        Block::Line(Role::Decision, words) => page.text("p class=\"lead\"", words),
        Block::Line(Role::Condition | Role::Heading, words) => page.text("h3", words),
        Block::Line(Role::Detail, words) => page.text("p class=\"detail\"", words),
        Block::Line(Role::Finding, words) => page.text("p", words),
        Block::Line(Role::Basis, words) => page.text("p class=\"note\"", words),
    }
}

fn glossary(basis: &Basis) -> String {
    let mut note = "In the tables, each expected result has its 95% interval.".to_owned();
    if basis.has_chances() {
        note += " The chance is that of meeting every goal on average, if the contexts come as expected. That of a single result counts its noise too.";
    }
    if basis.has_chances() && basis.can_shift() {
        note += &format!(
            " Fragility is how fast a result can fall short of its goal, τ, as the contexts shift from the reference, which is the \
             distribution that is expected of them. Lower is safer. The tables have its pessimistic reading, which is infinite unless the whole \
             interval meets τ. It is in the result's own unit, for each unit of shift. Shifts are measured by the distance “{}”.",
            basis.distance
        );
    }
    note
}

fn write_evidence(page: &mut Page, advice: &Recommendation) {
    let evidence = &advice.evidence;
    let note = "Each column's share of how much the result varies, over all allowed actions and declared contexts.";
    let shares = advice.basis.goals.iter().zip(&advice.importance);
    let varied = shares.filter_map(|(summary, shares)| Some((summary, shares.as_ref().filter(|own| own.len() > 1)?)));
    section(page, "What matters", note, varied.map(|(summary, shares)| figures::importance(&summary.goal, shares)));
    let others = "Trials differ in the other columns too, so they need not lie in the band.";
    let note = "Each figure starts from the best action and changes one column. It shows the expected result, with its 95% interval.";
    let charts = evidence.by_action.iter().map(|profile| figures::profile(advice, profile));
    section(page, "The result by action", &format!("{note} {others}"), charts);
    let note = "The best action's expected result in each context, with its 95% interval. Other context columns come as the reference has them.";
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
