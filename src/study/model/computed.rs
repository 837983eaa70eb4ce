//! The outcome of a goal with a formula.

use std::sync::Arc;

use super::noise::Noise;
use super::outcome::{Outcome, Source};
use super::scale::Scale;
use super::sufficiency::Sufficiency;
use crate::engine::{Computed, FormulaInput};
use crate::math::extremes;
use crate::study::sheet::Sheet;
use crate::study::spec::{Goal, Study};

impl<'a> Outcome<'a> {
    /// `None` if the goal has no formula. `measured` is by goal.
    pub fn of_formula(study: &'a Study, sheet: &Sheet, goal: &'a Goal, measured: &[Arc<Self>]) -> Option<Self> {
        let input = |index: usize| {
            let (own, observed) = (&measured[index], sheet.observations(index).map(|found| found.result));
            // Identical results give their model no scale, so they count as a constant.
            let range = if own.sufficiency.is_flat { extremes(observed.clone()).into() } else { own.goal.range };
            FormulaInput {
                marginals: own.clone(),
                link: own.link,
                sign: own.scale.sign,
                observed: observed.collect(),
                range,
            }
        };
        let (model, sign) = (study.model(), goal.direction().sign());
        let computed = Computed::new(goal, sign, [&model.actions, &model.contexts], input)?;
        let limit = goal.bounds.first().map_or(f64::NAN, |bound| sign * bound.limit);
        let (link, spread) = computed.scale(limit);
        let inputs = || computed.results().iter().map(|&index| &measured[index]).filter(|own| !own.sufficiency.is_flat);
        let least_known =
            inputs().map(|own| own.sufficiency).min_by_key(|own| (own.is_enough, own.has_scale, own.results));
        let exact = Sufficiency {
            has_scale: true,
            is_flat: false,
            is_enough: true,
            trials_needed: 0,
            ..measured[0].sufficiency
        };
        Some(Self {
            goal,
            link,
            scale: Scale { sign, warp: link.warp },
            sufficiency: least_known.unwrap_or(exact),
            validation: None,
            checks: Vec::new(),
            spread,
            is_noise_free: inputs().all(|own| own.is_noise_free),
            options: measured[0].options,
            noise: Noise { std: link.noise_std, degrees: extremes(inputs().map(|own| own.noise.degrees)).0 },
            source: Source::Formula(computed),
        })
    }
}
