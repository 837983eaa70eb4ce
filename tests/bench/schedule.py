"""Measures what parallel jobs cost in regret at a fixed budget: `schedule.py PROGRAM [development|held] [SEEDS]`.

The clock is simulated: each evaluation lasts 1 to 3 units, and a proposal none. Verdicts are ignored, so every run spends
its whole budget.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from peers import DEVELOPMENT, HELD_OUT, Benchmark, suggest
from unattended import regret, settings

PLANS = [(60, 1), (60, 4), (60, 8), (120, 1), (120, 8)]


def run(program: str, benchmark: Benchmark, trials: int, jobs: int, seed: int) -> float:
    # The simulator never starts, but makes `suggest` treat pending trials as `optimize` does.
    study = settings(benchmark, seed) | {"simulator": {"program": ["unused"]}}
    header, random, now = [*study["actions"], "y"], np.random.default_rng(seed), 0.0
    rows: list[list[float]] = []
    running: list[tuple[float, list[float]]] = []
    while len(rows) < trials:
        if free := min(jobs, trials - len(rows)) - len(running):
            advice = suggest(program, study, header, [*rows, *([*x, ""] for _, x in running)], f"--count={free}")
            running += [(now + random.uniform(1, 3), list(own["action"].values())) for own in advice["batch"]]
        running.sort()
        now, x = running.pop(0)
        rows.append([*x, benchmark.observe(np.array(x, dtype=float) / np.pi, random)])
    return regret(benchmark, suggest(program, study, header, rows))


if __name__ == "__main__":
    which, seeds = (sys.argv[2:] or ["held"])[0], range(int((sys.argv[3:] or ["21"])[0]))
    print("| Function |", " | ".join(f"{trials} trials, {jobs} at once" for trials, jobs in PLANS), "|")
    with ThreadPoolExecutor(2) as pool:
        for benchmark in HELD_OUT if which == "held" else DEVELOPMENT:
            found = [np.median(list(pool.map(partial(run, sys.argv[1], benchmark, *plan), seeds))) for plan in PLANS]
            print(f"| {benchmark.name} |", " | ".join(f"{own:.2g}" for own in found), "|", flush=True)
