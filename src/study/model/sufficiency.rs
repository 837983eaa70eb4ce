//! Whether one goal has enough results for credible intervals and for guiding the search.

use std::collections::HashSet;

use super::options::ModelOptions;
use crate::math::space::Space;
use crate::math::{extremes, point_key};
use crate::study::sheet::{Observation, Sheet};
use crate::study::spec::Study;

#[derive(Debug, Clone, Copy)]
pub struct Sufficiency {
    pub results: usize,
    pub actions: usize,
    /// Whether the results suffice to estimate their own variance, which a credible interval needs.
    pub has_scale: bool,
    /// Whether there are several results, and all are identical.
    pub is_flat: bool,
    /// Whether the model can also predict untried actions.
    pub is_enough: bool,
    /// The least number of further trials before the initial design can end.
    pub trials_needed: usize,
}

impl Sufficiency {
    pub fn of(
        study: &Study,
        sheet: &Sheet,
        observations: &[Observation],
        is_pass_or_fail: bool,
        options: ModelOptions,
    ) -> Self {
        let results = observations.len();
        let actions = distinct(observations.iter().map(|found| found.action));
        let (low, high) = extremes(observations.iter().map(|found| found.result));
        let is_fixed = !study.model().is_fitted() && results > 0;
        let are_many = results >= options.fewest_results;
        let has_scale = is_fixed || (are_many && (low < high || is_pass_or_fail));
        let is_flat = are_many && !is_fixed && low == high;
        // The initial design cannot wait for a result from an action that only fails.
        let only_failed =
            distinct(observations.iter().map(|found| found.action).chain(sheet.failed().map(|own| &own.action[..])))
                - actions;
        let available =
            if study.actions.is_continuous() { usize::MAX } else { study.actions.count().saturating_sub(only_failed) };
        let design = default_initial_size(&study.actions).min(available);
        let is_enough = is_fixed || (has_scale && !is_flat && actions >= design);
        let for_model = if study.model().is_fitted() {
            options.fewest_results.saturating_sub(results).max(design.saturating_sub(actions))
        } else {
            usize::from(results == 0)
        };
        let trials_needed = for_model.max(study.initial_samples.unwrap_or(0).saturating_sub(sheet.trials.len()));
        Self { results, actions, has_scale, is_flat, is_enough, trials_needed }
    }
}

pub fn distinct<'a>(actions: impl Iterator<Item = &'a [f64]>) -> usize {
    actions.map(point_key).collect::<HashSet<_>>().len()
}

/// The default size of the initial design: two actions for each parameter that varies, plus three for the mean, the
/// signal variance and the noise. It is at most the number of distinct actions.
pub fn default_initial_size(actions: &Space) -> usize {
    let free = actions.dimensions().iter().filter(|axis| axis.low < axis.high).count();
    let mut seen = HashSet::new();
    actions.points().filter(|action| seen.insert(point_key(action))).take(2 * free + 3).count()
}
