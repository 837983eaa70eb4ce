//! The posterior of a formula of results.
//!
//! The formula is evaluated on samples of its results, whose posteriors are independent. Searches, which cannot afford
//! samples, linearise it.

use std::sync::Arc;

use super::marginals::{Expected, Marginals, ResultMarginals};
use super::options::WIDTH;
use super::quantiles::{Quantiles, spread};
use crate::engine::target::Target;
use crate::error::{Error, Result};
use crate::expression::Formula;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::warp::Link;
use crate::math::{extremes, weighted_sum};

/// The number of combinations of the results' samples from which an action is judged.
const COMBINATIONS: usize = 512;
/// The most actions from which the usual scale is found.
const SCALE_POINTS: usize = 128;

#[derive(Clone)]
pub struct Computed<'a> {
    name: &'a str,
    formula: &'a Formula,
    /// Turns the formula's value into a reward.
    sign: f64,
    actions: &'a Space,
    contexts: &'a Space,
    /// By result of the formula, with the range of values that it may take there.
    inputs: Vec<(FormulaInput<'a>, [f64; 2])>,
}

/// A result that a formula reads.
#[derive(Clone)]
pub struct FormulaInput<'a> {
    pub marginals: Arc<dyn ResultMarginals + 'a>,
    pub link: Link,
    /// Turns a reward into the result.
    pub sign: f64,
    pub observed: Vec<f64>,
    /// The least and the greatest result that is possible.
    pub range: [f64; 2],
}

impl<'a> Computed<'a> {
    /// `None` if the goal has no formula. `input` describes the result of another goal.
    pub fn new(
        goal: &'a Target,
        sign: f64,
        [actions, contexts]: [&'a Space; 2],
        input: impl Fn(usize) -> FormulaInput<'a>,
    ) -> Option<Self> {
        let formula = goal.formula.as_ref()?;
        let inputs: Vec<FormulaInput> = formula.results.iter().map(|&goal| input(goal)).collect();
        let typical: Vec<f64> =
            inputs.iter().map(|own| Quantiles::median(own.observed.clone()).unwrap_or(1.0)).collect();
        let point = formula.variables(actions.point(actions.count() / 2).coordinates, contexts.point(0).coordinates);
        let with_domain = |(index, input): (usize, FormulaInput<'a>)| {
            let is_defined = |value: f64| {
                let values = (0..typical.len()).map(|own| if own == index { value } else { typical[own] });
                formula.at(&mut point.clone(), values).is_some()
            };
            let domain = domain(&input, typical[index], is_defined);
            (input, domain)
        };
        let inputs = inputs.into_iter().enumerate().map(with_domain).collect();
        Some(Self { name: &goal.column, formula, sign, actions, contexts, inputs })
    }

    /// The outputs that it reads.
    pub fn results(&self) -> &'a [usize] {
        &self.formula.results
    }

    /// The formula's variables at an action, in one context.
    fn variables(&self, action: &[f64], context: &[f64]) -> Vec<f64> {
        self.formula.variables(&self.actions.reached(action, self.contexts, context), context)
    }

    /// The formula's reward, given the reward of each input.
    fn evaluate(&self, variables: &mut [f64], reward: impl Fn(usize) -> f64) -> Result<f64> {
        let result = |(index, (input, [low, high])): (usize, &(FormulaInput, [f64; 2]))| {
            (input.sign * reward(index)).clamp(*low, *high)
        };
        let value = self.formula.at(variables, self.inputs.iter().enumerate().map(result));
        value.map(|value| self.sign * value).ok_or_else(|| {
            let axes = self.actions.dimensions().iter().zip(&*variables);
            let parts = axes.map(|(axis, x)| {
                format!("{} = {}", axis.name, axis.level(*x).map_or((*x as f32).to_string(), str::to_owned))
            });
            Error::new(format!(
                "the formula of `{}` can be undefined at {}; guard it, as in sqrt(max(0, x)), or keep to a constraint \
                 that excludes such actions",
                self.name,
                parts.collect::<Vec<_>>().join(", ")
            ))
        })
    }

    /// The reward at any action and context.
    pub fn at(&self, action: &[f64], context: &[f64], reward: impl Fn(usize) -> f64) -> Result<f64> {
        self.evaluate(&mut self.variables(action, context), reward)
    }

    /// An action's rewards by sample and context. `reward` takes the input, the sample and the context.
    pub(super) fn table(
        &self,
        action: &[f64],
        count: usize,
        reward: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<Matrix> {
        let mut table = Matrix::zeros(count, self.contexts.count());
        for (context, point) in self.contexts.points().enumerate() {
            let mut variables = self.variables(action, point);
            for sample in 0..count {
                table.row_mut(sample)[context] =
                    self.evaluate(&mut variables, |input| reward(input, sample, context))?;
            }
        }
        Ok(table)
    }

    /// By context, the rewards at the inputs' modelled `means`, and for each input how far one of its `stds` moves them.
    /// That is the lesser of the two secants, so that a pole nearby does not pass for a likely gain.
    fn linearised(&self, action: &[f64], means: &[&[f64]], stds: &[&[f64]]) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let uncertain: Vec<usize> =
            (0..stds.len()).filter(|&input| stds[input].iter().any(|std| *std != 0.0)).collect();
        // The first row is at the means, and each later pair moves one input up and down.
        let table = self.table(action, 1 + 2 * uncertain.len(), |input, row, context| {
            let is_moved = row > 0 && uncertain[(row - 1) / 2] == input;
            let z = if is_moved { [-WIDTH, WIDTH][row % 2] } else { 0.0 };
            self.inputs[input].0.link.mean(means[input][context] + z * stds[input][context])
        })?;
        let moves = |pair: usize| {
            let secant = |row: usize, context: usize| (table.row(row)[context] - table.row(0)[context]).abs() / WIDTH;
            (0..table.columns()).map(|at| secant(2 * pair + 1, at).min(secant(2 * pair + 2, at))).collect()
        };
        Ok((table.row(0).to_vec(), (0..uncertain.len()).map(moves).collect()))
    }

    /// By context, the means and the moves of a confidence bound, from those of the inputs.
    pub(super) fn bound(
        &self,
        action: &[f64],
        (means, moves): (&[&[f64]], &[&[f64]]),
        weights: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let (means, moves) = self.linearised(action, means, moves)?;
        let stds: Vec<f64> = moves.iter().map(|own| weighted_sum(weights, own)).collect();
        let total = weighted_sum(&stds, &stds).sqrt().max(f64::MIN_POSITIVE);
        let combined = |context: usize| moves.iter().zip(&stds).map(|(own, std)| own[context] * std / total).sum();
        let moves = (0..means.len()).map(combined).collect();
        Ok((means, moves))
    }

    /// One action's posterior. A Sobol sequence combines the stratified samples of the inputs, in antithetic pairs.
    pub fn quantiles(&self, action: &[f64], weights: &[f64]) -> Result<Quantiles> {
        let inputs = self.inputs.iter().map(|(input, _)| input.marginals.stratified(action, weights));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        let count = match &inputs[..] {
            [] => 1,
            [only] => only.len(),
            _ => COMBINATIONS,
        };
        let strata = |(input, samples): (usize, &Vec<Vec<f64>>)| {
            let stratum = |sample: usize| {
                let share = f64::from(sobol_burley::sample(sample as u32 / 2, input as u32, 0));
                let drawn = if inputs.len() == 1 { sample / 2 } else { (share * samples.len() as f64) as usize };
                [drawn, samples.len() - 1 - drawn][sample % 2]
            };
            (0..count).map(stratum).collect()
        };
        let strata: Vec<Vec<usize>> = inputs.iter().enumerate().map(strata).collect();
        let table =
            self.table(action, count, |input, sample, context| inputs[input][strata[input][sample]][context])?;
        Ok(Quantiles::new(&table, weights))
    }

    /// The link and the spread that are usual over the search space. Quartiles ignore the extreme values of a ratio.
    pub fn scale(&self, limit: f64) -> (Link, f64) {
        let (mut rewards, mut noises) = (Vec::new(), Vec::new());
        // A step that is prime to the usual sizes of a grid varies every parameter.
        for index in (0..self.actions.count().min(SCALE_POINTS)).map(|index| index * 100_003 % self.actions.count()) {
            // An undefined value is reported once the action is evaluated.
            let action = self.actions.point(index).coordinates;
            rewards.extend(self.modelled_means(action).unwrap_or_default());
            noises.extend(self.noise_std(action));
        }
        let link = Link { noise_std: Quantiles::median(noises).unwrap_or(0.0), ..Link::default() };
        (link, Quantiles::spread(rewards.clone()).unwrap_or_else(|| spread(&rewards, limit)))
    }

    fn input_means(&self, action: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.inputs.iter().map(|(input, _)| input.marginals.modelled_means(action)).collect()
    }
}

/// The values that an input may take. A normal posterior reaches past zero, or past an end of the range, so where the
/// formula is undefined there, the input stops halfway between that point and the nearest observation.
fn domain(input: &FormulaInput, typical: f64, is_defined: impl Fn(f64) -> bool) -> [f64; 2] {
    let mut domain = input.range;
    for end in [0.0, input.range[0], input.range[1]].into_iter().filter(|end| end.is_finite() && *end != typical) {
        let beyond = end + 1e-9 * (end - typical);
        if is_defined(typical) && !(is_defined(end) && is_defined(beyond)) {
            let shares = input.observed.iter().map(|result| (result - end) / (typical - end));
            let limit = end + 0.5 * extremes(shares.filter(|share| *share > 0.0)).0.min(1.0) * (typical - end);
            let side = usize::from(end > typical);
            domain[side] = if end > typical { domain[side].min(limit) } else { domain[side].max(limit) };
        }
    }
    [domain[0].min(domain[1]), domain[1]]
}

impl Marginals for Computed<'_> {
    /// A ratio may have no mean, so the median takes its place.
    fn expected(&self, action: &[f64], weights: &[f64], limits: &[(f64, f64)]) -> Result<Expected> {
        let quantiles = self.quantiles(action, weights)?;
        let probabilities = limits.iter().map(|&(sign, tau)| quantiles.probability(sign, tau)).collect();
        Ok(Expected { mean: quantiles.expectation(0.0), probabilities })
    }

    fn samples(&self, actions: &[Vec<f64>], pairs: usize, random: &mut Random) -> Result<Vec<Matrix>> {
        let inputs = self.inputs.iter().map(|(input, _)| input.marginals.samples(actions, pairs, random));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        let table =
            |at: usize| self.table(&actions[at], 2 * pairs, |input, row, context| inputs[input][at].row(row)[context]);
        (0..actions.len()).map(table).collect()
    }

    /// The noises of the inputs are taken to be independent.
    fn noise_std(&self, action: &[f64]) -> Result<f64> {
        let (means, count) = (self.input_means(action)?, self.contexts.count());
        let stds = self.inputs.iter().map(|(input, _)| Ok(vec![input.marginals.noise_std(action)?; count]));
        let stds = stds.collect::<Result<Vec<_>>>()?;
        let [means, stds] = [&means, &stds].map(|all| all.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let moves = self.linearised(action, &means, &stds)?.1.concat();
        Ok((weighted_sum(&moves, &moves) / count as f64).sqrt())
    }
}

impl ResultMarginals for Computed<'_> {
    fn stratified(&self, action: &[f64], weights: &[f64]) -> Result<Vec<Vec<f64>>> {
        Ok(self.quantiles(action, weights)?.samples)
    }

    /// The rewards at the posterior means of the inputs.
    fn modelled_means(&self, action: &[f64]) -> Result<Vec<f64>> {
        let means = self.input_means(action)?;
        let table = self.table(action, 1, |input, _, context| self.inputs[input].0.link.mean(means[input][context]))?;
        Ok(table.row(0).to_vec())
    }
}
