//! The advice as sentences and tables, shared by the terminal and the HTML report. The verdict comes first.

mod action;
mod basis;
mod front;
mod goals;
mod trials;
mod verdict;
mod window;
mod writer;

pub use verdict::verdict_text;
pub use writer::{Block, Role, at_least, superlative};

use self::writer::Writer;
use crate::output::text::point_text;
use crate::study::decide::{Predictions, Recommendation};

/// The paragraphs of the advice, listing the top `ranked` actions.
pub fn advice(advice: &Recommendation, ranked: usize) -> Vec<Vec<Block>> {
    let mut writer = Writer::new(&advice.basis);
    writer.say(Role::Verdict, verdict_text(advice));
    if let Some(window) = &advice.window {
        writer.window(advice, window);
        if !advice.is_batch_unasked {
            writer.next(advice);
        }
    } else if advice.basis.is_enough {
        writer.best(advice);
        writer.next(advice);
        writer.importance(advice);
        match advice.front.as_ref().filter(|front| front.members.len() > 1) {
            Some(_) => writer.front(advice, 2 * ranked),
            None => writer.ranking(advice, ranked),
        }
    } else {
        // During the initial design the next trial matters more than the recommendation, so it comes first.
        writer.next(advice);
        writer.best(advice);
    }
    writer.basis();
    writer.finish()
}

pub fn predictions(Predictions { basis, actions }: &Predictions) -> Vec<Vec<Block>> {
    let mut writer = Writer::new(basis);
    if let [only] = &actions[..] {
        writer.say(Role::Decision, format!("Prediction for {}:", point_text(&basis.actions, &only.assessment.action)));
        writer.action(&only.assessment, only.practice);
    } else {
        writer.assessed_table("action", actions.iter().map(|own| (&own.assessment, own.practice)));
    }
    writer.basis();
    writer.finish()
}
