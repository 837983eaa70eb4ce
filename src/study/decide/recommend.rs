//! From a study to its recommendation.

use rayon::prelude::*;

use super::assessment::{Assessment, Practice};
use super::basis::basis;
use super::batch::{self, Proposal};
use super::caveats::Caveats;
use super::front::Front;
use super::importance::importance;
use super::options::AdviceOptions;
use super::problem::{self, Aim, Posed};
use super::recommendation::{Evidence, Proposed, RANKED, Recommendation};
use super::survival::{Nominal, Survival};
use super::verdict::{self, Gain, Verdict};
use super::{actions, breaks, conflict, edges, evidence, robustness, start, window};
use crate::engine::{Decision, Registry};
use crate::error::{Result, bail};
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
    let mut ranking =
        assessed_ranking(&fitted, decision, if extras.aim == Aim::Ranking { usize::MAX } else { RANKED })?;
    let reach = reach(&fitted, &ranking);
    let conflict = if decision.risky.is_some() {
        None
    } else {
        conflict::find(&fitted, &problem.with_unproven(), &ranking, options)?
    };
    let spent = actions::spent(&fitted);
    let is_exhausted = decision.risky.is_none() && actions::are_all(problem, &spent);
    let verdict = verdict::verdict(&fitted, decision, ranking.first(), conflict.is_some(), is_exhausted);
    let verdict = if is_window { window::verdict(&posed, verdict, is_exhausted) } else { verdict };
    // The figures also show the best action on average, whatever its rank.
    if extras.aim != Aim::Ranking && extras.figures == Figures::None {
        ranking.truncate(RANKED);
    }

    progress("choosing the next trial");
    let mut start = start::start(&fitted, problem, count, options);
    let repeated = decision.worth_running(problem, objective).filter(|action| {
        matches!(verdict, Verdict::Continue | Verdict::Confirm(_))
            && !is_window
            && !study.follows_only_its_policy()
            && !fitted.is_running(action)
            && !spent.contains(action)
    });
    let batch = batch::fill(&fitted, &posed, &mut learners, &mut start, repeated, &spent, count)?;
    let is_all_running = !is_exhausted && batch[0].is_repeat(&fitted, &spent);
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

    let named = batch.iter().map(|trial| &trial.action).chain(&start).chain(ranking.iter().map(|found| &found.action));
    check_allowed(study, named)?;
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
        breaks: ranking.first().map(|best| breaks::breaks(&fitted, best)).unwrap_or_default(),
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

/// The engine's ranking without near-duplicates, and with the first `shown` actions assessed in full. With one reward
/// the rest are assessed too, because they show which τ is within reach.
fn assessed_ranking(fitted: &Fitted, decision: &Decision, shown: usize) -> Result<Vec<Assessment>> {
    let (space, mut kept) = (&fitted.study.model().actions, Vec::<&[f64]>::new());
    for ranked in &decision.ranking {
        let is_new = !space.is_continuous() || !kept.iter().any(|better| space.is_same_action(better, &ranked.action));
        kept.extend(is_new.then_some(&ranked.action[..]));
    }
    kept.truncate(if fitted.study.has_one_reward() { usize::MAX } else { shown });
    let assess =
        |(rank, action)| Assessment::new(fitted, action, if rank < shown { Depth::Full } else { Depth::Interval });
    kept.into_par_iter().enumerate().map(assess).collect()
}

/// The constraints as they were written have the last word.
fn check_allowed<'a>(study: &Study, mut actions: impl Iterator<Item = &'a Vec<f64>>) -> Result<()> {
    match actions.find(|action| !study.actions.region().holds(action)) {
        Some(action) => bail!(
            "the policy chose {}, which breaks a constraint; use another `policy`",
            study.actions.describe(action)
        ),
        None => Ok(()),
    }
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
