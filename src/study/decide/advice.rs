//! All that `suggest` concludes from a study and its sheet.

use super::adopt::{Ranker, Ranking};
use super::batch::{self, Proposal};
use super::checks::{self, is_within};
use super::propose::{self, Asker, Evidence};
use crate::engine::{Brief, Learner, Registry};
use crate::error::Result;
use crate::math::distance::{Reference, References};
use crate::math::gp::{Hyperparameters, Predictive};
use crate::math::misses;
use crate::output::text::significant;
use crate::study::model::estimate::{Assessment, Assessor, Readings};
use crate::study::model::outliers;
use crate::study::model::validation::{self, Validation};
use crate::study::sheet::trials::{Sheet, State};
use crate::study::sheet::warning::Warning;
use crate::study::spec::study::Study;

/// Is told each stage of the work as it begins.
pub type Progress<'a> = &'a dyn Fn(&'static str);

pub struct Advice<'a> {
    pub study: &'a Study,
    /// Without its outliers.
    pub sheet: Sheet,
    pub evidence: Evidence,
    /// At least one trial, and fewer than `count` only if there are no more.
    pub batch: Vec<Proposal>,
    pub count: usize,
    /// By trial of the batch. It is empty while the results say nothing of them.
    pub assessments: Vec<Assessment>,
    /// What remains of the spread-out start, from the next trial on.
    pub start: Vec<Vec<f64>>,
    /// None before the first result of an action of the study.
    pub ranking: Option<Ranking>,
    pub validation: Option<Validation>,
    /// What the other trials expect of each complete one.
    pub left_out: Vec<Predictive>,
    pub warnings: Vec<Warning>,
    pub learner: Learner<'a>,
    references: References,
}

impl<'a> Advice<'a> {
    pub fn new(study: &'a Study, registry: &'a Registry, count: usize, progress: Progress) -> Result<Self> {
        let mut sheet = Sheet::read(study)?;
        let mut warnings = std::mem::take(&mut sheet.warnings);
        warnings.extend(checks::warnings(study, &sheet));
        progress("fitting the model");
        let (mut learner, mut weights, mut expected) = learn(study, registry, &sheet)?;
        if !study.keeps_outliers && outliers::are_possible(study, &sheet.complete().collect::<Vec<_>>(), &expected) {
            progress("looking for outliers");
            let outliers = drop_outliers(study, &mut sheet)?;
            if !outliers.is_empty() {
                (learner, weights, expected) = learn(study, registry, &sheet)?;
            }
            warnings.retain(|warning| warning.kind != "unchecked_result" || outliers.is_empty());
            warnings.extend(outliers);
        }
        let evidence = Evidence::of(study, &sheet);

        let mut references = References::new(&study.measure.distance);
        let (round, tau) = (propose::next_round(study, &sheet), study.goal.modelled_tau());
        let brief = Brief { round, tau, reference: references.replace(&weights), true_shift: None };

        progress("choosing the next trial");
        let start = propose::start(study, &sheet, &learner, evidence, count);
        let batch = batch::fill(study, &sheet, &start, count, &mut Asker { study, learner: &mut learner, brief })?;
        let validation =
            validation::validate(&sheet.complete().collect::<Vec<_>>(), &expected, learner.hyperparameters());
        let (mut ranking, mut assessments) = (None, Vec::new());
        if evidence.results > 0 {
            progress("ranking the actions");
            let assessor = Assessor::new(study, registry, &learner, brief.reference, validation);
            ranking = Ranker { study, registry, learner: &mut learner, brief }.rank(&sheet, evidence, &assessor)?;
            let assessed = batch.iter().filter(|_| evidence.is_enough);
            assessments = assessed.map(|proposal| assessor.assess(&proposal.action)).collect::<Result<_>>()?;
        }
        Ok(Self {
            study,
            sheet,
            evidence,
            batch,
            count,
            assessments,
            start,
            ranking,
            validation,
            left_out: expected,
            warnings,
            learner,
            references,
        })
    }

    pub fn reference(&self) -> Reference<'_> {
        self.references.get(0)
    }

    pub fn best(&self) -> Option<&Assessment> {
        self.ranking.as_ref()?.actions.first()
    }

    /// The hyperparameters, once there is a result.
    pub fn hyperparameters(&self) -> Option<&Hyperparameters> {
        (self.evidence.results > 0).then(|| self.learner.hyperparameters())
    }

    /// The highest thresholds within reach, where the sheet can speak for all actions.
    pub fn reach(&self) -> Option<Readings<f64>> {
        self.ranking.as_ref().filter(|_| self.evidence.is_enough).map(|ranking| ranking.reach)
    }

    pub fn is_out_of_reach(&self) -> bool {
        self.can_rule_out() && self.reach().is_some_and(|reach| misses(reach.optimistic, self.study.goal.tau))
    }

    /// A fit that cannot be checked yet, or a name that was never tried, is no ground for giving up.
    pub fn can_rule_out(&self) -> bool {
        let is_checked = self.validation.is_some() || !self.study.model().is_fitted();
        let is_tried =
            |axis: usize, level: usize| self.sheet.trials.iter().any(|trial| trial.action[axis] == level as f64);
        let mut names =
            self.study.actions.dimensions().iter().map(|axis| axis.levels.as_ref().map_or(0, Vec::len)).enumerate();
        let has_tried_all = names.all(|(axis, count)| (0..count).all(|level| is_tried(axis, level)));
        is_checked && has_tried_all
    }

    /// Whether any trial met a context beyond those of the study.
    pub fn has_other_contexts(&self) -> bool {
        self.sheet.complete().any(|trial| !is_within(&self.study.contexts, trial.context))
    }

    /// As results, the lower first.
    pub fn interval(&self, found: &Assessment) -> [f64; 2] {
        let [worst, best] =
            [found.expectation.pessimistic, found.expectation.optimistic].map(|end| self.study.goal.result(end));
        [worst.min(best), worst.max(best)]
    }

    pub fn is_all_running(&self) -> bool {
        batch::is_running(&self.sheet, &self.batch[0])
    }

    pub fn lines_in(&self, state: State) -> Vec<usize> {
        self.sheet.in_state(state).map(|trial| trial.line).collect()
    }
}

/// The learner, the reference, and what the other trials expect of each result.
fn learn<'a>(
    study: &'a Study,
    registry: &'a Registry,
    sheet: &Sheet,
) -> Result<(Learner<'a>, Vec<f64>, Vec<Predictive>)> {
    let (learner, weights) = propose::learn(study, registry, sheet)?;
    let expected = validation::left_out(study, &sheet.complete().collect::<Vec<_>>(), &learner);
    Ok((learner, weights, expected))
}

fn drop_outliers(study: &Study, sheet: &mut Sheet) -> Result<Vec<Warning>> {
    let (found, is_complete) = outliers::find(study, &sheet.complete().collect::<Vec<_>>())?;
    sheet.trials.retain(|trial| found.iter().all(|outlier| outlier.line != trial.line));
    let show = |modelled: f64, digits: usize| significant(study.goal.result(study.goal.reward(modelled)), digits);
    let warning = |outlier: &outliers::Outlier| {
        let text = format!(
            "`{}` is {}, where the other trials say about {}, so it is left out. Correct it, or write `failed`. \
             If it is real, repeat the trial to confirm it, or set `outliers: keep`",
            study.goal.column,
            show(outlier.value, 10),
            show(outlier.expected, 3)
        );
        Warning::new("outlier", vec![outlier.line], &text)
    };
    let more = "the search for outliers stopped at its limit, so there may be more. Correct those above, and ask again";
    Ok(found
        .iter()
        .map(warning)
        .chain((!is_complete).then(|| Warning::new("more_outliers", Vec::new(), more)))
        .collect())
}
