"""Measures the search for the cheapest action within limits: `limits.py PROGRAM [reaction|development|held] [SEEDS]`.

`reaction` is a noisy problem with contexts. The others are noise-free designs, compared with Optuna's constrained GP
sampler from the same Sobol design, by the regret of the best feasible trial. They need `pip install optuna torch`.
"""

import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from designs import LIMITS, Design
from peers import Array, children_seconds, suggest
from scipy.stats import qmc

REACTION_TRIALS, REACTION_MINIMUM = 54, 102.5
RANGES = {"temp": (50, 90), "time": (1, 8), "equiv": (1, 2), "cat": (0.5, 3), "conc": (0.2, 1)}
WATER, ACTIVITY = np.meshgrid(np.linspace(0, 1, 6), np.linspace(0.8, 1.2, 5))
WEIGHTS = np.exp(-0.5 * ((WATER - 0.3) / 0.15) ** 2 - 0.5 * ((ACTIVITY - 1) / 0.08) ** 2)
REACTION = {
    "actions": {name: {"from": low, "to": high} for name, (low, high) in RANGES.items()},
    "contexts": {"water": {"from": 0, "to": 1, "count": 6}, "activity": {"from": 0.8, "to": 1.2, "count": 5}},
    "reference": {"water": {"normal": {"mean": 0.3, "std": 0.15}}, "activity": {"normal": {"mean": 1, "std": 0.08}}},
    "choose_contexts": True,
    "goals": {
        "yield": {"at_least": 85, "range": [0, 100]},
        "impurity": {"at_most": 1, "range": [0, None]},
        "cost": {"prefer": "low", "noise": 0},
    },
}


def reaction(action: list[float], water: Any, activity: Any) -> tuple[Any, Any, float]:
    """The yield, impurity and cost of a catalysed reaction, without noise."""
    temp, hours, equiv, cat, conc = action
    rate = 0.75 * np.exp(0.055 * (temp - 70)) * (cat * activity / 1.5) ** 0.8 * (equiv / 1.4) ** 0.9
    rate *= (conc / 0.6) ** 0.4 / (1 + 1.2 * water / equiv**2)
    impurity = 0.15 + 0.15 * np.exp(0.085 * (temp - 70)) * hours * (1 + 1.5 * water) * conc + 0.8 * (equiv - 1) ** 2
    cost = 20 + 30 * equiv + 22 * cat + 2.5 * hours + 6 / conc
    return 97 * (1 - np.exp(-rate * hours)) - 2 * impurity, impurity, cost


def expected_cost(action: list[float]) -> float:
    """Infinite if the action misses a limit on average."""
    product, impurity, cost = reaction(action, WATER, ACTIVITY)
    is_feasible = np.average(product, weights=WEIGHTS) >= 85 and np.average(impurity, weights=WEIGHTS) <= 1
    return cost if is_feasible else np.inf


def run_reaction(program: str, seed: int) -> tuple[float, float]:
    """The recommendation's excess cost, and the share of guided trials that meet the limits."""
    random, header = np.random.default_rng(seed), [*RANGES, "water", "activity", "yield", "impurity", "cost"]
    rows: list[list[float]] = []
    feasible: list[bool] = []
    while True:
        count = min(4, max(REACTION_TRIALS - len(rows), 1))
        advice = suggest(program, REACTION | {"seed": seed}, header, rows, "--count", str(count))
        if len(rows) >= REACTION_TRIALS:
            return expected_cost(list(advice["best"]["action"].values())) - REACTION_MINIMUM, float(np.mean(feasible))
        for trial in advice["batch"]:
            action, context = list(trial["action"].values()), trial["context"].values()
            product, impurity, cost = reaction(action, *context)
            rows.append([*action, *context, product + random.normal(), impurity * random.normal(1, 0.05), cost])
            feasible += [np.isfinite(expected_cost(action))] * (advice["verdict"]["state"] != "start")


def initial_design(design: Design, seed: int) -> list[Array]:
    with warnings.catch_warnings(action="ignore"):  # Sobol points prefer a power of two.
        unit_points = qmc.Sobol(len(design.bounds), rng=seed).random(max(10, 2 * len(design.bounds) + 3))
    return list(qmc.scale(unit_points, *np.transpose(design.bounds)))


def run_robos_lab(program: str, design: Design, seed: int) -> tuple[float, float]:
    """The cost of the best feasible trial, and the CPU time per guided trial."""
    points, header = initial_design(design, seed), design.names() + design.columns()
    guided, before = design.trials - len(points), children_seconds()
    for _ in range(guided):
        advice = suggest(program, design.study(seed), header, [[*x, *design.results(x)] for x in points])
        points.append(np.array(list(advice["next"]["action"].values()), dtype=float))
    return min(map(design.cost, points)), (children_seconds() - before) / guided


def run_optuna(design: Design, seed: int) -> tuple[float, float]:
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")  # Constraints are experimental in Optuna.
    sampler = optuna.samplers.GPSampler(
        seed=seed, deterministic_objective=True, constraints_func=lambda trial: trial.user_attrs["limits"]
    )
    study, initial, points = optuna.create_study(sampler=sampler), initial_design(design, seed), []
    for x in initial:
        study.enqueue_trial(dict(zip(design.names(), x, strict=True)))

    def objective(trial: Any) -> float:
        points.append(np.array([trial.suggest_float(f"x{axis}", *ends) for axis, ends in enumerate(design.bounds)]))
        cost, *limits = design.results(points[-1])
        trial.set_user_attr("limits", limits)
        return cost

    before = time.process_time()
    study.optimize(objective, design.trials)
    return min(map(design.cost, points)), (time.process_time() - before) / (design.trials - len(initial))


if __name__ == "__main__":
    program, which, seeds = sys.argv[1], (sys.argv[2:] or ["held"])[0], range(int((sys.argv[3:] or ["8"])[0]))
    if which == "reaction":
        with ThreadPoolExecutor(2) as pool:
            excess, feasible = np.transpose(list(pool.map(partial(run_reaction, program), seeds)))
        print(f"Median excess cost: {np.median(excess):.1f}; {np.isinf(excess).sum()} recommendations miss a limit")
        print(f"{feasible.mean():.0%} of the guided trials meet the limits")
        sys.exit()
    print("| Problem | Trials | robos-lab | Optuna GP | CPU time, relative to Optuna GP |")
    for design in LIMITS[which]:
        ours, seconds = np.median([run_robos_lab(program, design, seed) for seed in seeds], axis=0)
        theirs, their_seconds = np.median([run_optuna(design, seed) for seed in seeds], axis=0)
        regrets = " | ".join(f"{cost - design.minimum():.2g}" for cost in (ours, theirs))
        print(f"| {design.name} | {design.trials} | {regrets} | {seconds / their_seconds:.2f} |", flush=True)
