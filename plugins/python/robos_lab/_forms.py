"""The forms of settings that scripts write as functions. Each is a plain dict, which the engine checks."""

from typing import Any


def environment(name: str, /, **settings: Any) -> dict[str, Any]:
    """An environment with these settings. `robos-lab list` shows them all."""
    return {"name": name, **settings}


def policy(name: str, /, **settings: Any) -> dict[str, Any]:
    """A policy with these settings, labelled by its name unless it has a `label`."""
    return {"name": name, **settings}


def bounds(box: Any, count: int | None = None) -> dict[str, Any]:
    """Continuous points within [[low, high], ...]: actions from `count` seeds, or contexts on `count` nodes a side."""
    return {"bounds": box, "count": count}


def offsets(points: Any) -> dict[str, Any]:
    """For `contexts`: points that are added to the action. The reward then takes that sum alone."""
    return {"offsets": points}


def normal(mean: Any, std: Any) -> dict[str, Any]:
    """The normal density at the contexts, normalised. Give lists for several dimensions."""
    return {"normal": {"mean": mean, "std": std}}


def uniform() -> str:
    """The uniform distribution over the contexts."""
    return "uniform"


def empirical(window: int | None = None) -> dict[str, Any]:
    """A reference that starts uniform, then follows the contexts seen, or the last `window` of them."""
    return {"empirical": {} if window is None else {"window": window}}


def adversary(radius: float) -> dict[str, Any]:
    """For `actual`: the distribution within this distance of the reference that is worst for the policy's action."""
    return {"adversary": radius}


def replay(series: Any, stride: int = 0) -> dict[str, Any]:
    """Recorded contexts as the actual ones. Each run starts `stride` later than the one before."""
    return {"replay": {"series": series, "stride": stride}}


def fraction_of_optimum(fraction: float) -> dict[str, Any]:
    """A threshold this fraction of the way to the best expected reward under the reference."""
    return {"fraction_of_optimum": fraction}


def adaptive(margin: float = 0.001) -> dict[str, Any]:
    """A threshold just under the best lower-confidence expectation."""
    return {"adaptive": margin}
