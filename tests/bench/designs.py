"""Design problems with a known optimum, for limits.py and crashes.py. Each minimises a cost within limits `g ≤ 0`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from peers import Array, branin, hartmann, rosenbrock
from scipy.optimize import NonlinearConstraint, differential_evolution


@dataclass(frozen=True)
class Design:
    name: str
    # The cost, followed by the results that must be at most 0.
    results: Callable[[Array], list[float]]
    bounds: list[tuple[float, float]]
    trials: int = 50
    # A run crashes where this is positive, and elsewhere with probability `crash_rate`.
    crash_margin: Callable[[Array], float] = lambda _: -1
    crash_rate: float = 0

    def names(self) -> list[str]:
        return [f"x{axis}" for axis in range(len(self.bounds))]

    def columns(self) -> list[str]:
        return ["cost", *(f"g{limit}" for limit in range(1, len(self.results(np.mean(self.bounds, axis=1)))))]

    def study(self, seed: int) -> dict[str, Any]:
        goals: dict[str, Any] = {column: {"at_most": 0, "noise": 0} for column in self.columns()}
        actions = {name: {"from": low, "to": high} for name, (low, high) in zip(self.names(), self.bounds, strict=True)}
        return {"actions": actions, "goals": goals | {"cost": {"prefer": "low", "noise": 0}}, "seed": seed}

    def cost(self, x: Array) -> float:
        """Infinite for a design that breaks a limit or crashes."""
        cost, *limits = self.results(x)
        return cost if max([*limits, self.crash_margin(x)]) <= 0 else np.inf

    def minimum(self) -> float:
        limits = NonlinearConstraint(lambda x: [*self.results(x)[1:], self.crash_margin(x)], -np.inf, 0)
        search = {"constraints": limits, "tol": 1e-5, "polish": False}
        found = [differential_evolution(lambda x: self.results(x)[0], self.bounds, rng=k, **search) for k in range(5)]
        return float(min(result.fun for result in found))


def gramacy(x: Array) -> list[float]:
    a, b = x
    return [a + b, 1.5 - a - 2 * b - 0.5 * np.sin(2 * np.pi * (a * a - 2 * b)), a * a + b * b - 1.5]


def vessel(x: Array) -> list[float]:
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1296000]


def truss(x: Array) -> list[float]:
    a, b = x
    stiffness = np.sqrt(2) * a * a + 2 * a * b
    return [100 * (np.sqrt(8) * a + b), (np.sqrt(2) * a + b) / stiffness - 1, 1 / (a + np.sqrt(2) * b) - 1]


def spring(x: Array) -> list[float]:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    deflection, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return [(turns + 2) * coil * wire**2, 1 - deflection, shear - 1, 1 - surge]


def cantilever(x: Array) -> list[float]:
    return [0.0624 * x.sum(), float(np.dot([61, 37, 19, 7, 1], x**-3.0)) - 1]


def column(x: Array) -> list[float]:
    diameter, wall = x
    buckling = 8 * 2500 * 250**2 / (np.pi**3 * 0.85e6 * diameter * wall * (diameter**2 + wall**2))
    return [9.8 * diameter * wall + 2 * diameter, 2500 / (np.pi * diameter * wall * 500) - 1, buckling - 1]


def bracket(x: Array) -> list[float]:
    """An I-beam's mass, with limits on stress and deflection."""
    height, width, web, flange = x
    inertia = (width * height**3 - (width - web) * (height - 2 * flange) ** 3) / 12
    mass = 1.08 * (2 * width * flange + (height - 2 * flange) * web)
    return [mass, 7e5 * height / inertia / 150 - 1, 7.5e5 / inertia / 2 - 1]


GRAMACY = Design("Gramacy", gramacy, [(0, 1)] * 2, 30)
VESSEL = Design("Pressure vessel", vessel, [(0.5, 3), (0.2, 3), (20, 80), (10, 200)])
BRACKET = Design("Bracket", bracket, [(30, 80), (20, 60), (1.5, 6), (2, 8)])
TRUSS = Design("Three-bar truss", truss, [(0.1, 1)] * 2, 30)
SPRING = Design("Spring", spring, [(0.05, 0.1), (0.25, 1.3), (2, 15)])
CANTILEVER = Design("Cantilever", cantilever, [(1, 10)] * 5)
COLUMN = Design("Tubular column", column, [(2, 14), (0.2, 0.8)], 30)
LIMITS = {"development": [GRAMACY, VESSEL, BRACKET], "held": [TRUSS, SPRING, CANTILEVER, COLUMN]}

BOWL = Design("Bowl", lambda x: [float(np.sum((x - 0.8) ** 2))], [(0, 1)] * 4, 60, lambda x: x[0] + x[1] - 1.3)
VALLEY = Design("Rosenbrock", lambda x: [rosenbrock(x)], [(-2, 2)] * 3, 60, lambda x: float(x @ x) - 2.5)
CRASHES = {
    "development": [
        BOWL,
        replace(BRACKET, trials=60, crash_margin=lambda x: min(2 - x[2], (x[0] - 65) / 10)),
        Design("Slope", lambda x: [-x[0] - 0.5 * x[1] + x[2] ** 2], [(0, 1)] * 3, 60, lambda x: float(x @ x) - 0.9),
        replace(BOWL, name="Bowl, and 15% at random", crash_rate=0.15),
        Design("Branin, only 20% at random", lambda x: [branin(x)], [(-5, 10), (0, 15)], 40, crash_rate=0.2),
    ],
    "held": [
        VALLEY,
        Design("Cantilever", lambda x: cantilever(x)[:1], [(3, 10)] * 5, 60, lambda x: cantilever(x)[1]),
        replace(VESSEL, results=lambda x: vessel(x)[::3], trials=60, crash_margin=lambda x: max(vessel(x)[1:3])),
        replace(VALLEY, name="Rosenbrock, and 15% at random", crash_rate=0.15),
        Design("Hartmann 6, only 20% at random", lambda x: [hartmann(x)], [(0, 1)] * 6, 60, crash_rate=0.2),
    ],
}
