//! A rising map between rewards and the values that a process models (Snelson, Rasmussen and Ghahramani, 2003).

use libm::{exp, log};

use super::normal;

/// A posterior that knows nothing may reach past what a solver takes, so a logarithm ends here.
const LARGEST_LOGARITHM: f64 = 200.0;
/// So many deviations from a bend, noise no longer reaches it.
const REACH: f64 = 7.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Warp {
    #[default]
    None,
    Curve(Curve),
    /// The reward is `low + 1` where the value with its noise is above 0, and otherwise `low`. The noise is standard.
    Step {
        low: f64,
    },
}

/// The reward is `origin + step · eᵗ` for `t` between two bends, and goes straight on beyond them, so that it has no
/// bound and no explosive tail. The modelled value is `t` with the sign of `step`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Curve {
    origin: f64,
    step: f64,
    bends: [f64; 2],
}

impl Curve {
    /// The logarithm of rewards that all have this sign.
    pub fn logarithm(sign: f64) -> Self {
        Self { origin: 0.0, step: sign, bends: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    /// `ln(width + distance from anchor)`, as far as `end`. It squeezes the rewards that lie towards that end.
    pub fn between(anchor: f64, end: f64, width: f64) -> Self {
        let step = width.copysign(end - anchor);
        Self { origin: anchor - step, step, bends: [0.0, libm::log1p((end - anchor) / step)] }
    }

    /// The same, with no bend at the squeezed end.
    pub fn extended(self) -> Self {
        Self { bends: [self.bends[0], f64::INFINITY], ..self }
    }

    pub fn squeezes_high_rewards(self) -> bool {
        self.step > 0.0
    }

    /// The reward whose distance is taken the logarithm of.
    pub fn origin(self) -> f64 {
        self.origin
    }

    fn modelled(self, reward: f64) -> f64 {
        let height = (reward - self.origin) / self.step;
        let nearest = height.clamp(exp(self.bends[0]), exp(self.bends[1]));
        let beyond = if nearest > 0.0 { height / nearest - 1.0 } else { 0.0 };
        self.step.signum() * (log(nearest).max(-LARGEST_LOGARITHM) + beyond)
    }

    /// The mean reward of a normal value, and its derivative by that value's mean.
    fn mean_and_slope(self, value: f64, std: f64) -> (f64, f64) {
        let (t, [low, high]) = (self.step.signum() * value, self.bends);
        let curved = || exp((t + 0.5 * std * std).clamp(-LARGEST_LOGARITHM, LARGEST_LOGARITHM));
        let (mut height, mut slope) = (0.0, 0.0);
        if t < low - REACH * std || t > high + REACH * std || (std == 0.0 && (t == low || t == high)) {
            let bend = t.clamp(low, high);
            (height, slope) = (exp(bend) * (1.0 + t - bend), exp(bend));
        } else {
            let mut share = 1.0;
            for (bend, outwards) in [(high, 1.0), (low, -1.0)] {
                // How far the value lies past the bend, in deviations. The curve tilts its own mass by one.
                let past = outwards * (t - bend) / std;
                if past + std > -REACH {
                    let beyond = normal::below(past);
                    height += exp(bend) * ((1.0 + t - bend) * beyond + outwards * std * normal::density(past));
                    slope += exp(bend) * beyond;
                    share = if outwards > 0.0 { normal::below(-past - std) } else { share - normal::below(past - std) };
                }
            }
            height += curved() * share;
            slope += curved() * share;
        }
        (self.origin + self.step * height, self.step.abs() * slope)
    }
}

impl Warp {
    /// For a step, the value that gives this mean reward.
    pub fn modelled(self, reward: f64) -> f64 {
        match self {
            Self::None => reward,
            Self::Curve(curve) => curve.modelled(reward),
            Self::Step { low } => normal::quantile(reward - low),
        }
    }

    /// The inverse of [`Self::modelled`].
    pub fn reward(self, value: f64) -> f64 {
        self.mean_and_slope(value, f64::from(matches!(self, Self::Step { .. }))).0
    }

    /// The derivative of that.
    pub fn slope(self, value: f64) -> f64 {
        self.mean_and_slope(value, f64::from(matches!(self, Self::Step { .. }))).1
    }

    /// The mean reward of a value that scatters normally, noise included, and its derivative by that value.
    pub fn mean_and_slope(self, value: f64, std: f64) -> (f64, f64) {
        match self {
            Self::None => (value, 1.0),
            Self::Curve(curve) => curve.mean_and_slope(value, std),
            Self::Step { low } => (low + normal::below(value / std), normal::density(value / std) / std),
        }
    }
}

/// From a noise-free modelled value to the mean of the rewards that scatter about it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Link {
    pub warp: Warp,
    pub noise_std: f64,
}

impl Link {
    pub fn is_identity(self) -> bool {
        self.warp == Warp::None
    }

    #[inline]
    pub fn mean(self, value: f64) -> f64 {
        self.warp.mean_and_slope(value, self.noise_std).0
    }

    pub fn slope(self, value: f64) -> f64 {
        self.warp.mean_and_slope(value, self.noise_std).1
    }

    pub fn apply(self, values: &mut [f64]) {
        if !self.is_identity() {
            values.iter_mut().for_each(|value| *value = self.mean(*value));
        }
    }

    /// The expected reward under these weights, with every value raised by `shift`.
    pub fn expectation(self, weights: &[f64], values: &[f64], shift: f64) -> f64 {
        if self.is_identity() {
            return super::weighted_sum(weights, values) + shift;
        }
        weights.iter().zip(values).map(|(weight, value)| weight * self.mean(value + shift)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warps() -> [Warp; 4] {
        [
            Curve::between(5.0, -300.0, 0.4),
            Curve::between(0.0, 95.0, 9.0),
            Curve::logarithm(1.0),
            Curve::logarithm(-1.0),
        ]
        .map(Warp::Curve)
    }

    #[test]
    fn a_warp_rises_and_inverts_on_both_sides_of_its_bends() {
        for warp in warps().into_iter().chain([Warp::Step { low: -1.0 }]) {
            for value in [-5.0, -2.5, -0.3, 0.0, 0.2, 2.0, 5.0] {
                assert!((warp.modelled(warp.reward(value)) - value).abs() < 1e-8, "{warp:?} {value}");
                let difference = (warp.reward(value + 1e-6) - warp.reward(value - 1e-6)) / 2e-6;
                assert!(difference > 0.0);
                assert!((warp.slope(value) / difference - 1.0).abs() < 1e-4, "{warp:?} {value}");
            }
        }
    }

    #[test]
    fn the_mean_reward_is_that_of_a_quadrature() {
        for warp in warps() {
            for (value, std) in
                [(-9.0, 0.1), (-6.0, 1.5), (-0.5, 0.6), (0.0, 0.01), (1.0, 0.05), (2.0, 2.0), (30.0, 0.5)]
            {
                let nodes = (-12_000..=12_000).map(|node| f64::from(node) / 1000.0);
                let integral = |of: &dyn Fn(f64) -> f64| {
                    nodes.clone().map(|z| of(value + std * z) * normal::density(z) / 1000.0).sum::<f64>()
                };
                let (mean, slope) = warp.mean_and_slope(value, std);
                assert!((mean / integral(&|value| warp.reward(value)) - 1.0).abs() < 1e-6, "{warp:?} {value} {std}");
                assert!((slope / integral(&|value| warp.slope(value)) - 1.0).abs() < 1e-6, "{warp:?} {value} {std}");
            }
        }
    }
}
