"""A sampler for Optuna 5 or later. Importing this module needs `pip install optuna`."""

import numbers
import secrets
import threading
import warnings
import zlib
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from ._engine import RobosWarning
from ._optuna_study import PROPOSAL_PREFIX, covering, nearest, propose

__all__ = ["RobosSampler"]

_MAX_OBJECTIVES = 3
# A range may depend on other parameters, or be changed for good. Covering the recent ranges suits both cases.
_RECENT_TRIALS = 10
# Threads propose in turn, so that each sees the others' proposals as pending.
_PROPOSING = threading.Lock()


class RobosSampler(BaseSampler):
    """Proposes Optuna's trials as `Study.ask` does: `optuna.create_study(sampler=RobosSampler())`.

    The sampler keeps its trials in Optuna's storage alone, so a study can be resumed or shared between processes.

    Args:
        seed: A non-negative integer that makes a sequential study reproducible.
    """

    def __init__(self, *, seed: int | None = None) -> None:
        if seed is not None and (isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0):
            raise ValueError(f"`seed` is {seed!r}; give a non-negative integer, or None")
        self._seed = secrets.randbits(32) if seed is None else int(seed)
        self._warned: set[str] = set()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """The parameters that every complete trial has."""
        if len(study.directions) > _MAX_OBJECTIVES:
            raise ValueError(f"RobosSampler supports at most {_MAX_OBJECTIVES} objectives; make the others constraints")
        complete = _complete_trials(study)
        names = set.intersection(*(set(other.params) for other in complete)) if complete else set()
        recent = complete[-_RECENT_TRIALS:]
        space = {name: covering([other.distributions[name] for other in recent]) for name in sorted(names)}
        return {name: distribution for name, distribution in space.items() if not distribution.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        enqueued = trial.system_attrs.get("fixed_params", {})
        with _PROPOSING:
            others = [other for other in study.get_trials(deepcopy=False) if other.number != trial.number]
            proposal = propose(search_space, enqueued, study.directions, others, self._seed)
            # Optuna records a parameter only when the objective asks for it. The stored proposal also locates a trial
            # that is still before that point, or that failed there. Samplers have no public way to store it.
            for name, value in proposal.items():
                study._storage.set_trial_system_attr(trial._trial_id, PROPOSAL_PREFIX + name, value)
        return {name: search_space[name].to_external_repr(value) for name, value in proposal.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Samples a parameter that is not modelled, or whose proposal lies outside this trial's range."""
        proposed = trial.system_attrs.get(PROPOSAL_PREFIX + param_name)
        if proposed is not None:
            return param_distribution.to_external_repr(nearest(proposed, param_distribution))
        if param_name not in self._warned and any(param_name not in other.params for other in _complete_trials(study)):
            self._warned.add(param_name)
            message = f"`{param_name}` is sampled at random, because RobosSampler models only what every trial has"
            warnings.warn(message, RobosWarning, stacklevel=2)
        # Seeding by trial keeps a restarted or parallel worker from repeating earlier draws.
        seed = zlib.crc32(f"{self._seed} {trial.number} {param_name}".encode())
        return RandomSampler(seed).sample_independent(study, trial, param_name, param_distribution)


def _complete_trials(study: Study) -> list[FrozenTrial]:
    return [trial for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]) if trial.params]
