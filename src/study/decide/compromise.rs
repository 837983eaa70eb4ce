//! The next trials, and the action to adopt, for several goals.

use super::acquisition::Hopeful;
use super::advice::{Advice, Progress};
use super::batch::{self, Proposal, Proposer};
use super::conflict::{self, Conflict};
use super::propose;
use super::verdict::{Judge, Verdict};
use crate::engine::Registry;
use crate::error::Result;
use crate::study::model::estimate::{STRETCH, WIDTH};
use crate::study::model::validation::FEWEST_RESULTS;
use crate::study::sheet::trials::State;
use crate::study::sheet::warning::Warning;
use crate::study::spec::study::Study;

pub struct Compromise<'a> {
    /// The sides of one goal are neighbours.
    pub sides: Vec<Advice<'a>>,
    pub batch: Vec<Proposal>,
    /// By trial of the batch. It is empty during the start.
    pub verdicts: Vec<Verdict>,
    pub start: Vec<Vec<f64>>,
    /// The best first.
    pub ranking: Vec<Verdict>,
    pub conflict: Option<Conflict>,
    /// By way out of the conflict.
    pub offers: Vec<Verdict>,
    /// Whether the results of every goal speak for actions that were not tried.
    pub is_enough: bool,
    pub warnings: Vec<Warning>,
}

impl<'a> Compromise<'a> {
    pub fn new(studies: &'a [Study], registry: &'a Registry, count: usize, progress: Progress) -> Result<Self> {
        let mut sides =
            studies.iter().map(|study| Advice::new(study, registry, 1, progress)).collect::<Result<Vec<_>>>()?;
        // A goal whose results are all alike, such as no defects ever, must not hold up the others.
        let is_flat = |side: &Advice| !side.evidence.has_scale && side.evidence.results >= FEWEST_RESULTS;
        let is_enough = sides.iter().any(|side| side.evidence.is_enough)
            && sides.iter().all(|side| side.evidence.is_enough || is_flat(side));
        let can_steer = |side: &Advice| side.evidence.is_enough || (!is_enough && is_flat(side));
        let behind = sides.iter().position(|side| can_steer(side) == is_enough).unwrap_or(0);
        let start = propose::start(
            &studies[behind],
            &sides[behind].sheet,
            &sides[behind].learner,
            sides[behind].evidence,
            count,
        );

        let (sheet, mut proposer) =
            (sides[0].sheet.clone(), Hopeful { sides: &mut sides, registry, taken: Vec::new() });
        proposer.forget_pending();
        for trial in sheet.in_state(State::Pending) {
            proposer.tell_pending(&Proposal { action: trial.action.clone(), context: trial.context.clone() });
        }
        progress("weighing the goals");
        let batch = batch::fill(&studies[0], &sheet, &start, count, &mut proposer)?;
        proposer.forget_pending();

        let (mut ranking, mut verdicts, mut conflict, mut offers) = (Vec::new(), Vec::new(), None, Vec::new());
        if sides.iter().all(|side| side.evidence.results > 0) {
            let judge = Judge::new(&sides, registry);
            ranking = judge.rank(is_enough)?;
            if is_enough {
                verdicts = batch.iter().map(|proposal| judge.verdict(&proposal.action)).collect::<Result<_>>()?;
                conflict = conflict::find(&sides, WIDTH * STRETCH)?;
                let ways_out = conflict.iter().flat_map(|conflict| &conflict.ways_out);
                offers = ways_out.map(|(_, action)| judge.verdict(action)).collect::<Result<_>>()?;
            }
        }
        let mut warnings = warnings(&mut sides, (&batch, count), ranking.first());
        if !is_enough && sides.iter().any(|side| side.evidence.is_enough) {
            let text = format!(
                "`{}` has too few results to decide by; measure it in the next trials",
                studies[behind].goal.column
            );
            warnings.push(Warning::new("goal_unmeasured", Vec::new(), &text));
        }
        Ok(Self { sides, batch, verdicts, start, ranking, conflict, offers, is_enough, warnings })
    }

    pub fn study(&self) -> &'a Study {
        self.sides[0].study
    }

    pub fn is_out_of_reach(&self) -> bool {
        self.conflict.as_ref().is_some_and(|conflict| conflict.is_sure) && self.sides.iter().all(Advice::can_rule_out)
    }

    /// Those of trials that failed for any goal.
    pub fn failed_lines(&self) -> Vec<usize> {
        let lines = self.sides.iter().flat_map(|side| side.lines_in(State::Failed));
        lines.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// Whether every goal's results tell how far off its model may be.
    pub fn has_scale(&self) -> bool {
        self.sides.iter().all(|side| side.evidence.has_scale)
    }
}

/// Each side's warnings, once, as they are for the joint batch and the joint best action.
fn warnings(sides: &mut [Advice], (batch, count): (&[Proposal], usize), best: Option<&Verdict>) -> Vec<Warning> {
    let mut warnings: Vec<Warning> = Vec::new();
    for (index, side) in sides.iter_mut().enumerate() {
        (side.batch, side.count) = (batch.to_vec(), count);
        if let Some(ranking) = &mut side.ranking {
            ranking.actions = Vec::from_iter(best.map(|best| best.by_side[index].clone()));
        }
        for warning in side.all_warnings() {
            if warnings.iter().all(|earlier| earlier.text != warning.text) {
                warnings.push(warning);
            }
        }
    }
    warnings
}
