"""Runs the function of `Study.optimize`, on the calling thread or on an executor."""

# The user's function and executor may raise anything, and each exception is reported.
# ruff: noqa: BLE001

import contextlib
import re
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ._trials import Row, cell


def evaluate(function: Callable[..., Any], arguments: Row, _seed: int) -> Any:
    """The seed makes each call unique, so that an executor that caches results still runs a replicate."""
    try:
        return function(**arguments)
    except SystemExit as exit:
        raise RuntimeError(f"the function called sys.exit({exit.code!r})") from exit


def _scalar(value: Any) -> Any:
    """A model's prediction for one point is often an array with one element."""
    return cell(value.reshape(()) if isinstance(value, np.ndarray) and value.size == 1 else value)


def _reason(error: Exception) -> str:
    """submitit wraps the function's traceback in its own message, so the last exception that is named is the cause."""
    text = "".join(traceback.format_exception_only(error)).strip()
    named = re.findall(r"^[\w.]*(?:Error|Exception)\b.*", text, flags=re.MULTILINE)
    return str(named[-1]) if len(named) > 1 else text


class Evaluator:
    """Uses only `submit` of an executor, and `done`, `result` and `cancel` of its futures, as submitit has no more."""

    def __init__(self, function: Callable[..., Any], executor: Any, jobs: int) -> None:
        if not callable(function):
            raise TypeError("give a function, which takes each parameter and context variable by name")
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError("`executor` has no method `submit`; give a `concurrent.futures` executor")
        self.function = function
        self.own = ThreadPoolExecutor(jobs) if executor is None and jobs > 1 else None
        self.executor = self.own or executor
        self.futures: dict[int, Any] = {}
        self.arguments: dict[int, Row] = {}
        self.last_failure: BaseException | None = None
        self.fatal: BaseException | None = None

    def start(self, arguments: Row, seed: int) -> bool:
        """Returns whether the evaluation was accepted."""
        self.arguments[seed] = arguments
        if self.executor is None:
            future = self.futures[seed] = Future[Any]()
            try:
                future.set_result(evaluate(self.function, arguments, seed))
            except Exception as error:
                future.set_exception(error)
            return True
        try:
            self.futures[seed] = self.executor.submit(evaluate, self.function, arguments, seed)
        except Exception as error:
            self.fatal = self.fatal or error
        return seed in self.futures

    def poll(self, seed: int, results: list[str]) -> tuple[str, Any]:
        """The state of an evaluation: "running", "reply" with a row, "failed" with the reason, or "fatal"."""
        if not self.futures[seed].done():
            return "running", None
        arguments = self.arguments.pop(seed)
        try:
            returned = self.futures.pop(seed).result()
        except (BrokenExecutor, CancelledError) as error:
            # Any of the running trials may be the cause, or none.
            self.fatal = self.fatal or error
            vars(self.fatal).setdefault("__notes__", []).append(f"while evaluating {arguments}")
            return "fatal", None
        except Exception as error:
            self.last_failure = error
            return "failed", _reason(error)
        if hasattr(returned, "keys"):
            return "reply", {str(name): _scalar(value) for name, value in dict(returned).items()}
        if returned is None or len(results) > 1:
            wanted = "a number" if len(results) == 1 else f"a dict with the keys {results}"
            return "failed", f"the function returned {returned!r:.200}; return {wanted}"
        return "reply", {results[0]: _scalar(returned)}

    def close(self) -> None:
        for future in self.futures.values():
            with contextlib.suppress(Exception):
                future.cancel()
        if self.own:
            self.own.shutdown(wait=False)
