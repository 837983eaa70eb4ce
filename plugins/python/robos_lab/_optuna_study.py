"""Translates Optuna's distributions and trials into a study. Values are in Optuna's internal representation."""

import math
import statistics
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._engine import Study

PROPOSAL_PREFIX = "robos:"
# The engine's limits on a grid and on a result.
_MAX_STEPS = 100_000
_MAX_RESULT = 1e100
# The size of a thinned grid, which gives the resolution of a continuous parameter.
_THINNED_POINTS = 1001


def covering(distributions: list[BaseDistribution]) -> BaseDistribution:
    """A distribution that contains every value of the given ones."""
    latest = distributions[-1]
    if all(distribution == latest for distribution in distributions):
        return latest
    ranges = [_numeric(distribution) for distribution in distributions]
    low, high = min(own.low for own in ranges), max(own.high for own in ranges)
    if isinstance(latest, IntDistribution):
        return IntDistribution(int(low), int(high), log=latest.log)
    return FloatDistribution(low, high, log=ranges[-1].log)


def nearest(value: float, distribution: BaseDistribution) -> float:
    """The distribution's closest value."""
    if isinstance(distribution, CategoricalDistribution):
        return value
    numeric = _numeric(distribution)
    if numeric.step is not None:
        value = numeric.low + numeric.step * round((value - numeric.low) / numeric.step)
    return float(min(max(value, numeric.low), numeric.high))


def propose(
    space: dict[str, BaseDistribution],
    fixed: dict[str, Any],
    directions: list[StudyDirection],
    trials: list[FrozenTrial],
    seed: int,
) -> dict[str, float]:
    """The next trial's parameters, given the `fixed` ones."""
    # Columns are numbered, because Optuna allows names that a sheet would confuse, such as "x" and "X".
    columns = {name: f"parameter_{index}" for index, name in enumerate(space)}
    actions = {
        columns[name]: [_cell(own.to_internal_repr(fixed[name]), own)] if name in fixed else _parameter(own)
        for name, own in space.items()
    }
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    constraints = _constraints(complete)
    goals: dict[str, Any] = {
        f"objective_{index}": {"prefer": "high" if direction == StudyDirection.MAXIMIZE else "low"}
        for index, direction in enumerate(directions)
    }
    goals |= {f"constraint_{index}": {"at_most": 0} for index in range(len(constraints))}
    rows = []
    for trial in trials:
        cells = {columns[name]: _cell(_tried_value(trial, name, own), own) for name, own in space.items()}
        if None not in cells.values():
            rows.append(cells | dict(zip(goals, _results(trial, len(directions), constraints), strict=True)))
    try:
        action = Study(actions=actions, goals=goals, observations=rows, seed=seed)._next_action()
    except ValueError as error:
        message = str(error).removeprefix("`actions`: ")
        for name, column in columns.items():
            message = message.replace(f"`{column}`", f"`{name}`")
        raise ValueError(f"RobosSampler cannot model this study: {message}") from None
    return {name: _value(action[columns[name]], own) for name, own in space.items()}


def _numeric(distribution: BaseDistribution) -> FloatDistribution | IntDistribution:
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    return distribution


def _parameter(distribution: BaseDistribution) -> Any:
    """The distribution as an entry of a study's `actions`."""
    if isinstance(distribution, CategoricalDistribution):
        return [_cell(index, distribution) for index in range(len(distribution.choices))]
    numeric = _numeric(distribution)
    low, high, step, scale = numeric.low, numeric.high, numeric.step, "log" if numeric.log else "linear"
    if step is None:
        return {"from": low, "to": high, "scale": scale}
    steps = round((high - low) / step)
    if not numeric.log and steps < _MAX_STEPS:
        return {"from": low, "to": high, "count": steps + 1, "scale": scale}
    points = (np.geomspace if numeric.log else np.linspace)(float(low), float(high), _THINNED_POINTS)
    return {"values": sorted({nearest(point, numeric) for point in points}), "scale": scale}


def _cell(value: float | None, distribution: BaseDistribution) -> float | str | None:
    """Choices become numbered names, because they may be any objects, and numbers would be modelled as ordered."""
    return f"choice_{int(value)}" if value is not None and isinstance(distribution, CategoricalDistribution) else value


def _value(cell: Any, distribution: BaseDistribution) -> float:
    """The inverse of `_cell`."""
    if isinstance(distribution, CategoricalDistribution):
        return float(_parameter(distribution).index(cell))
    return nearest(cell, distribution)


def _tried_value(trial: FrozenTrial, name: str, searched: BaseDistribution) -> float | None:
    proposed: float | None = trial.system_attrs.get(PROPOSAL_PREFIX + name)
    if name not in trial.params:
        return proposed
    actual = trial.distributions[name].to_internal_repr(trial.params[name])
    if proposed is None or nearest(proposed, searched) != proposed:
        return actual
    # A proposal that was moved into the trial's own range gets that result, or it would be proposed again.
    return proposed if nearest(proposed, trial.distributions[name]) == actual else actual


def _constraints(complete: list[FrozenTrial]) -> list[dict[int, float]]:
    """The values to model by trial number, for each constraint that has been violated or has shown its margin."""
    modelled = []
    for name in sorted({name for trial in complete for name in trial.constraints}):
        # As in Optuna, a trial that does not set a constraint meets it.
        values = {trial.number: trial.constraints.get(name, -math.inf) for trial in complete}
        violations = [value for value in values.values() if value > 0]
        margins = [value for value in values.values() if -_MAX_RESULT < value <= 0]
        # A flag or a max(0, ...) gives all feasible trials one value, which says nothing about their margin.
        if len(set(margins)) == 1 and (len(margins) > 1 or margins[0] == 0):
            margins = []
        sizes = [abs(value) for value in margins or violations if abs(value) < _MAX_RESULT]
        if violations or margins:
            # An unknown margin gets a typical size. At 0, the model could never be sure that such a trial is feasible.
            typical = -statistics.median(sizes or [1.0])
            known = {*violations, *margins}
            modelled.append({number: value if value in known else typical for number, value in values.items()})
    return modelled


def _results(trial: FrozenTrial, objectives: int, constraints: list[dict[int, float]]) -> list[Any]:
    """The trial's objectives and constraints, which are blank while it runs."""
    count = objectives + len(constraints)
    if not trial.state.is_finished():
        return [None] * count
    if trial.state == TrialState.COMPLETE:
        results = [*trial.values, *(values[trial.number] for values in constraints)]
        if all(abs(result) < _MAX_RESULT for result in results):
            return results
    # A pruned trial counts as failed. If it were left out, the same point would be proposed again.
    return ["failed"] * count
