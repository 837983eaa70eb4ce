"""Conversion between trials and Python containers: DataFrames, Series, arrays, lists and dicts."""

import datetime
import importlib.util
import numbers
import os
from collections.abc import Iterable, Mapping, Sized
from typing import Any, NoReturn

import numpy as np

Row = dict[str, Any]


def rows(trials: Any) -> list[Row]:
    """The rows of a DataFrame, a list of dicts, a dict of columns, or one dict."""
    if is_one_row(trials):
        return [_row(trials if isinstance(trials, Mapping) else dict(zip(trials.index, _cells(trials), strict=True)))]
    if isinstance(trials, Mapping):
        return _rows_from_columns(_aligned(trials))
    if hasattr(trials, "collect") and not hasattr(trials, "to_dict"):
        raise ValueError("this is a LazyFrame; give `frame.collect()`")
    if hasattr(trials, "iloc"):
        return _rows_from_columns(_pandas_columns(trials))
    if hasattr(trials, "column_names") or hasattr(trials, "get_columns"):
        names = trials.column_names if hasattr(trials, "column_names") else trials.columns
        return _rows_from_columns({name: trials[name] for name in names})
    listed = list(trials) if isinstance(trials, Iterable) else [None]
    if not all(map(is_one_row, listed)):
        raise ValueError("give trials as a pandas or polars DataFrame, a list of dicts, or one dict")
    return [row for one in listed for row in rows(one)]


def is_one_row(trials: Any) -> bool:
    if isinstance(trials, Mapping):
        return not trials or not all(map(_is_column, trials.values()))
    return _is_series(trials)


def settings(given: Row) -> tuple[Row, list[Row]]:
    """Splits a study's keywords into its settings, with each DataFrame as a list of rows, and its initial trials."""
    given = dict(given)
    told = [row for key in ("observations", "trials") if _is_table(given.get(key)) for row in rows(given.pop(key))]
    return {key: _setting(key, value) for key, value in given.items()}, told


def _setting(key: str, value: Any) -> Any:
    if key in ("candidates", "table") and (_is_column(value) or (key == "candidates" and _is_table(value))):
        return rows(value)
    if key == "where":
        return _with_dates_as_text(value)
    if isinstance(value, Mapping) and key != "reference":
        return {name: _setting(name, item) for name, item in value.items()}
    if _is_narrow_float(value):
        return [cell(item) for item in _cells(value)] if np.ndim(value) == 1 else cell(value)
    return value


def _with_dates_as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_dates_as_text(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_dates_as_text(item) for item in value]
    return str(value) if isinstance(value, datetime.date) else _setting("", value)


def _is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and not hasattr(value, "columns")


def _is_column(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str | Mapping) and getattr(value, "ndim", 1) > 0


def _is_table(value: Any) -> bool:
    return value is not None and not isinstance(value, str | os.PathLike)


def _is_narrow_float(value: Any) -> bool:
    """Whether `value` holds float16 or float32, whose widening to float64 would turn 0.1 into 0.10000000149."""
    if "float" not in str(getattr(value, "dtype", getattr(value, "type", ""))).lower() and not hasattr(value, "cat"):
        return False
    return _array(value).dtype in (np.float16, np.float32)


def _array(value: Any) -> Any:
    return np.asarray(value.to_numpy() if _is_series(value) else value)


def _aligned(columns: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Aligns the columns that are Series by their labels, as pandas does."""
    indices = [column.index for column in columns.values() if _is_series(column)]
    if all(index.equals(indices[0]) for index in indices):
        return columns
    first = indices[0]
    if not all(index.is_unique and len(index) == len(first) and index.isin(first).all() for index in indices):
        raise ValueError("these Series have different labels; give them the same index, or combine them in a DataFrame")
    return {name: column.loc[first] if _is_series(column) else column for name, column in columns.items()}


def _pandas_columns(frame: Any) -> Row:
    if not frame.columns.is_unique:
        raise ValueError("several columns have the same name; rename all but one")
    is_named = all(name is not None and name not in frame.columns for name in frame.index.names)
    return dict((frame.reset_index() if is_named else frame).items())


def _rows_from_columns(columns: Mapping[Any, Any]) -> list[Row]:
    cells = {name: _cells(column) for name, column in columns.items()}
    count = len(next(iter(cells.values()), []))
    for name, column in cells.items():
        if len(column) != count:
            raise ValueError(f"`{name}` has {len(column)} of {count} rows; give all columns one length")
    return [_row(dict(zip(cells, row, strict=True))) for row in zip(*cells.values(), strict=True)]


def _cells(column: Any) -> list[Any]:
    if _is_narrow_float(column) and not np.ma.isMaskedArray(column):
        return list(_array(column))
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column)


def _row(row: Mapping[Any, Any]) -> Row:
    """Flattens nested `action` and `context` dicts into columns, so that a proposed trial can be passed back as is."""
    cells: Row = {}
    for name, item in row.items():
        is_nested = name in ("action", "context") and isinstance(item, Mapping)
        cells |= {str(key): cell(value) for key, value in (item.items() if is_nested else [(name, item)])}
    return cells


def cell(item: Any) -> Any:
    """Converts a cell to a plain value. Non-numbers become text, as in a sheet, so unused columns may hold anything."""
    if item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if isinstance(item, np.ndarray) and item.ndim == 0:
        return cell(item[()])
    if isinstance(item, np.datetime64 | np.timedelta64):
        return None if np.isnat(item) else str(item)
    if isinstance(item, np.float16 | np.float32):
        return float(str(item))
    if isinstance(item, np.bool_ | np.integer):
        return item.item()
    if isinstance(item, str | int | float):
        return item
    is_number = isinstance(item, numbers.Real) or (hasattr(item, "__float__") and np.ndim(item) == 0)
    return float(item) if is_number else str(item)


def _raise_read_only(*_: object, **__: object) -> NoReturn:
    raise TypeError("`study.trials` is read-only; use `study.tell` or `study.remove`, or change a `copy()` of it")


class _Trial(dict[str, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _raise_read_only

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _Trials(list[dict[str, Any]]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _raise_read_only
    append = clear = extend = insert = pop = remove = reverse = sort = _raise_read_only

    def copy(self) -> list[dict[str, Any]]:
        return [dict(trial) for trial in self]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self.copy(),)


def read_only(trials: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Wraps `trials` to reject modification, which would otherwise appear to change the study but have no effect."""
    return _Trials(map(_Trial, trials))


def frame(header: list[str], rows: list[list[Any]], types: list[str], library: str | None) -> Any:
    installed = [name for name in ("pandas", "polars") if importlib.util.find_spec(name)]
    if library not in (None, "pandas", "polars"):
        raise ValueError(f'unknown library {library!r}; choose "pandas" or "polars"')
    if not library and not installed:
        raise ImportError("a DataFrame needs pandas or polars; install one, or use `advice.batch`")
    columns = {name: [row[place] for row in rows] for place, name in enumerate(header) if name}
    module = importlib.import_module(library or installed[0])
    is_pandas = module.__name__ == "pandas"
    frame = module.DataFrame(columns) if is_pandas else module.DataFrame(columns, strict=False)
    # Advice from an older pickle has no types.
    wanted = {name: own for name, own in zip(header, types, strict=False) if name}
    floats = [name for name, own in wanted.items() if own == "float" or (own == "result" and not is_pandas)]
    if is_pandas:
        return frame.astype(dict.fromkeys(floats, float))
    blank = {name: module.Float64 if own == "" else module.String for name, own in wanted.items()}
    blank = {name: own for name, own in blank.items() if frame[name].dtype == module.Null}
    return frame.cast(blank | dict.fromkeys(floats, module.Float64))
