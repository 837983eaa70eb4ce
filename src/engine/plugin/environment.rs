//! The interface of an optimisation problem.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use crate::engine::value::{Built, Function, Value};
use crate::error::{Error, Result, ensure};
use crate::limits;
use crate::math::distribution;
use crate::math::offsets::Offsets;
use crate::math::random::{Random, Stream};
use crate::math::space::{Point, Space};

/// An optimisation problem: an action space, a context space, each round's context distributions and a noisy reward.
///
/// It corresponds to a BoTorch test function `f(x, c)`, which is maximised, except that the policy chooses only the
/// action `x`. The context `c` is drawn from an *actual* distribution, and the policy is told only a *reference*
/// distribution, which may differ. An environment is shared between threads; per-run state belongs in an [`Episode`].
///
/// # Examples
/// ```
/// use robos_lab::{Environment, Episode, Plugin, Registry, Result, Round, Run, Space, Trial, json};
///
/// /// Actions and contexts share one space here.
/// struct Quadratic(Space);
/// struct QuadraticEpisode;
///
/// impl Environment for Quadratic {
///     fn actions(&self) -> &Space {
///         &self.0
///     }
///
///     fn contexts(&self) -> &Space {
///         &self.0
///     }
///
///     fn start(&self, _run: &Run) -> Result<Box<dyn Episode + '_>> {
///         Ok(Box::new(QuadraticEpisode))
///     }
/// }
///
/// impl Episode for QuadraticEpisode {
///     fn distributions(&mut self, round: &mut Round) -> Result<()> {
///         round.reference.copy_from_slice(&[0.5, 0.5]);
///         round.actual.copy_from_slice(&[0.0, 1.0]);
///         Ok(())
///     }
///
///     fn evaluate(&mut self, trial: &Trial) -> Result<f64> {
///         let (x, c) = (trial.action.coordinates[0], trial.context.coordinates[0]);
///         Ok(-(x - c).powi(2) + 0.1 * trial.noise)
///     }
/// }
///
/// let mut registry = Registry::builtin();
/// registry.add_environment(Plugin::new("quadratic", "match the context"), |_| {
///     Ok(Box::new(Quadratic(Space::new(&["level"], [[0.0], [1.0]])?)))
/// })?;
/// let results = registry.experiment(&json!({
///     "environment": "quadratic", "policies": ["so"], "rounds": 3, "runs": 1,
/// }))?;
/// assert_eq!(results.numbers("context_index")?, [1.0, 1.0, 1.0]);
/// # Ok::<(), robos_lab::Error>(())
/// ```
pub trait Environment: Send + Sync {
    /// The search space: the design parameters that a policy controls.
    fn actions(&self) -> &Space;

    /// The space of the environmental variables, on which the reference and actual distributions are defined.
    fn contexts(&self) -> &Space;

    /// Starts an episode. Each run starts one episode for its distributions and noise-free rewards, and one for each
    /// policy's evaluations, so that policies cannot affect one another.
    ///
    /// # Errors
    /// If the episode cannot be set up. The error ends the experiment.
    fn start(&self, run: &Run) -> Result<Box<dyn Episode + '_>>;

    /// Releases resources kept between episodes. Called when an experiment ends, whether or not it succeeded.
    fn finish(&self) {}

    /// Whether [`Episode::mean_reward`] is implemented. If it is not, the regrets are null.
    fn rewards(&self) -> Rewards {
        Rewards::Unknown
    }

    /// Whether evaluations are expensive, so that all are journalled. Those over a millisecond always are.
    fn is_costly(&self) -> bool {
        self.rewards() == Rewards::Unknown
    }

    /// Checks the size of an experiment before it starts.
    ///
    /// # Errors
    /// If the environment cannot provide this many runs or rounds.
    fn check(&self, _runs: usize, _rounds: usize) -> Result<()> {
        Ok(())
    }

    /// Warnings about the environment's settings. A script prints each once, before or after the experiment.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The files that the environment reads. Changing one invalidates the journalled runs.
    fn input_files(&self) -> Vec<PathBuf> {
        Vec::new()
    }
}

/// Whether the noise-free reward is known, and whether it varies between runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rewards {
    /// The noise-free reward is not available, as with a real simulator.
    Unknown,
    /// The noise-free reward is the same in every run, so it is tabulated once.
    Fixed,
    /// Each run has its own noise-free reward.
    PerRun,
    /// The noise-free reward changes by round, so each round of each run tabulates it. See [`Episode::set_round`].
    PerRound,
}

/// The state of an environment during one run. See [`Environment`] for an example.
pub trait Episode {
    /// Sets the round's reference and actual distributions. Called once for each round, in order.
    ///
    /// # Errors
    /// If the distributions cannot be computed. The error ends the experiment.
    fn distributions(&mut self, round: &mut Round) -> Result<()>;

    /// Sets the actual distribution of a round that [depends on the action](Round::wait_for_action). On entry, `actual`
    /// holds the weights that [`Self::distributions`] set.
    ///
    /// # Errors
    /// The default implementation always fails. An error ends the experiment.
    fn respond(&mut self, _round: usize, _action: Point, _actual: &mut [f64]) -> Result<()> {
        Err(Error::new("this round's actual distribution depends on the action; implement `Episode::respond`"))
    }

    /// Evaluates the noisy reward. Return NaN or infinity to report that this evaluation failed and continue the run.
    ///
    /// # Errors
    /// An error ends the experiment, so return one only if no further evaluation can succeed.
    fn evaluate(&mut self, trial: &Trial) -> Result<f64>;

    /// Sets the round whose noise-free rewards are asked for next, or 0 for the initial samples. Only an environment
    /// with [`Rewards::PerRound`] needs it. Within a batch, rounds may be revisited.
    fn set_round(&mut self, _round: usize) {}

    /// The noise-free reward, which is used to compute regret, or NaN where it is undefined.
    ///
    /// # Errors
    /// If the reward cannot be computed. The error ends the experiment.
    fn mean_reward(&mut self, _action: Point, _context: Point) -> Result<f64> {
        Ok(f64::NAN)
    }

    /// Replaces [`Self::evaluate`] in an experiment with `goals`: writes the noisy value of each output that they name.
    /// If any value is not finite, the evaluation has failed. By default the only output is `reward`.
    ///
    /// # Errors
    /// If the environment has no output of such a name. An error ends the experiment.
    fn evaluate_outputs(&mut self, trial: &Trial, names: &[String], values: &mut [f64]) -> Result<()> {
        output_positions(names, &["reward"])?;
        values.fill(self.evaluate(trial)?);
        Ok(())
    }

    /// Like [`Self::evaluate_outputs`], for the noise-free values.
    ///
    /// # Errors
    /// As for [`Self::evaluate_outputs`].
    fn mean_outputs(&mut self, action: Point, context: Point, names: &[String], values: &mut [f64]) -> Result<()> {
        output_positions(names, &["reward"])?;
        values.fill(self.mean_reward(action, context)?);
        Ok(())
    }
}

/// The position of each of the `names` among the outputs that an environment has.
pub fn output_positions(names: &[String], known: &[impl AsRef<str>]) -> Result<Vec<usize>> {
    let position = |name: &String| {
        known.iter().position(|own| own.as_ref() == name).ok_or_else(|| Error::unknown("output", name, known))
    };
    names.iter().map(position).collect()
}

/// The run (an independent replication of the experiment) that an episode belongs to.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Run<'a> {
    /// The run's index, from 0.
    pub index: usize,
    /// The label of the policy whose trials the episode will evaluate, if any.
    pub policy: Option<&'a str>,
    pub(crate) seed: u64,
}

impl Run<'_> {
    /// A random number generator that gives the same sequence in every episode of this run.
    pub fn random(&self) -> Random {
        Random::new(self.seed, self.index, Stream::Environment)
    }
}

/// The distributions for an episode to set. They keep their values from the previous round, and start uniform.
#[derive(Debug)]
#[non_exhaustive]
pub struct Round<'a> {
    /// The round number, from 1.
    pub number: usize,
    /// The indices of the contexts that were drawn from the actual distribution and have been observed. It is empty if
    /// contexts are chosen.
    pub seen: &'a [usize],
    /// The run's random number generator for distribution shifts.
    pub random: &'a mut Random,
    /// The reference distribution, which policies are given: a probability for each context.
    pub reference: &'a mut [f64],
    /// The actual distribution, from which the context is drawn.
    pub actual: &'a mut [f64],
    /// The exact context, if it is replayed from a series instead of drawn.
    pub(crate) context: Option<Vec<f64>>,
    pub(crate) response: Option<Response>,
    pub(crate) chooses_contexts: bool,
}

/// The distributions of a run's first round, before any context has been seen.
pub struct FirstRound {
    pub reference: Vec<f64>,
    /// `None` if it depends on the action.
    pub actual: Option<Vec<f64>>,
    pub is_replayed: bool,
}

impl FirstRound {
    /// The `episode` must be new.
    pub fn of(episode: &mut dyn Episode, contexts: &Space, run: &Run) -> Result<Self> {
        let mut reference = vec![0.0; contexts.count()];
        distribution::uniform(contexts, &mut reference)?;
        let (mut actual, random) = (reference.clone(), &mut Random::new(run.seed, run.index, Stream::Shift));
        let mut round = Round {
            number: 1,
            seen: &[],
            random,
            reference: &mut reference,
            actual: &mut actual,
            context: None,
            response: None,
            chooses_contexts: false,
        };
        set_distributions(episode, &mut round)?;
        let (is_replayed, is_set) = (round.context.is_some(), round.response.is_none());
        Ok(Self { reference, actual: is_set.then_some(actual), is_replayed })
    }
}

impl Round<'_> {
    /// Makes the actual distribution adversarial: the worst for the chosen action within `radius` of the reference.
    pub fn set_adversary(&mut self, radius: f64) {
        self.response = Some(Response::Adversary(radius));
    }

    /// Makes the actual distribution depend on the chosen action, through [`Episode::respond`]. Each policy then has
    /// its own episode for the distributions too.
    pub fn wait_for_action(&mut self) {
        self.response = Some(Response::Own);
    }
}

/// How the actual distribution depends on the action.
#[derive(Clone)]
pub enum Response {
    Adversary(f64),
    Closure(Arc<dyn Function>),
    Own,
}

impl fmt::Debug for Response {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Response")
    }
}

/// The inputs of one evaluation. In a given run and round, all policies get the same context, noise and seed (common
/// random numbers).
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Trial<'a> {
    /// The round number, from 1, or 0 for an initial sample.
    pub round: usize,
    /// The action that the policy chose.
    pub action: Point<'a>,
    /// The context, drawn from the actual distribution.
    pub context: Point<'a>,
    /// A standard normal sample. Multiply it by the noise standard deviation.
    pub noise: f64,
    /// A seed for any other randomness of this evaluation.
    pub seed: u64,
}

impl Trial<'_> {
    /// A standard normal sample for one of several outputs, independent of those of the others.
    pub fn noise_of(&self, output: &str) -> f64 {
        match output {
            "reward" => self.noise,
            _ => Random::new(self.seed, crc32fast::hash(output.as_bytes()) as usize, Stream::Noise).normal(),
        }
    }

    /// The seed, reduced to fit the signed 32-bit integer that NumPy and R need.
    pub(crate) fn short_seed(&self) -> u64 {
        short_seed(self.seed)
    }
}

/// A seed reduced to a signed 32-bit integer.
pub fn short_seed(seed: u64) -> u64 {
    seed % (1 << 31)
}

/// An environment and the settings that it was created from.
pub struct Configured {
    pub environment: Box<dyn Environment>,
    pub settings: Value,
    /// The settings that affect how the environment runs but not its results.
    pub operational: &'static [&'static str],
}

impl Built for Configured {
    fn settings(&self) -> &Value {
        &self.settings
    }

    fn kind(&self) -> &str {
        "an environment"
    }
}

impl Configured {
    /// Prefixes an error with the environment's name.
    pub fn blame(&self, error: Error) -> Error {
        error.within(format_args!("environment `{}`", self.settings.get("name").unwrap_or(&Value::Null).label()))
    }
}

/// Calls [`Episode::distributions`] and validates the result.
pub fn set_distributions(episode: &mut dyn Episode, round: &mut Round) -> Result<()> {
    episode.distributions(round)?;
    if let Some(Response::Adversary(radius)) = round.response {
        ensure!(radius.is_finite() && radius >= 0.0, "the adversary's radius is {radius}; give a number of at least 0");
    }
    distribution::check(round.reference)
        .map_err(|error| error.within("the reference weights are not a distribution"))?;
    distribution::check(round.actual).map_err(|error| error.within("the actual weights are not a distribution"))
}

pub fn check_spaces(actions: &Space, contexts: &Space) -> Result<()> {
    let cells = actions.count() * contexts.count();
    for (count, what, limit) in [
        (actions.count(), "actions", limits::ACTIONS),
        (contexts.count(), "contexts", limits::CONTEXTS),
        (cells, "grid cells", limits::GRID),
    ] {
        ensure!(count <= limit, "{count} {what} exceed the limit of {limit}; use a coarser grid, or bounds");
    }
    let is_number = |axis: usize| actions.dimensions().get(axis).is_some_and(|own| own.levels.is_none());
    ensure!(
        contexts.dimensions().iter().filter_map(|axis| axis.offset).all(|offset| is_number(offset.axis)),
        "the offsets were made for other actions; make them from the environment's own"
    );
    if let Some(offsets) = Offsets::new(actions, contexts).filter(|_| cells > limits::REACHED_POINTS) {
        let (count, limit) = (offsets.reached().space.count(), limits::REACHED_POINTS);
        ensure!(
            count <= limit,
            "actions and offsets add up to {count} different points, over the limit of {limit}; \
             use fewer, or offsets that are whole steps of the actions' grid"
        );
    }
    Ok(())
}
