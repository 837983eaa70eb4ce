//! From a study to its recommendation.

use rayon::prelude::*;

use super::adopt::{Ranker, apart, consult};
use super::assessment::Assessment;
use super::batch::{self, Proposal};
use super::caveats::Caveats;
use super::options::DecisionOptions;
use super::recommendation::{Evidence, GoalSummary, Proposed, RANKED, Recommendation, SheetSummary};
use super::{actions, conflict, evidence, robustness, start};
use crate::engine::Registry;
use crate::error::{Result, bail};
use crate::math::dimension::Dimension;
use crate::math::extremes;
use crate::math::gp::Hyperparameters;
use crate::study::model::{Depth, Estimate, Fitted, Outcome, Readings};
use crate::study::sheet::Sheet;
use crate::study::spec::Study;

/// Is told each stage of the work as it begins.
pub type Progress<'a> = &'a dyn Fn(&'static str);

/// What costs time, and is worked out only for a file that shows it.
#[derive(Clone, Copy)]
pub struct Extras {
    /// Whether to rank every listed action, and not only the leaders.
    pub ranks_all: bool,
    pub figures: Figures,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Figures {
    None,
    /// Fragility against the threshold.
    Threshold,
    All,
}

/// It proposes `count` trials, or all that there are.
pub fn recommend(
    study: &Study,
    registry: &Registry,
    count: usize,
    extras: Extras,
    progress: Progress,
) -> Result<Recommendation> {
    let options = DecisionOptions::default();
    let sheet = Sheet::read(study)?;
    progress("fitting the model");
    let (fitted, mut learners) = Fitted::new(study, registry, sheet)?;

    progress("choosing the next trial");
    let mut start = start::start(&fitted, &learners, count, options);
    let spent = actions::spent(&fitted);
    let batch = batch::fill(&fitted, &mut learners, &mut start, &spent, count, options)?;
    let is_exhausted = spent.contains(&&batch[0].action[..]);

    let (mut ranking, mut conflict) = (Vec::new(), None);
    // The figures also show the best action on average, whatever its rank.
    let shown = if extras.ranks_all || extras.figures != Figures::None { usize::MAX } else { RANKED };
    let can_rule_out = conflict::can_rule_out(&fitted);
    if fitted.outcomes.iter().all(|outcome| outcome.sufficiency.results > 0) {
        progress("ranking the actions");
        let consulted = consult(&fitted, &mut learners, options)?;
        let mut ranker = Ranker::new(&fitted, &learners, options);
        ranking = ranker.rank_study(consulted, extras.ranks_all, shown)?;
        if can_rule_out && !study.has_one_reward() && !ranking.is_empty() {
            conflict = conflict::find(&fitted, &mut ranker, &ranking)?;
        }
    }
    let reach = reach(&fitted, &ranking);
    let is_beyond_reach =
        reach.zip(study.goals[0].threshold()).is_some_and(|(reach, bound)| !bound.is_met_by(reach.optimistic));
    let ranking: Vec<Assessment> =
        apart(&study.model().actions, &ranking).take(shown).map(|position| ranking[position].clone()).collect();

    let named = batch.iter().map(|trial| &trial.action).chain(&start).chain(ranking.iter().map(|found| &found.action));
    check_allowed(study, named)?;

    let evidence = match extras.figures {
        _ if ranking.is_empty() => Evidence::default(),
        Figures::None => Evidence::default(),
        Figures::Threshold => {
            Evidence { by_threshold: robustness::by_threshold(&fitted, &ranking, options)?, ..Evidence::default() }
        }
        Figures::All => evidence::gather(&fitted, &ranking, options)?,
    };
    let caveats = Caveats {
        fitted: &fitted,
        learners: &learners,
        batch: &batch,
        count,
        is_exhausted,
        best: ranking.first(),
        options,
    };
    Ok(Recommendation {
        actions: study.model().actions.clone(),
        declared_contexts: study.declared_contexts.clone(),
        tolerances: study.tolerances.clone(),
        contexts: study.model().contexts.clone(),
        reference: fitted.reference().weights().to_vec(),
        distance: study.measure.distance.kind.name(),
        given: study.given.clone(),
        goals: fitted.outcomes.iter().map(|outcome| goal_summary(study, outcome)).collect(),
        has_one_reward: study.has_one_reward(),
        sheet: sheet_summary(&fitted),
        is_enough: fitted.is_enough(),
        is_all_running: batch[0].is_running(&fitted.sheet),
        is_exhausted,
        is_out_of_reach: conflict.is_some() || (can_rule_out && is_beyond_reach),
        notes: study.notes.iter().cloned().chain(study.model().notes()).chain(fitted.notes.clone()).collect(),
        warnings: caveats.all(),
        batch: batch.into_par_iter().map(|proposal| assessed(&fitted, proposal)).collect::<Result<_>>()?,
        start,
        ranking,
        reach,
        conflict,
        evidence,
    })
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

fn assessed(fitted: &Fitted, Proposal { action, context }: Proposal) -> Result<Proposed> {
    let assessment = fitted.is_enough().then(|| Assessment::new(fitted, &action, Depth::Interval)).transpose()?;
    Ok(Proposed { action, context, assessment })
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

fn goal_summary(study: &Study, outcome: &Outcome) -> GoalSummary {
    let mut hyperparameters = Hyperparameters {
        mean: outcome.scale.sign * outcome.fit.process.hyperparameters.mean,
        ..outcome.fit.process.hyperparameters.clone()
    };
    hyperparameters.lengthscales.truncate(study.setting_columns().count());
    GoalSummary {
        goal: outcome.goal.clone(),
        sufficiency: outcome.sufficiency,
        validation: outcome.validation,
        transform: outcome.scale.name(),
        hyperparameters: (outcome.sufficiency.results > 0).then_some(hyperparameters),
    }
}

fn sheet_summary(fitted: &Fitted) -> SheetSummary {
    let Fitted { study, sheet, .. } = fitted;
    let unseen = |(axis, dimension): (usize, &Dimension)| {
        let is_unseen = |level: f64| {
            study.contexts.points().any(|context| context[axis] == level)
                && sheet.measured().flat_map(|trial| &trial.context).all(|context| context[axis] != level)
        };
        let names = dimension.levels.iter().flatten().enumerate().filter(|(level, _)| is_unseen(*level as f64));
        let names: Vec<String> = names.map(|(_, name)| name.clone()).collect();
        (!names.is_empty()).then(|| (dimension.name.clone(), names))
    };
    SheetSummary {
        path: study.observations.path().to_owned(),
        exists: sheet.exists,
        columns: study.columns().into_iter().map(str::to_owned).collect(),
        pending: Sheet::lines(sheet.pending()),
        failed: Sheet::lines(sheet.failed()),
        unseen: study.contexts.dimensions().iter().enumerate().filter_map(unseen).collect(),
        has_other_contexts: fitted.has_other_contexts(),
    }
}
