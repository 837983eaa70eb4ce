"""Compares operating windows with the truth: `windows.py PROGRAM development|held [SEEDS]`.

Each study runs 40 trials that `window` proposes, in batches of 4. Every result must be at most 0.
"""

import itertools
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from peers import Array, children_seconds, suggest
from scipy.optimize import minimize

TRIALS = 40


@dataclass(frozen=True)
class Problem:
    parameters: int
    # Takes the parameters, each from 0 to 1, as rows.
    results: Callable[[Array], list[Any]]
    # As a fraction of each result's standard deviation.
    noise: float

    def largest_volume(self) -> float:
        grid = np.array(list(itertools.product(np.linspace(0, 1, 7), repeat=self.parameters)))
        random, volumes = np.random.default_rng(0), []

        def margins(ends: Array) -> Any:
            low, high = ends.reshape(2, -1)
            return np.concatenate([-np.ravel(self.results((low + grid * (high - low)).T)), high - low - 1e-3])

        def cost(ends: Array) -> float:
            return -float(np.sum(np.log(np.maximum(np.diff(ends.reshape(2, -1), axis=0), 1e-9))))

        points = random.random((5000, self.parameters))
        for start in points[np.max(self.results(points.T), axis=0) < 0][:8]:
            ends, limits = np.concatenate([start - 0.01, start + 0.01]), {"type": "ineq", "fun": margins}
            found = minimize(cost, ends, method="SLSQP", bounds=[(0, 1)] * len(ends), constraints=limits)
            volumes += [np.exp(-found.fun)] * int(margins(found.x).min() > -1e-6)
        return float(max(volumes))


def reaction(x: Array) -> list[Any]:
    rate, decay = np.exp(2.5 * x[0]) * (0.5 + x[2]), 0.03 * np.exp(3.5 * x[0])
    time = 0.3 + 1.2 * x[1]
    return [0.72 - (1 - np.exp(-rate * time)) * np.exp(-decay * time), decay * time * (0.5 + x[2]) - 0.2]


def tablet(x: Array) -> list[Any]:
    hardness = 3 + 6 * x[0] + 3 * x[1] - 2 * x[2] - 3 * x[0] ** 2
    dissolution = 95 - 25 * x[0] * x[1] - 15 * x[2] ** 2 - 30 * (x[3] - 0.6) ** 2
    return [5 - hardness, 82 - dissolution]


def weld(x: Array) -> list[Any]:
    energy = (0.5 + x[0]) * (0.6 + 0.8 * x[1]) / (0.6 + x[2])
    return [0.7 - energy, energy - 1.4 + 0.3 * x[2] ** 2]


PROBLEMS = {
    "development": {
        "Banana, 2 parameters": Problem(
            2, lambda x: [(x[0] - 0.5) ** 2 + 6 * (x[1] - x[0] ** 2 - 0.1) ** 2 - 0.2], 0.03
        ),
        "Reaction, 3 parameters": Problem(3, reaction, 0.05),
        "Ellipsoid, 4 parameters": Problem(4, lambda x: [np.array([1, 2, 3, 1.5]) @ (x - 0.45) ** 2 - 0.35], 0.05),
    },
    "held": {
        "Waves, 2 parameters": Problem(2, lambda x: [0.4 - np.sin(5 * x[0]) * np.cos(4 * x[1] - 1.5)], 0.1),
        "Weld, 3 parameters": Problem(3, weld, 0.05),
        "Tablet, 4 parameters": Problem(4, tablet, 0.1),
        "Peak, 4 parameters": Problem(4, lambda x: [0.4 - np.exp(-3 * np.sum((x - 0.6) ** 2, axis=0))], 0.02),
    },
}


def run(program: str, group: str, name: str, seed: int) -> list[float]:
    """The window's volume, the share of it that meets the goals, and the time relative to `suggest`."""
    problem, random = PROBLEMS[group][name], np.random.default_rng(seed)
    noise = problem.noise * np.std(problem.results(random.random((problem.parameters, 2000))), axis=1)
    names, columns = [f"x{axis}" for axis in range(problem.parameters)], [f"y{goal}" for goal in range(len(noise))]
    actions, goals = {own: {"bounds": [0, 1]} for own in names}, {own: {"at_most": 0} for own in columns}
    rows: list[Any] = []

    def ask(command: str) -> tuple[Any, float]:
        study, before = {"actions": actions, "goals": goals, "seed": seed}, children_seconds()
        return suggest(
            program, study, names + columns, rows, "--count", "4", command=command
        ), children_seconds() - before

    while len(rows) < TRIALS:
        for trial in ask("window")[0]["batch"]:
            x = np.array([trial["action"][own] for own in names], dtype=float)
            rows.append([*x, *(problem.results(x) + noise * random.normal(size=len(noise)))])
    (advice, seconds), plain_seconds = ask("window"), ask("suggest")[1]
    if advice["window"] is None:
        return [0, np.nan, seconds / plain_seconds]
    low, high = np.array(list(advice["window"]["ranges"].values()), dtype=float).T
    share = np.mean(np.max(problem.results(random.uniform(low, high, (5000, len(low))).T), axis=0) <= 0)
    return [np.prod(high - low), float(share), seconds / plain_seconds]


if __name__ == "__main__":
    group, seeds = sys.argv[2], range(int(sys.argv[3]) if len(sys.argv) > 3 else 10)
    print("| Problem | At least 95% meets the goals | Least share | Volume, of the largest | Relative time |")
    print("|---|---|---|---|---|")
    for name, problem in PROBLEMS[group].items():
        with ProcessPoolExecutor(2) as workers:
            volumes, shares, ratios = np.array(list(workers.map(partial(run, sys.argv[1], group, name), seeds))).T
        sound = f"{np.sum(shares >= 0.95)} of {np.sum(volumes > 0)} | {np.nanmin(shares):.1%}"
        print(f"| {name} | {sound} | {np.median(volumes) / problem.largest_volume():.2f} | {np.median(ratios):.1f} |")
