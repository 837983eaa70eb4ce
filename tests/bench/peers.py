"""Compares `suggest` with Optuna's GP and TPE on standard costs: `peers.py PROGRAM [CACHE.json]`.

All start from the same Sobol points, and run on one thread at their defaults. Regret is that of the action to adopt,
which for Optuna is its best trial. Optuna's runs are kept in CACHE, if one is given. It needs `pip install optuna torch`.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

Array = NDArray[np.float64]

SEEDS = range(10)


@dataclass(frozen=True)
class Cost:
    name: str
    function: Callable[[Array], float]
    bounds: list[tuple[float, float]]
    least: float
    trials: int
    noise: float = 0

    def start(self, seed: int) -> list[Array]:
        with warnings.catch_warnings(action="ignore"):  # Sobol points prefer a power of two.
            shares = qmc.Sobol(len(self.bounds), rng=seed).random(max(10, 2 * len(self.bounds) + 3))
        return list(qmc.scale(shares, *np.transpose(self.bounds)))

    def measure(self, x: Array, random: np.random.Generator) -> float:
        return float(self.function(x) + self.noise * random.normal())


def branin(x: Array) -> float:
    bowl = (x[1] - 5.1 * x[0] ** 2 / (4 * np.pi**2) + 5 * x[0] / np.pi - 6) ** 2
    return float(bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10)


def hartmann(x: Array) -> float:
    rates = [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return float(-np.dot([1, 1.2, 3, 3.2], np.exp(-(rates * (x - 1e-4 * np.array(centres)) ** 2).sum(axis=1))))


def ackley(x: Array) -> float:
    return float(20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x))))


def levy(x: Array) -> float:
    w = 1 + (x - 1) / 4
    middle = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2))
    return float(np.sin(np.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2))


def rosenbrock(x: Array) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2))


def goldstein_price(x: Array) -> float:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b)
    return float(first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b)))


def styblinski_tang(x: Array) -> float:
    return float(0.5 * np.sum(x**4 - 16 * x**2 + 5 * x))


def colville(x: Array) -> float:
    a, b, c, d = x
    valleys = 100 * (a * a - b) ** 2 + (a - 1) ** 2 + 90 * (c * c - d) ** 2 + (c - 1) ** 2
    return float(valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1))


def griewank(x: Array) -> float:
    return float(1 + np.sum(x**2) / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1)))))


USUAL = [
    Cost("Branin", branin, [(-5, 10), (0, 15)], 0.397887358, 30),
    Cost("Hartmann 6", hartmann, [(0, 1)] * 6, -3.32237, 60),
    Cost("Hartmann 6, noise 0.1", hartmann, [(0, 1)] * 6, -3.32237, 60, noise=0.1),
    Cost("Ackley 5", ackley, [(-10, 30), (-25, 15), (-12, 28), (-32, 8), (-14, 26)], 0, 60),
    Cost("Levy 10", levy, [(-10, 10)] * 10, 0, 100),
    Cost("Rosenbrock 4", rosenbrock, [(-5, 10)] * 4, 0, 60),
]
FURTHER = [
    Cost("Goldstein-Price", goldstein_price, [(-2, 2)] * 2, 3, 30),
    Cost("Styblinski-Tang 3", styblinski_tang, [(-5, 5)] * 3, -39.1661657 * 3, 40),
    Cost("Colville", colville, [(-10, 10)] * 4, 0, 50),
    Cost("Griewank 4", griewank, [(-400, 600)] * 4, 0, 40),
]


def suggest(program: str, study: dict[str, Any], header: list[str], rows: list[list[Any]], *flags: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trials.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
        Path(folder, "study.yaml").write_text(json.dumps(study | {"observations": "trials.csv"}))
        command = [program, "suggest", f"{folder}/study.yaml", "--json", "--threads", "1", *flags]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_ours(program: str, cost: Cost, seed: int) -> tuple[float, float]:
    """The regret, and the processor's seconds for each ask."""
    random, names = np.random.default_rng(seed), [f"x{axis}" for axis in range(len(cost.bounds))]
    actions = {name: {"bounds": bounds} for name, bounds in zip(names, cost.bounds, strict=True)}
    study = {"actions": actions, "goals": {"y": {"prefer": "low"}}, "seed": seed}
    rows = [[*x, cost.measure(x, random)] for x in cost.start(seed)]
    asks, before = cost.trials - len(rows) + 1, children_seconds()
    for _ in range(asks):
        advice = suggest(program, study, [*names, "y"], rows)
        x = np.array([advice["next"]["action"][name] for name in names], dtype=float)
        rows.append([*x, cost.measure(x, random)])
    best = np.array([advice["best"]["action"][name] for name in names], dtype=float)
    return cost.function(best) - cost.least, (children_seconds() - before) / asks


def run_optuna(sampler: str, cost: Cost, seed: int) -> tuple[float, float]:
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed))
    random, start = np.random.default_rng(seed), cost.start(seed)
    for x in start:
        study.enqueue_trial({str(axis): value for axis, value in enumerate(x)})

    def objective(trial: Any) -> float:
        x = [trial.suggest_float(str(axis), *bounds) for axis, bounds in enumerate(cost.bounds)]
        return cost.measure(np.array(x), random)

    before = time.process_time()
    study.optimize(objective, cost.trials)
    seconds = (time.process_time() - before) / (cost.trials - len(start))
    return cost.function(np.array(list(study.best_params.values()))) - cost.least, seconds


def optuna_runs(sampler: str, cost: Cost, cache: Path | None) -> list[tuple[float, float]]:
    kept = json.loads(cache.read_text()) if cache and cache.exists() else {}
    runs: list[tuple[float, float]] = kept.get(f"{sampler} {cost.name}") or [
        run_optuna(sampler, cost, seed) for seed in SEEDS
    ]
    if cache:
        cache.write_text(json.dumps(kept | {f"{sampler} {cost.name}": runs}))
    return runs


def compare(program: str, costs: list[Cost], cache: Path | None) -> None:
    print("| Cost | Trials | Ours | Optuna's GP | Optuna's TPE | Against the better | Time against the GP |")
    print("|---|---|---|---|---|---|---|")
    ratios = []
    for cost in costs:
        peers = [optuna_runs(sampler, cost, cache) for sampler in ["GP", "TPE"]]
        ours, gp, tpe = (
            np.median(runs, axis=0) for runs in [[run_ours(program, cost, seed) for seed in SEEDS], *peers]
        )
        ratios.append((ours[0] / min(gp[0], tpe[0]), ours[1] / gp[1]))
        figures = " | ".join(f"{figure:.2g}" for figure in [ours[0], gp[0], tpe[0], *ratios[-1]])
        print(f"| {cost.name} | {cost.trials} | {figures} |", flush=True)
    regret, seconds = (np.prod(column) ** (1 / len(column)) for column in zip(*ratios, strict=True))
    print(f"| Geometric mean | | | | | {regret:.2g} | {seconds:.2g} |\n")


if __name__ == "__main__":
    if os.environ.get("OMP_NUM_THREADS") != "1":
        sys.exit("set OMP_NUM_THREADS=1, or the idle threads of Optuna's BLAS count as its time")
    for costs in [USUAL, FURTHER]:
        compare(sys.argv[1], costs, Path(sys.argv[2]) if len(sys.argv) > 2 else None)
