//! What is believed of one action's result, in the user's units.

use super::options::WIDTH;
use super::outcome::Outcome;
use crate::engine::{FragilitySolver, Question};
use crate::error::Result;
use crate::math::distance::Reference;
use crate::math::gp::JointPredictive;
use crate::math::{first_greatest, weighted_sum};
use crate::study::spec::Bound;

/// Three readings of the posterior.
#[derive(Debug, Clone, Copy)]
pub struct Readings {
    pub pessimistic: f64,
    pub likely: f64,
    pub optimistic: f64,
}

impl Readings {
    pub fn all(value: f64) -> Self {
        Self { pessimistic: value, likely: value, optimistic: value }
    }

    /// The greater of each, with the other's in this unit.
    pub fn max(self, other: Self, unit: f64) -> Self {
        Self {
            pessimistic: self.pessimistic.max(other.pessimistic / unit),
            likely: self.likely.max(other.likely / unit),
            optimistic: self.optimistic.max(other.optimistic / unit),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Estimate {
    pub by_context: Vec<f64>,
    /// Under the reference.
    pub expected: f64,
    /// Of 95%, the lower end first.
    pub interval: [f64; 2],
    /// By bound of the goal.
    pub bounds: Vec<AgainstBound>,
}

#[derive(Debug, Clone)]
pub struct AgainstBound {
    /// That the expectation meets it.
    pub chance: f64,
    /// At least 0. The pessimistic one is finite if the whole interval meets the bound.
    pub fragility: Readings,
    /// The results behind the pessimistic fragility, or behind the interval's worse end if that is infinite.
    pub pessimistic: Vec<f64>,
}

impl Estimate {
    /// That it meets the goal. An expectation cannot miss both bounds, so their risks add.
    pub fn chance(&self) -> f64 {
        self.bounds.iter().map(|bound| bound.chance).reduce(|a, b| (a + b - 1.0).max(0.0)).unwrap_or(1.0)
    }

    /// The greater of its bounds'.
    pub fn fragility(&self) -> Readings {
        self.bounds.iter().fold(Readings::all(0.0), |greatest, bound| greatest.max(bound.fragility, 1.0))
    }
}

/// How far an estimate is worked out. A shallower one is cheaper, and no worse in any chance or fragility.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Depth {
    /// The expectation alone is right.
    Means,
    /// All is right but the size of a finite pessimistic fragility.
    Interval,
    Full,
}

/// One action's modelled values as its expectation under some weights turns out better or worse.
struct Swing {
    /// How far each context's value moves for each deviation of the expectation.
    moves: Vec<f64>,
    std: f64,
}

/// The fragility of results against a bound, and its witness.
fn fragility(
    solver: &mut dyn FragilitySolver,
    reference: &Reference,
    bound: Bound,
    results: &[f64],
) -> Result<(f64, Vec<f64>)> {
    let rewards: Vec<f64> = results.iter().map(|result| bound.sign() * result).collect();
    let answer = Question::Fragility { tau: bound.tau() }.answer(solver, reference, &rewards)?;
    Ok((answer.solution.value.max(0.0), answer.witness))
}

impl Outcome<'_> {
    pub fn estimate(
        &self,
        action: &[f64],
        reference: &Reference,
        depth: Depth,
        solver: &mut dyn FragilitySolver,
    ) -> Result<Estimate> {
        if depth == Depth::Means {
            return self.estimate_at_best(action, reference, solver);
        }
        let (weights, predictive) = (reference.weights(), self.ensemble.at(action));
        let swing = self.swing(&predictive, weights);
        let [low, likely, high] = [-WIDTH, 0.0, WIDTH].map(|deviations| self.results(&predictive, &swing, deviations));
        let expected = weighted_sum(weights, &likely);
        let mut bounds = Vec::new();
        for &bound in &self.goal.bounds {
            let margin = self.margin(bound, expected) * self.spread;
            let chance = match swing.std > 0.0 {
                true => 0.5 * libm::erfc(-margin / (swing.std * std::f64::consts::SQRT_2)),
                false => f64::from(margin >= 0.0),
            };
            let (worse, better) = if bound.sign() > 0.0 { (&low, &high) } else { (&high, &low) };
            let (likely, _) = fragility(solver, reference, bound, &likely)?;
            let (optimistic, _) = fragility(solver, reference, bound, better)?;
            let (worst, pessimistic) = match depth {
                Depth::Full => self.pessimistic_fragility(solver, reference, bound, &predictive, worse.clone())?,
                _ => (fragility(solver, reference, bound, worse)?.0, worse.clone()),
            };
            let fragility = Readings { pessimistic: worst.max(likely), likely, optimistic: optimistic.min(likely) };
            bounds.push(AgainstBound { chance, fragility, pessimistic });
        }
        let interval = [weighted_sum(weights, &low), weighted_sum(weights, &high)];
        Ok(Estimate { by_context: likely, expected, interval, bounds })
    }

    /// The same expectation, with as good a chance and fragility as any doubt would allow. It costs far less.
    fn estimate_at_best(
        &self,
        action: &[f64],
        reference: &Reference,
        solver: &mut dyn FragilitySolver,
    ) -> Result<Estimate> {
        let by_context: Vec<f64> =
            self.ensemble.mean_at(action).into_iter().map(|mean| self.mean_result(mean)).collect();
        let expected = reference.expectation(&by_context);
        let mut against = |&bound: &Bound| {
            let (likely, _) = fragility(solver, reference, bound, &by_context)?;
            let chance = if bound.is_met_by(expected) { 1.0 } else { 0.5 };
            Ok(AgainstBound { chance, fragility: Readings::all(likely), pessimistic: Vec::new() })
        };
        let bounds = self.goal.bounds.iter().map(&mut against).collect::<Result<_>>()?;
        Ok(Estimate { by_context, expected, interval: [expected; 2], bounds })
    }

    /// An action's expectation under each of several distributions, between the ends of its interval.
    pub fn expectations(&self, action: &[f64], distributions: &[&[f64]]) -> Vec<[f64; 3]> {
        let predictive = self.ensemble.at(action);
        let under = |weights: &&[f64]| {
            let swing = self.swing(&predictive, weights);
            [-WIDTH, 0.0, WIDTH].map(|deviations| weighted_sum(weights, &self.results(&predictive, &swing, deviations)))
        };
        distributions.iter().map(under).collect()
    }

    /// The fragility if each shifted expectation lay at the worse end of its own interval, with the results that give it.
    ///
    /// A shift has its pessimistic results, and those have their most damaging shift, so the two are found in turn:
    /// from the reference, and from the context that looks most dangerous alone.
    fn pessimistic_fragility(
        &self,
        solver: &mut dyn FragilitySolver,
        reference: &Reference,
        bound: Bound,
        predictive: &JointPredictive,
        mut results: Vec<f64>,
    ) -> Result<(f64, Vec<f64>)> {
        let (mut worst, witness) = fragility(solver, reference, bound, &results)?;
        if worst.is_infinite() || results.len() == 1 {
            return Ok((worst, results));
        }
        let towards_worse = -bound.sign() * self.warp.sign * WIDTH * self.options.stretch;
        let danger = |(context, std): (usize, &f64)| {
            let reach = reference.reach(context);
            let worse = self.warp.result(predictive.mean[context] + towards_worse * (std * std + self.nugget).sqrt());
            if reach > 0.0 && reach.is_finite() { -bound.margin(worse) / reach } else { f64::NEG_INFINITY }
        };
        let mut vertex = vec![0.0; results.len()];
        vertex[first_greatest(&predictive.rough_stds().iter().enumerate().map(danger).collect::<Vec<_>>())] = 1.0;
        for mut shift in [witness, vertex] {
            for _ in 0..self.options.shift_steps {
                let worse = self.results(predictive, &self.swing(predictive, &shift), -bound.sign() * WIDTH);
                let (found, witness) = fragility(solver, reference, bound, &worse)?;
                if found <= worst {
                    break;
                }
                (worst, results, shift) = (found, worse, witness);
            }
        }
        Ok((worst, results))
    }

    fn swing(&self, predictive: &JointPredictive, weights: &[f64]) -> Swing {
        let mut weights = weights.to_vec();
        if self.warp.is_log {
            // The logarithm of an expectation moves with each context by that context's share of it.
            weights.iter_mut().zip(&predictive.mean).for_each(|(weight, mean)| *weight *= self.warp.result(*mean));
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        let mut covariances = predictive.covariances(&weights).0;
        covariances.iter_mut().zip(&weights).for_each(|(covariance, weight)| *covariance += self.nugget * weight);
        let (std, stretch) = (weighted_sum(&weights, &covariances).max(0.0).sqrt(), self.options.stretch);
        let moves = covariances.iter().map(|covariance| if std > 0.0 { stretch * covariance / std } else { 0.0 });
        Swing { moves: moves.collect(), std: stretch * std }
    }

    /// By context, if the expected result is so many deviations higher.
    fn results(&self, predictive: &JointPredictive, swing: &Swing, deviations: f64) -> Vec<f64> {
        let modelled =
            predictive.mean.iter().zip(&swing.moves).map(|(mean, moves)| mean + self.warp.sign * deviations * moves);
        modelled.map(|value| self.mean_result(value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::Value;
    use crate::study::tests::Lab;

    #[test]
    fn the_chance_of_two_bounds_is_the_mass_between_them_whichever_way_the_model_runs() {
        for prefer in ["", "prefer: low,"] {
            let study = format!(
                "actions: {{ x: [a, b] }}\ngoals: {{ y: {{ {prefer} at_least: 3, at_most: 6 }} }}\n\
                 model: {{ lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }}"
            );
            let lab = Lab::new(&study, "x,y\na,8\n");
            let (fitted, _) = lab.fitted();
            let mut solver = lab.registry.create_solver(&Value::Null).unwrap();
            let estimate =
                fitted.outcomes[0].estimate(&[0.0], &fitted.reference(), super::Depth::Full, &mut *solver).unwrap();
            // The posterior is normal, about 4 with a variance of 2.
            let std = fitted.outcomes[0].options.stretch * 2.0_f64.sqrt();
            let below = |limit: f64| 0.5 * libm::erfc((4.0 - limit) / std / 2.0_f64.sqrt());
            assert!((estimate.chance() - (below(6.0) - below(3.0))).abs() < 1e-9);
            assert!((estimate.interval[0] - (4.0 - 1.96 * std)).abs() < 1e-9);
        }
    }
}
