"""Measures how much of the available robustness a study gains: `robustness.py PROGRAM [development|held] [STUDIES]`.

Each problem is a random function whose best action under the reference distribution is fragile. The loss is 0 for the
least fragile action, and 1 for that best action. It is capped at 2, which is also the loss of an action that misses τ.
"""

import itertools
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from peers import Array, suggest
from scipy.stats import qmc

Reward = Callable[[Array, Array], Array]

BATCH, TRIALS, MAX_LOSS = 4, 80, 2


def smooth(random: np.random.Generator, dimensions: int) -> Reward:
    """A sample of a Gaussian process with lengthscale 0.45, from random Fourier features."""
    rates, phases = random.normal(size=(dimensions + 1, 64)) / 0.45, random.uniform(0, 2 * np.pi, 64)
    return lambda x, c: np.cos((x @ rates[:-1])[:, None] + c[:, None] * rates[-1] + phases).sum(axis=2) / np.sqrt(32)


def peaks(random: np.random.Generator, dimensions: int) -> Reward:
    """Four peaks that move with the context. The higher a peak, the fewer contexts it tolerates."""
    centres, drifts = random.random((4, dimensions)), random.normal(0, 0.25, (4, dimensions))
    heights, tolerances = np.array([5, 4.2, 3.6, 3]), np.array([0.3, 0.45, 0.8, 2])

    def reward(x: Array, c: Array) -> Array:
        shift = (c - 0.5)[:, None]
        gaps = ((x[:, None, None] - centres - shift[:, :, None] * drifts) ** 2).sum(axis=3)
        return np.asarray((heights * np.exp(-gaps / (0.05 * dimensions) - (shift / tolerances) ** 2)).max(axis=2))

    return reward


@dataclass(frozen=True)
class Problem:
    reward: Reward
    dimensions: int
    contexts: Array
    reference: Array
    noise: float
    tau: float = 0

    def fragility(self, actions: Array) -> Array:
        """Under total variation: the least k with Σ r·min(u, min u + k) ≥ τ, by bisection."""
        values = self.reward(actions, self.contexts)
        low, high = np.zeros(len(values)), np.ptp(values, axis=1)
        for _ in range(30):
            middle = (low + high) / 2
            holds = np.minimum(values, (values.min(axis=1) + middle)[:, None]) @ self.reference >= self.tau
            low, high = np.where(holds, low, middle), np.where(holds, middle, high)
        return np.where(values @ self.reference >= self.tau, high, np.inf)


def draw_problem(seed: int, is_held_out: bool) -> tuple[Problem, float, float]:
    """A problem, its least fragility, and the fragility of its best action under the reference."""
    for attempt in itertools.count():
        random = np.random.default_rng([seed, attempt, is_held_out])
        dimensions = 2 + seed % 3 if is_held_out else 3
        reward = (peaks if is_held_out and seed % 2 else smooth)(random, dimensions)
        contexts = np.linspace(0, 1, 9 if is_held_out else 11)
        reference = np.exp(-0.5 * ((contexts - 0.5) / 0.15) ** 2)
        reference /= reference.sum()
        actions = np.clip(1.1 * qmc.Sobol(dimensions, rng=0).random(8192) - 0.05, 0, 1)
        values = reward(actions, contexts)
        expected = values @ reference
        tau = expected.max() - 0.4 * (expected.max() - expected.mean())
        problem = Problem(reward, dimensions, contexts, reference, (0.1 if is_held_out else 0.05) * values.std(), tau)
        fragilities = problem.fragility(actions)
        if fragilities[expected.argmax()] - fragilities.min() > 0.4 * values.std():
            return problem, fragilities.min(), fragilities[expected.argmax()]
    raise AssertionError


def run_study(program: str, is_held_out: bool, seed: int) -> list[float]:
    """The trials at the first "Done" (NaN if there is none), the loss then, and the losses after 40 and 80 trials."""
    (problem, least, nominal), random = draw_problem(seed, is_held_out), np.random.default_rng(seed)
    names = [f"x{axis}" for axis in range(problem.dimensions)]
    study = {
        "actions": {name: {"from": 0, "to": 1} for name in names},
        "contexts": {"c": {"from": 0, "to": 1, "count": len(problem.contexts)}},
        "reference": {"normal": {"mean": 0.5, "std": 0.15}},
    } | {"reward": "y", "tau": problem.tau, "distance": "tv", "choose_contexts": True, "seed": seed}
    rows: list[list[float]] = []
    losses: dict[int, float] = {}
    done: list[float] = []
    while len(rows) <= TRIALS:
        advice = suggest(program, study, [*names, "c", "y"], rows, "--count", str(BATCH))
        if advice["best"]:
            fragility = problem.fragility(np.array([list(advice["best"]["action"].values())], dtype=float))[0]
            losses[len(rows)] = np.clip((fragility - least) / (nominal - least), 0, MAX_LOSS)
        if advice["verdict"]["state"] == "done" and not done:
            done = [len(rows), losses[len(rows)]]
        for trial in advice["batch"]:
            action, context = list(trial["action"].values()), trial["context"]["c"]
            value = problem.reward(np.array([action], dtype=float), np.array([context], dtype=float)).item()
            rows.append([*action, context, value + problem.noise * random.normal()])
    return [*(done or [np.nan, np.nan]), losses[TRIALS // 2], losses[TRIALS]]


if __name__ == "__main__":
    is_held_out, count = sys.argv[2:3] != ["development"], int((sys.argv[3:] or ["30"])[0])
    with ThreadPoolExecutor(2) as pool:
        trials, *losses = np.transpose(list(pool.map(partial(run_study, sys.argv[1], is_held_out), range(count))))
    at_done, halfway, at_end = (
        f"{np.nanmean(loss):.2f} ± {np.nanstd(loss) / np.sqrt(np.isfinite(loss).sum()):.2f}" for loss in losses
    )
    print(f"{np.isfinite(trials).sum()} of {count} studies ended, after {np.nanmean(trials):.0f} trials on average")
    print(f"Loss at Done: {at_done}; after {TRIALS // 2} trials: {halfway}; after {TRIALS}: {at_end}")
