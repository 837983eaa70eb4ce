//! What a problem provides.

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

/// A problem: its actions and contexts, each round's distributions, and the noisy reward.
pub trait Environment: Send + Sync {
    /// What a policy chooses from.
    fn actions(&self) -> &Space;

    /// What the distributions are over.
    fn contexts(&self) -> &Space;

    /// A fresh state. Each run starts one episode for its distributions and noise-free rewards,
    /// and one for each policy's evaluations, so that policies cannot disturb one another.
    fn start(&self, run: &Run) -> Result<Box<dyn Episode + '_>>;

    /// Lets go of what it kept between episodes. It is called when an experiment has ended, well or not.
    fn finish(&self) {}

    /// Whether [`Episode::mean_reward`] answers. Without it the regrets are null.
    fn rewards(&self) -> Rewards {
        Rewards::Unknown
    }

    /// Whether to journal every evaluation. Those that take over a millisecond always are.
    fn is_costly(&self) -> bool {
        self.rewards() == Rewards::Unknown
    }

    /// Refuses, before any work, an experiment of a size that it cannot serve.
    fn check(&self, _runs: usize, _rounds: usize) -> Result<()> {
        Ok(())
    }

    /// What is doubtful about its settings. A script prints each once, before or after the experiment.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Files whose change makes journalled runs stale.
    fn input_files(&self) -> Vec<PathBuf> {
        Vec::new()
    }
}

/// What is known of the noise-free reward.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rewards {
    /// Nothing, as with a real simulator.
    Unknown,
    /// It is the same in every run, so it is tabulated once.
    Fixed,
    /// Each run has its own.
    PerRun,
}

/// An environment during one run.
pub trait Episode {
    /// Sets the round's reference and actual distribution. Rounds come in order.
    fn distributions(&mut self, round: &mut Round) -> Result<()>;

    /// Sets the actual distribution of a round that [waits for its action](Round::wait_for_action). It arrives as
    /// [`Self::distributions`] left it.
    fn respond(&mut self, _round: usize, _action: Point, _actual: &mut [f64]) -> Result<()> {
        Err(Error::new("the round waits for its action, and nothing answers it; implement `Episode::respond`"))
    }

    /// The noisy reward. NaN or infinity says that this one evaluation failed; an error ends the experiment.
    fn evaluate(&mut self, trial: &Trial) -> Result<f64>;

    /// The noise-free reward, or NaN where there is none.
    fn mean_reward(&mut self, _action: Point, _context: Point) -> Result<f64> {
        Ok(f64::NAN)
    }
}

/// Which run an episode serves.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Run<'a> {
    /// From 0.
    pub index: usize,
    /// The label of the policy whose trials will come, if any will.
    pub policy: Option<&'a str>,
    pub(crate) seed: u64,
}

impl Run<'_> {
    /// A generator that gives the same numbers to every episode of this run.
    pub fn random(&self) -> Random {
        Random::new(self.seed, self.index, Stream::Environment)
    }
}

/// A round whose distributions are to be set. They arrive as the round before left them, uniform at first.
#[derive(Debug)]
#[non_exhaustive]
pub struct Round<'a> {
    /// From 1.
    pub number: usize,
    /// The indices of the earlier rounds' contexts.
    pub seen: &'a [usize],
    /// The run's stream for shifts.
    pub random: &'a mut Random,
    /// What policies are told: a probability for each context.
    pub reference: &'a mut [f64],
    /// What the context is drawn from.
    pub actual: &'a mut [f64],
    /// The exact context, where it is recorded instead of drawn.
    pub(crate) context: Option<Vec<f64>>,
    pub(crate) response: Option<Response>,
}

impl Round<'_> {
    /// The actual distribution will be the one within this distance of the reference that is worst for the policy's action.
    pub fn set_adversary(&mut self, radius: f64) {
        self.response = Some(Response::Adversary(radius));
    }

    /// The actual distribution will be [`Episode::respond`]'s answer to the policy's action. Each policy then has an
    /// episode of its own for the distributions too.
    pub fn wait_for_action(&mut self) {
        self.response = Some(Response::Own);
    }
}

/// How an actual distribution answers the action.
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

/// One evaluation. Every policy of a run meets the same context, noise and seed in the same round.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Trial<'a> {
    /// From 1, or 0 for an initial sample.
    pub round: usize,
    /// What the policy chose.
    pub action: Point<'a>,
    /// What was drawn from the actual distribution.
    pub context: Point<'a>,
    /// A standard normal draw, to scale into noise.
    pub noise: f64,
    /// A seed for any other randomness of this evaluation.
    pub seed: u64,
}

impl Trial<'_> {
    /// The seed, cut to fit the signed 32-bit integer that NumPy and R need.
    pub(crate) fn short_seed(&self) -> u64 {
        self.seed % (1 << 31)
    }
}

/// An environment, with the settings that it was made from.
pub struct Configured {
    pub environment: Box<dyn Environment>,
    pub settings: Value,
    /// The settings that change none of its answers.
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
    pub fn blame(&self, error: Error) -> Error {
        error.within(format_args!("environment `{}`", self.settings.get("name").unwrap_or(&Value::Null).label()))
    }
}

/// Has the episode set the round's distributions, and checks them.
pub fn set_distributions(episode: &mut dyn Episode, round: &mut Round) -> Result<()> {
    episode.distributions(round)?;
    if let Some(Response::Adversary(radius)) = round.response {
        ensure!(radius.is_finite() && radius >= 0.0, "the adversary's radius is {radius}; give a number of at least 0");
    }
    distribution::check(round.reference).map_err(|error| error.within("the reference is no distribution"))?;
    distribution::check(round.actual).map_err(|error| error.within("the actual weights are no distribution"))
}

pub fn check_spaces(actions: &Space, contexts: &Space) -> Result<()> {
    let cells = actions.count() * contexts.count();
    for (count, what, limit) in [
        (actions.count(), "actions", limits::ACTIONS),
        (contexts.count(), "contexts", limits::CONTEXTS),
        (cells, "grid cells", limits::GRID),
    ] {
        ensure!(count <= limit, "{count} {what} pass the limit of {limit}; use a coarser grid, or bounds");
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
            "actions and offsets add up to {count} different points, past the limit of {limit}; \
             use fewer, or offsets that are whole steps of the actions' grid"
        );
    }
    Ok(())
}
