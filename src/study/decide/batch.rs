//! Several trials at once. Each is pending for those after it.

use super::acquisition::{next_action, next_context};
use super::actions::rounded;
use super::options::DecisionOptions;
use crate::engine::Learner;
use crate::error::Result;
use crate::math::first_greatest;
use crate::study::model::Fitted;
use crate::study::sheet::Sheet;

#[derive(Debug, Clone, PartialEq)]
pub struct Proposal {
    pub action: Vec<f64>,
    /// Where the lab sets it.
    pub context: Option<Vec<f64>>,
}

impl Proposal {
    pub fn is_running(&self, sheet: &Sheet) -> bool {
        sheet
            .pending()
            .any(|trial| trial.action == self.action && (self.context.is_none() || trial.context == self.context))
    }
}

/// Up to `count` different trials: what remains of the start, and then those that could turn out best. It ends early
/// once every trial is taken, running or `spent`.
pub fn fill(
    fitted: &Fitted,
    learners: &mut [Learner],
    start: &[Vec<f64>],
    spent: &[&[f64]],
    count: usize,
    options: DecisionOptions,
) -> Result<Vec<Proposal>> {
    let Fitted { study, sheet, .. } = fitted;
    let mut batch: Vec<Proposal> = Vec::new();
    let mut avoided = if study.actions.is_continuous() { Vec::new() } else { spent.to_vec() };
    avoided.iter().for_each(|action| learners[0].avoid(action));
    while batch.len() < count {
        let started = start.get(batch.len());
        let action = match started {
            Some(action) => action.clone(),
            None => {
                let pending = sheet.pending().map(|trial| &trial.action[..]);
                let running: Vec<&[f64]> = pending.chain(batch.iter().map(|proposal| &proposal.action[..])).collect();
                loop {
                    let closed = [&running[..], &avoided].concat();
                    let action =
                        rounded(study, &next_action(fitted, learners, &closed, batch.len() - start.len())?, options);
                    // In a box, only the spent action that a search ends on closes its surroundings.
                    let Some(&repeat) = spent.iter().find(|spent| **spent == action && !avoided.contains(spent)) else {
                        break action;
                    };
                    learners[0].avoid(repeat);
                    avoided.push(repeat);
                }
            }
        };
        let context = study.chooses_contexts.then(|| {
            let index =
                if started.is_some() { least_tried(fitted, &batch) } else { next_context(fitted, learners, &action) };
            study.contexts.point(index).coordinates.to_vec()
        });
        let proposal = Proposal { action, context };
        if !batch.is_empty()
            && (batch.contains(&proposal) || spent.contains(&&proposal.action[..]) || proposal.is_running(sheet))
        {
            break;
        }
        learners.iter_mut().for_each(|learner| learner.tell_pending(&proposal.action, proposal.context.as_deref()));
        batch.push(proposal);
    }
    Ok(batch)
}

/// The start spreads its contexts too: to the one that is least crowded by those taken.
fn least_tried(fitted: &Fitted, batch: &[Proposal]) -> usize {
    let contexts = &fitted.study.model().contexts;
    let taken = fitted
        .sheet
        .trials
        .iter()
        .map(|trial| &trial.context)
        .chain(batch.iter().map(|proposal| &proposal.context))
        .flatten();
    let crowding = |context: &[f64]| {
        taken.clone().map(|other| (0.01 + contexts.scaled_distance(context, other)).powi(-2)).sum::<f64>()
    };
    first_greatest(&contexts.points().map(|context| -crowding(context)).collect::<Vec<_>>())
}
