import math
import os
import pickle
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import robos_lab as rl

UNIT = {"from": 0, "to": 1}


def bowl(x, y):
    return (x - 0.3) ** 2 + (y - 0.6) ** 2


def noise(**_):
    return np.random.default_rng().normal()


def new_study(**settings):
    return rl.Study(**{"actions": {"x": UNIT, "y": UNIT}, "goals": {"loss": {"prefer": "low"}}} | settings)


def test_one_job_runs_the_ask_and_tell_loop_on_the_calling_thread():
    threads, study, by_hand = set(), new_study(), new_study()
    advice = study.optimize(lambda x, y: threads.add(threading.current_thread()) or np.float64(bowl(x, y)))
    while (expected := by_hand.ask()).verdict["state"] != "done":
        by_hand.tell(expected.next["action"] | {"loss": bowl(**expected.next["action"])})
    assert study.trials == by_hand.trials
    assert advice.to_dict() == expected.to_dict()
    assert threads == {threading.current_thread()}


def test_n_jobs_evaluations_run_at_once_and_no_more():
    barrier, running, counts = threading.Barrier(3, timeout=60), set(), []

    def function(x, y):
        running.add((x, y))
        counts.append(len(running))
        barrier.wait()
        running.remove((x, y))
        return noise()

    study = new_study(initial_samples=9)
    with ThreadPoolExecutor(8) as executor:
        study.optimize(function, n_trials=9, n_jobs=3, executor=executor)
    assert max(counts) == 3
    assert len(study.trials) == 9


def test_a_csv_sheet_is_the_state_and_a_new_study_continues_it(capsys):
    new_study(observations="trials.csv").optimize(lambda x, y: {"loss": x, "seconds": 2}, n_trials=3)
    assert "3/3 trials" in capsys.readouterr().err
    study = new_study(observations="trials.csv")
    study.optimize(noise, n_trials=5, n_jobs=2, quiet=True)
    assert capsys.readouterr().err == ""
    lines = Path("trials.csv").read_text().splitlines()
    assert lines[:2] == ["x,y,loss,seconds", "0.5,0.5,0.5,2"]
    assert len(lines) == 6
    assert study.trials == []


def test_exceptions_nan_and_invalid_values_are_failed_trials():
    outcomes = iter(
        [1.0, ZeroDivisionError("no flow"), 2.0, math.nan, None, {"los": 1}, SystemExit(3), [1, 2], np.array([3.0])]
    )

    def function(x, y):
        if isinstance(outcome := next(outcomes), BaseException):
            raise outcome
        return outcome

    study = new_study()
    with pytest.warns(rl.RobosWarning) as caught:
        study.optimize(function, n_trials=9)
    assert [trial["loss"] for trial in study.trials] == [1, "failed", 2, *["failed"] * 5, 3]
    assert "ZeroDivisionError: no flow" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::robos_lab.RobosWarning")
def test_a_function_that_never_works_raises_and_leaves_no_trials():
    study = new_study()
    with pytest.raises(RuntimeError, match="in a row") as raised:
        study.optimize(lambda a: a, n_jobs=2)
    assert isinstance(raised.value.__cause__, TypeError)
    assert study.trials == []


@pytest.mark.parametrize("jobs", [1, 3])
def test_ctrl_c_keeps_the_finished_trials(jobs):
    calls, release = iter(range(100)), threading.Event()

    def function(x, y):
        if (call := next(calls)) == 4 + jobs - 1:
            os.kill(os.getpid(), signal.SIGINT)
        if call >= 4:
            release.wait(60)
        return noise()

    study = new_study()
    with pytest.raises(KeyboardInterrupt):
        study.optimize(function, n_jobs=jobs)
    release.set()
    time.sleep(0.1)
    assert len(study.trials) == 4


def die(x, y):
    os._exit(1)


def test_a_broken_executor_raises_and_blames_no_trial():
    study = new_study()
    with ProcessPoolExecutor(2) as executor:
        study.optimize(bowl, n_trials=3, n_jobs=2, executor=executor)
        with pytest.raises(BrokenExecutor, match="while evaluating"):
            study.optimize(die, n_jobs=2, executor=executor)
    assert len(study.trials) == 3


def test_chosen_contexts_stay_chosen_for_later_calls_and_copies():
    Path("study.yaml").write_text(
        "trials: []\nactions: { x: [1, 2, 3] }\ncontexts: { c: [a, b] }\ngoals: { y: { prefer: high } }"
    )
    study = rl.Study.load("study.yaml")
    advice = study.optimize(lambda x, c: x + (c == "a"), n_trials=5)
    assert {trial["c"] for trial in study.trials} == {"a", "b"}
    study.save("saved.yaml")
    for same in [study, pickle.loads(pickle.dumps(study)), rl.Study.load("saved.yaml")]:
        assert same.ask().batch == advice.batch


def test_a_python_policy_can_propose_while_threads_evaluate():
    study = new_study(actions={"x": [0, 0.3, 0.6, 1], "y": [0, 0.6, 1]}, policy=lambda view: int(view.round % 12))
    study.optimize(noise, n_trials=12, n_jobs=2)
    assert len(study.trials) == 12


@pytest.mark.filterwarnings("ignore::robos_lab.RobosWarning")
def test_a_local_dask_cluster_evaluates_in_its_own_processes():
    distributed = pytest.importorskip("distributed")

    def function(x, y):
        if x > 0.8:
            raise ValueError("diverged")
        return {"loss": (x - 0.3) ** 2 + (y - 0.6) ** 2, "process": os.getpid()}

    study = new_study()
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        advice = study.optimize(function, n_trials=40, n_jobs=2, executor=client.get_executor())
    assert bowl(**advice.best["action"]) < 0.01
    assert all((trial["loss"] == "failed") == (trial["x"] > 0.8) for trial in study.trials)
    assert len({trial.get("process", os.getpid()) for trial in study.trials} - {os.getpid()}) == 2
