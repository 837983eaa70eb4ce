"""Measures `optimize` with 8 jobs and evaluations of 1 to 3 s: `unattended.py PROGRAM [development|held] [SEEDS]`.

It prints the share of the time in which workers are busy, and the median regret of the recommended action beside that
of as many `suggest` trials in sequence. A run ends at its verdict, or after 100 trials.
"""

import inspect
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from peers import DEVELOPMENT, HELD_OUT, Benchmark, suggest

JOBS, TRIALS = 8, 100

SIMULATOR = """
import json, sys, time
import numpy as np
Array = np.ndarray
{source}
for line in sys.stdin:
    started, request = time.time(), json.loads(line)
    random = np.random.default_rng(request["seed"])
    time.sleep(random.uniform(1, 3))
    y = {name}(np.array(list(request["action"].values()), dtype=float) / np.pi) + {noise} * random.normal()
    with open("times", "a") as times:
        times.write(f"{{started}} {{time.time()}}\\n")
    print(json.dumps({{"y": y}}))
"""


def settings(benchmark: Benchmark, seed: int) -> dict[str, Any]:
    """Widens the bounds at random and scales them by π, so that no optimum is the centre or a round number."""
    shifts = np.random.default_rng(seed).uniform(0, 0.1, (len(benchmark.bounds), 2)) * [-1, 1]
    bounds = np.pi * (benchmark.bounds + shifts * np.ptp(benchmark.bounds, axis=1, keepdims=True))
    actions = {f"x{axis}": {"bounds": ends} for axis, ends in enumerate(bounds.round(2).tolist())}
    return {"actions": actions, "goals": {"y": {"prefer": "low"}}, "seed": seed}


def regret(benchmark: Benchmark, advice: Any) -> float:
    x = np.array(list(advice["best"]["action"].values()), dtype=float)
    return benchmark.function(x / np.pi) - benchmark.minimum


def in_parallel(program: str, benchmark: Benchmark, seed: int) -> tuple[float, float, float, float]:
    """The trials, the regret, and the busy share until the last trial starts and until it ends."""
    function = benchmark.function
    source = SIMULATOR.format(source=inspect.getsource(function), name=function.__name__, noise=benchmark.noise)
    own = {"observations": "trials.csv", "simulator": {"program": [sys.executable, "sim.py"]}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sim.py").write_text(source)
        Path(folder, "study.yaml").write_text(json.dumps(settings(benchmark, seed) | own))
        words = [program, "optimize", f"{folder}/study.yaml", f"--trials={TRIALS}", f"--jobs={JOBS}", "--json"]
        advice = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
        times = np.loadtxt(Path(folder, "times"))
    busy = [np.diff(times.clip(max=end)).sum() / (JOBS * (end - times.min())) for end in times.max(axis=0)]
    return len(times), regret(benchmark, advice), busy[0], busy[1]


def in_sequence(program: str, benchmark: Benchmark, seed: int, trials: float) -> float:
    study, random = settings(benchmark, seed), np.random.default_rng(seed)
    rows: list[list[float]] = []
    while True:
        advice = suggest(program, study, [*study["actions"], "y"], rows)
        if len(rows) == trials:
            return regret(benchmark, advice)
        x = np.array(list(advice["next"]["action"].values()), dtype=float)
        rows.append([*x, benchmark.observe(x / np.pi, random)])


if __name__ == "__main__":
    which, seeds = (sys.argv[2:] or ["held"])[0], range(int((sys.argv[3:] or ["21"])[0]))
    print("| Function | Trials | Regret with 8 jobs | In sequence | Busy until the last start | Until the last end |")
    for benchmark in HELD_OUT if which == "held" else DEVELOPMENT:
        # The simulators mostly sleep, so several studies can share two cores.
        with ThreadPoolExecutor(3) as pool:
            runs = np.array(list(pool.map(partial(in_parallel, sys.argv[1], benchmark), seeds)))
            sequential = np.median(list(pool.map(partial(in_sequence, sys.argv[1], benchmark), seeds, runs[:, 0])))
        trials, found, busy, with_tail = np.median(runs, axis=0)
        cells = f"{trials:.0f} | {found:.2g} | {sequential:.2g} | {busy:.0%} | {with_tail:.0%}"
        print(f"| {benchmark.name} | {cells} |", flush=True)
