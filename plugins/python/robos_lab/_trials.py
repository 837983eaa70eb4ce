"""Trials in Python's own containers."""

import importlib.util
from typing import Any, NoReturn


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError("`study.trials` is only a view; use `study.tell` or `study.remove`, or change a `copy()` of it")


class _Trial(dict[str, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _Trials(list[dict[str, Any]]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def copy(self) -> list[dict[str, Any]]:
        return [dict(trial) for trial in self]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self.copy(),)


def read_only(trials: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A change to these would seem to change the study, so it is refused."""
    return _Trials(map(_Trial, trials))


def frame(header: list[str], rows: list[list[Any]], library: str | None) -> Any:
    installed = [name for name in ("pandas", "polars") if importlib.util.find_spec(name)]
    if library not in (None, "pandas", "polars"):
        raise ValueError(f'unknown library {library!r}; choose "pandas" or "polars"')
    if not library and not installed:
        raise ImportError("a frame needs pandas or polars; install one, or use `advice.batch`")
    columns = {name: [row[place] for row in rows] for place, name in enumerate(header) if name}
    module = importlib.import_module(library or installed[0])
    return module.DataFrame(columns) if module.__name__ == "pandas" else module.DataFrame(columns, strict=False)
