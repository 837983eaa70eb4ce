//! The posterior and the other inputs that a policy receives in each round.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value as Json, json};

use super::{Choice, History};
use crate::engine::target::Target;
use crate::error::{Error, Result, ensure};
use crate::math::distance::{Reference, References};
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::surrogate::{Gradient, GridPosterior, Prediction, Predictive, Summary};
use crate::math::warp::Link;
use crate::math::{distribution, misses};

/// A learner's posterior and history in one round. Policies read them through a [`View`].
pub trait Belief: Send + Sync {
    fn posterior(&self) -> &dyn GridPosterior;
    /// The posterior without the pending trials.
    fn proven(&self) -> &dyn GridPosterior;
    /// The posterior mean reward, by action and context.
    fn means(&self) -> &Matrix;
    fn history(&self) -> &History;
    /// The values that policies optimise (see [`View::values`]), at the listed actions.
    fn values(&self) -> &Matrix;
    /// Writes the values of any action, listed or not, to `out`, and returns their gradient.
    fn values_at<'a>(&'a self, action: &'a [f64], out: &mut Vector) -> Result<Gradient<'a>>;
    fn is_open(&self, action: usize) -> bool;
    fn allows(&self, action: &[f64]) -> bool;
    fn suggest(&self, inputs: RoundInputs) -> Result<Choice>;

    fn link(&self) -> Link {
        self.posterior().summary().link
    }
}

/// A round's inputs that do not come from the surrogate model.
#[derive(Clone, Copy)]
pub struct RoundInputs<'a> {
    /// From 1.
    pub round: usize,
    pub tau: f64,
    pub reference: Reference<'a>,
    pub true_shift: Option<f64>,
    /// The length of the run, which a study does not have.
    pub rounds: Option<usize>,
    pub outputs: Outputs<'a>,
}

/// An experiment's goals, with the model of each output. The default has none.
#[derive(Clone, Copy, Default)]
pub struct Outputs<'a> {
    pub goals: &'a [Target],
    /// By goal. It is `None` for an output that is the reward, and so has the view's own model.
    pub models: &'a [Option<Modelled>],
}

/// One output's posterior in a round, and its β.
pub type Modelled = (Arc<dyn Belief>, f64);

/// The input to [`Policy::choose`](crate::Policy::choose): the surrogate's posterior, the reference
/// distribution, the threshold and the history. It reveals neither the actual distribution nor the noise-free reward.
///
/// The surrogate models the reward (the objective, which is maximised) as a function of an action (the design parameters) and
/// a context (the environmental variables). The *listed* actions are all the points of a discrete space, or a
/// space-filling sample of a continuous one. In BoTorch's terms, [`predict`](Self::predict) is `model.posterior`,
/// [`sample`](Self::sample) is `posterior.rsample`, and [`maximise`](Self::maximise) is `optimize_acqf`.
///
/// # Examples
/// Uncertainty sampling, which evaluates the action with the largest posterior standard deviation:
/// ```
/// use robos_lab::{Choice, Plugin, Policy, Random, Registry, Result, View, first_greatest, json};
///
/// struct Uncertainty;
///
/// impl Policy for Uncertainty {
///     fn choose(&mut self, view: &View, _random: &mut Random) -> Result<Choice> {
///         let posterior = view.expectations(view.reference.weights())?.listed();
///         let stds: Vec<f64> = posterior.iter().map(|expectation| expectation.std).collect();
///         let best = first_greatest(&stds);
///         Ok(Choice::new(best, stds[best]))
///     }
/// }
///
/// let mut registry = Registry::builtin();
/// registry.add_policy(Plugin::new("uncertainty", "uncertainty sampling"), |_| Ok(Box::new(Uncertainty)))?;
/// let results = registry.experiment(&json!({
///     "environment": "synthetic", "policies": ["uncertainty"], "tau": 0.6, "rounds": 40, "runs": 1,
///     "model": { "lengthscale": [0.2, 5], "mean": 0, "signal_std": 1, "noise_std": 0.02 },
/// }))?;
/// let stds = results.numbers("score")?;
/// assert!(stds[39] < stds[0]);
/// # Ok::<(), robos_lab::Error>(())
/// ```
#[non_exhaustive]
pub struct View<'a> {
    /// From 1.
    pub round: usize,
    /// The number of rounds in the run. A study has none.
    pub rounds: Option<usize>,
    /// The threshold τ: the expected reward that is good enough. NaN if the experiment has none.
    pub tau: f64,
    /// The β of the confidence bounds `mean ± β·std`. BoTorch's `beta` is the square of this value.
    pub beta: f64,
    /// The model's standard deviation of the observation noise. NaN if a plugin surrogate does not give it.
    pub noise_std: f64,
    /// The reference distribution over contexts, with the policy's distance. It is learned if the policy asks for that.
    pub reference: Reference<'a>,
    /// The nominal reference distribution, as the environment gave it, even if [`Self::reference`] is learned.
    pub promised: &'a [f64],
    /// The values to optimise, by action and context: an upper confidence bound (UCB) or a Thompson sample, according
    /// to the `exploration` setting. The rows of [unavailable](Self::is_open) actions are lower than all other rows.
    pub values: &'a Matrix,
    /// The posterior mean, by action and context.
    pub mean: &'a Matrix,
    /// The action space. Its listed points are the rows of `values` and `mean`.
    pub actions: &'a Space,
    /// The context space. Its listed points are the columns of `values` and `mean`.
    pub contexts: &'a Space,
    /// The distance from the reference to the actual distribution, if [requested](crate::Policy::sees_true_shift).
    pub true_shift: Option<f64>,
    /// The trials so far.
    pub history: &'a History,
    pub(crate) belief: &'a Arc<dyn Belief>,
    pub(crate) posterior: &'a dyn GridPosterior,
    pub(crate) link: Link,
    outputs: Outputs<'a>,
}

impl<'a> View<'a> {
    pub(crate) fn new(belief: &'a Arc<dyn Belief>, inputs: RoundInputs<'a>, promised: &'a [f64], beta: f64) -> Self {
        let RoundInputs { round, rounds, tau, reference, true_shift, outputs } = inputs;
        let posterior = belief.posterior();
        let Summary { link, mean, assumed_noise_std, .. } = posterior.summary();
        Self {
            noise_std: assumed_noise_std * link.slope(mean),
            round,
            rounds,
            tau,
            beta,
            reference,
            promised,
            true_shift,
            values: belief.values(),
            mean: belief.means(),
            actions: posterior.actions(),
            contexts: posterior.contexts(),
            history: belief.history(),
            belief,
            posterior,
            link,
            outputs,
        }
    }

    /// The posterior standard deviation of the noise-free reward.
    pub fn std(&self, action: usize, context: usize) -> f64 {
        self.posterior.std(action, context) * self.link.slope(self.posterior.means().row(action)[context])
    }

    /// The confidence bound `mean + beta · std` by context. An unavailable action keeps its row of [`Self::values`].
    pub(crate) fn bounds(&self, action: usize, beta: f64) -> Vec<f64> {
        let means = self.posterior.means().row(action).iter().enumerate();
        let bounds = means.map(|(context, mean)| self.link.mean(mean + beta * self.posterior.std(action, context)));
        if self.is_open(action) { bounds.collect() } else { self.values.row(action).to_vec() }
    }

    /// Whether a listed action is available. It is not while an evaluation of it is pending, or while it is too likely
    /// to fail.
    pub fn is_open(&self, action: usize) -> bool {
        self.belief.is_open(action)
    }

    /// Like [`Self::is_open`], for any point of a continuous space.
    pub fn allows(&self, action: &[f64]) -> bool {
        self.belief.allows(action)
    }

    /// The trial that a study would propose by default, to find the least fragile action or, without a threshold, the
    /// best one. It reads the posterior, and not [`Self::values`]. Its score is the expected gain that the study's
    /// stopping rule tests.
    ///
    /// # Errors
    /// If a solver or a plugin surrogate fails.
    pub fn suggest(&self) -> Result<Choice> {
        self.belief.suggest(self.inputs())
    }

    fn inputs(&self) -> RoundInputs<'a> {
        let Self { round, rounds, tau, reference, true_shift, outputs, .. } = *self;
        RoundInputs { round, rounds, tau, reference, true_shift, outputs }
    }

    /// The view of one output of the experiment's `goals`, in its own units and sign. It has no threshold, and no
    /// outputs of its own.
    ///
    /// # Errors
    /// If no goal has this name.
    pub fn output(&self, name: &str) -> Result<Self> {
        let Outputs { goals, models } = self.outputs;
        let position = goals.iter().position(|goal| goal.column == name);
        let position = position.ok_or_else(|| Error::unknown("output", name, goals.iter().map(|goal| &goal.column)))?;
        let (belief, beta) =
            models[position].as_ref().map_or((self.belief, self.beta), |(belief, beta)| (belief, *beta));
        let inputs = RoundInputs { tau: f64::NAN, outputs: Outputs::default(), ..self.inputs() };
        Ok(Self::new(belief, inputs, self.promised, beta))
    }

    /// Whether an expected reward is below the threshold by more than rounding error.
    pub fn misses(&self, expectation: f64) -> bool {
        misses(expectation, self.tau)
    }

    /// The posterior mean and standard deviation by context at any action, listed or not. The coordinate of a
    /// categorical parameter is the index of its level.
    ///
    /// # Errors
    /// If `action` has the wrong length, or a coordinate is neither a finite number nor a valid level, or if a plugin
    /// surrogate fails.
    pub fn predict(&self, action: &[f64]) -> Result<Prediction> {
        self.actions.check_point(action)?;
        let (mut prediction, link) = (self.posterior.predict(action)?, self.link);
        prediction.std.iter_mut().zip(&prediction.mean).for_each(|(std, mean)| *std *= link.slope(*mean));
        link.apply(&mut prediction.mean);
        Ok(prediction)
    }

    /// The posterior mean and standard deviation at any action and any context.
    ///
    /// # Errors
    /// As for [`Self::predict`], for either point.
    pub fn predict_in(&self, action: &[f64], context: &[f64]) -> Result<(f64, f64)> {
        self.actions.check_point(action)?;
        self.contexts.check_point(context)?;
        let Predictive { mean, std } = self.posterior.predict_in(action, context)?;
        Ok((self.link.mean(mean), std * self.link.slope(mean)))
    }

    /// The Gaussian process's current `lengthscale`, `mean`, `signal_std` and `noise_std`, as a model's settings. With
    /// an output transformation the last three are on its scale. It is null for a plugin surrogate.
    pub fn hyperparameters(&self) -> Json {
        let Some(own) = self.posterior.hyperparameters() else { return Json::Null };
        let axes = self.actions.dimensions().iter().chain(self.contexts.dimensions());
        let lengthscales = &own.lengthscales[..axes.filter(|axis| axis.offset.is_none()).count()];
        json!({ "lengthscale": lengthscales, "mean": own.mean, "signal_std": own.signal_std, "noise_std": own.noise_std })
    }

    /// The posterior covariance between two listed actions, which may be equal. Entry `(i, j)` is the covariance of the
    /// rewards at `(first, context i)` and `(second, context j)`.
    ///
    /// # Errors
    /// If either index is out of range, or if a plugin surrogate has neither a covariance nor samples.
    pub fn covariance(&self, first: usize, second: usize) -> Result<Matrix> {
        let points = (self.actions.listed_action(first)?, self.actions.listed_action(second)?);
        let mut covariance = self.posterior.covariance(points.0.coordinates, points.1.coordinates)?;
        let [left, right] = [first, second].map(|action| {
            self.posterior.means().row(action).iter().map(|mean| self.link.slope(*mean)).collect::<Vec<_>>()
        });
        for (row, left) in left.iter().enumerate() {
            covariance.row_mut(row).iter_mut().zip(&right).for_each(|(entry, right)| *entry *= left * right);
        }
        Ok(covariance)
    }

    /// A joint posterior sample of the noise-free reward, by listed action and context.
    ///
    /// # Errors
    /// If a plugin surrogate cannot sample.
    pub fn sample(&self, random: &mut Random) -> Result<Matrix> {
        let mut sample = self.posterior.sample(random)?;
        (0..sample.rows()).for_each(|row| self.link.apply(sample.row_mut(row)));
        Ok(sample)
    }

    /// The distance from the reference distribution to `weights`, after normalising them to sum to 1.
    ///
    /// # Errors
    /// Unless there is one finite, non-negative weight for each context and their sum is positive.
    pub fn distance(&self, weights: &[f64]) -> Result<f64> {
        let (found, count) = (weights.len(), self.contexts.count());
        ensure!(found == count, "found {found} weights for {count} contexts; give one for each");
        let mut weights = weights.to_vec();
        distribution::normalise(&mut weights)?;
        Ok(self.reference.distance_to(&weights))
    }
}

/// An owned [`View`], for languages whose values cannot borrow. It shares the learner's state by copy-on-write: the
/// learner copies the state only if the view is still alive when the next trial is recorded.
pub struct OwnedView {
    belief: Arc<dyn Belief>,
    references: References,
    promised: Vec<f64>,
    round: usize,
    rounds: Option<usize>,
    tau: f64,
    beta: f64,
    true_shift: Option<f64>,
    tau_use: TauUse,
    goals: Vec<Target>,
    models: Vec<Option<Modelled>>,
}

/// Records whether a user's function has read τ, since a function cannot declare that it needs one.
#[derive(Clone, Default)]
pub struct TauUse(Arc<AtomicBool>);

impl TauUse {
    pub fn is_read(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl OwnedView {
    pub fn new(view: &View, tau_use: &TauUse) -> Self {
        let mut references = References::new(view.reference.distance);
        references.push(view.reference.weights());
        let View { round, rounds, tau, beta, true_shift, .. } = *view;
        let (belief, promised, tau_use) = (view.belief.clone(), view.promised.to_vec(), tau_use.clone());
        let (goals, models) = (view.outputs.goals.to_vec(), view.outputs.models.to_vec());
        Self { belief, references, promised, round, rounds, tau, beta, true_shift, tau_use, goals, models }
    }

    pub fn output(&self, name: &str) -> Result<Self> {
        Ok(Self::new(&self.view().output(name)?, &self.tau_use))
    }

    /// The threshold, or an error if there is none. In a scripting language a NaN would go unnoticed.
    pub fn tau(&self) -> Result<f64> {
        ensure!(!self.tau.is_nan(), "the experiment has no `tau`; add it");
        self.tau_use.0.store(true, Ordering::Relaxed);
        Ok(self.tau)
    }

    pub fn view(&self) -> View<'_> {
        let Self { round, rounds, tau, true_shift, .. } = *self;
        let outputs = Outputs { goals: &self.goals, models: &self.models };
        View::new(
            &self.belief,
            RoundInputs { round, rounds, tau, reference: self.references.get(0), true_shift, outputs },
            &self.promised,
            self.beta,
        )
    }
}
