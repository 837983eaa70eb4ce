//! The HTML report, written for a reader who did not run the study.

use super::prose::{self, Block, Role};
use super::{contours, figures};
use crate::figure::Chart;
use crate::output::html::Page;
use crate::study::decide::{Basis, RANKED, Recommendation, ThresholdCurves};

pub fn page(advice: &Recommendation) -> String {
    let columns: Vec<&str> = advice.basis.goals.iter().map(|summary| summary.goal.column.as_str()).collect();
    let mut page = Page::new(&format!("Advice on {}", columns.join(" and ")));
    write_blocks(&mut page, &prose::advice(advice, RANKED), &advice.basis);
    if advice.window.is_some() {
        let note = "Contours of the probability of meeting all goals, with the other parameters held at the values in each \
                    caption. The window must hold for all their values in it, so it may lie well inside the 95% contour. \
                    Trials differ in the other parameters.";
        section(&mut page, "Probability of meeting the goals", note, contours::charts(advice).into_iter());
        return page.finish();
    }
    if advice.basis.is_enough {
        page.text("p class=\"note\"", &glossary(&advice.basis));
    }
    write_evidence(&mut page, advice);
    page.finish()
}

/// An HTML fragment for a notebook.
pub fn fragment(paragraphs: &[Vec<Block>], basis: &Basis) -> String {
    Page::fragment(|page| write_blocks(page, paragraphs, basis))
}

/// Conditions and warnings are placed directly after the verdict, because they qualify it.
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
    let mut note = "In the tables, each expected result is followed by its 95% credible interval.".to_owned();
    if basis.has_probabilities() {
        note += " “P(goal met)” is the probability of meeting every goal on average, if contexts follow the \
                 reference distribution. “P(met in one run)” is the probability that one run does so, including \
                 noise.";
    }
    if basis.has_probabilities() && basis.can_shift() {
        note += &format!(
            " Fragility is the largest shortfall of the expected result from its goal, τ, per unit of shift away \
             from the reference distribution (the assumed distribution of contexts). Lower is more robust. The \
             tables give the pessimistic estimate, in the result's own unit; it is infinite unless the whole \
             credible interval meets τ. Shifts are measured by the distance “{}”.",
            basis.distance
        );
    }
    if basis.goals.iter().any(|summary| summary.goal.reliability.is_some()) {
        note += " For a goal with a reliability, “P(goal met)” and the fragility refer to the share of single results \
                 that meet its bounds, and τ is the reliability.";
    }
    note
}

fn write_evidence(page: &mut Page, advice: &Recommendation) {
    let evidence = &advice.evidence;
    let note = "No action is expected to beat a point of the front in every preference while meeting the bounds. Trials \
                are single results, with their own context and noise, and need not meet the bounds.";
    section(page, "Pareto front", note, figures::front(advice).into_iter());
    let note = "Each parameter's share of the variance of the predicted result (its total Sobol effect), over all \
                allowed actions and declared contexts.";
    let shares = advice.basis.goals.iter().zip(&advice.importance);
    let varied = shares.filter_map(|(summary, shares)| Some((summary, shares.as_ref().filter(|own| own.len() > 1)?)));
    section(
        page,
        "Parameter importance",
        note,
        varied.map(|(summary, shares)| figures::importance(&summary.goal, shares)),
    );
    let others = "Trials also differ in the other parameters, so they need not lie within the interval.";
    let note = "The expected result and its 95% credible interval as one parameter varies, with the others fixed at \
                the recommended action.";
    let charts = evidence.by_action.iter().map(|profile| figures::profile(advice, profile));
    section(page, "Effect of each action parameter", &format!("{note} {others}"), charts);
    let note = "The recommended action's expected result in each context, with its 95% credible interval. Other \
                context parameters are averaged over the reference distribution.";
    let charts = evidence.by_context.iter().map(|profile| figures::profile(advice, profile));
    section(
        page,
        "Effect of each context parameter",
        &format!("{note} {others}"),
        charts.chain(evidence.reference.iter().map(figures::reference)),
    );

    let note = "Each curve is an action's worst-case expected result over all distribution shifts up to the given \
                size, based on the posterior mean. If the recommended action meets τ with no shift, a dashed black \
                line starts at τ. This line never crosses the action's curve, and its slope is the fragility.";
    section(
        page,
        "Robustness to distribution shift",
        note,
        evidence.by_shift.iter().map(|curves| figures::by_shift(advice, curves)),
    );
    if let Some(ThresholdCurves { bound, likely, pessimistic }) = &evidence.by_threshold {
        let note = "A more demanding τ increases fragility (lower is more robust). A curve ends where its action \
                    fails to meet τ even with no shift. Choose a τ before the curves become steep.";
        let charts = [("posterior mean", likely), ("pessimistic", pessimistic)].into_iter();
        section(
            page,
            "Fragility against τ",
            note,
            charts.map(|(caption, lines)| (caption.to_owned(), figures::by_threshold(advice, *bound, lines))),
        );
    }
    let note = "Each trial is predicted by a model that has not seen it. The closer the points are to the line, the more \
                reliable the advice.";
    section(
        page,
        "Cross-validation",
        note,
        evidence.leave_one_out.iter().map(|pairs| figures::leave_one_out(advice, pairs)),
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
