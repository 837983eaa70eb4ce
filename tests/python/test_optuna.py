import math
import pickle
import time

import optuna
import pytest
import robos_lab as rl
from optuna.testing import pytest_samplers
from optuna.trial import TrialState
from robos_lab.optuna import RobosSampler


@pytest.fixture(autouse=True)
def quiet():
    optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.mark.filterwarnings("ignore:.*sampled at random")
class TestOptunasOwnCases(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: RobosSampler(seed=0)


def optimise(objective, trials, jobs=1, **settings):
    study = optuna.create_study(sampler=RobosSampler(seed=0), **settings)
    study.optimize(objective, trials, n_jobs=jobs, catch=[RuntimeError])
    return study


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("X", -5, 5) + 2) ** 2


def test_the_proposals_are_those_of_ask():
    trials = optimise(bowl, 14).trials
    rows = [{"a": trial.params["X"], "b": trial.params["x"], "y": trial.value} for trial in trials]
    actions = {name: {"from": -5, "to": 5} for name in "ab"}
    study = rl.Study(actions=actions, goals={"y": {"prefer": "low"}}, observations=rows[:-1], seed=0)
    assert study.ask().next["action"] == {"a": rows[-1]["a"], "b": rows[-1]["b"]}


def test_mixed_parameters_reach_the_maximum():
    def objective(trial):
        rate = math.log10(trial.suggest_float("rate", 1e-6, 1, log=True))
        width = math.log10(trial.suggest_int("width", 1, 10**9, log=True))
        depth = trial.suggest_int("depth", 1, 9, step=2)
        bonus = {None: 0, 1: 3, "1": 1}[trial.suggest_categorical("kind", [None, 1, "1"])]
        return bonus - (rate + 4) ** 2 - (width - 2) ** 2 / 2 - (depth - 7) ** 2 / 4

    best = optimise(objective, 40, direction="maximize").best_trial
    assert (best.params["kind"], best.params["depth"]) == (1, 7)
    assert best.value > 2.9


def test_a_constraint_moves_the_optimum_to_its_boundary():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("x is at least 3", 3 - trial.params["x"])
        return value

    assert 4 <= optimise(objective, 30).best_value < 4.2


def test_two_objectives_fill_the_pareto_set():
    def objective(trial):
        x = trial.suggest_float("x", -10, 10)
        return x**2, -((x - 2) ** 2)

    study = optimise(objective, 25, directions=["minimize", "maximize"])
    assert sum(0 <= trial.params["x"] <= 2 for trial in study.trials) >= 12


@pytest.mark.parametrize("failure", [RuntimeError, optuna.TrialPruned, math.inf, math.nan, 1e300])
def test_failures_are_avoided_even_before_all_parameters_are_suggested(failure):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if x > 0.5 and not isinstance(failure, float):
            raise failure
        y = trial.suggest_float("y", 0, 1)
        return failure if x > 0.5 else (x - 0.4) ** 2 + (y - 0.3) ** 2

    study = optimise(objective, 30)
    failed = [trial.params["x"] for trial in study.trials if trial.params["x"] > 0.5]
    assert 0 < len(failed) < 10
    assert study.best_value < 0.002


def test_parallel_trials_differ_although_their_parameters_are_suggested_late():
    def objective(trial):
        trial.suggest_float("x", -5, 5)
        time.sleep(0.05)
        return bowl(trial)

    trials = optimise(objective, 12, jobs=4).trials
    assert len({tuple(trial.params.values()) for trial in trials}) == 12


def test_a_stored_study_resumes_with_the_same_trials():
    stored = {"storage": "sqlite:///study.db", "study_name": "bowl"}
    sampler = pickle.loads(pickle.dumps(optimise(bowl, 8, **stored).sampler))
    resumed = optuna.load_study(sampler=sampler, **stored)
    resumed.optimize(bowl, 4)
    assert [trial.params for trial in resumed.trials] == [trial.params for trial in optimise(bowl, 12).trials]


def test_a_changed_range_is_still_modelled_without_notes(capsys):
    study = optimise(lambda trial: (trial.suggest_float("x", 0, 1) - 3) ** 2, 6)
    study.optimize(lambda trial: (trial.suggest_float("x", 2, 100) - 3) ** 2, 14)
    assert study.best_value < 0.1
    assert capsys.readouterr().err == ""


def test_a_small_space_can_be_exhausted():
    study = optimise(lambda trial: trial.suggest_int("x", 0, 2), 12)
    assert {trial.params["x"] for trial in study.trials} <= {0, 1, 2}
    assert all(trial.state == TrialState.COMPLETE for trial in study.trials)
    assert study.best_value == 0


def test_a_conditional_parameter_is_reported_once():
    def objective(trial):
        return trial.suggest_float("y", 0, 1) if trial.number % 2 else trial.suggest_float("x", 0, 1)

    with pytest.warns(rl.RobosWarning) as caught:
        optimise(objective, 8)
    assert [str(warning.message)[:3] for warning in caught] == ["`y`", "`x`"]


@pytest.mark.parametrize(
    "constraint",
    [lambda x: float(x > 0), lambda x: max(0, x), lambda x: x if x > 0 else None, lambda x: 1 if x > 0 else -math.inf],
)
def test_a_constraint_need_not_show_the_margin_of_feasible_trials(constraint):
    def objective(trial):
        value = bowl(trial)
        if (violation := constraint(trial.params["x"])) is not None:
            trial.set_constraint("x is at most 0", violation)
        return value

    assert 1 <= optimise(objective, 40).best_value < 1.5


def test_a_range_may_depend_on_another_parameter():
    def objective(trial):
        most = trial.suggest_int("most", 2, 30)
        return (trial.suggest_int("x", 1, most) - 7) ** 2 + most

    assert optimise(objective, 30).best_value == 7


def test_the_rest_of_an_enqueued_trial_suits_its_fixed_parameters():
    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        return (x - y) ** 2 + 0.1 * x**2 + trial.suggest_categorical("kind", [0, 1])

    study = optimise(objective, 30)
    study.enqueue_trial({"x": 3, "kind": 1})
    study.optimize(objective, 1)
    assert study.trials[-1].params["y"] == pytest.approx(3, abs=1)


def test_a_restart_does_not_repeat_a_failed_first_trial():
    study = optuna.create_study()
    for _ in range(3):
        study.sampler = RobosSampler(seed=0)
        study.optimize(lambda trial: bowl(trial) * math.nan, 1)
    assert len({trial.params["x"] for trial in study.trials}) == 3


def test_errors_use_the_names_of_the_optuna_study():
    with pytest.raises(ValueError, match="at most 3 objectives"):
        optimise(lambda trial: [bowl(trial)] * 4, 1, directions=["minimize"] * 4)
    with pytest.raises(ValueError, match="`huge`"):
        optimise(lambda trial: trial.suggest_float("huge", -1e300, 1e300), 2)
    for seed in [-1, 1.5, True]:
        with pytest.raises(ValueError, match="`seed`"):
            RobosSampler(seed=seed)
