//! A Gaussian process with a product kernel, whose posterior is kept up to date on the whole grid.
//!
//! Each observation changes the posterior by one rank. The product structure turns that change into
//! a small matrix product over the distinct actions or contexts seen, and repeats of a point merge.

mod axis;
mod ensemble;
mod fit;
mod grid;
mod hmc;
mod joint;
mod left_out;
mod likelihood;
mod predict;
mod sample;
mod screen;
mod sites;
mod slice;

pub use ensemble::{Ensemble, JointPredictive};
pub use fit::{FixedHyperparameters, fit};
pub use hmc::sample_hyperparameters;
pub use joint::Weighting;
pub use left_out::Predictive;
pub use predict::Prediction;
pub use sample::Sampler;
pub use screen::{Band, Screen};
pub use sites::Sites;
pub use slice::Slice;

use std::sync::{Arc, OnceLock};

use self::axis::Axis;
use super::factor::Factor;
use super::kernel::{Kernel, KernelFamily};
use super::matrix::{Matrix, Vector};
use super::simd;
use super::space::{Point, Space};

/// The least noise variance of a point, as a share of the signal's. It keeps the kernel matrix
/// positive definite in floating point when the model has no noise.
const NOISE_FLOOR: f64 = 1e-10;
/// A posterior that is conditioned at once keeps each observed action's correlation with up to so many listed ones,
/// which samples need.
const KEPT_COLUMNS: usize = crate::limits::THOMPSON_ACTIONS;
/// Long runs repeat their points, so room for all their rounds would go unused.
const RESERVED_SITES: usize = 160;

#[derive(Debug, Clone, PartialEq)]
pub struct Hyperparameters {
    pub family: KernelFamily,
    /// One for each dimension, actions first.
    pub lengthscales: Vec<f64>,
    pub mean: f64,
    pub signal_std: f64,
    pub noise_std: f64,
}

impl Hyperparameters {
    /// The kernels of the actions and of the contexts.
    pub fn kernels(&self, actions: &Space, contexts: &Space) -> (Kernel, Kernel) {
        let (of_actions, rest) = self.lengthscales.split_at(actions.dimensions().len());
        // Fitted lengthscales go on with those of the actions' descriptors, and then the contexts'.
        let (of_contexts, rest) = rest.split_at(contexts.dimensions().len());
        let (first, second) = rest.split_at(actions.descriptor_count().min(rest.len()));
        (
            Kernel::described(self.family, actions, of_actions, first),
            Kernel::described(self.family, contexts, of_contexts, second),
        )
    }

    fn relative_noise(&self) -> f64 {
        let ratio = self.noise_std / self.signal_std;
        ratio * ratio
    }

    /// The noise variance of the mean of `count` observations, as a share of the signal's.
    fn noise_of(&self, count: f64) -> f64 {
        (self.relative_noise() / count).max(NOISE_FLOOR)
    }
}

/// What the model expected of an observation before it came.
#[derive(Debug, Clone, Copy)]
pub struct Anticipation {
    pub mean: f64,
    /// Without the noise, as a share of the signal's variance.
    pub variance: f64,
}

/// Variances are held as shares of the signal's variance.
#[derive(Debug, Clone)]
pub struct Posterior {
    pub hyperparameters: Hyperparameters,
    pub sites: Sites,
    pub mean: Matrix,
    /// Worked out when it is first asked for, unless the posterior began with no observations.
    variance: OnceLock<Matrix>,
    /// Half the log-determinant of `I + K / noise`, over all observations.
    pub information_gain: f64,
    /// Whether it was conditioned all at once. One that only ever grew by single observations has a fixed prior, and
    /// keeps to the order of arithmetic that such experiments have always had.
    is_blocked: bool,
    actions: Axis,
    contexts: Axis,
    /// Shared between copies until one of them changes.
    factor: Arc<Factor>,
    /// `(K + noise)⁻¹ (y − mean)`.
    alpha: Vector,
    column: Vector,
    weights: Vector,
    mixed: Matrix,
}

impl Posterior {
    pub fn new(hyperparameters: Hyperparameters, actions: &Space, contexts: &Space) -> Self {
        let variance = Matrix::from_fn(actions.count(), contexts.count(), |_, _| 1.0);
        Self { variance: variance.into(), ..Self::without_variance(hyperparameters, actions, contexts) }
    }

    fn without_variance(hyperparameters: Hyperparameters, actions: &Space, contexts: &Space) -> Self {
        let (action_kernel, context_kernel) = hyperparameters.kernels(actions, contexts);
        Self {
            sites: Sites::new(actions, contexts),
            mean: Matrix::from_fn(actions.count(), contexts.count(), |_, _| hyperparameters.mean),
            variance: OnceLock::new(),
            is_blocked: false,
            information_gain: 0.0,
            actions: Axis::new(action_kernel, actions),
            contexts: Axis::new(context_kernel, contexts),
            factor: Arc::default(),
            alpha: Vector::default(),
            column: Vector::default(),
            weights: Vector::default(),
            mixed: Matrix::default(),
            hyperparameters,
        }
    }

    pub fn actions(&self) -> &Space {
        &self.actions.space
    }

    pub fn contexts(&self) -> &Space {
        &self.contexts.space
    }

    /// Makes room for this many observations at once, so that rounds seldom allocate.
    pub fn reserve(&mut self, observations: usize) {
        let sites = observations.min(self.mean.rows() * self.mean.columns()).min(RESERVED_SITES);
        Arc::make_mut(&mut self.factor).reserve(sites);
        self.sites.reserve(sites);
        for axis in [&mut self.actions, &mut self.contexts] {
            axis.columns.reserve_rows(if axis.space.count() <= KEPT_COLUMNS {
                sites.min(axis.space.count())
            } else {
                0
            });
        }
    }

    /// The posterior of the same observations under another prior.
    pub fn with_hyperparameters(&self, hyperparameters: Hyperparameters) -> Self {
        Self::of_sites(hyperparameters, self.sites.clone(), &self.actions.space, &self.contexts.space)
    }

    /// The posterior of these observations, for predictions at a few actions. It keeps no table of the listed ones.
    pub fn without_grid(hyperparameters: Hyperparameters, sites: &Sites, actions: &Space, contexts: &Space) -> Self {
        let one = actions.first_alone();
        Self::of_sites(hyperparameters, sites.thinned(sites.len(), &one, contexts), &one, contexts)
    }

    /// The same posterior without its tables, for predictions at a few actions.
    pub fn unlisted(&self) -> Self {
        let mut unlisted =
            Self::without_variance(self.hyperparameters.clone(), &self.actions().first_alone(), self.contexts());
        unlisted.actions.cover(&self.sites.actions);
        let (sites, contexts, factor, alpha) =
            (self.sites.clone(), self.contexts.clone(), self.factor.clone(), self.alpha.clone());
        Self { sites, contexts, factor, alpha, ..unlisted }
    }

    fn of_sites(hyperparameters: Hyperparameters, sites: Sites, actions: &Space, contexts: &Space) -> Self {
        let mut posterior =
            Self { sites, is_blocked: true, ..Self::without_variance(hyperparameters, actions, contexts) };
        let Self { hyperparameters, sites, actions, contexts, column, alpha, .. } = &mut posterior;
        actions.cover(&sites.actions);
        contexts.cover(&sites.contexts);
        contexts.keep_columns();
        if actions.space.count() <= KEPT_COLUMNS {
            actions.keep_columns();
        }

        let noises: Vec<f64> = sites.counts.iter().map(|count| hyperparameters.noise_of(*count)).collect();
        let sides = [(&*actions, &sites.actions), (&*contexts, &sites.contexts)];
        let sides = sides.map(|(axis, slots)| (&axis.kernel, axis.seen.picked(slots.of_site.iter().copied())));
        let factor = Factor::of(&noises, |site, row| {
            let mut correlations = Vector::zeros(site);
            row.fill(1.0);
            for (kernel, cloud) in &sides {
                kernel.correlate(&cloud.at(site).collect::<Vec<_>>(), cloud, site, correlations.blocks_mut());
                row.iter_mut().zip(&*correlations).for_each(|(entry, correlation)| *entry *= correlation);
            }
        });
        column.assign(sites.means.iter().map(|mean| mean - hyperparameters.mean));
        factor.solve(column, alpha);
        for (site, noise) in noises.iter().enumerate() {
            posterior.gain_information((1.0 / factor.scale(site) - noise).max(0.0) * posterior.sites.counts[site]);
        }
        posterior.factor = Arc::new(factor);
        posterior.mean = posterior.listed_means();
        posterior
    }

    pub fn observe(&mut self, action: Point, context: Point, value: f64) -> Anticipation {
        self.actions.keep_columns();
        let (site, mean_change) = self.sites.record(action, context, value);
        let prediction =
            if site == self.factor.len() { self.add_site(site) } else { self.repeat_site(site, mean_change) };
        self.gain_information(prediction.variance);
        prediction
    }

    /// Observes what it expects, which leaves the mean as it is.
    pub fn fantasise(&mut self, action: Point, context: Point) {
        let expected = self.predictive_at(action.coordinates, context.coordinates).mean;
        if self.actions.has_columns() {
            self.observe(action, context, expected);
            return;
        }
        let (site, _) = self.sites.record(action, context, expected);
        if site == self.factor.len() {
            self.actions.cover(&self.sites.actions);
            self.add_to_factor(site);
            self.alpha.push(0.0);
        } else {
            let count = self.sites.counts[site];
            Arc::make_mut(&mut self.factor).shift_diagonal(
                site,
                self.hyperparameters.noise_of(count) - self.hyperparameters.noise_of(count - 1.0),
                &mut self.weights,
            );
        }
        self.variance.take();
    }

    /// `out = mean + beta · std`.
    pub fn bound(&self, beta: f64, out: &mut Matrix) {
        if out.rows() != self.mean.rows() {
            out.reset(self.mean.rows(), self.mean.columns());
        }
        simd::confidence_bound(&self.mean, self.variance(), beta * self.hyperparameters.signal_std, out);
    }

    /// The same for some actions.
    fn bound_of(&self, beta: f64, actions: &[usize]) -> Matrix {
        let means =
            Matrix::from_fn(actions.len(), self.mean.columns(), |row, context| self.mean.row(actions[row])[context]);
        let (variances, mut bounds) = (self.variances(actions, self.sites.len()), means.clone());
        simd::confidence_bound(&means, &variances, beta * self.hyperparameters.signal_std, &mut bounds);
        bounds
    }

    /// Whether it has been conditioned all at once, as every fitted one has.
    pub fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// Whether the variance of every cell is at hand.
    pub fn has_variance(&self) -> bool {
        self.variance.get().is_some()
    }

    pub fn std(&self, action: usize, context: usize) -> f64 {
        self.hyperparameters.signal_std * self.variance().row(action)[context].sqrt()
    }

    fn gain_information(&mut self, variance: f64) {
        self.information_gain += 0.5 * libm::log(1.0 + variance / self.hyperparameters.noise_of(1.0));
    }

    /// Borders the factor with a new site. Returns that site's variance before it was observed.
    fn add_to_factor(&mut self, site: usize) -> f64 {
        let sites = &self.sites;
        let to_actions = self.actions.correlations(&sites.actions, sites.actions.of_site[site]);
        let to_contexts = self.contexts.correlations(&sites.contexts, sites.contexts.of_site[site]);
        self.column.assign(sites.slots().take(site).map(|(action, context)| to_actions[action] * to_contexts[context]));
        let variance = (1.0 - self.factor.solve(&self.column, &mut self.weights)).max(0.0);
        Arc::make_mut(&mut self.factor)
            .push(&self.weights, variance + self.hyperparameters.noise_of(sites.counts[site]));
        variance
    }

    fn add_site(&mut self, site: usize) -> Anticipation {
        let variance = self.add_to_factor(site);
        let mean = self.hyperparameters.mean + simd::dot(self.column.blocks(), self.alpha.blocks());
        let pivot = variance + self.hyperparameters.noise_of(self.sites.counts[site]);
        self.weights.push(-1.0);
        self.alpha.push(0.0);
        self.update((mean - self.sites.means[site]) / pivot, 1.0 / pivot);
        Anticipation { mean, variance }
    }

    /// A repeat moves the site's mean and lowers its noise, which is one diagonal entry of the matrix.
    fn repeat_site(&mut self, site: usize, mean_change: f64) -> Anticipation {
        let count = self.sites.counts[site];
        let noise = self.hyperparameters.noise_of(count - 1.0);
        let drop = noise - self.hyperparameters.noise_of(count);
        Arc::make_mut(&mut self.factor).shift_diagonal(site, -drop, &mut self.weights);
        let growth = 1.0 + drop * self.weights[site];
        let prediction = Anticipation {
            mean: self.sites.means[site] - mean_change - noise * self.alpha[site],
            variance: (noise - noise * noise * self.weights[site] / growth).max(0.0),
        };
        self.update(mean_change + drop * self.alpha[site], drop / growth);
        prediction
    }

    /// With `h = k(grid, sites) · weights`: the mean gains `gain · h` and the variance loses `shrink · h²`.
    fn update(&mut self, gain: f64, shrink: f64) {
        self.alpha.iter_mut().zip(&*self.weights).for_each(|(alpha, weight)| *alpha += gain * weight);
        let (left, right) =
            factors(&self.sites, &self.actions.columns, &self.contexts.columns, &self.weights, &mut self.mixed);
        match self.variance.get_mut() {
            Some(variance) => simd::condition(left, right, gain, shrink, &mut self.mean, variance),
            None => simd::add_product(left, right, gain, &mut self.mean),
        }
    }
}

/// Two matrices with `leftᵀ · right = k(grid, sites) · weights`, joined on whichever side is cheaper.
fn factors<'m>(
    sites: &Sites,
    by_action: &'m Matrix,
    by_context: &'m Matrix,
    weights: &[f64],
    mixed: &'m mut Matrix,
) -> (&'m Matrix, &'m Matrix) {
    let grid = by_action.columns() * by_context.columns();
    let cost = |kept: &Matrix, scattered: &Matrix| kept.rows() * grid + 4 * weights.len() * scattered.columns();
    if cost(by_action, by_context) <= cost(by_context, by_action) {
        mixed.reset(by_action.rows(), by_context.columns());
        simd::scatter_rows(by_context, &sites.contexts.of_site, &sites.actions.of_site, weights, mixed);
        (by_action, mixed)
    } else {
        mixed.reset(by_context.rows(), by_action.columns());
        simd::scatter_rows(by_action, &sites.actions.of_site, &sites.contexts.of_site, weights, mixed);
        (mixed, by_context)
    }
}

#[cfg(test)]
mod tests;
