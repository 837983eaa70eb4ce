//! Chooses a warp by the marginal likelihood of the rewards themselves: that of the warped values, with its Jacobian.

use std::collections::HashSet;

use super::data::{Datum, Noisy, merged};
use crate::error::Result;
use crate::math::gp::{self, FixedHyperparameters, Hyperparameters, Mode};
use crate::math::point_key;
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::statistics::Estimate;
use crate::math::warp::{Curve, Warp};

#[derive(Debug, Clone, Copy)]
pub struct ScaleOptions {
    /// The widths of the curves, as multiples of the way from their anchor to the median. Each bends more than the last.
    pub widths: [f64; 5],
    /// What a curve must gain over the plain scale, in log likelihood.
    pub least_gain: f64,
    /// The best rewards decide the choice of an action, and must stay apart. So a curve that squeezes them is at least
    /// this share of the range wide.
    pub width_for_high_rewards: f64,
    /// Fewer different rewards than this show no shape.
    pub fewest_rewards: usize,
    /// The choice costs several fits, so beyond this many rewards an even subset stands for them.
    pub most_rewards: usize,
}

impl Default for ScaleOptions {
    fn default() -> Self {
        Self {
            widths: [3.0, 0.5, 0.08, 0.012, 0.002],
            least_gain: 2.0,
            width_for_high_rewards: 0.1,
            fewest_rewards: 8,
            most_rewards: 120,
        }
    }
}

pub struct Choice {
    pub warp: Warp,
    /// Those that the choice was made with.
    pub hyperparameters: Hyperparameters,
    /// Whether they were fitted to all the data.
    pub is_whole: bool,
}

struct Candidate {
    warp: Warp,
    mode: Mode,
    /// The mean and the deviation of its values.
    moments: (f64, f64),
}

/// None if the rewards are too few to choose by. Censored ones count at their limits, and all noise as even.
pub fn choose(
    data: &[Datum],
    fixed: &FixedHyperparameters,
    spaces: (&Space, &Space),
    restarts: usize,
    random: &mut Random,
    options: ScaleOptions,
) -> Result<Option<Choice>> {
    let mut rewards: Vec<f64> = data.iter().map(|datum| datum.reward).collect();
    rewards.sort_by(f64::total_cmp);
    let mut different = rewards.clone();
    different.dedup();
    if different.len() < options.fewest_rewards {
        return Ok(None);
    }
    let subset = subset(data, fixed, options);
    let mut fit = |warp: Warp, from: Option<&Candidate>| {
        let values: Vec<Noisy> = subset.iter().map(|datum| (warp.modelled(datum.reward), None)).collect();
        let summary = Estimate::of(values.iter().map(|(value, _)| *value));
        let moments = (summary.mean, summary.error);
        // The plain fit is worst just where a curve is needed, and so is no start for one.
        let start = from.filter(|from| from.warp != Warp::None).map(|from| rescaled(from, moments));
        let (sites, _) = merged(&subset, &values, spaces);
        let mut mode =
            gp::fit(fixed, &sites, spaces, start.as_ref(), if from.is_some() { 0 } else { restarts }, random)?;
        mode.log_density -= values.iter().map(|(value, _)| libm::log(warp.slope(*value))).sum::<f64>();
        Ok::<_, crate::Error>(Candidate { warp, mode, moments })
    };

    let plain = fit(Warp::None, None)?;
    let (low, median, high) = (different[0], different[different.len() / 2], different[different.len() - 1]);
    let mut best: Option<Candidate> = None;
    for (anchor, end) in [(high, low), (low, high)] {
        // Rewards that tie at the anchor have no density, and would draw the curve ever tighter around it.
        let ties = (rewards.iter().filter(|reward| **reward == anchor).count() - 1) as f64 / rewards.len() as f64;
        let least = if anchor == low { options.width_for_high_rewards * (high - low) } else { 0.0 };
        let width = |multiple: f64| (multiple.max(ties) * (median - anchor).abs()).max(least);
        let mut widths = options.widths.map(width).to_vec();
        widths.dedup();
        // The likelihood has one peak along the widths, so the walk ends when it falls.
        for width in widths {
            let last = best.as_ref().unwrap_or(&plain);
            let next = fit(Warp::Curve(Curve::between(anchor, end, width)), Some(last))?;
            if next.mode.log_density <= last.mode.log_density {
                break;
            }
            best = Some(next);
        }
        // A gain in one direction is a loss in the other.
        if best.as_ref().is_some_and(|best| best.mode.log_density > plain.mode.log_density + options.least_gain) {
            break;
        }
        best = None;
    }
    let Candidate { warp, mode, .. } = best.unwrap_or(plain);
    Ok(Some(Choice { warp, hyperparameters: mode.hyperparameters, is_whole: subset.len() == data.len() }))
}

/// An exact repeat has no density of its own, and nor has any repeat where there is no noise.
fn subset<'a>(data: &[Datum<'a>], fixed: &FixedHyperparameters, options: ScaleOptions) -> Vec<Datum<'a>> {
    let mut seen = HashSet::new();
    let is_new = |datum: &&Datum| {
        let reward = if fixed.noise_std == Some(0.0) { 0.0 } else { datum.reward };
        seen.insert([datum.action.coordinates, datum.context.coordinates, &[reward]].map(point_key))
    };
    let different: Vec<&Datum> = data.iter().filter(is_new).collect();
    let count = different.len().min(options.most_rewards);
    (0..count).map(|kept| *different[kept * different.len() / count]).collect()
}

/// The hyperparameters of one candidate, as a start for values with these moments.
fn rescaled(from: &Candidate, (mean, spread): (f64, f64)) -> Hyperparameters {
    let (own, ratio) = (&from.mode.hyperparameters, spread / from.moments.1);
    Hyperparameters {
        mean: mean + ratio * (own.mean - from.moments.0),
        signal_std: ratio * own.signal_std,
        noise_std: ratio * own.noise_std,
        ..own.clone()
    }
}
