//! A study with its sheet and the model of each result.

use std::collections::HashSet;
use std::sync::Arc;

use super::codes::mark_penalties;
use super::fitter::Fitter;
use super::learn::{learn, reference};
use super::options::ModelOptions;
use super::outcome::{Outcome, Source};
use super::outliers::Search;
use super::scale::Scale;
use crate::engine::{Attempt, Belief, FailureModel, Learner, Registry};
use crate::error::{Result, ensure};
use crate::limits;
use crate::math::distance::{Reference, References};
use crate::math::point_key;
use crate::math::surrogate::Fit;
use crate::math::warp::Warp;
use crate::study::sheet::{Observation, Sheet};
use crate::study::spec::{Study, Transform};

pub struct Fitted<'a> {
    pub study: &'a Study,
    pub registry: &'a Registry,
    /// The sheet with outliers removed.
    pub sheet: Sheet,
    /// By goal.
    pub outcomes: Vec<Arc<Outcome<'a>>>,
    /// By measured goal, the posterior without the pending trials.
    pub beliefs: Vec<Arc<dyn Belief>>,
    /// A trial has failed if any of its results has.
    pub failures: Arc<FailureModel>,
    /// Notes for the user on how the results are modelled.
    pub notes: Vec<String>,
    references: References,
}

impl<'a> Fitted<'a> {
    /// Fits every goal. The learners are returned separately, because asking mutates them while threads share `Self`.
    pub fn new(study: &'a Study, registry: &'a Registry, mut sheet: Sheet) -> Result<(Self, Vec<Learner<'a>>)> {
        check_size(study, &sheet)?;
        let options = ModelOptions::default();
        let (mut fits, mut notes) = (Vec::new(), Vec::new());
        for (index, goal) in study.measured_goals().iter().enumerate() {
            if !study.keeps_outliers {
                mark_penalties(&mut sheet, index, goal);
            }
            let fitter = Fitter::new(study, &sheet, index, options.restarts);
            let observations: Vec<Observation> = sheet.observations(index).collect();
            let mut fit;
            if study.keeps_outliers {
                fit = fitter.fit(&observations)?;
            } else {
                let findings = Search { study, goal, fitter, options }.run(&observations)?;
                sheet.warnings.extend(findings.warnings);
                sheet.leave_out(index, &findings.lines);
                fit = findings.fit;
            }
            if study.transform(goal) == Transform::Auto {
                notes.extend(Scale { sign: fitter.sign, warp: fit.summary().link.warp }.note(&goal.column));
            }
            if let Some(uneven) =
                fitter.with_heteroscedastic_noise(&sheet.observations(index).collect::<Vec<_>>(), &*fit)?
            {
                notes.push(format!(
                    "replicates of `{}` vary much more at some points than at others, so the noise is modelled per \
                     point (heteroscedastic)",
                    goal.column
                ));
                fit = uneven;
            }
            fits.push(fit);
        }
        Self::of_fits(study, registry, sheet, fits, notes)
    }

    /// The same models, for a study that differs only in the actions that it allows.
    pub fn with_actions_of<'b>(&self, study: &'b Study) -> Result<(Fitted<'b>, Vec<Learner<'b>>)>
    where
        'a: 'b,
    {
        let fits = self.outcomes.iter().flat_map(|own| own.fit()).map(|fit| fit.with_actions(&study.model().actions));
        Fitted::of_fits(study, self.registry, self.sheet.clone(), fits.collect(), Vec::new())
    }

    fn of_fits(
        study: &'a Study,
        registry: &'a Registry,
        mut sheet: Sheet,
        fits: Vec<Box<dyn Fit>>,
        notes: Vec<String>,
    ) -> Result<(Self, Vec<Learner<'a>>)> {
        let options = ModelOptions::default();
        let (mut outcomes, mut learners) = (Vec::new(), Vec::new());
        sheet.compute(study);
        let mut references = References::new(&study.measure.distance);
        let weights = references.replace(&reference(study, &sheet)?).weights();
        let attempts: Vec<Attempt> = (sheet.trials.iter().filter(|trial| !trial.is_pending()))
            .map(|own| Attempt {
                action: &own.action,
                context: own.context.as_deref(),
                has_succeeded: !own.has_failed(),
            })
            .collect();
        let failures =
            Arc::new(FailureModel::fit(&attempts, (&study.model().actions, &study.model().contexts), weights, None)?);
        for (index, fit) in fits.into_iter().enumerate() {
            let goal = &study.goals[index];
            if matches!(fit.summary().link.warp, Warp::Step { .. }) {
                let name = &goal.column;
                ensure!(
                    goal.reliability.is_none(),
                    "`{name}` is pass or fail, so its bound already applies to the pass rate; remove its `reliability`"
                );
                ensure!(
                    !goal.is_safe,
                    "`{name}` is pass or fail, so it gives no warning before it fails; put `safe` on a measured quantity"
                );
            }
            let learner = learn(study, registry, &sheet, index, &*fit, &failures, options)?;
            outcomes.push(Arc::new(Outcome::new(study, &sheet, index, fit, options)));
            learners.push(learner);
        }
        for goal in &study.goals {
            outcomes.extend(Outcome::of_formula(study, &sheet, goal, &outcomes).map(Arc::new));
        }
        let beliefs = learners.iter().map(Learner::belief).collect();
        Ok((Self { study, registry, sheet, outcomes, beliefs, failures, notes, references }, learners))
    }

    pub fn reference(&self) -> Reference<'_> {
        self.references.get(0)
    }

    /// The outcomes without a formula, which come first.
    pub fn measured(&self) -> &[Arc<Outcome<'a>>] {
        &self.outcomes[..self.beliefs.len()]
    }

    /// The results at the posterior mean, for each pair of action and context.
    pub fn results_at(&self, goal: usize, points: &[[Vec<f64>; 2]]) -> Result<Vec<f64>> {
        let outcome = &self.outcomes[goal];
        let rewards = match &outcome.source {
            Source::Measured(own) => own.fit.means(points)?.into_iter().map(|mean| outcome.link.mean(mean)).collect(),
            Source::Formula(computed) => {
                let inputs = computed
                    .results()
                    .iter()
                    .map(|&own| Ok((self.outcomes[own].scale.sign, self.results_at(own, points)?)));
                let inputs = inputs.collect::<Result<Vec<_>>>()?;
                let reward = |(at, [action, context]): (usize, &[Vec<f64>; 2])| {
                    computed.at(action, context, |input| inputs[input].0 * inputs[input].1[at])
                };
                // A point need not meet the constraints, so the formula may be undefined there.
                points.iter().enumerate().map(|own| reward(own).unwrap_or(f64::NAN)).collect::<Vec<f64>>()
            }
        };
        Ok(rewards.into_iter().map(|reward| outcome.scale.sign * reward).collect())
    }

    /// Whether the models can predict untried actions. A goal whose results are identical and all meet it, such as zero
    /// defects, does not delay the other goals.
    pub fn is_enough(&self) -> bool {
        let all = || self.measured().iter().map(|outcome| outcome.sufficiency);
        all().any(|found| found.is_enough)
            && all().enumerate().all(|(goal, found)| found.is_enough || self.is_constant_and_met(goal))
    }

    /// Whether a goal's results are all the same, and meet its bounds.
    pub fn is_constant_and_met(&self, goal: usize) -> bool {
        let (sufficiency, bounds) = (self.outcomes[goal].sufficiency, &self.study.goals[goal].bounds);
        let meets = |found: Observation| bounds.iter().all(|bound| bound.is_met_by(found.result));
        sufficiency.is_flat && self.sheet.observations(goal).next().is_some_and(meets)
    }

    /// The number of results for an action in contexts that the reference allows, taking the minimum over the goals.
    pub fn trials_of(&self, action: &[f64]) -> usize {
        let (study, weights) = (self.study, self.reference().weights());
        let is_allowed = |context: &[f64]| {
            let nearest = study.model().contexts.nearest(context);
            weights[nearest] > 0.0 && study.contexts.shares_names(study.contexts.point(nearest).coordinates, context)
        };
        let counts = |found: &Observation| study.is_trial_of(action, found.action) && is_allowed(found.context);
        (0..self.measured().len()).map(|goal| self.sheet.observations(goal).filter(counts).count()).min().unwrap_or(0)
    }

    /// A goal's results at the categorical levels that the reference allows, whatever the level of the variable `free`.
    /// The others, such as those of a simulator, inform the model but are no direct evidence.
    pub fn direct_results(&self, goal: usize, free: Option<usize>) -> impl Iterator<Item = Observation<'_>> {
        let contexts = &self.study.contexts;
        let levels = move |context: &[f64]| {
            let is_named = |axis: &usize| contexts.dimensions()[*axis].levels.is_some() && Some(*axis) != free;
            (0..context.len()).filter(is_named).map(|axis| context[axis].to_bits()).collect::<Vec<u64>>()
        };
        let possible = contexts.points().zip(self.reference().weights()).filter(|(_, weight)| **weight > 0.0);
        let allowed: HashSet<Vec<u64>> = possible.map(|(context, _)| levels(context)).collect();
        self.sheet.observations(goal).filter(move |found| allowed.contains(&levels(found.context)))
    }

    /// Whether a trial of an action is pending.
    pub fn is_running(&self, action: &[f64]) -> bool {
        self.sheet.pending().any(|trial| self.study.is_trial_of(action, &trial.action))
    }

    /// If a goal's results drift, the fraction of the latest results that shows no drift. Otherwise None.
    pub fn steady_share(&self, goal: usize) -> Option<f64> {
        let options = self.outcomes[goal].options;
        if self.outcomes[goal].sufficiency.is_flat || self.outcomes[goal].fit()?.drift() < options.clear_drift {
            return None;
        }
        let (fitter, all) = (Fitter::new(self.study, &self.sheet, goal, 0), self.sheet.observations(goal));
        let all: Vec<Observation> = all.collect();
        let drifts =
            |count: usize| fitter.fit(&all[all.len() - count..]).is_ok_and(|fit| fit.drift() > options.faint_drift);
        let mut count = all.len() / 2;
        while count / 2 > options.fewest_others && drifts(count) {
            count /= 2;
        }
        Some(count as f64 / all.len() as f64)
    }

    /// Whether any trial ran in a context outside the declared range.
    pub fn has_other_contexts(&self) -> bool {
        self.sheet.measured().flat_map(|trial| &trial.context).any(|context| !self.study.contexts.spans(context))
    }
}

fn check_size(study: &Study, sheet: &Sheet) -> Result<()> {
    let points: HashSet<_> =
        sheet.measured().map(|own| (point_key(&own.action), own.context.as_deref().map(point_key))).collect();
    ensure!(
        points.len() <= limits::DISTINCT_POINTS || study.model().is_plugin(),
        "{} has results at {} distinct points, and the model's limit is {}; select the most relevant rows with `where`, \
         or round the values so that more rows are replicates",
        study.observations.path().display(),
        points.len(),
        limits::DISTINCT_POINTS
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::study::tests::Lab;

    #[test]
    fn an_outlier_is_dropped_for_its_goal_only_and_both_bounds_share_one_model() {
        let study =
            "actions: { x: { from: 0, to: 20, step: 1 } }\ngoals: { y: { near: 5, within: 2 }, z: { at_most: 9 } }";
        let row = |x: i32| format!("{x},{},{}\n", if x == 7 { -999.0 } else { f64::from(x) / 2.0 }, 20 - x);
        let lab = Lab::new(study, &format!("x,y,z\n{}", (0..=20).map(row).collect::<String>()));
        let (fitted, learners) = lab.fitted();
        assert_eq!(learners.len(), 2);
        assert_eq!(fitted.outcomes.iter().map(|outcome| outcome.sufficiency.results).collect::<Vec<_>>(), [20, 21]);
        assert_eq!(fitted.sheet.warnings.iter().map(|warning| &warning.lines[..]).collect::<Vec<_>>(), [[9]]);
        assert_eq!(fitted.sheet.pending().count(), 0);
    }
}
