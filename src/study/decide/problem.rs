//! States a study as a problem and an objective for the engine.

use std::sync::Arc;

use super::actions::tried;
use crate::engine::{
    Adoption, Decision, DecisionOptions, Evidence, Goals, Learner, Objective, Origin, Output, Problem, RoundInputs,
    SafeTrial, Safety, Scope, WIDTH, Windows, observable, optimum,
};
use crate::error::{Result, ensure};
use crate::input::listing;
use crate::study::model::{Fitted, Outcome, Shares, Source, aspiration, next_round};
use crate::study::sheet::{Cell, Measured, Trial};
use crate::study::spec::Goal;

pub struct Posed<'a> {
    pub problem: Problem<'a>,
    pub objective: Objective,
    pub decision: Decision,
    pub aim: Aim,
    /// They are found only if that is the aim, and the model can predict untried actions.
    pub windows: Option<Windows>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    Best,
    /// Also ranks every action of a discrete space.
    Ranking,
    /// The operating window, in which preferences play no part.
    Window,
}

pub fn pose<'a>(fitted: &'a Fitted, learners: &[Learner], aim: Aim) -> Result<Posed<'a>> {
    let problem = with_safety(fitted, problem(fitted))?;
    let mut objective = objective(fitted, &problem);
    if aim == Aim::Window {
        objective = Objective::margin(objective.limits);
    }
    let scope = match fitted.is_enough() {
        false => Scope::Tried,
        true if aim == Aim::Ranking => Scope::All,
        true => Scope::Best,
    };
    // The actions with the best expectation show which τ is within reach, and what robustness costs.
    let mut nominal = Vec::new();
    if scope != Scope::Tried && fitted.study.has_one_reward() && objective.policy.is_some() {
        nominal = optimum(&problem, &Objective::highest(0), &[0.0, WIDTH, -WIDTH])?;
    }
    let own = own_choice(fitted, learners)?.map(|own| problem.rounded(&own));
    let decision = Decision::new(&problem, &objective, scope, &nominal, own.as_deref())?;
    let likely: Vec<Vec<f64>> = decision.ranking.iter().map(|own| own.action.clone()).collect();
    let windows = (aim == Aim::Window && fitted.is_enough()).then(|| Windows::find(&problem, &objective, &likely));
    Ok(Posed { windows: windows.transpose()?, problem, objective, decision, aim })
}

pub fn goals<'a>(fitted: &Fitted<'a>) -> Goals<'a> {
    Goals(fitted.study.goals.iter().map(|goal| (&**goal, goal.direction().sign())).collect())
}

pub fn problem<'a>(fitted: &'a Fitted) -> Problem<'a> {
    let Fitted { study, sheet, outcomes, .. } = fitted;
    let output = |outcome: &Arc<Outcome<'a>>| Output {
        origin: match &outcome.source {
            Source::Measured(_) => Origin::Model,
            Source::Formula(computed) => Origin::Formula(computed.clone()),
        },
        marginals: outcome.clone(),
        link: outcome.link,
        spread: outcome.spread,
    };
    let mut outputs: Vec<Output> = outcomes.iter().map(output).collect();
    for (goal, shares) in outcomes.iter().enumerate().filter_map(|(goal, own)| Some((goal, Shares::of(own)?))) {
        outputs.push(outputs[goal].margins(goal, shares.usual, Arc::new(shares)));
    }
    let mut actions = tried(study, sheet.measured_actions());
    // Without a usable model, nothing speaks for an action that lacks one of the results.
    for goal in (0..fitted.measured().len()).filter(|_| !fitted.is_enough()) {
        let measured = tried(study, sheet.observations(goal).map(|found| found.action));
        actions.retain(|action| measured.contains(action));
    }
    let mut options = DecisionOptions::default();
    // A simulator's running trials were chosen one by one as results arrived, so they do not make a large batch.
    if study.is_simulated {
        options.large_batch += sheet.pending().count();
    }
    Problem {
        registry: fitted.registry,
        posteriors: fitted.beliefs.iter().map(|belief| belief.posterior()).collect(),
        outputs,
        reference: fitted.reference(),
        safe: None,
        evidence: Evidence::Full,
        failures: &fitted.failures,
        tried: actions,
        is_observable: match study.chooses_contexts {
            true => vec![true; study.contexts.count()],
            false => observable(&study.model().contexts, sheet.measured().filter_map(|trial| trial.context.as_deref())),
        },
        has_been_run: Arc::new(|action| fitted.trials_of(action) > 0),
        seed: (study.seed, sheet.trials.len() - sheet.pending().count()),
        options,
    }
}

/// Restricts a problem to the safe set, if any goal is `safe`.
pub fn with_safety<'a>(fitted: &'a Fitted, problem: Problem<'a>) -> Result<Problem<'a>> {
    let (goals, safe) = (goals(fitted), || fitted.outcomes.iter().filter(|own| own.goal.is_safe));
    if safe().next().is_none() {
        return Ok(problem);
    }
    let trial = |trial: &'a Trial| {
        let margin = goals
            .safety_margin(&problem, |goal| evidence(&fitted.study.goals[goal], trial.cells[goal]))
            .filter(|margin| *margin >= 0.0)?;
        Some(SafeTrial { action: &trial.action, context: trial.context.as_deref()?, margin })
    };
    let trials: Vec<SafeTrial> = fitted.sheet.measured().filter(|own| !own.has_failed()).filter_map(trial).collect();
    let names = listing(safe().filter(|own| !own.goal.is_exact()).map(|own| format!("`{}`", own.goal.column)), " and ");
    ensure!(
        names.is_empty() || !trials.is_empty(),
        "`safe` needs a known safe trial to start from, and {} has none within the bounds of {names}. Run an action that \
         you know to be safe, and enter it with its results in the columns {}",
        fitted.study.observations.path().display(),
        fitted.study.columns().join(", ")
    );
    let met = fitted.sheet.measured().flat_map(|trial| trial.context.clone()).collect();
    let safety = Safety::new(problem.clone(), &goals, &trials, met, safe().all(|own| own.sufficiency.has_scale))?;
    Ok(Problem { safe: Some(Arc::new(safety)), ..problem })
}

/// A result that can show a goal's bounds to be met. A censored one, such as `>8`, cannot if it is open towards a bound.
fn evidence(goal: &Goal, cell: Cell) -> Option<f64> {
    let Cell::Result(Measured { result, side, .. }) = cell else { return None };
    goal.bounds.iter().all(|bound| bound.sign() * f64::from(side as i8) >= 0.0).then_some(result)
}

/// The objective that the goals and the policy define.
fn objective(fitted: &Fitted, problem: &Problem) -> Objective {
    let limits = goals(fitted).limits(|_| true);
    let mut preferences = goals(fitted).preferences();
    let last = preferences.last().copied().filter(|_| limits.is_empty());
    // A constant result has no preferred action, but the objective needs a preference or a limit.
    preferences.retain(|own| !fitted.outcomes[own.output].sufficiency.is_flat);
    preferences.extend(last.filter(|_| preferences.is_empty()));
    Objective::new(problem, limits, preferences, Some(&fitted.study.policy))
}

/// The round's inputs for the first goal's learner, after `ahead` earlier trials of the same batch.
pub fn round_inputs<'a>(fitted: &'a Fitted, ahead: usize) -> RoundInputs<'a> {
    let round = next_round(fitted.study, &fitted.sheet, 0) + ahead;
    RoundInputs {
        round,
        tau: aspiration(fitted.study, &fitted.sheet, 0).tau(),
        reference: fitted.reference(),
        true_shift: None,
        rounds: None,
        outputs: Default::default(),
    }
}

/// The policy's own recommendation, if it makes one. Only a single reward can be shown to a policy.
fn own_choice(fitted: &Fitted, learners: &[Learner]) -> Result<Option<Vec<f64>>> {
    let study = fitted.study;
    if !study.has_one_reward() || !fitted.is_enough() {
        return Ok(None);
    }
    let inputs = round_inputs(fitted, 0);
    let ask = |beta: f64| learners[0].consult(&study.policy.settings, inputs, inputs.reference.weights(), beta);
    match study.policy.adoption {
        Adoption::OwnChoice if study.contexts.count() > 1 => {
            Ok(Some(ask(-WIDTH)?.point(&study.actions)?.coordinates.to_vec()))
        }
        Adoption::Returned => ask(learners[0].beta())?.recommended(&study.actions),
        _ => Ok(None),
    }
}
