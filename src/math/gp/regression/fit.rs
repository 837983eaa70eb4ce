//! Fits a GP to data: selects the output transformation, fits the hyperparameters, and runs EP for censored values.

use super::censoring::Censored;
use super::data::{Fit, Noisy, merged};
use super::scale::{self, ScaleOptions};
use super::uneven;
use crate::error::Result;
use crate::math::extremes;
use crate::math::gp::{self, Process};
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::surrogate::{Censoring, Datum, FixedHyperparameters, Hyperparameters, Transform};
use crate::math::warp::Warp;

/// The variance that replaces a known noise of 0. Sums of its inverse do not overflow.
const MIN_VARIANCE: f64 = 1e-250;
/// Pseudo-observations and hyperparameters depend on each other, so `ROUNDS` fits alternate with `SWEEPS` EP sweeps
/// each.
const ROUNDS: usize = 3;
const SWEEPS: usize = 4;
/// The standard deviation of a censored value's initial pseudo-observation, as a fraction of the range of all values.
const INITIAL_RELATIVE_STD: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Regression<'a> {
    pub fixed: &'a FixedHyperparameters,
    pub spaces: (&'a Space, &'a Space),
    pub transform: Transform,
    /// The number of random restarts in the first hyperparameter search.
    pub restarts: usize,
}

impl Regression<'_> {
    pub fn fit(&self, data: &[Datum], random: &mut Random) -> Result<Fit> {
        let (warp, choice) = match self.transform {
            Transform::Given(warp) => (warp, None),
            Transform::Auto => {
                let choice =
                    scale::choose(data, self.fixed, self.spaces, self.restarts, random, ScaleOptions::default())?;
                (choice.as_ref().map_or(Warp::None, |choice| choice.warp), choice)
            }
        };
        let (values, censored) = modelled(data, warp);
        let is_plain = censored.is_empty() && values.iter().all(|(_, noise)| noise.is_none());
        match choice {
            Some(choice) if choice.used_all_data && is_plain => {
                Ok(self.conditioned(data, warp, &values, self.fixed, choice.hyperparameters))
            }
            choice => {
                self.fit_values(data, warp, values, &censored, choice.map(|choice| choice.hyperparameters), random)
            }
        }
    }

    /// Refits with a separate noise variance for each replicated input, if the replicates show heteroscedasticity.
    pub fn with_heteroscedastic_noise(&self, data: &[Datum], even: &Fit, random: &mut Random) -> Result<Option<Fit>> {
        let variances = if even.fixed.noise_std.is_none() { uneven::variances(&even.process.sites) } else { None };
        let Some(variances) = variances else { return Ok(None) };
        let (mut values, censored) = modelled(data, even.warp);
        for ((_, noise), entry) in values.iter_mut().zip(&even.entries) {
            *noise = noise.or(variances[entry.site]);
        }
        self.fit_values(data, even.warp, values, &censored, None, random).map(Some)
    }

    fn fit_values(
        &self,
        data: &[Datum],
        warp: Warp,
        mut values: Vec<Noisy>,
        censored: &[Censored],
        start: Option<Hyperparameters>,
        random: &mut Random,
    ) -> Result<Fit> {
        let mut fixed = self.fixed.clone();
        let mut known_noises: Vec<Option<f64>> = values.iter().map(|(_, noise)| *noise).collect();
        censored.iter().for_each(|point| known_noises[point.index] = point.noise);
        let mut known: Vec<f64> = known_noises.iter().flatten().copied().collect();
        if matches!(warp, Warp::Step { .. }) {
            fixed.noise_std = Some(1.0);
        } else if !known.is_empty() && known.len() == values.len() {
            // Every noise variance is known, so none can be fitted. Assume the median for future observations.
            known.sort_by(f64::total_cmp);
            let typical = known[known.len() / 2];
            fixed.noise_std = Some(if typical > MIN_VARIANCE { typical.sqrt() } else { 0.0 });
        }
        let mut refit = |values: &[Noisy], start: Option<&Hyperparameters>| {
            let restarts = if start.is_some() { 0 } else { self.restarts };
            let search = || {
                Ok(gp::fit(&fixed, &merged(data, values, self.spaces).0, self.spaces, start, restarts, random)?
                    .hyperparameters)
            };
            fixed.complete().map_or_else(search, Ok::<_, crate::Error>)
        };
        let mut fit = self.conditioned(data, warp, &values, &fixed, refit(&values, start.as_ref())?);
        if censored.is_empty() {
            return Ok(fit);
        }
        for step in 1..=ROUNDS * SWEEPS {
            let cavities = fit.process.leave_one_out(&fit.entries);
            for point in censored {
                values[point.index] =
                    point.updated(values[point.index], cavities[point.index], fit.process.noise_std(point.noise), 1.0);
            }
            let is_fit_due = step.is_multiple_of(SWEEPS) && step < ROUNDS * SWEEPS;
            let hyperparameters = fit.process.hyperparameters;
            let hyperparameters = if is_fit_due { refit(&values, Some(&hyperparameters))? } else { hyperparameters };
            fit = self.conditioned(data, warp, &values, &fixed, hyperparameters);
        }
        Ok(Fit { known_noises, ..fit })
    }

    fn conditioned(
        &self,
        data: &[Datum],
        warp: Warp,
        values: &[Noisy],
        fixed: &FixedHyperparameters,
        hyperparameters: Hyperparameters,
    ) -> Fit {
        let (sites, entries) = merged(data, values, self.spaces);
        Fit {
            warp,
            process: Process::new(hyperparameters, sites, self.spaces.0, self.spaces.1),
            fixed: fixed.clone(),
            entries,
            known_noises: values.iter().map(|(_, noise)| *noise).collect(),
        }
    }
}

/// Each datum's transformed value (an initial pseudo-observation if censored), and the censored observations.
fn modelled(data: &[Datum], warp: Warp) -> (Vec<Noisy>, Vec<Censored>) {
    let (mut values, mut censored) = (Vec::new(), Vec::new());
    for (index, datum) in data.iter().enumerate() {
        if let Warp::Step { low } = warp {
            let side = if datum.reward > low { Censoring::AtLeast } else { Censoring::AtMost };
            censored.push(Censored { index, side, limit: 0.0, noise: None });
            // The EP pseudo-observation of one binary result under a standard normal predictive: √(π/2) and π/2.
            values.push((1.25 * side.sign(), Some(1.57)));
            continue;
        }
        let value = warp.modelled(datum.reward);
        let noise = datum.noise_std.map(|std| (std / warp.slope(value)).powi(2).max(MIN_VARIANCE));
        censored.extend(datum.censoring.map(|side| Censored { index, side, limit: value, noise }));
        values.push((value, noise));
    }
    // Treated as exact, the limits would look like a noise-free plateau, and the fit would stay in that local optimum.
    let (low, high) = extremes(values.iter().map(|(value, _)| *value));
    for point in censored.iter().filter(|point| data[point.index].censoring.is_some()) {
        let range = [high - low, point.limit.abs()].into_iter().find(|range| *range > 0.0).unwrap_or(1.0);
        values[point.index].1 = Some((INITIAL_RELATIVE_STD * range).powi(2));
    }
    (values, censored)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dimension::Dimension;
    use crate::math::kernel::KernelFamily;
    use crate::math::random::Stream;

    /// The warp selected for a smooth, noisy function whose values are passed through `distort`.
    fn chosen(seed: u64, distort: fn(f64) -> f64) -> Warp {
        let actions = Space::seeded(["a", "b"].map(|name| Dimension::new(name, 0.0, 1.0)).into(), 50);
        let (contexts, random) = (Space::unnamed(&[vec![0.0]]).unwrap(), &mut Random::new(seed, 0, Stream::Noise));
        let datum = |index| {
            let x = actions.point(index).coordinates;
            let reward = distort(libm::sin(5.0 * x[0]) + libm::cos(4.0 * x[1]) + 0.1 * random.normal());
            Datum::plain(actions.point(index), contexts.point(0), reward)
        };
        let data: Vec<Datum> = (0..50).map(datum).collect();
        let fixed = FixedHyperparameters::all_fitted(KernelFamily::Matern52);
        Regression { fixed: &fixed, spaces: (&actions, &contexts), transform: Transform::Auto, restarts: 0 }
            .fit(&data, random)
            .unwrap()
            .warp
    }

    #[test]
    fn the_warp_compresses_a_stretched_tail_and_is_seldom_chosen_for_undistorted_data() {
        for seed in 0..10 {
            assert!(
                matches!(chosen(seed, |y| libm::exp(2.0 * y)), Warp::Curve(curve) if curve.compresses_high_rewards())
            );
            assert!(
                matches!(chosen(seed, |y| -libm::exp(2.0 * y)), Warp::Curve(curve) if !curve.compresses_high_rewards())
            );
        }
        assert!((0..10).filter(|&seed| chosen(seed, |y| y) == Warp::None).count() >= 8);
    }
}
