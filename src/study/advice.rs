//! All that `suggest` concludes from a study and its sheet.

use super::Study;
use super::adopt::{Ranker, Ranking};
use super::assess::{Assessment, Assessor, Readings};
use super::checks::{self, is_within};
use super::outliers;
use super::propose::{self, Evidence};
use super::sheet::{Sheet, State};
use super::validation::{self, Validation};
use super::warning::{Warning, listing};
use crate::engine::{Brief, Learner, Registry};
use crate::error::Result;
use crate::math::distance::{Reference, References};
use crate::math::gp::Prior;
use crate::math::misses;
use crate::results::text::significant;

/// Several times the 5% that a sound model leaves outside its band, as in the check of experiments.
const TOO_OFTEN_OUTSIDE: f64 = 0.3;

pub struct Advice<'a> {
    pub study: &'a Study,
    /// Without its outliers.
    pub sheet: Sheet,
    pub evidence: Evidence,
    pub next: Vec<f64>,
    /// None while the results say nothing of it.
    pub next_assessment: Option<Assessment>,
    /// What remains of the spread-out start, from `next` on.
    pub start: Vec<Vec<f64>>,
    /// None before the first result of an action of the study.
    pub ranking: Option<Ranking>,
    pub validation: Option<Validation>,
    pub warnings: Vec<Warning>,
    pub learner: Learner<'a>,
    references: References,
}

impl<'a> Advice<'a> {
    pub fn new(study: &'a Study, registry: &'a Registry) -> Result<Self> {
        let mut sheet = Sheet::read(study)?;
        let mut warnings = std::mem::take(&mut sheet.warnings);
        warnings.extend(checks::warnings(study, &sheet));
        if !study.keeps_outliers {
            warnings.extend(drop_outliers(study, &mut sheet)?);
        }
        let evidence = Evidence::of(study, &sheet);
        let (mut learner, weights) = propose::learn(study, registry, &sheet)?;
        let mut references = References::new(&study.measure.distance);
        let (round, tau) = (propose::next_round(study, &sheet), study.goal.modelled(study.goal.tau));
        let brief = Brief { round, tau, reference: references.replace(&weights), true_shift: None };

        let start = propose::start(study, &sheet, &learner, evidence);
        let next = match start.first() {
            Some(action) => action.clone(),
            None => propose::rounded(study, learner.ask(brief)?.point(&study.actions)?.coordinates),
        };
        let validation = validation::validate(study, &sheet.complete().collect::<Vec<_>>(), learner.prior());
        let (mut ranking, mut next_assessment) = (None, None);
        if evidence.results > 0 {
            let assessor = Assessor::new(study, registry, &learner, brief.reference, validation);
            ranking = Ranker { study, registry, learner: &mut learner, brief }.rank(&sheet, evidence, &assessor)?;
            next_assessment = evidence.is_enough.then(|| assessor.assess(&next)).transpose()?;
        }
        let mut advice = Self {
            study,
            sheet,
            evidence,
            next,
            next_assessment,
            start,
            ranking,
            validation,
            warnings,
            learner,
            references,
        };
        advice.warnings.extend([advice.set_aside(), advice.all_running(), advice.poor_fit()].into_iter().flatten());
        for warning in advice.warnings.iter_mut().filter(|warning| !warning.lines.is_empty()) {
            warning.text = format!("{}, {}", study.observations.display(), warning.text);
        }
        Ok(advice)
    }

    pub fn reference(&self) -> Reference<'_> {
        self.references.get(0)
    }

    pub fn best(&self) -> Option<&Assessment> {
        self.ranking.as_ref()?.actions.first()
    }

    /// The hyperparameters, once there is a result.
    pub fn prior(&self) -> Option<&Prior> {
        (self.evidence.results > 0).then(|| self.learner.prior())
    }

    /// The highest thresholds within reach, where the sheet can speak for all actions.
    pub fn reach(&self) -> Option<Readings<f64>> {
        self.ranking.as_ref().filter(|_| self.evidence.is_enough).map(|ranking| ranking.reach)
    }

    pub fn is_out_of_reach(&self) -> bool {
        self.reach().is_some_and(|reach| misses(reach.optimistic, self.study.goal.tau))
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
        self.sheet.in_state(State::Pending).any(|trial| trial.action == self.next)
    }

    pub fn lines_in(&self, state: State) -> Vec<usize> {
        self.sheet.in_state(state).map(|trial| trial.line).collect()
    }

    fn set_aside(&self) -> Option<Warning> {
        let actions = &self.study.actions;
        let is_closed = |action: &&[f64]| !self.learner.allows(actions.locate(action));
        let failed: Vec<&[f64]> = self.sheet.in_state(State::Failed).map(|trial| &trial.action[..]).collect();
        let text = if actions.is_continuous() {
            failed.iter().any(is_closed).then(|| "the actions at and around them".to_owned())?
        } else {
            let mut closed = (0..actions.count())
                .map(|index| actions.point(index))
                .filter(|action| !self.learner.allows(*action))
                .peekable();
            closed.peek()?;
            listing(closed.map(|action| self.study.action_text(action.coordinates)), "; ")
        };
        let text = format!(
            "these trials failed, so the advice sets aside {text}. Remove the rows if the cause has been mended"
        );
        Some(Warning::new("set_aside", self.lines_in(State::Failed), &text))
    }

    fn all_running(&self) -> Option<Warning> {
        self.is_all_running().then(|| {
            let text = "every action that could be proposed is already running. Wait for a result: the next trial only repeats one";
            Warning::new("all_running", self.lines_in(State::Pending), text)
        })
    }

    fn poor_fit(&self) -> Option<Warning> {
        let Validation { explained, outside, .. } = self.validation?;
        let problem = match () {
            () if outside > TOO_OFTEN_OUTSIDE => format!(
                "is far too sure of itself: {:.0}% of the results lie outside the band that the others give them",
                100.0 * outside
            ),
            () if explained <= 0.0 && self.evidence.is_enough => {
                "predicts each result from the others no better than their average does".to_owned()
            }
            () => return None,
        };
        let text = format!(
            "the model {problem}, so the advice is little more than a guess. Add trials, or check the study's columns, scales and `model`"
        );
        Some(Warning::new("poor_fit", Vec::new(), &text))
    }
}

fn drop_outliers(study: &Study, sheet: &mut Sheet) -> Result<Vec<Warning>> {
    let found = outliers::find(study, &sheet.complete().collect::<Vec<_>>())?;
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
    Ok(found.iter().map(warning).collect())
}
