//! From data to a fitted process.

use super::censoring::Censored;
use super::data::{Censoring, Datum, Fit, Noisy, merged};
use super::scale::{self, ScaleOptions};
use super::uneven;
use crate::error::Result;
use crate::math::extremes;
use crate::math::gp::{self, FixedHyperparameters, Hyperparameters, Process};
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::warp::Warp;

/// A known noise of 0 is taken as this variance, whose inverse can still be summed.
const LEAST_VARIANCE: f64 = 1e-250;
/// The stand-ins of censored values and the hyperparameters depend on each other. So there are this many rounds,
/// each of a fit and so many sweeps.
const ROUNDS: usize = 3;
const SWEEPS: usize = 4;
/// The deviation of a limit's first stand-in, as a share of the range of all values.
const FIRST_DOUBT: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    Given(Warp),
    Auto,
}

#[derive(Clone, Copy)]
pub struct Regression<'a> {
    pub fixed: &'a FixedHyperparameters,
    pub spaces: (&'a Space, &'a Space),
    pub transform: Transform,
    /// Of the first search for the hyperparameters.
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
            Some(choice) if choice.is_whole && is_plain => {
                Ok(self.conditioned(data, warp, &values, self.fixed, choice.hyperparameters))
            }
            choice => {
                self.fit_values(data, warp, values, &censored, choice.map(|choice| choice.hyperparameters), random)
            }
        }
    }

    /// The same data with a noise for each repeated point, if their replicates show that it is uneven.
    pub fn with_uneven_noise(&self, data: &[Datum], even: &Fit, random: &mut Random) -> Result<Option<Fit>> {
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
        let mut own_noises: Vec<Option<f64>> = values.iter().map(|(_, noise)| *noise).collect();
        censored.iter().for_each(|one| own_noises[one.index] = one.noise);
        let mut known: Vec<f64> = own_noises.iter().flatten().copied().collect();
        if matches!(warp, Warp::Step { .. }) {
            fixed.noise_std = Some(1.0);
        } else if !known.is_empty() && known.len() == values.len() {
            // No reward tells of the noise, and the next is likely to have that of a typical one.
            known.sort_by(f64::total_cmp);
            let typical = known[known.len() / 2];
            fixed.noise_std = Some(if typical > LEAST_VARIANCE { typical.sqrt() } else { 0.0 });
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
            let cavities = fit.process.left_out(&fit.entries);
            for one in censored {
                values[one.index] =
                    one.updated(values[one.index], cavities[one.index], fit.process.noise_std(one.noise));
            }
            let is_fit_due = step.is_multiple_of(SWEEPS) && step < ROUNDS * SWEEPS;
            let hyperparameters = fit.process.hyperparameters;
            let hyperparameters = if is_fit_due { refit(&values, Some(&hyperparameters))? } else { hyperparameters };
            fit = self.conditioned(data, warp, &values, &fixed, hyperparameters);
        }
        Ok(Fit { own_noises, ..fit })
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
            own_noises: values.iter().map(|(_, noise)| *noise).collect(),
        }
    }
}

/// Each datum's value, where a censored one has a first guess.
fn modelled(data: &[Datum], warp: Warp) -> (Vec<Noisy>, Vec<Censored>) {
    let (mut values, mut censored) = (Vec::new(), Vec::new());
    for (index, datum) in data.iter().enumerate() {
        if let Warp::Step { low } = warp {
            let side = if datum.reward > low { Censoring::AtLeast } else { Censoring::AtMost };
            censored.push(Censored { index, side, limit: 0.0, noise: None });
            // What one such result says where nothing else is known.
            values.push((1.25 * side.sign(), Some(1.57)));
            continue;
        }
        let value = warp.modelled(datum.reward);
        let noise = datum.noise_std.map(|std| (std / warp.slope(value)).powi(2).max(LEAST_VARIANCE));
        censored.extend(datum.censoring.map(|side| Censored { index, side, limit: value, noise }));
        values.push((value, noise));
    }
    // A limit taken at its word would pass for a flat stretch without noise, and the fit would never leave it.
    let (low, high) = extremes(values.iter().map(|(value, _)| *value));
    for one in censored.iter().filter(|one| data[one.index].censoring.is_some()) {
        let reach = [high - low, one.limit.abs()].into_iter().find(|reach| *reach > 0.0).unwrap_or(1.0);
        values[one.index].1 = Some((FIRST_DOUBT * reach).powi(2));
    }
    (values, censored)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dimension::Dimension;
    use crate::math::kernel::KernelFamily;
    use crate::math::random::Stream;

    /// The warp that it chooses for a smooth function with noise, seen through `lens`.
    fn chosen(seed: u64, lens: fn(f64) -> f64) -> Warp {
        let actions = Space::seeded(["a", "b"].map(|name| Dimension::new(name, 0.0, 1.0)).into(), 50);
        let (contexts, random) = (Space::unnamed(&[vec![0.0]]).unwrap(), &mut Random::new(seed, 0, Stream::Noise));
        let datum = |index| {
            let x = actions.point(index).coordinates;
            let reward = lens(libm::sin(5.0 * x[0]) + libm::cos(4.0 * x[1]) + 0.1 * random.normal());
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
    fn it_squeezes_whichever_tail_was_stretched_and_mostly_leaves_a_plain_scale_alone() {
        for seed in 0..10 {
            assert!(
                matches!(chosen(seed, |y| libm::exp(2.0 * y)), Warp::Curve(curve) if curve.squeezes_high_rewards())
            );
            assert!(
                matches!(chosen(seed, |y| -libm::exp(2.0 * y)), Warp::Curve(curve) if !curve.squeezes_high_rewards())
            );
        }
        assert!((0..10).filter(|&seed| chosen(seed, |y| y) == Warp::None).count() >= 8);
    }
}
