"""Decide well when the distribution you were promised is not the one you get.

`Study` advises a real experiment, `experiment` compares policies, and `fragility` judges known values.
"""

from ._engine import (
    Advice,
    Answer,
    Figure,
    Results,
    Rng,
    RobosWarning,
    Space,
    Study,
    View,
    __version__,
    experiment,
    fragility,
    load_results,
    run,
    space,
    worst_case,
)
from ._forms import (
    adaptive,
    adversary,
    bounds,
    empirical,
    environment,
    fraction_of_optimum,
    normal,
    policy,
    replay,
    uniform,
)

__all__ = [
    "Advice",
    "Answer",
    "Figure",
    "Results",
    "Rng",
    "RobosWarning",
    "Space",
    "Study",
    "View",
    "__version__",
    "adaptive",
    "adversary",
    "bounds",
    "empirical",
    "environment",
    "experiment",
    "fraction_of_optimum",
    "fragility",
    "load_results",
    "normal",
    "policy",
    "replay",
    "run",
    "space",
    "uniform",
    "worst_case",
]
