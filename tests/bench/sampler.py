"""Compares `RobosSampler`, run by Optuna's own loop, with `suggest` on the held-out functions: `sampler.py PROGRAM`."""

import sys

from peers import HELD_OUT, SEEDS, medians, run_robos_lab, run_sampler
from robos_lab.optuna import RobosSampler

if __name__ == "__main__":
    print("| Function | Median regret of the sampler | Of `suggest` | Seeds with the same regret |")
    for benchmark in HELD_OUT:
        sampled = [run_sampler(RobosSampler(seed=seed), benchmark, seed) for seed in SEEDS]
        suggested = [run_robos_lab(sys.argv[1], benchmark, seed) for seed in SEEDS]
        same = sum(a.regrets[-1] == b.regrets[-1] for a, b in zip(sampled, suggested, strict=True))
        print(f"| {benchmark.name} | {medians(sampled)[0]:.2g} | {medians(suggested)[0]:.2g} | {same} |", flush=True)
