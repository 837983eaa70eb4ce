//! Several trials at once. Each is pending for those after it.

use crate::error::Result;
use crate::math::first_greatest;
use crate::study::sheet::trials::{Sheet, State};
use crate::study::spec::study::Study;
use crate::study::spec::study::point_text;

#[derive(Debug, Clone, PartialEq)]
pub struct Proposal {
    pub action: Vec<f64>,
    /// Where the lab sets it.
    pub context: Option<Vec<f64>>,
}

impl Proposal {
    pub fn text(&self, study: &Study, position: usize, count: usize) -> String {
        let number = if count > 1 { format!(" {} of {count}", position + 1) } else { String::new() };
        let context = self.context.as_ref().map(|context| format!(", with {}", point_text(&study.contexts, context)));
        format!("Next trial{number}: {}{}", study.action_text(&self.action), context.unwrap_or_default())
    }
}

/// Whoever decides on the trials.
pub trait Proposer {
    fn action(&mut self) -> Result<Vec<f64>>;
    /// The listed context to try an action in.
    fn context(&self, action: &[f64]) -> usize;
    fn tell_pending(&mut self, proposal: &Proposal);
}

/// Up to `count` different trials: what remains of the start, and then the proposer's. It ends early once
/// every trial is taken.
pub fn fill(
    study: &Study,
    sheet: &Sheet,
    start: &[Vec<f64>],
    count: usize,
    proposer: &mut dyn Proposer,
) -> Result<Vec<Proposal>> {
    let mut batch: Vec<Proposal> = Vec::new();
    while batch.len() < count {
        let started = start.get(batch.len());
        let action = started.map_or_else(|| proposer.action(), |action| Ok(action.clone()))?;
        let context = || if started.is_some() { least_tried(study, sheet, &batch) } else { proposer.context(&action) };
        let context =
            study.chooses_contexts.then(context).map(|index| study.contexts.point(index).coordinates.to_vec());
        let proposal = Proposal { action, context };
        if !batch.is_empty() && (batch.contains(&proposal) || is_running(sheet, &proposal)) {
            break;
        }
        proposer.tell_pending(&proposal);
        batch.push(proposal);
    }
    Ok(batch)
}

pub fn is_running(sheet: &Sheet, proposal: &Proposal) -> bool {
    let mut pending = sheet.in_state(State::Pending);
    pending.any(|trial| {
        trial.action == proposal.action && (proposal.context.is_none() || trial.context == proposal.context)
    })
}

/// The start spreads its contexts too: to the one that is least crowded by those taken.
fn least_tried(study: &Study, sheet: &Sheet, batch: &[Proposal]) -> usize {
    let contexts = &study.model().contexts;
    let taken =
        sheet.trials.iter().map(|trial| &trial.context).chain(batch.iter().map(|proposal| &proposal.context)).flatten();
    let crowding = |context: &[f64]| {
        taken.clone().map(|other| (0.01 + contexts.scaled_distance(context, other)).powi(-2)).sum::<f64>()
    };
    first_greatest(&contexts.points().map(|context| -crowding(context)).collect::<Vec<_>>())
}
