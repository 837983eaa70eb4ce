"""Measures studies whose simulator crashes just beyond the optimum: `crashes.py PROGRAM [development|held] [SEEDS]`.

It prints the share of guided trials that succeed, and the median regrets of the best trial and the recommended action.
A recommendation that crashes or breaks a limit is unusable, and has an infinite regret.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from designs import CRASHES, Design
from peers import Array, suggest

BATCH = 4


def point(estimate: Any) -> Array:
    return np.array(list(estimate["action"].values()), dtype=float)


def run_study(program: str, design: Design, seed: int) -> tuple[float, float, float]:
    """The share of guided trials that succeed, and the costs of the best trial and of the recommended action."""
    random, header = np.random.default_rng(seed), design.names() + design.columns()
    rows: list[list[float | str]] = []
    successes: list[float] = []
    best_trial = np.inf
    while True:
        advice = suggest(program, design.study(seed), header, rows, "--count", str(BATCH))
        if len(rows) >= design.trials:
            cost = design.cost(point(advice["best"])) if advice["best"] else np.inf
            return float(np.mean(successes or [np.nan])), best_trial, cost
        for trial in advice["batch"]:
            x = point(trial)
            crashes = design.crash_margin(x) > 0 or random.random() < design.crash_rate
            rows.append([*x, *(["failed"] * len(design.columns()) if crashes else design.results(x))])
            best_trial = min(best_trial, np.inf if crashes else design.cost(x))
            successes += [not crashes] * (advice["verdict"]["state"] != "start")


if __name__ == "__main__":
    which, seeds = (sys.argv[2:] or ["held"])[0], range(int((sys.argv[3:] or ["8"])[0]))
    print("| Problem | Trials that succeed | Regret of the best trial | Of the recommendation | Unusable |")
    with ThreadPoolExecutor(2) as pool:
        for design in CRASHES[which]:
            shares, *costs = np.transpose(list(pool.map(partial(run_study, sys.argv[1], design), seeds)))
            regrets = " | ".join(f"{cost:.2g}" for cost in np.median(costs, axis=1) - design.minimum())
            print(f"| {design.name} | {np.nanmean(shares):.0%} | {regrets} | {np.isinf(costs[1]).sum()} |", flush=True)
