"""Changes one setting at a time, and prints each time against the plain one's: `cliffs.py PROGRAM [FILTER [FOLDER]]`.

Times are of the whole command, on one thread. Only the cases whose "base: change" matches the regular expression FILTER
are run. Their files stay in FOLDER, if one is given.
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from sizes import NOISE, reward

TURNS = 3
# A case that takes longer is timed once, and one that takes ten times that is stopped.
SLOW_SECONDS = 4


@dataclass(frozen=True)
class Change:
    """`column` goes to the first action column, and a key that is None is taken out."""

    keys: dict[str, Any] = field(default_factory=dict)
    flags: str = ""
    column: dict[str, Any] = field(default_factory=dict)


def goals(**results: Any) -> dict[str, Any]:
    return {"goals": results, "reward": None, "tau": None}


TWO_GOALS = goals(y={"at_least": 0.7}, z={"near": 0.5, "within": 0.1})
DRBO = {"name": "drbo", "radius": 0.2}
STUDY_CHANGES = {
    **{name: Change({"policy": name}) for name in ["so", "auto", "margin", "cvar", "wrbo", "critical_radius", "ei"]},
    "drbo": Change({"policy": DRBO}),
    **{name: Change({"policy": {"name": "robos", "exploration": name}}) for name in ["ucb", "thompson"]},
    **{name: Change({"distance": name}) for name in ["tv", "wasserstein", "kl"]},
    "an easy tau": Change({"tau": 0.3}),
    "a tau out of reach": Change({"tau": 3}),
    "prefer": Change(goals(y={"prefer": "high"})),
    "no learned scale": Change({"transform": "none"}),
    "no learned scale, --ranking": Change({"transform": "none"}, "--ranking ranking.csv"),
    "a log scale": Change({"reward": "growth", "tau": 15}),
    "pass or fail": Change({"reward": "passed"}),
    "failures": Change({"reward": "fickle"}),
    "pending trials": Change({"reward": "late"}),
    "empirical": Change({"reference": "empirical"}),
    "choose_contexts": Change({"choose_contexts": True}),
    "a constraint": Change({"constraints": ["x0 + x1 <= 1.2"]}),
    "a tolerance": Change(column={"tolerance": 0.03}),
    "a tolerance, --count 24": Change(flags="--count 24", column={"tolerance": 0.03}),
    "thompson, --count 24": Change({"policy": {"name": "robos", "exploration": "thompson"}}, "--count 24"),
    "two goals": Change(TWO_GOALS),
    "two goals, drbo": Change(TWO_GOALS | {"policy": DRBO}),
    "two goals, --count 24": Change(TWO_GOALS, "--count 24"),
    "--count 96": Change(flags="--count 96"),
    "drbo, --count 24": Change({"policy": DRBO}, "--count 24"),
    "auto, --count 24": Change({"policy": "auto"}, "--count 24"),
    "same_in_batch": Change({"same_in_batch": ["x0"]}, "--count 4"),
    "--given": Change(flags="--given c=0.3"),
    "--ranking": Change(flags="--ranking ranking.csv"),
    "--report": Change(flags="--report advice.html"),
}
# The columns, the steps of each unless they are continuous, and the trials.
STUDIES = {"small study": (2, 11, 40), "large study": (3, 25, 600), "study in a box": (4, None, 100)}

FIXED = "#{ lengthscale: 0.3, signal_std: 1, mean: 0, noise_std: 0.05 }"
THOMPSON = '[policy("robos", #{ exploration: "thompson" })]'
EXPERIMENT_CHANGES = {
    **{name: f'e.policies = ["{name}"]' for name in ["so", "auto", "margin", "cvar", "critical_radius", "ei"]},
    "drbo": 'e.policies = [policy("drbo", #{ radius: 0.2 })]',
    "joint": 'e.policies = [policy("robos", #{ exploration: "joint" })]',
    "thompson": f"e.policies = {THOMPSON}",
    "a learned reference": 'e.policies = [policy("robos", #{ reference: "learned" })]',
    **{name: f'e.distance = "{name}"' for name in ["tv", "wasserstein", "kl"]},
    "a fixed model": f"e.model = {FIXED}",
    "a fixed model, thompson": f"e.model = {FIXED}; e.policies = {THOMPSON}",
    "transform": 'e.model = #{ transform: "auto" }',
    "empirical": "world.reference = empirical()",
    "an adversary": "world.actual = adversary(0.2)",
    "a shift by round": "world.shift = |t, rng| #{ actual: normal(0.5 + 0.3 / t, 0.2) }",
    "tau by round": "e.tau = |t| tau * (1.0 - 0.1 / t)",
    "adaptive": "e.tau = adaptive()",
    **{name: f'e.record = ["{name}"]' for name in ["regret", "robust_regret", "recommendation"]},
    "robust_regret, empirical": 'e.record = ["robust_regret"]; world.reference = empirical()',
    "batch": "e.batch = 10",
    **{name: f"e.{name} = true" for name in ["choose_contexts", "trace"]},
}
WAVES = "noise_std: 0.05, reward: |x, c| sin(5 * x[0] + c) * cos(4 * x[1] - c)"
# The environment, its settings, τ and the runs.
EXPERIMENTS = {
    "small experiment": ("branin", "actions: linspace(-5, 10, 30), contexts: linspace(0, 15, 20)", -40, 20),
    "large experiment": (
        "function",
        f"actions: grid(linspace(0, 1, 60), linspace(0, 1, 60)), contexts: linspace(0, 1, 10), {WAVES}",
        0.7,
        4,
    ),
    "experiment in a box": ("hartmann6", "", 1.5, 4),
    "script in a box": (
        "function",
        f"actions: bounds([[0, 1], [0, 1]]), contexts: linspace(0, 1, 10), {WAVES}",
        0.7,
        4,
    ),
}


def write_sheet(path: Path, columns: int, steps: int | None, trials: int) -> None:
    random = np.random.default_rng(1)
    tried = random.integers(0, steps, (trials, columns)) / (steps - 1) if steps else random.random((trials, columns))
    contexts = random.random(trials)
    y = reward(tried, contexts) + NOISE * random.normal(size=trials)
    z = tried.mean(axis=1) + 0.1 * (contexts - 0.5) + 0.02 * random.normal(size=trials)
    lines = [",".join([*(f"x{index}" for index in range(columns)), "c,y,z,growth,passed,fickle,late"])]
    for row, action in enumerate(tried):
        fickle, late = "failed" if action[0] > 0.9 else y[row], "" if row >= 0.9 * trials else y[row]
        cells = [*action, contexts[row], y[row], z[row], np.exp(4 * y[row]), int(y[row] > 0.6), fickle, late]
        lines.append(",".join(map(str, cells)))
    path.write_text("\n".join(lines) + "\n")


def study_commands(folder: Path, columns: int, steps: int | None, trials: int) -> Iterator[tuple[str, list[str]]]:
    write_sheet(folder / "trials.csv", columns, steps, trials)
    column = {"from": 0, "to": 1} | ({"count": steps} if steps else {})
    for name, change in {"plain": Change(), **STUDY_CHANGES}.items():
        study = {
            "observations": "trials.csv",
            "actions": {f"x{index}": column for index in range(columns)} | {"x0": column | change.column},
            "contexts": {"c": {"from": 0, "to": 1, "count": 20}},
            "reference": {"normal": {"mean": 0.5, "std": 0.15}},
            "reward": "y",
            "tau": 0.7,
        } | change.keys
        path = folder / f"{slug(name)}.yaml"
        path.write_text(json.dumps({key: value for key, value in study.items() if value is not None}))
        yield name, ["suggest", path.name, *change.flags.split()]


def script_commands(folder: Path, world: str, settings: str, tau: float, runs: int) -> Iterator[tuple[str, list[str]]]:
    for name, change in {"plain": "", **EXPERIMENT_CHANGES}.items():
        path = folder / f"{slug(name)}.rhai"
        path.write_text(
            f"let tau = {tau}; let world = #{{ {settings} }}; world.reference = uniform(); world.actual = uniform();\n"
            f'let e = #{{ policies: ["robos"], tau: tau, rounds: 100, runs: {runs} }}; {change};\n'
            f'e.environment = environment("{world}", world); experiment(e);\n'
        )
        yield name, [path.name]


def slug(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-")


def seconds(program: Path, folder: Path, words: list[str]) -> float:
    start = time.perf_counter()
    try:
        ran = subprocess.run(
            [program, *words, "--threads", "1"], cwd=folder, capture_output=True, timeout=10 * SLOW_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        return float("inf")
    if ran.returncode:
        print(ran.stderr.decode(), file=sys.stderr)
        return float("nan")
    return time.perf_counter() - start


def compare(program: Path, folder: Path, base: str, commands: dict[str, list[str]], wanted: str) -> None:
    plain = commands.pop("plain")
    for name, words in commands.items():
        if not re.search(wanted, f"{base}: {name}"):
            continue
        turns: list[tuple[float, float]] = []
        while len(turns) < TURNS and not any(changed > SLOW_SECONDS for changed, _ in turns):
            turns.append((seconds(program, folder, words), seconds(program, folder, plain)))
        ratio = statistics.median(changed / neighbour for changed, neighbour in turns)
        print(f"| {base}: {name} | {ratio:.1f} | | {turns[-1][0]:.2f} s against {turns[-1][1]:.2f} s |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        root, pattern = Path(sys.argv[3] if len(sys.argv) > 3 else scratch), "".join(sys.argv[2:3])
        for title in [*STUDIES, *EXPERIMENTS]:
            own = root / slug(title)
            own.mkdir(parents=True, exist_ok=True)
            cases = (
                study_commands(own, *STUDIES[title]) if title in STUDIES else script_commands(own, *EXPERIMENTS[title])
            )
            compare(Path(sys.argv[1]).resolve(), own, title, dict(cases), pattern)
