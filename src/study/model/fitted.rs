//! A study with its sheet and the model of each result.

use super::learn::learn;
use super::options::ModelOptions;
use super::outcome::{Outcome, left_out};
use super::outliers::Search;
use super::warp::Warp;
use crate::engine::{Learner, Registry};
use crate::error::Result;
use crate::math::distance::{Reference, References};
use crate::study::sheet::{Observation, Sheet};
use crate::study::spec::Study;

pub struct Fitted<'a> {
    pub study: &'a Study,
    pub registry: &'a Registry,
    /// Without its outliers.
    pub sheet: Sheet,
    /// By goal.
    pub outcomes: Vec<Outcome<'a>>,
    references: References,
}

impl<'a> Fitted<'a> {
    /// Each goal's learner comes apart, since asking changes it, while threads share the rest.
    pub fn new(study: &'a Study, registry: &'a Registry, mut sheet: Sheet) -> Result<(Self, Vec<Learner<'a>>)> {
        let options = ModelOptions::default();
        let (mut outcomes, mut learners) = (Vec::new(), Vec::new());
        let mut references = References::new(&study.measure.distance);
        for (index, goal) in study.goals.iter().enumerate() {
            let fit = |sheet: &Sheet| {
                let (learner, reference) = learn(study, registry, sheet, index, options)?;
                let left_out =
                    left_out(study, Warp::of(goal), &sheet.observations(index).collect::<Vec<_>>(), &learner);
                Ok::<_, crate::Error>((learner, reference, left_out))
            };
            let (mut learner, mut reference, mut left_out) = fit(&sheet)?;
            if !study.keeps_outliers {
                let observations: Vec<Observation> = sheet.observations(index).collect();
                let findings = Search::new(study, goal, &observations, options).run(&left_out)?;
                sheet.warnings.extend(findings.warnings);
                if !findings.lines.is_empty() {
                    sheet.leave_out(index, &findings.lines);
                    (learner, reference, left_out) = fit(&sheet)?;
                }
            }
            references.replace(&reference);
            outcomes.push(Outcome::new(study, &sheet, index, &learner, left_out, options));
            learners.push(learner);
        }
        Ok((Self { study, registry, sheet, outcomes, references }, learners))
    }

    pub fn reference(&self) -> Reference<'_> {
        self.references.get(0)
    }

    /// Whether the results speak for actions that were not tried. A goal whose results are all alike, such as no
    /// defects ever, holds up no other.
    pub fn is_enough(&self) -> bool {
        let all = || self.outcomes.iter().map(|outcome| outcome.sufficiency);
        all().any(|found| found.is_enough) && all().all(|found| found.is_enough || found.is_flat)
    }

    /// Whether any trial met a context beyond those of the study.
    pub fn has_other_contexts(&self) -> bool {
        self.sheet.measured().flat_map(|trial| &trial.context).any(|context| !self.study.contexts.spans(context))
    }
}

#[cfg(test)]
mod tests {
    use crate::study::tests::Lab;

    #[test]
    fn an_outlier_leaves_its_own_result_alone_and_both_bounds_share_one_model() {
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
