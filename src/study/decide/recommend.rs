//! From a study to its recommendation.

use rayon::prelude::*;

use super::assessment::{Assessment, Practice};
use super::basis::basis;
use super::batch::Proposal;
use super::caveats::Caveats;
use super::front::Front;
use super::importance::importance;
use super::options::AdviceOptions;
use super::outlook::Outlook;
use super::problem::{self, Aim, Posed};
use super::recommendation::{Evidence, Proposed, RANKED, Recommendation};
use super::survival::{Nominal, Survival};
use super::verdict::{Gain, Verdict};
use super::{breaks, edges, evidence, robustness, window};
use crate::engine::Registry;
use crate::error::Result;
use crate::math::extremes;
use crate::study::model::{Depth, Estimate, Fitted, Readings};
use crate::study::sheet::Sheet;
use crate::study::spec::Study;

/// Is told each stage of the work as it begins.
pub type Progress<'a> = &'a dyn Fn(&'static str);

/// What costs time, and is worked out only for a file that shows it.
#[derive(Clone, Copy)]
pub struct Extras {
    pub aim: Aim,
    pub figures: Figures,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Figures {
    None,
    /// Fragility against the threshold.
    Threshold,
    All,
}

/// Proposes `count` trials, or all that there are.
pub fn recommend(
    study: &Study,
    registry: &Registry,
    count: usize,
    extras: Extras,
    progress: Progress,
) -> Result<Recommendation> {
    let (options, is_window) = (AdviceOptions::default(), extras.aim == Aim::Window);
    let (is_batch_unasked, count) = (count == 0, count.max(1));
    if is_window {
        window::check(study)?;
    }
    let sheet = Sheet::read(study)?;
    progress("fitting the model");
    let (fitted, mut learners) = Fitted::new(study, registry, sheet)?;

    progress("ranking the actions");
    let posed = problem::pose(&fitted, &learners, extras.aim)?;
    let Posed { problem, objective, decision, .. } = &posed;
    let Outlook { mut ranking, conflict, verdict, start, batch, is_all_running, is_exhausted } =
        Outlook::new(&fitted, &posed, &mut learners, count, progress)?;
    let reach = reach(&fitted, &ranking);
    // The figures also show the best action on average, whatever its rank.
    if extras.aim != Aim::Ranking && extras.figures == Figures::None {
        ranking.truncate(RANKED);
    }
    let caveats = Caveats {
        fitted: &fitted,
        problem,
        batch: &batch,
        count,
        is_all_running,
        is_exhausted,
        best: ranking.first(),
        options,
    };
    let mut basis = basis(&fitted, caveats.all()?);
    if matches!(verdict, Verdict::Confirm(_) | Verdict::Done) {
        basis.notes.extend(edges::note(&fitted, &posed)?);
    }
    let batch: Vec<Proposed> =
        batch.into_par_iter().map(|proposal| assessed(&fitted, proposal)).collect::<Result<_>>()?;

    let evidence = match extras.figures {
        _ if ranking.is_empty() || is_window => Evidence::default(),
        Figures::None => Evidence::default(),
        Figures::Threshold => {
            Evidence { by_threshold: robustness::by_threshold(&fitted, &ranking, options)?, ..Evidence::default() }
        }
        Figures::All => evidence::gather(&fitted, &ranking, options)?,
    };
    Ok(Recommendation {
        practice: ranking
            .iter()
            .take(RANKED)
            .map(|found| Practice::new(&fitted, &found.action))
            .collect::<Result<_>>()?,
        front: if is_window { None } else { Front::of(&fitted, decision)? },
        window: is_window
            .then(|| window::summary(&fitted, &posed, extras.figures != Figures::None, options))
            .transpose()?,
        is_batch_unasked,
        survival: ranking.first().and_then(|best| Survival::of(&fitted, best)),
        nominal: Nominal::find(&fitted, &posed)?,
        breaks: ranking.first().map(|best| breaks::breaks(&fitted, best)).transpose()?.unwrap_or_default(),
        importance: (0..study.goals.len()).map(|goal| importance(&fitted, goal, options)).collect::<Result<_>>()?,
        gain: ranking
            .first()
            .filter(|_| fitted.is_enough())
            .and_then(|best| Gain::of(&fitted, problem, objective, decision, best)),
        stopping_probability: problem.options.stopping_probability,
        is_out_of_reach: conflict.is_some(),
        conflict: conflict.filter(|_| !study.has_one_reward()),
        basis,
        verdict,
        is_all_running,
        is_exhausted,
        batch,
        start,
        ranking,
        reach,
        evidence,
    })
}

fn assessed(fitted: &Fitted, proposal: Proposal) -> Result<Proposed> {
    let predicted = if fitted.is_enough() { proposal.predicted(fitted)? } else { Vec::new() };
    let (success_chance, Proposal { action, context }) = (proposal.success_chance(fitted), proposal);
    let assessment = fitted.is_enough().then(|| Assessment::new(fitted, &action, Depth::Full)).transpose()?;
    Ok(Proposed { action, context, success_chance, assessment, predicted })
}

fn reach(fitted: &Fitted, ranking: &[Assessment]) -> Option<Readings> {
    if !fitted.study.has_one_reward() || !fitted.is_enough() || ranking.is_empty() {
        return None;
    }
    let sign = fitted.study.goals[0].direction().sign();
    let best = |reading: &dyn Fn(&Estimate) -> f64| {
        sign * extremes(ranking.iter().map(|found| sign * reading(&found.estimates[0]))).1
    };
    let better = usize::from(sign > 0.0);
    Some(Readings {
        pessimistic: best(&|found| found.interval[1 - better]),
        likely: best(&|found| found.expected),
        optimistic: best(&|found| found.reach[better]),
    })
}
