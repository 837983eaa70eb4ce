//! The three plugin traits, their registry and the optimisation loop. Concrete plugins are defined elsewhere.

mod decision;
mod learner;
mod plugin;
mod regret;
mod run;
mod settings;
mod target;
mod value;

pub use decision::{
    Attempt, Computed, Criterion, Decision, DecisionOptions, Evidence, Expected, FailureModel, FormulaInput, Goals,
    Limit, Marginals, Objective, Origin, Output, Problem, Proposer, Quantiles, ResultMarginals, SPREAD_OF_SHARES,
    SafeTrial, Safety, Scope, Side, Taken, WIDTH, WINDOW_PROBABILITY, Window, Windows, by_confidence_bound,
    most_probable, near_safe_trials, observable, optimum, predictions, probability_by_bisection, spread,
    value_at_means,
};
pub use learner::{Learner, Setup, Terms, Threshold, Tried};
pub use plugin::{
    Adoption, Belief, Choice, Configured, Contenders, Declared, Environment, Episode, Expectation, Expectations,
    FragilitySolver, History, OwnedView, Plugin, Policy, Record, Refiner, Registry, Rewards, Round, RoundInputs, Run,
    Schedule, Score, Settings, Solution, Status, TauUse, Trial, View, check_spaces, output_positions, short_seed,
};
pub use run::{
    CheckpointStore, Column, Evaluation, Kind, Layout, Logged, NoCheckpoints, Outcome, Rows, Surface, Task, execute,
    layout, row_width, workload,
};
pub use settings::{
    Answer, BuiltSpace, ContextCounts, DistanceSettings, Exploration, Model, OwnReference, Plan, PolicySettings,
    Question, Role, Scaling, Shifter, Shifts, Source, action_index, check_free_scale, default_starting_points,
    has_value_rows, kernel_setting, level_index, read_bounds, read_choice, read_offsets, read_scale, read_space,
    read_spaces, read_values, write_choice,
};
pub use target::{Bound, Direction, Target};
pub use value::{
    Call, Fields, Function, Instance, OutputValues, Range, RoundOutcome, Value, are_alike, without_midnight,
};
