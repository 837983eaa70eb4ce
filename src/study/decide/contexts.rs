//! Weighs the contexts, and the offsets of a tolerance, in which a trial could be run.

use super::problem::goals;
use crate::engine::{Learner, Limit, Problem, Threshold, WIDTH, predictions};
use crate::error::Result;
use crate::math::surrogate::{GridPosterior, Prediction};
use crate::math::{extremes, first_least};
use crate::study::model::Fitted;

/// How informative each of the `trials` would be about an action's weakest bound, by declared context.
pub fn gains(
    fitted: &Fitted,
    problem: &Problem,
    learners: &[Learner],
    action: &[f64],
    trials: &[Vec<f64>],
) -> Result<Vec<Vec<f64>>> {
    let (reference, goals) = (fitted.reference(), goals(fitted));
    let limits: Vec<Limit> = (0..fitted.outcomes.len()).flat_map(|goal| goals.bounds(goal)).collect();
    let level = |limit: &Limit| fitted.outcomes[limit.output].link.warp.modelled(limit.sign * limit.tau);
    let believed =
        learners.iter().map(|learner| learner.fantasised(reference.weights())).collect::<Result<Vec<_>>>()?;
    let believed: Vec<&dyn GridPosterior> = believed.iter().map(|own| &**own as &dyn GridPosterior).collect();
    let predictions = predictions(problem, &believed, action)?;
    let margin = |limit: &Limit| {
        let Prediction { mean, std } = &predictions[limit.output];
        let margins = mean.iter().zip(std).map(|(mean, std)| limit.sign * (mean - level(limit)) - WIDTH * std);
        extremes(margins).0 / fitted.outcomes[limit.output].spread
    };
    // No trial can teach anything about a formula of the parameters alone.
    let learner_of = |goal: usize| match &fitted.study.goals[goal].formula {
        Some(formula) => formula.results.first().copied(),
        None => Some(goal),
    };
    let limits: Vec<(&Limit, usize)> = limits.iter().filter_map(|own| Some((own, learner_of(own.output)?))).collect();
    let mut gains = match limits.get(first_least(limits.iter().map(|(limit, _)| margin(limit)))) {
        // Without a bound there is no worst context.
        None => learners[0].gains(action, trials, &reference, None)?,
        Some(&(limit, learner)) => {
            let derived = (learner != limit.output).then(|| &predictions[limit.output]);
            let threshold = Threshold { tau: level(limit), sign: limit.sign, derived };
            learners[learner].gains(action, trials, &reference, Some(threshold))?
        }
    };
    for (gains, trial) in gains.iter_mut().zip(trials) {
        let unsafe_ones = gains.iter_mut().zip(safe_contexts(fitted, problem, trial)).filter(|(_, is_safe)| !is_safe);
        unsafe_ones.for_each(|(gain, _)| *gain = f64::MIN);
    }
    Ok(gains)
}

/// The initial design spreads its contexts too: each trial takes the one that is least crowded by earlier trials.
pub fn least_tried(fitted: &Fitted, problem: &Problem, action: &[f64], batch: &[&[f64]]) -> usize {
    let (study, contexts) = (fitted.study, &fitted.study.model().contexts);
    let taken = fitted.sheet.trials.iter().filter_map(|trial| trial.context.as_deref()).chain(batch.iter().copied());
    let crowding = |context: &[f64]| {
        let context = study.with_zero_offsets(context);
        taken.clone().map(|other| (0.01 + contexts.scaled_distance(&context, other)).powi(-2)).sum::<f64>()
    };
    first_least(
        study
            .declared_contexts
            .points()
            .zip(safe_contexts(fitted, problem, action))
            .map(|(context, is_safe)| if is_safe { crowding(context) } else { f64::INFINITY }),
    )
}

/// By declared context, whether a trial of this action may choose it.
fn safe_contexts(Fitted { study, .. }: &Fitted, problem: &Problem, action: &[f64]) -> Vec<bool> {
    match problem.safe.as_ref().filter(|_| study.chooses_contexts) {
        Some(safe) => safe.contexts(action).chunks(study.tolerances.count()).map(|own| own.contains(&true)).collect(),
        None => vec![true; study.declared_contexts.count()],
    }
}
