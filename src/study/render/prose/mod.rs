//! The advice as sentences and tables, shared by the terminal and the HTML report. The verdict comes first.

mod action;
mod basis;
mod front;
mod goals;
mod robustness;
mod tables;
mod trials;
mod verdict;
mod window;
mod writer;

pub use verdict::verdict_text;
pub use writer::{Block, Document, Paragraph, Role, at_least, superlative};

use self::writer::Writer;
use crate::study::decide::{Predictions, RANKED, Recommendation};

/// The number of top-ranked actions in the details of a screen.
const RANKED_ON_SCREEN: usize = 5;

/// How much room the summary has.
#[derive(Clone, Copy)]
pub enum Room {
    /// A terminal or a notebook, with at most this many rows of a Pareto front. If it is crowded, the lesser findings
    /// on robustness move to the details.
    Screen {
        front_rows: usize,
        is_crowded: bool,
    },
    Page,
}

pub fn advice(advice: &Recommendation, room: Room) -> Document {
    let (front_rows, ranked, is_crowded) = match room {
        Room::Screen { front_rows, is_crowded } => (front_rows, RANKED_ON_SCREEN, is_crowded),
        Room::Page => (RANKED, RANKED, false),
    };
    let summary = Writer::paragraphs(&advice.basis, |writer| {
        writer.say(Role::Verdict, verdict_text(advice));
        writer.given();
        if let Some(window) = &advice.window {
            writer.window(advice, window);
            writer.robustness(if is_crowded { Vec::new() } else { writer.lesser_findings(advice) });
            if !advice.is_batch_unasked {
                writer.next(advice);
            }
        } else if advice.basis.is_enough {
            writer.best(advice);
            writer.front(advice, front_rows);
            let shifts = if is_crowded { Vec::new() } else { writer.lesser_findings(advice) };
            writer.robustness([writer.violations(&advice.breaks), shifts].concat());
            writer.next(advice);
        } else {
            // During the initial design the next trial matters more than the recommendation, so it comes first.
            writer.next(advice);
            writer.best(advice);
        }
        writer.sheet();
    });
    let details = Writer::paragraphs(&advice.basis, |writer| {
        if advice.basis.is_enough {
            if is_crowded && advice.basis.can_shift() {
                writer.list("More on robustness:", writer.lesser_findings(advice));
            }
            writer.ranking(advice, ranked);
            writer.importance(advice);
        }
        writer.basis();
    });
    Document { summary, details }
}

pub fn predictions(Predictions { basis, actions }: &Predictions) -> Document {
    let summary = Writer::paragraphs(basis, |writer| {
        writer.given();
        writer.new_paragraph();
        if let [only] = &actions[..] {
            let subject = if only.is_recommended { "the recommended action" } else { "this action" };
            writer.action(&format!("Prediction for {subject}"), &only.assessment, &only.practice);
            writer.robustness(writer.shifts(&only.assessment, only.survival, None));
        } else {
            writer.assessed_table("action", actions.iter().map(|own| (&own.assessment, &own.practice)));
        }
        writer.sheet();
    });
    Document { summary, details: Writer::paragraphs(basis, Writer::basis) }
}
