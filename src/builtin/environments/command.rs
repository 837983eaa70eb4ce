//! An external program as the environment. Each evaluation is one JSON request line and one JSON reply line.

use std::path::PathBuf;
use std::sync::Mutex;

use super::simulation::arguments;
use crate::engine::{
    Environment, Episode, Plugin, Registry, Rewards, Round, Run, Settings, Shifter, Shifts, Trial, Value, read_spaces,
};
use crate::error::{Cause, Error, Result, ensure};
use crate::math::space::{Point, Space};
use crate::simulator::{DEFAULT_TIMEOUT_SECONDS, Launch, MOST_CRASHES_IN_A_ROW, Request, Simulator};
use crate::sync::lock;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin =
        Plugin::new("command", "an external simulator that exchanges JSON lines over standard input and output")
            .setting("program", (), "the program and its arguments, run in the script's folder with no shell")
            .setting("timeout", DEFAULT_TIMEOUT_SECONDS, "seconds to wait for each reply")
            .setting("noise_free", false, "whether the program also answers noise-free requests, which regrets need")
            .later_setting(
                "reuse",
                "true to let a process serve one run after another; by default each run starts its own",
            )
            .later_setting("restart", "true to count a crash, a timeout or an invalid reply as a failed evaluation")
            .later_setting(
                "watch",
                "other files that the program's results depend on; changing one invalidates the journalled results",
            )
            .later_setting("time_varying", "true if the noise-free reward depends on the request's `round`")
            .with_operational(&["timeout", "reuse", "restart", "noise_free"])
            .with_spaces()
            .with_shifts();
    registry.add_environment(plugin, create)
}

fn create(settings: &Settings) -> Result<Box<dyn Environment>> {
    let fields = settings.fields();
    let launch = Launch::read(fields, settings.path("."))?;
    let (actions, contexts) = read_spaces(fields)?;
    let shifts = Shifts::read(fields, &contexts)?;
    let rewards = match (fields.flag("noise_free")?, fields.flag("time_varying")?) {
        (false, _) => Rewards::Unknown,
        (true, false) => Rewards::Fixed,
        (true, true) => Rewards::PerRound,
    };
    let watched = fields.optional("watch", |names| {
        let paths: Vec<PathBuf> = names.names()?.iter().map(|name| settings.path(name)).collect();
        for (position, path) in paths.iter().enumerate() {
            ensure!(path.is_file(), "{} is not a file; give a path relative to the script", path.display());
            // The journal identifies an input file by its file name, without the folder.
            let others = launch.words.iter().map(|word| settings.path(word)).chain(paths[..position].iter().cloned());
            let has_name_clash =
                others.filter(|other| other != path).any(|other| other.file_name() == path.file_name());
            ensure!(!has_name_clash, "{} has the same file name as another input; rename one", path.display());
        }
        Ok(paths)
    })?;
    Ok(Box::new(Command {
        watched: watched.unwrap_or_default(),
        launch,
        crashes: fields.flag("restart")?.then(Mutex::default),
        idle: fields.flag("reuse")?.then(Mutex::default),
        rewards,
        actions,
        contexts,
        shifts,
    }))
}

struct Command {
    launch: Launch,
    watched: Vec<PathBuf>,
    /// Idle processes that later runs can take. `None` unless `reuse` is set.
    idle: Option<Mutex<Vec<Simulator>>>,
    /// `None` unless `restart` is set.
    crashes: Option<Mutex<Crashes>>,
    rewards: Rewards,
    actions: Space,
    contexts: Space,
    shifts: Shifts,
}

#[derive(Default)]
struct Crashes {
    count: usize,
    last: Option<Error>,
    /// Noise-free requests do not count, because they scan the actions in order, and the first may all be infeasible.
    in_trials: usize,
    has_replied: bool,
}

impl Crashes {
    /// Turns a crash into `count` failed outputs, unless the simulator seems never to work.
    fn absorb(&mut self, outcome: Result<Vec<f64>>, is_trial: bool, count: usize) -> Result<Vec<f64>> {
        let error = match outcome {
            Err(error) if error.cause == Cause::Crashed && !crate::stop::is_requested() => error,
            outcome => return outcome.inspect(|_| self.has_replied = true),
        };
        self.in_trials += usize::from(is_trial);
        if !self.has_replied && self.in_trials >= MOST_CRASHES_IN_A_ROW {
            return Err(error.within(format_args!("the first {MOST_CRASHES_IN_A_ROW} evaluations all failed")));
        }
        (self.count, self.last) = (self.count + 1, Some(error));
        Ok(vec![f64::NAN; count])
    }
}

impl Environment for Command {
    fn actions(&self) -> &Space {
        &self.actions
    }

    fn contexts(&self) -> &Space {
        &self.contexts
    }

    fn start(&self, run: &Run) -> Result<Box<dyn Episode + '_>> {
        let (shifter, policy) = (self.shifts.start(&self.contexts, run.index), run.policy.map(str::to_owned));
        Ok(Box::new(CommandEpisode { command: self, shifter, run: run.index, round: 0, policy, simulator: None }))
    }

    fn finish(&self) {
        self.idle.iter().for_each(|idle| lock(idle).clear());
    }

    fn rewards(&self) -> Rewards {
        self.rewards
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn warnings(&self) -> Vec<String> {
        let crash = self.crashes.as_ref().and_then(|crashes| {
            let Crashes { count, last, .. } = &*lock(crashes);
            Some(format!("the simulator was restarted after each of {count} failures. The last: {}", last.as_ref()?))
        });
        self.shifts.warnings().into_iter().chain(crash).collect()
    }

    fn check(&self, runs: usize, rounds: usize) -> Result<()> {
        self.shifts.check(runs, rounds)
    }

    /// The program (if given as a path), arguments that name source files, and the `watch` files. Other arguments are
    /// ignored, because they may name output files.
    fn input_files(&self) -> Vec<PathBuf> {
        const SOURCES: [&str; 12] = ["py", "r", "jl", "m", "sh", "js", "rb", "pl", "lua", "jar", "ps1", "bat"];
        let is_source = |path: &PathBuf| {
            path.extension().is_some_and(|extension| SOURCES.iter().any(|known| extension.eq_ignore_ascii_case(known)))
        };
        let paths = self.launch.words.iter().map(|word| self.launch.folder.join(word)).enumerate();
        paths
            .filter(|(position, path)| (*position == 0 || is_source(path)) && path.is_file())
            .map(|(_, path)| path)
            .chain(self.watched.iter().cloned())
            .collect()
    }
}

struct CommandEpisode<'a> {
    command: &'a Command,
    shifter: Shifter<'a>,
    run: usize,
    /// The round of noise-free requests, which stays 0 unless the reward depends on it.
    round: usize,
    policy: Option<String>,
    /// Taken at the first request, so that an episode with no requests holds no process.
    simulator: Option<Simulator>,
}

impl CommandEpisode<'_> {
    fn ask(
        &mut self,
        action: Point,
        context: Point,
        trial: Option<&Trial>,
        names: &[impl AsRef<str>],
    ) -> Result<Vec<f64>> {
        let (action, context) = arguments((&self.command.actions, &self.command.contexts), action, context);
        let request = Request {
            action: action.json(),
            context: context.as_ref().map(Value::json).into(),
            seed: trial.map(|trial| trial.seed),
            policy: self.policy.as_deref(),
            run: self.run,
            round: trial.map_or(self.round, |trial| trial.round),
        };
        let Command { launch, idle, crashes, .. } = self.command;
        let simulator =
            self.simulator.get_or_insert_with(|| idle.as_ref().and_then(|idle| lock(idle).pop()).unwrap_or_default());
        let outcome =
            simulator.ask(launch, &request, |reply| names.iter().map(|name| reply.number(name.as_ref())).collect());
        match crashes {
            Some(crashes) => lock(crashes).absorb(outcome, trial.is_some(), names.len()),
            None => outcome,
        }
    }
}

impl Drop for CommandEpisode<'_> {
    fn drop(&mut self) {
        if let Some(idle) = &self.command.idle {
            lock(idle).extend(self.simulator.take());
        }
    }
}

impl Episode for CommandEpisode<'_> {
    fn distributions(&mut self, round: &mut Round) -> Result<()> {
        self.shifter.apply(round, false)
    }

    fn evaluate(&mut self, trial: &Trial) -> Result<f64> {
        Ok(self.ask(trial.action, trial.context, Some(trial), &["reward"])?[0])
    }

    fn evaluate_outputs(&mut self, trial: &Trial, names: &[String], values: &mut [f64]) -> Result<()> {
        self.ask(trial.action, trial.context, Some(trial), names).map(|found| values.copy_from_slice(&found))
    }

    fn mean_outputs(&mut self, action: Point, context: Point, names: &[String], values: &mut [f64]) -> Result<()> {
        self.ask(action, context, None, names).map(|found| values.copy_from_slice(&found))
    }

    fn set_round(&mut self, round: usize) {
        if self.command.rewards == Rewards::PerRound {
            self.round = round;
        }
    }

    fn mean_reward(&mut self, action: Point, context: Point) -> Result<f64> {
        Ok(self.ask(action, context, None, &["reward"])?[0])
    }
}
