//! What is believed of one action's result, in the user's units.

use super::options::WIDTH;
use super::outcome::Outcome;
use super::predictive::Predictive;
use crate::engine::{FragilitySolver, Question};
use crate::error::Result;
use crate::math::distance::Reference;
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

    /// For a fragility: up to this pessimistic one, another's differs by less than a deviation, which is no difference.
    pub fn within_a_deviation(self) -> f64 {
        self.pessimistic + (self.pessimistic - self.likely) / WIDTH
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
    /// The same but for the goal's `range`, which tells apart actions that lie at its end.
    pub unbounded: f64,
    /// Of 95%, the lower end first.
    pub interval: [f64; 2],
    /// What cannot be ruled out. It holds the interval.
    pub reach: [f64; 2],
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
        let (weights, predictive) = (reference.weights(), Predictive::new(self, action));
        let swing = predictive.swing(weights);
        let means = predictive.means(&swing);
        let (unbounded, likely) = (weighted_sum(weights, &means), self.possible(means));
        let [low, high] = [-WIDTH, WIDTH].map(|deviations| predictive.results(&swing, deviations));
        let mut bounds = Vec::new();
        for &bound in &self.goal.bounds {
            let (worse, better) = if bound.sign() > 0.0 { (&low, &high) } else { (&high, &low) };
            let (likely, _) = fragility(solver, reference, bound, &likely)?;
            let (optimistic, _) = fragility(solver, reference, bound, better)?;
            let (worst, pessimistic) = match depth {
                Depth::Full => self.pessimistic_fragility(solver, reference, bound, &predictive, worse.clone())?,
                _ => (fragility(solver, reference, bound, worse)?.0, worse.clone()),
            };
            let fragility = Readings { pessimistic: worst.max(likely), likely, optimistic: optimistic.min(likely) };
            bounds.push(AgainstBound { chance: predictive.chance(&swing, weights, bound), fragility, pessimistic });
        }
        let [low, expected, high] = [&low, &likely, &high].map(|results| self.expectation(weights, results));
        // A long tail can draw the mean past a quantile.
        let (low, high) = (low.min(expected), high.max(expected));
        // A scale that was chosen is tight just past the best result, which is no evidence against going further.
        let plain = WIDTH * swing.std * self.average_slope;
        let reach = self.possible(vec![low.min(expected - plain), high.max(expected + plain)]);
        Ok(Estimate {
            by_context: likely,
            expected,
            unbounded,
            interval: [low, high],
            reach: [reach[0], reach[1]],
            bounds,
        })
    }

    /// About the same expectation, with as good a chance and fragility as any doubt would allow. It costs far less.
    fn estimate_at_best(
        &self,
        action: &[f64],
        reference: &Reference,
        solver: &mut dyn FragilitySolver,
    ) -> Result<Estimate> {
        // Under a warp, doubt moves the mean too. That of a typical trial stands in, wherever it would help.
        let noise_std = self.fit.process.hyperparameters.noise_std;
        let result = |mean: f64| {
            let results = [noise_std, self.typical_std].map(|std| self.scale.sign * self.scale.mean_result(mean, std));
            self.scale.sign * results[0].max(results[1])
        };
        let means: Vec<f64> = self.ensemble.mean_at(action).into_iter().map(result).collect();
        let (unbounded, by_context) = (reference.expectation(&means), self.possible(means));
        let expected = reference.expectation(&by_context);
        let mut against = |&bound: &Bound| {
            let (likely, _) = fragility(solver, reference, bound, &by_context)?;
            let chance = if bound.is_met_by(expected) { 1.0 } else { 0.5 };
            Ok(AgainstBound { chance, fragility: Readings::all(likely), pessimistic: Vec::new() })
        };
        let bounds = self.goal.bounds.iter().map(&mut against).collect::<Result<_>>()?;
        Ok(Estimate { by_context, expected, unbounded, interval: [expected; 2], reach: [expected; 2], bounds })
    }

    /// An action's expectation under each of several distributions, between the ends of its interval.
    pub fn expectations(&self, action: &[f64], distributions: &[&[f64]]) -> Vec<[f64; 3]> {
        let predictive = Predictive::new(self, action);
        let under = |weights: &&[f64]| {
            let swing = predictive.swing(weights);
            let readings = [
                predictive.results(&swing, -WIDTH),
                self.possible(predictive.means(&swing)),
                predictive.results(&swing, WIDTH),
            ];
            readings.map(|results| self.expectation(weights, &results))
        };
        distributions.iter().map(under).collect()
    }

    /// By context, the chance that one single result meets the goal.
    pub fn single_chances(&self, action: &[f64], weights: &[f64]) -> Vec<f64> {
        let predictive = Predictive::new(self, action);
        let of_bounds = self.goal.bounds.iter().map(|bound| predictive.single_chances(*bound, weights));
        // A result cannot miss both bounds, so their risks add.
        of_bounds.reduce(|a, b| a.iter().zip(b).map(|(a, b)| (a + b - 1.0).max(0.0)).collect()).unwrap_or_default()
    }

    /// Rounding must not take it out of the goal's `range`.
    fn expectation(&self, weights: &[f64], results: &[f64]) -> f64 {
        weighted_sum(weights, results).clamp(self.goal.range[0], self.goal.range[1])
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
        predictive: &Predictive,
        mut results: Vec<f64>,
    ) -> Result<(f64, Vec<f64>)> {
        let (mut worst, witness) = fragility(solver, reference, bound, &results)?;
        if worst.is_infinite() || results.len() == 1 {
            return Ok((worst, results));
        }
        let danger = |(context, worse): (usize, f64)| {
            let reach = reference.reach(context);
            if reach > 0.0 && reach.is_finite() { -bound.margin(worse) / reach } else { f64::NEG_INFINITY }
        };
        let dangers: Vec<f64> =
            predictive.pointwise(-bound.sign() * WIDTH).into_iter().enumerate().map(danger).collect();
        let mut vertex = vec![0.0; results.len()];
        vertex[first_greatest(&dangers)] = 1.0;
        for mut shift in [witness, vertex] {
            for _ in 0..self.options.shift_steps {
                let worse = predictive.results(&predictive.swing(&shift), -bound.sign() * WIDTH);
                let (found, witness) = fragility(solver, reference, bound, &worse)?;
                if found <= worst {
                    break;
                }
                (worst, results, shift) = (found, worse, witness);
            }
        }
        Ok((worst, results))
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
            let std = 2.0_f64.sqrt();
            let below = |limit: f64| 0.5 * libm::erfc((4.0 - limit) / std / 2.0_f64.sqrt());
            assert!((estimate.chance() - (below(6.0) - below(3.0))).abs() < 1e-9);
            assert!((estimate.interval[0] - (4.0 - 1.96 * std)).abs() < 1e-9);
        }
    }
}
