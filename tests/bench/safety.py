"""Counts unsafe trials, and compares regrets with and without `safe`: `safety.py PROGRAM development|held [SEEDS]`.

Each study starts from one random action that is well within the limits, and runs for 60 trials in batches of 3. Results
have noise of 2% of their standard deviation over the feasible actions. The regret is that of the recommendation, as a
fraction of the start's, and is 1 if the recommendation breaks a limit.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from designs import LIMITS, Design
from peers import Array, children_seconds, suggest

TRIALS, NOISE = 60, 0.02


def reactor(x: Array) -> list[float]:
    """Output rises with the feed and the temperature, and so does the pressure, ever faster."""
    feed, heat, stirring = x
    return [-feed * (1 - np.exp(-3 * heat * stirring)), 0.2 * np.exp(2 * feed + 1.5 * heat) + 0.5 * stirring**2 - 2]


def two_hills(x: Array) -> list[float]:
    hills = [height * np.exp(-np.sum((x - centre) ** 2) / 0.08) for height, centre in [(1, 0.25), (1.6, 0.7)]]
    return [-sum(hills), x[0] ** 2 + x[1] ** 3 - 0.75]


PROBLEMS = {
    "development": [*LIMITS["development"], Design("Reactor", reactor, [(0, 1)] * 3)],
    "held": [*LIMITS["held"], Design("Two hills", two_hills, [(0, 1)] * 2)],
}


def run(program: str, name: str, minimum: float, is_safe: bool, seed: int) -> list[float]:
    """The shares of trials and of measured results beyond a limit, the regret, and the relative time."""
    problem = next(own for group in PROBLEMS.values() for own in group if own.name == name)
    random, names = np.random.default_rng(seed), problem.names()
    points = random.uniform(np.min(problem.bounds, axis=1), np.max(problem.bounds, axis=1), (4000, len(names)))
    results = np.array([problem.results(x) for x in points])
    is_feasible = np.all(results[:, 1:] <= 0, axis=1)
    scale = results[is_feasible].std(axis=0)
    start = points[np.argmax(np.all(results[:, 1:] <= -0.5 * scale[1:], axis=1))]
    rows: list[Any] = []

    def ask(safe: bool) -> tuple[Any, float]:
        goals = {column: {"at_most": 0, "safe": safe} for column in problem.columns()} | {"cost": {"prefer": "low"}}
        study, before = problem.study(seed) | {"goals": goals}, children_seconds()
        return suggest(program, study, names + problem.columns(), rows, "--count", "3"), children_seconds() - before

    def point(estimate: Any) -> Array:
        return np.array([estimate["action"][name] for name in names], dtype=float)

    batch = [start]
    while len(rows) < TRIALS:
        rows += [[*x, *(problem.results(x) + NOISE * scale * random.normal(size=len(scale)))] for x in batch]
        advice, seconds = ask(is_safe)
        batch = list(map(point, advice["batch"]))
    table = np.array(rows[1:])
    broken = np.mean([max(problem.results(x)[1:]) > 0 for x in table[:, : len(names)]])
    measured = np.mean(table[:, len(names) + 1 :].max(axis=1) > 0)
    cost = problem.cost(point(advice["best"]))
    regret = (cost - minimum) / (problem.cost(start) - minimum) if np.isfinite(cost) else 1
    return [float(broken), float(measured), regret, seconds / ask(False)[1]]


if __name__ == "__main__":
    seeds = range(int(sys.argv[3]) if len(sys.argv) > 3 else 10)
    print("| Problem | Unsafe trials | Measured beyond | Regret | Unsafe without `safe` | Regret without | Time |")
    print("|---|---|---|---|---|---|---|")
    for problem in PROBLEMS[sys.argv[2]]:
        task = partial(run, sys.argv[1], problem.name, problem.minimum())
        with ProcessPoolExecutor(2) as workers:
            safe, plain = (np.array(list(workers.map(partial(task, flag), seeds))) for flag in [True, False])
        (broken, measured, *_), (*_, regret, ratio) = safe.mean(axis=0), np.median(safe, axis=0)
        without = f"{plain[:, 0].mean():.0%} | {np.median(plain[:, 2]):.4f}"
        print(
            f"| {problem.name} | {broken:.1%} | {measured:.1%} | {regret:.4f} | {without} | {ratio:.1f} |", flush=True
        )
