"""Compares `suggest` with Optuna's GP and TPE samplers on benchmark functions: `peers.py PROGRAM [CURVES.csv]`.

All methods start from the same Sobol design and run on one thread at their defaults. All are scored in the same way:
by the noise-free regret of the trial with the best observed value. CURVES receives the quartiles of that regret after
each trial, for the held-out functions. It needs `pip install optuna torch`.
"""

import csv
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
class Benchmark:
    name: str
    function: Callable[[Array], float]
    bounds: list[tuple[float, float]]
    minimum: float
    trials: int
    noise: float = 0

    def initial_design(self, seed: int) -> list[Array]:
        with warnings.catch_warnings(action="ignore"):  # Sobol points prefer a power of two.
            unit_points = qmc.Sobol(len(self.bounds), rng=seed).random(max(10, 2 * len(self.bounds) + 3))
        return list(qmc.scale(unit_points, *np.transpose(self.bounds)))

    def observe(self, x: Array, random: np.random.Generator) -> float:
        return float(self.function(x) + self.noise * random.normal())

    def best_trial_regrets(self, points: list[Array], observations: list[float]) -> Array:
        """After each trial, the noise-free regret of the best observation so far."""
        best = [np.argmin(observations[:count]) for count in range(1, len(points) + 1)]
        return np.array([self.function(points[trial]) - self.minimum for trial in best])


@dataclass(frozen=True)
class Run:
    regrets: Array
    cpu_seconds_per_trial: float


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


# These motivated the learned output transformation. The held-out functions influenced no design decision.
DEVELOPMENT = [
    Benchmark("Branin", branin, [(-5, 10), (0, 15)], 0.397887358, 30),
    Benchmark("Hartmann 6", hartmann, [(0, 1)] * 6, -3.32237, 60),
    Benchmark("Hartmann 6, noise 0.1", hartmann, [(0, 1)] * 6, -3.32237, 60, noise=0.1),
    Benchmark("Ackley 5", ackley, [(-10, 30), (-25, 15), (-12, 28), (-32, 8), (-14, 26)], 0, 60),
    Benchmark("Levy 10", levy, [(-10, 10)] * 10, 0, 100),
    Benchmark("Rosenbrock 4", rosenbrock, [(-5, 10)] * 4, 0, 60),
]
HELD_OUT = [
    Benchmark("Goldstein-Price", goldstein_price, [(-2, 2)] * 2, 3, 30),
    Benchmark("Styblinski-Tang 3", styblinski_tang, [(-5, 5)] * 3, -39.1661657 * 3, 40),
    Benchmark("Colville", colville, [(-10, 10)] * 4, 0, 50),
    Benchmark("Griewank 4", griewank, [(-400, 600)] * 4, 0, 40),
]


def suggest(
    program: str, study: dict[str, Any], header: list[str], rows: list[list[Any]], *flags: str, command: str = "suggest"
) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trials.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
        Path(folder, "study.yaml").write_text(json.dumps(study | {"observations": "trials.csv"}))
        words = [program, command, f"{folder}/study.yaml", "--json", "--threads", "1", *flags]
        return json.loads(subprocess.run(words, capture_output=True, check=True).stdout)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_robos_lab(program: str, benchmark: Benchmark, seed: int) -> Run:
    random, names = np.random.default_rng(seed), [f"x{axis}" for axis in range(len(benchmark.bounds))]
    actions = {name: {"bounds": bounds} for name, bounds in zip(names, benchmark.bounds, strict=True)}
    study = {"actions": actions, "goals": {"y": {"prefer": "low"}}, "seed": seed}
    points = benchmark.initial_design(seed)
    observations = [benchmark.observe(x, random) for x in points]
    guided, before = benchmark.trials - len(points), children_seconds()
    for _ in range(guided):
        advice = suggest(program, study, [*names, "y"], [[*x, y] for x, y in zip(points, observations, strict=True)])
        points.append(np.array([advice["next"]["action"][name] for name in names], dtype=float))
        observations.append(benchmark.observe(points[-1], random))
    return Run(benchmark.best_trial_regrets(points, observations), (children_seconds() - before) / guided)


def run_optuna(sampler: str, benchmark: Benchmark, seed: int) -> Run:
    import optuna
    import torch

    torch.set_num_threads(1)
    return run_sampler(getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed), benchmark, seed)


def run_sampler(sampler: Any, benchmark: Benchmark, seed: int) -> Run:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    random, design = np.random.default_rng(seed), benchmark.initial_design(seed)
    for x in design:
        study.enqueue_trial({str(axis): value for axis, value in enumerate(x)})
    points: list[Array] = []

    def objective(trial: Any) -> float:
        points.append(np.array([trial.suggest_float(str(axis), *ends) for axis, ends in enumerate(benchmark.bounds)]))
        return benchmark.observe(points[-1], random)

    before = time.process_time()
    study.optimize(objective, benchmark.trials)
    seconds = (time.process_time() - before) / (benchmark.trials - len(design))
    return Run(benchmark.best_trial_regrets(points, [trial.values[0] for trial in study.trials]), seconds)


def medians(runs: list[Run]) -> tuple[float, float]:
    """The median final regret, and the median CPU time per trial."""
    regret, seconds = np.median([(run.regrets[-1], run.cpu_seconds_per_trial) for run in runs], axis=0)
    return regret, seconds


def compare(program: str, benchmark: Benchmark) -> list[list[Any]]:
    """Prints one row of the table, and returns the rows of the regret curves."""
    runs = {"robos-lab": [run_robos_lab(program, benchmark, seed) for seed in SEEDS]}
    runs |= {f"Optuna {name}": [run_optuna(name, benchmark, seed) for seed in SEEDS] for name in ["GP", "TPE"]}
    ours, gp, tpe = map(medians, runs.values())
    cells = " | ".join(f"{value:.2g}" for value in [ours[0], gp[0], tpe[0], ours[1] / gp[1]])
    print(f"| {benchmark.name} | {benchmark.trials} | {cells} |", flush=True)
    return [
        [benchmark.name, method, trial, *(f"{value:.3g}" for value in quartiles)]
        for method, own in runs.items()
        for trial, quartiles in enumerate(np.quantile([run.regrets for run in own], [0.25, 0.5, 0.75], axis=0).T, 1)
    ]


if __name__ == "__main__":
    if os.environ.get("OMP_NUM_THREADS") != "1":
        sys.exit("set OMP_NUM_THREADS=1, or the idle threads of Optuna's BLAS count towards its time")
    print("| Function | Trials | robos-lab | Optuna GP | Optuna TPE | CPU time, relative to Optuna GP |")
    print("|---|---|---|---|---|---|")
    curves = [row for benchmark in HELD_OUT for row in compare(sys.argv[1], benchmark)]
    if len(sys.argv) > 2:
        with open(sys.argv[2], "w", newline="") as file:
            header = ["function", "method", "trial", "lower_quartile", "median", "upper_quartile"]
            csv.writer(file, lineterminator="\n").writerows([header, *curves])
    for benchmark in DEVELOPMENT:
        compare(sys.argv[1], benchmark)
