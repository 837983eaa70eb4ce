import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import robos_lab as rl

SETTINGS = {
    "actions": {"heat": {"from": 0, "to": 1}, "base": ["a", "b"]},
    "contexts": {"wet": [0, 0.5, 1]},
    "reward": "y",
    "tau": 0.5,
}
RANDOM = np.random.default_rng(1)
TRIALS = pd.DataFrame({"heat": RANDOM.random(30), "base": ["a", "b"] * 15, "wet": [0, 0.5, 1] * 10})
TRIALS["y"] = np.sin(3 * TRIALS["heat"]) - TRIALS["wet"] * TRIALS["heat"] + RANDOM.normal(0, 0.02, 30)
TRIALS.loc[7, "y"] = np.nan


def command_advice(command, trials, *flags, **changes):
    trials.to_csv("trials.csv", index=False)
    Path("study.yaml").write_text(json.dumps(SETTINGS | {"observations": "trials.csv"} | changes))
    return json.loads(command("suggest", "study.yaml", "--json", *flags).stdout)


def study_with(*parts, **changes):
    study = rl.Study(**SETTINGS | changes)
    for part in parts:
        study.tell(part)
    return study


def test_every_trial_format_gives_the_same_advice_as_the_command(command):
    expected = command_advice(command, TRIALS, "--count", "3")
    records = TRIALS.to_dict("records")
    forms = [
        [TRIALS],
        [TRIALS.set_index("base")],
        [TRIALS.convert_dtypes().assign(when=pd.Timestamp(0))],
        [pl.from_pandas(TRIALS)],
        [TRIALS.to_dict("list")],
        [records[:10], *records[10:]],
        [study_with(TRIALS).trials],
    ]
    for parts in forms:
        assert study_with(*parts).ask(count=3).to_dict() == expected


def test_a_loaded_study_accepts_more_trials_without_writing_its_sheet(command):
    expected = command_advice(command, TRIALS, "--given", "wet=0.5")
    command_advice(command, TRIALS[:20])
    sheet, study = Path("trials.csv").read_bytes(), rl.Study.load("study.yaml")
    study.tell(TRIALS[20:])
    assert study.ask(given={"wet": 0.5}).to_dict() == expected
    assert Path("trials.csv").read_bytes() == sheet


def test_a_study_finds_its_sheet_after_the_working_directory_changes(command, monkeypatch):
    expected = command_advice(command, TRIALS)
    studies = [rl.Study.load("study.yaml"), study_with(observations="trials.csv")]
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert [study.ask().to_dict() for study in studies] == [expected, expected]


def test_pending_trials_passed_to_ask_affect_only_that_call():
    study = study_with(TRIALS)
    first = study.ask(count=2)
    second = study.ask(pending=first.batch)
    assert second.next["action"] not in [trial["action"] for trial in first.batch]
    assert second.to_dict()["pending"] == 3
    assert study.ask(count=2).to_dict() == first.to_dict()


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        (
            [{"heat": 0.5, "base": "a", "wet": 0, "y": 1}, {"heat": 0.5, "base": "a", "wet": 0, "Z": 1}],
            "`y` is missing",
        ),
        ({"heat": "hot", "base": "a", "wet": 0, "y": 1}, "not a plain number"),
        ({"heat": [1, 2], "y": [1]}, "one length"),
        (np.ones((2, 4)), "list of dicts"),
        (pl.from_pandas(TRIALS).lazy(), "collect"),
    ],
)
def test_rejected_trials_leave_the_study_unchanged(trials, message):
    study = study_with(TRIALS)
    with pytest.raises(ValueError, match=message):
        study.tell(trials)
    assert (study.ask().to_dict()["observations"], len(study.trials)) == (29, 30)


def test_invalid_settings_are_rejected_by_the_constructor():
    with pytest.raises(ValueError, match="did you mean `reward`"):
        rl.Study(**SETTINGS, rewards="y")


def test_warnings_use_the_python_warnings_module_and_levels_are_escaped_in_html():
    with pytest.warns(rl.RobosWarning, match="line 32: the study lists no"):
        advice = study_with(TRIALS, {"heat": 0.5, "base": "<i>", "wet": 0, "y": 1}).ask()
    assert "&lt;i&gt;" in advice._repr_html_()
    assert "<i>" not in advice._repr_html_()
    advice.report("advice.html")
    advice.save_ranking("ranking.csv")
    assert pd.read_csv("ranking.csv")["heat"][0] == advice.best["action"]["heat"]


def test_a_python_policy_can_propose_and_levels_can_come_from_the_trials():
    study = study_with(TRIALS, actions={"heat": [0.0, 1.0], "base": "from_sheet"}, policy=lambda view: 3)
    with pytest.warns(rl.RobosWarning, match="lists only those two"):
        assert study.ask().next["action"] == {"heat": 1, "base": "b"}


def test_errors_use_python_terms_and_quote_the_users_names_unchanged():
    with pytest.raises(ValueError, match="`closure`: `to`: expected a finite number, found a list"):
        rl.Study(actions={"closure": {"from": 0, "to": [1]}}, reward="y", tau=1)
    with pytest.raises(ValueError, match="`given` dry=1"):
        study_with(TRIALS).ask(given={"dry": 1})


def test_tell_accepts_binary_results_censored_results_and_known_noise():
    goals = {"impurity": {"at_most": 0.3, "range": [0, None], "noise": "error"}, "sealed": {"at_least": 0.5}}
    study = rl.Study(actions={"washes": list(range(8))}, goals=goals)
    impurities = [2.4, 1.5, 0.8, 0.35, 0.14, "<0.1", "<0.1", "<0.1"]
    study.tell([{"washes": x, "impurity": y, "error": 0.05, "sealed": x < 6} for x, y in enumerate(impurities)])
    advice = study.ask(pending=[{"washes": 4}]).to_dict()
    assert advice["best"]["action"]["washes"] in (4, 5)
    assert (advice["observations"], advice["pending"]) == (8, 1)


def choose_first(view):
    return 0


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_study_and_its_advice_can_be_copied_and_pickled(clone):
    study = study_with(TRIALS, policy=choose_first)
    advice, copied = study.ask(given={"wet": 0.5}), clone(study)
    assert copied.ask(given={"wet": 0.5}).to_dict() == advice.to_dict() == clone(advice).to_dict()
    copied.remove(0)
    assert (len(copied.trials), len(study.trials)) == (29, 30)
    assert (repr(clone(advice)), clone(advice)._repr_html_()) == (repr(advice), advice._repr_html_())
    clone(advice).save_batch("batch.csv")
    assert pd.read_csv("batch.csv")["wet"].tolist() == [0.5]
    assert clone(study.trials)[:7] == study.trials[:7]


def test_a_saved_study_is_read_by_load_and_by_the_command(command):
    odd = ["no", "1.10", "[" * 200, 'say "τ"\\']
    TRIALS[:20].to_csv("first.csv", index=False)
    study = study_with(TRIALS[20:].assign(note=odd[2]), observations="first.csv", range=[-np.inf, 9])
    Path("kept").mkdir()
    study.save("kept/study.yaml")
    expected = study.ask().to_dict()
    assert rl.Study.load("kept/study.yaml").ask().to_dict() == expected
    assert json.loads(command("suggest", "kept/study.yaml", "--json").stdout) == expected
    assert rl.Study.load("kept/study.yaml").trials == study.trials
    rl.Study(actions={"name": odd}, reward="y", tau=1).save("odd.yaml")
    assert {trial["action"]["name"] for trial in rl.Study.load("odd.yaml").ask(4).batch} == set(odd)
    with pytest.raises(ValueError, match="never written to"):
        study.save("first.csv")
    with pytest.raises(ValueError, match="`policy`.*pickle"):
        study_with(policy=choose_first).save("code.yaml")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_result_completes_its_pending_trial(library):
    study = study_with(TRIALS.dropna())
    batch = study.ask(count=3).batch_frame(library)
    assert list(batch.columns) == ["heat", "base", "wet", "y"]
    study.tell(batch)
    study.tell(study.trials[-1] | {"note": "a replicate"})
    study.tell([study.trials[-2] | {"wet": 0, "y": 0.4}, study.trials[-4] | {"y": "failed"}])
    assert [None if pd.isna(trial["y"]) else trial["y"] for trial in study.trials[29:]] == ["failed", None, 0.4, None]
    assert study.ask().to_dict()["pending"] == 2


def test_a_result_completes_a_pending_row_of_the_sheet_too():
    TRIALS.to_csv("trials.csv", index=False)
    advice = study_with(TRIALS.loc[7].to_dict() | {"y": 0.5}, observations="trials.csv").ask().to_dict()
    assert (advice["pending"], advice["observations"]) == (0, 30)


def test_trials_are_read_only_and_change_only_through_the_study():
    study = study_with(TRIALS)
    with pytest.raises(TypeError, match="study.remove"):
        study.trials.pop()
    with pytest.raises(TypeError, match="study.remove"):
        study.trials[0]["y"] = 1
    study.remove([0, -1])
    study.remove(TRIALS[7:9])
    assert [trial["heat"] for trial in study.trials] == TRIALS.drop([0, 7, 8, 29])["heat"].tolist()
    with pytest.raises(IndexError, match="no trial 26"):
        study.remove([1, 26])
    with pytest.raises(ValueError, match="no told trial"):
        study.remove({"heat": 7})
    assert len(study.trials) == 26


def test_predictions_match_the_command(command):
    best, study = command_advice(command, TRIALS)["best"], study_with(TRIALS)
    printed = command("predict", "study.yaml", "heat=0.25", "wet=1", "--json").stdout
    assert study.predict({"heat": 0.25, "wet": 1}) == json.loads(printed)["predictions"][0]
    assert study.predict() == study.predict(best) == best | {"warnings": []}
    with pytest.warns(rl.RobosWarning, match="action 2: `heat` = 2"), pytest.warns(rl.RobosWarning, match="is blank"):
        rows = study.predict([{"base": "b"}, {"heat": 2}])
    assert [row["action"] for row in rows] == [best["action"] | {"base": "b"}, best["action"] | {"heat": 2}]
    with pytest.raises(ValueError, match="did you mean `heat`"):
        study.predict({"heta": 1})


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_data_frames_can_replace_files(frame):
    sizes, stock = {"base": ["a", "b", "c"], "size": [1.0, 2.0, 2.1]}, {"heat": [0.2, 0.5], "base": ["b", "c"]}
    for name, table in {"sizes": sizes, "stock": stock, "trials": TRIALS}.items():
        pd.DataFrame(table).to_csv(f"{name}.csv", index=False)

    def advice(table, candidates, observations):
        actions = {"heat": {"from": 0, "to": 1}, "base": {"table": table, "descriptors": "all"}}
        return study_with(actions=actions, candidates=candidates, observations=observations).ask(2).to_dict()

    from_frames = advice(frame(sizes), frame(stock), frame(TRIALS.to_dict("list")))
    assert from_frames == advice("sizes.csv", "stock.csv", "trials.csv")


@pytest.mark.parametrize("values", [[1.0, 2.0], [1, 2], ["1", "2"], [True, False], ["true", "false"], [0, "some"]])
def test_a_listed_value_is_returned_with_its_original_type(values):
    advice = rl.Study(actions={"x": values}, reward="y", tau=1).ask(2)
    assert {repr(trial["action"]["x"]) for trial in advice.batch} == set(map(repr, values))
    assert advice._repr_html_().count("<table>") == 1


def test_series_are_aligned_by_index():
    columns = {name: TRIALS[name].sample(frac=1, random_state=len(name)) for name in TRIALS}
    assert sorted(map(repr, study_with(columns).trials)) == sorted(map(repr, study_with(TRIALS).trials))
    with pytest.raises(ValueError, match="different labels"):
        study_with(columns | {"y": columns["y"].set_axis(range(1, 31))})


def test_durations_are_rejected():
    duration = np.array([90], dtype="timedelta64[s]").astype("timedelta64[ns]")
    with pytest.raises(ValueError, match="not a plain number"):
        study_with({"heat": [0.5], "base": ["a"], "wet": [0], "y": duration})
    with pytest.raises(ValueError, match="give them in a unit"):
        study_with(actions={"heat": duration})


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_float16_and_float32_are_read_as_their_shortest_decimal(dtype):
    columns = {"x": np.array([0.1, 0.7], dtype=dtype), "y": np.array([0.3, np.nan], dtype=dtype)}
    frame = pd.DataFrame(columns)
    forms = [columns, frame, [frame.iloc[0]], {"x": columns["x"][0], "y": columns["y"][0]}]
    if dtype is np.float32:
        forms += [frame.astype("Float32"), pl.DataFrame(columns), pl.DataFrame(columns).to_arrow()]
    for trials in forms:
        study = rl.Study(actions={"x": columns["x"]}, reward="y", tau=1)
        study.tell(trials)
        assert study.trials[0] == {"x": 0.1, "y": 0.3}
    assert study.ask().best["action"] == {"x": 0.1}


def test_remove_rejects_a_boolean_mask():
    study = study_with(TRIALS)
    with pytest.raises(ValueError, match="flatnonzero"):
        study.remove([False] * 29 + [True])
    assert len(study.trials) == 30


def test_a_front_and_a_window_are_attributes_of_the_advice(tmp_path):
    goals = {"y": {"prefer": "high", "at_least": 2.5}, "cost": {"formula": "2 * x", "prefer": "low", "at_most": 13}}
    study = rl.Study(actions={"x": list(range(10))}, goals=goals)
    study.tell([{"x": x, "y": x} for x in [0, 1, 3, 5, 6, 8, 9]])
    assert [own["action"]["x"] for own in study.ask().pareto] == [6, 5, 4, 3]
    assert study.ask().window is None
    advice = pickle.loads(pickle.dumps(study.window()))
    assert (advice.window["ranges"], advice.batch, advice.pareto) == ({"x": [3, 6]}, [], None)
    assert len(study.window(count=2).batch_frame()) == 2
    advice.report(tmp_path / "window.html")
    assert "Operating window" in (tmp_path / "window.html").read_text()


@pytest.mark.xfail(strict=True, reason="frequent failures that look random exclude an action only after many repeats")
def test_an_action_that_failed_four_times_is_not_proposed_again():
    points = [(0.549, 0.715), (0.603, 0.545), (0.424, 0.646), (0.043, 0.007), (0.898, 0.116), (0.991, 0.961)]
    points += [(0.13, 0.411), (0.496, 0.197), (0.182, 0.868), (0.501, 0.048), *[(1, 0)] * 4]
    rows = [{"x": x, "y": y, "loss": "failed" if x > 0.5 else (x - 0.4) ** 2 + (y - 0.3) ** 2} for x, y in points]
    actions = {name: {"from": 0, "to": 1} for name in "xy"}
    study = rl.Study(actions=actions, goals={"loss": {"prefer": "low"}}, observations=rows, seed=0)
    assert study._next_action() != {"x": 1, "y": 0}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_batch_frame_can_be_filled_in_cell_by_cell(library):
    actions = {"heat": {"from": 20, "to": 60}, "stages": [1, 2, 3]}
    study = rl.Study(actions=actions, contexts={"wet": [0, 1], "lot": ["a", "b"]}, reward="y", tau=1)
    frame = study.ask().batch_frame(library)
    cells = frame.loc if library == "pandas" else frame
    assert cells[0, "heat"] == 40
    filled = {"heat": 41.5, "stages": 2, "wet": 0.25, "lot": "b", "y": 7.5}
    for name, value in filled.items():
        cells[0, name] = value
    study.tell(frame)
    assert study.trials == [filled]
    assert type(study.trials[0]["stages"]) is int
    if library == "pandas":
        cells[0, "y"] = "failed"
        assert frame["y"].tolist() == ["failed"]


def test_a_study_and_a_pickle_of_the_first_python_release_open():
    folder = Path(__file__).parents[1] / "data/python_1"
    saved = rl.Study.load(folder / "study.yaml")
    pickled, advice = pickle.loads((folder / "study_and_advice.pickle").read_bytes())
    assert [trial["yield"] for trial in saved.trials] == [61.5, 74.25, "failed", None]
    assert saved.trials[1]["kind"] == 'b, "c"'
    assert pickled.trials == saved.trials
    assert pickled.ask(2).batch == saved.ask(2).batch
    for library in ["pandas", "polars"]:
        assert list(advice.batch_frame(library)["dose"]) == [trial["action"]["dose"] for trial in advice.batch]


def test_where_takes_dates_and_timestamps():
    rows = [{"day": f"2026-01-0{day}", "x": 1, "y": day} for day in [1, 2, 3]]
    for start in [pd.Timestamp("2026-01-02"), pd.Timestamp("2026-01-02").date()]:
        study = rl.Study(actions={"x": [1, 2]}, reward="y", tau=1, observations=rows, where={"day": {"from": start}})
        assert study.ask().to_dict()["observations"] == 2
