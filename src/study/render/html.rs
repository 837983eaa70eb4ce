//! The HTML report, written for a reader who did not run the study.

use super::prose::{self, Block, Document, Paragraph, Role, Room};
use super::{contours, figures};
use crate::figure::Chart;
use crate::input::listing;
use crate::output::html::Page;
use crate::study::decide::{Basis, Place, Profile, Recommendation, ThresholdCurves};

/// The most figures by context, or by a parameter with a tolerance, that are not folded away.
const KEY_PROFILES: usize = 3;

pub fn page(advice: &Recommendation) -> String {
    let basis = &advice.basis;
    let columns = basis.goals.iter().filter(|own| own.goal.has_requirement()).map(|own| own.goal.column.clone());
    let subject = if advice.window.is_some() { "Operating window for" } else { "Advice on" };
    let (mut page, document) =
        (Page::new(&format!("{subject} {}", listing(columns, ", "))), prose::advice(advice, Room::Page));
    write_summary(&mut page, &document, basis);
    write_key_figures(&mut page, advice);
    page.text("h2", "Details");
    page.folded("How to read this page", |page| glossary(basis).iter().for_each(|note| page.text("p", note)));
    write_details(&mut page, &document);
    write_evidence(&mut page, advice);
    page.finish()
}

/// An HTML fragment for a notebook.
pub fn fragment(document: &Document, basis: &Basis) -> String {
    Page::fragment(|page| {
        write_summary(page, document, basis);
        write_details(page, document);
    })
}

/// Warnings are placed directly after the verdict, because they qualify it.
fn write_summary(page: &mut Page, document: &Document, basis: &Basis) {
    let (first, rest) = document.summary.split_at(1);
    write_paragraphs(page, first);
    basis.warnings.iter().for_each(|warning| page.warning(&warning.text));
    write_paragraphs(page, rest);
}

fn write_details(page: &mut Page, document: &Document) {
    page.folded("Ranking, goals and data", |page| write_paragraphs(page, &document.details));
}

fn write_paragraphs(page: &mut Page, paragraphs: &[Paragraph]) {
    for Paragraph { title, blocks } in paragraphs {
        title.iter().for_each(|title| page.text("h2", title));
        let has_items = blocks.iter().any(|block| matches!(block, Block::Line(Role::Item, _)));
        for block in blocks {
            match block {
                Block::Table { rows, labels } => page.labelled_table(rows, *labels),
                Block::Line(Role::Verdict, words) => page.paragraph("verdict", words),
                Block::Line(Role::Decision | Role::Condition, words) => page.clauses("lead", words),
                // The title already introduces a list.
                Block::Line(Role::Heading, _) if has_items => {}
                Block::Line(Role::Heading | Role::Finding | Role::Detail, words) => page.paragraph("text", words),
                Block::Line(Role::Item, words) => page.paragraph("item", words),
                Block::Line(Role::Basis, words) => page.paragraph("note", words),
            }
        }
    }
}

fn glossary(basis: &Basis) -> Vec<String> {
    let mut notes = vec![
        "A mean is a model's estimate of the average result over many runs, and the true average lies in its interval \
         with 95% probability. A prediction interval is wider, because it is for a single run."
            .to_owned(),
    ];
    if basis.has_probabilities() {
        notes.push(
            "“P(goal met)” is the probability that the goal holds on average, or with its reliability if it has one. \
             “Single runs in spec” is the share of runs that meet its bounds, given their context and noise."
                .to_owned(),
        );
    }
    if basis.has_probabilities() && basis.can_shift() {
        notes.push(format!(
            "Averages assume the reference distribution of the contexts. A shift is a change in that distribution, \
             measured by the distance “{}”. Fragility is the greatest shortfall from a goal, τ, per unit of shift, so \
             lower is more robust. It is infinite if the goal is missed without any shift.",
            basis.distance
        ));
    }
    notes
}

/// The window or the front, the progress, and the results that a change of context puts most at risk.
fn write_key_figures(page: &mut Page, advice: &Recommendation) {
    let (basis, evidence) = (&advice.basis, &advice.evidence);
    let (mut charts, mut notes) = ([contours::charts(advice), figures::front(advice)].concat(), Vec::new());
    if advice.window.is_some() {
        notes.push(
            "Contours give the probability of meeting all goals, with the other parameters at the values in the caption. \
             Trials may differ from those, except in categorical levels. \
             The window must hold for all their values in it, so it may lie well inside the 95% contour.",
        );
    }
    let preferred = basis.goals.iter().position(|own| own.goal.prefer.is_some());
    let at_risk = advice.survival.map(|own| own.goal).or(advice.best().and_then(|best| best.weakest));
    if let Some(goal) = preferred.or(at_risk).filter(|_| !evidence.results.is_empty()) {
        charts.push(figures::progress(advice, goal));
    }
    let has_tolerance = |own: &Profile| {
        basis.tolerances.given().any(|(axis, _)| basis.actions.dimensions()[axis].name == own.dimension.name)
    };
    let mut profiles: Vec<&Profile> =
        evidence.by_context.iter().chain(evidence.by_action.iter().filter(|own| has_tolerance(own))).collect();
    let key_goal = at_risk.or(preferred);
    let shows_break = |own: &Profile| {
        let is_along = |axis: usize| basis.declared_contexts.dimensions()[axis].name == own.dimension.name;
        advice.breaks.iter().filter(|found| found.goal == own.goal).any(|found| match found.place {
            Place::Stretch { axis, .. } | Place::Names { axis, .. } => is_along(axis),
            Place::Together(_) => true,
        })
    };
    profiles.retain(|own| {
        shows_break(own) || (Some(own.goal) == key_goal && (advice.breaks.is_empty() || has_tolerance(own)))
    });
    profiles.sort_by_key(|own| Some(own.goal) != key_goal);
    notes.extend(profiles.first().map(|_| {
        "A curve is the recommended action's mean with its 95% interval. Trials of other actions need not lie on it."
    }));
    charts.extend(profiles.into_iter().take(KEY_PROFILES).map(|profile| figures::profile(advice, profile)));
    if !charts.is_empty() {
        page.text("h2", "The evidence");
        write_figures(page, &notes.join(" "), charts);
    }
}

fn write_evidence(page: &mut Page, advice: &Recommendation) {
    let evidence = &advice.evidence;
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
    let charts: Vec<(String, Chart)> = charts.collect();
    if !charts.is_empty() {
        page.folded(title, |page| write_figures(page, note, charts));
    }
}

fn write_figures(page: &mut Page, note: &str, charts: Vec<(String, Chart)>) {
    if !note.is_empty() {
        page.text("p class=\"note\"", note);
    }
    page.figures(&charts.into_iter().map(|(caption, chart)| (caption, chart.scene().svg())).collect::<Vec<_>>());
}
