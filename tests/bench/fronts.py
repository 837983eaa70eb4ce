"""Compares Pareto fronts with those of Optuna's GP sampler: `fronts.py PROGRAM development|held [SEEDS]`.

Both minimise two noise-free objectives for 60 trials, from their own initial designs. The gap is the hypervolume that
the trials leave uncovered, as a fraction of the true front's. A PROGRAM of `optuna` runs the peer.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from peers import Array, branin, children_seconds, suggest

TRIALS = 60


@dataclass(frozen=True)
class Problem:
    name: str
    objectives: Callable[[Array], list[float]]
    bounds: list[tuple[float, float]]
    reference: tuple[float, float]

    def hypervolume(self, points: Any) -> float:
        values = np.array([self.objectives(np.asarray(x)) for x in points])
        first, second = np.minimum(values[np.lexsort(values.T[::-1])], self.reference).T
        widths = np.diff(first, append=self.reference[0])
        return float(widths @ (self.reference[1] - np.minimum.accumulate(second)))

    def true_front(self) -> Array:
        """An evolutionary search on the true objectives."""
        random, (low, high) = np.random.default_rng(0), np.array(self.bounds, dtype=float).T
        points = random.uniform(low, high, (5000, len(low)))
        for scale in np.geomspace(0.3, 0.002, 40):
            values = np.array([self.objectives(x) for x in points])
            order = np.lexsort(values.T[::-1])
            front = points[order][np.diff(np.minimum.accumulate(values[order, 1]), prepend=np.inf) < 0]
            parents = front[random.integers(len(front), size=1500)]
            steps = scale * (high - low) * random.normal(size=parents.shape) * random.integers(2, size=parents.shape)
            points = np.vstack([front, np.clip(parents + steps, low, high)])
        return points


def branin_currin(x: Array) -> list[float]:
    a, b = x
    currin = (2300 * a**3 + 1900 * a**2 + 2092 * a + 60) / (100 * a**3 + 500 * a**2 + 4 * a + 20)
    return [branin(np.array([15 * a - 5, 15 * b])), (1 - np.exp(-0.5 / max(b, 1e-9))) * currin]


def zdt(shape: Callable[[float, float], float]) -> Callable[[Array], list[float]]:
    def objectives(x: Array) -> list[float]:
        g = 1 + 9 * x[1:].mean()
        return [x[0], g * shape(x[0] / g, x[0])]

    return objectives


def dtlz2(x: Array) -> list[float]:
    radius = 1 + np.sum((x[1:] - 0.5) ** 2)
    return [radius * np.cos(np.pi / 2 * x[0]), radius * np.sin(np.pi / 2 * x[0])]


def fonseca(x: Array) -> list[float]:
    return [1 - np.exp(-np.sum((x + sign / np.sqrt(len(x))) ** 2)) for sign in [-1, 1]]


def poloni(x: Array) -> list[float]:
    def terms(point: Array) -> Any:
        return np.array([[0.5, 1], [1.5, 2]]) @ np.sin(point) - np.array([[2, 1.5], [1, 0.5]]) @ np.cos(point)

    return [1 + np.sum((terms(np.array([1, 2])) - terms(x)) ** 2), (x[0] + 3) ** 2 + (x[1] + 1) ** 2]


def four_bar_truss(x: Array) -> list[float]:
    root = np.sqrt(2)
    volume = 200 * (2 * x[0] + root * x[1] + np.sqrt(x[2]) + x[3])
    return [volume, 0.01 * (2 / x[0] + 2 * root / x[1] - 2 * root / x[2] + 2 / x[3])]


PROBLEMS = {
    "development": [
        Problem("ZDT2, 4 parameters", zdt(lambda share, _: 1 - share**2), [(0, 1)] * 4, (1.1, 1.1)),
        Problem("Poloni", poloni, [(-np.pi, np.pi)] * 2, (20, 30)),
        Problem("Fonseca-Fleming, 3 parameters", fonseca, [(-2, 2)] * 3, (1.1, 1.1)),
        Problem("DTLZ2, 6 parameters", dtlz2, [(0, 1)] * 6, (1.1, 1.1)),
    ],
    "held": [
        Problem("Branin-Currin", branin_currin, [(0, 1)] * 2, (18, 6)),
        Problem("ZDT1, 5 parameters", zdt(lambda share, _: 1 - np.sqrt(share)), [(0, 1)] * 5, (1.1, 1.1)),
        Problem(
            "ZDT3, 3 parameters",
            zdt(lambda s, x: 1 - np.sqrt(s) - s * np.sin(10 * np.pi * x)),
            [(0, 1)] * 3,
            (1.1, 1.1),
        ),
        Problem("Four-bar truss", four_bar_truss, [(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)], (3050, 0.044)),
    ],
}


def run_robos_lab(program: str, problem: Problem, seed: int) -> tuple[list[Any], list[Any], float]:
    """The trials, the reported front, and the time relative to a study with one preference and a bound."""
    names = [f"x{axis}" for axis in range(len(problem.bounds))]
    actions = {name: {"bounds": ends} for name, ends in zip(names, problem.bounds, strict=True)}
    points: list[Any] = []

    def ask(second: dict[str, Any]) -> tuple[Any, float]:
        study, before = {"actions": actions, "goals": {"f": {"prefer": "low"}, "g": second}}, children_seconds()
        rows = [[*x, *problem.objectives(np.array(x))] for x in points]
        return suggest(program, study | {"seed": seed}, [*names, "f", "g"], rows), children_seconds() - before

    def point(estimate: Any) -> list[float]:
        return [float(estimate["action"][name]) for name in names]

    while len(points) < TRIALS:
        points.append(point(ask({"prefer": "low"})[0]["next"]))
    advice, seconds = ask({"prefer": "low"})
    plain_seconds = ask({"at_most": advice["best"]["goals"]["g"]["expected"]})[1]
    return points, list(map(point, advice["pareto"])), seconds / plain_seconds


def run_optuna(problem: Problem, seed: int) -> tuple[list[Any], list[Any], float]:
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    points: list[Any] = []

    def objective(trial: Any) -> list[float]:
        points.append([trial.suggest_float(str(axis), *ends) for axis, ends in enumerate(problem.bounds)])
        return problem.objectives(np.array(points[-1]))

    study = optuna.create_study(directions=["minimize"] * 2, sampler=optuna.samplers.GPSampler(seed=seed))
    study.optimize(objective, TRIALS)
    return points, points, np.nan


if __name__ == "__main__":
    program, seeds = sys.argv[1], range(int(sys.argv[3]) if len(sys.argv) > 3 else 5)
    print("| Problem | Gap of the trials | Gap of the reported front | Relative time | Seconds per run |")
    print("|---|---|---|---|---|")
    for problem in PROBLEMS[sys.argv[2]]:
        best, start = problem.hypervolume(problem.true_front()), time.perf_counter()
        runs = [run_optuna(problem, k) if program == "optuna" else run_robos_lab(program, problem, k) for k in seeds]
        rows = [[1 - problem.hypervolume(own) / best for own in run[:2]] + [run[2]] for run in runs]
        trials, front, ratio = np.exp(np.mean(np.log(rows), axis=0))
        seconds = (time.perf_counter() - start) / len(seeds)
        print(f"| {problem.name} | {trials:.4f} | {front:.4f} | {ratio:.1f} | {seconds:.0f} |", flush=True)
