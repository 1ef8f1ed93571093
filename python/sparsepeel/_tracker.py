"""The client of the engine's tracker. It passes arguments and values on, and decides nothing."""

import copy
import os
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from ._calls import Arguments, Evaluation, point_of, split
from ._diagnostics import Assessed, Diagnostic, collected, warn
from ._engine import Job, engine
from ._executors import Workers
from ._held import Held, ask
from ._matrices import compressed, sparse_array
from ._options import CONCURRENCY, engine_options

FORMATS: dict[str, Callable[[Any], Any]] = {
    "csr": lambda J: J,
    "csc": scipy.sparse.csc_array,
    "coo": scipy.sparse.coo_array,
    "dense": scipy.sparse.csr_array.toarray,
}


def _snapshot(value: Any) -> Any:
    """Solvers change their arrays in place, so those are copied. Other objects are not."""
    if isinstance(value, (list, tuple)):
        return [_snapshot(item) for item in value]
    if isinstance(value, dict):
        return _snapshot(list(value.items()))
    return value.copy() if isinstance(value, np.ndarray) else value


def _is_same(first: Any, second: Any) -> bool:
    """Whether two snapshots are surely equal."""
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_is_same, first, second))
    plain = (np.ndarray, np.generic, int, float, str)
    if isinstance(first, plain) and isinstance(second, plain):
        return np.array_equal(first, second)
    return first is second


class Tracker(Held, Assessed):
    """A Jacobian or a Hessian for a solver: call it with the arguments of f.

    It learns the pattern, the constant entries and the steps once, so later calls are cheap. A copy
    or a pickle keeps the pattern, and learns the rest again.

    Attributes
    ----------
    evaluations : int
        The points at which f, or a product, has been evaluated through this object.
    accurate : bool
        Whether every row of the last matrix is within the tolerance, as far as is known.
    suspect_rows : tuple of int
        The rows that may not be.
    total_queries : int
        The evaluations of the last call.
    diagnostics, warnings
        Those of the last call. Each code is given once in the life of a tracker.
    """

    evaluations: int
    suspect_rows: tuple[int, ...]

    _FORMATS = list(FORMATS)
    # A pickle of an earlier release lacks these.
    _concurrency: Any = CONCURRENCY
    _on_progress: Any = None
    _is_given = False

    def __init__(self, functions: dict[str, Any], options: dict[str, Any]):
        self._functions = functions
        self._format, self._argnums = options.pop("format", "csr"), options.pop("argnums", None)
        if self._format not in self._FORMATS:
            raise ValueError(f"format must be one of {self._FORMATS}, but it is {self._format!r}")
        self._executor, self._rows = options.pop("executor", None), options.pop("rows", None)
        self._workers: Workers | None = None
        self._concurrency = options.pop("concurrency", CONCURRENCY)
        if isinstance(self._concurrency, str) or not self._concurrency >= 1:
            raise ValueError(f"concurrency must be 1 or more, but it is {self._concurrency!r}")
        self._on_progress, self._before = options.pop("on_progress", None), 0
        if not (self._on_progress is None or callable(self._on_progress)):
            raise TypeError("on_progress must be a function of done and total")
        self.pattern = options.pop("pattern", None)
        self._options = engine_options(options)
        self._last: Any = None
        self._locks: dict[int, Any] = {}
        self.evaluations = self.total_queries = 0
        self.accurate, self.diagnostics, self.warnings = True, [], []
        self.suspect_rows = ()

    @property
    def pattern(self) -> Any:
        """The pattern so far, as a csr_array of booleans. None before the first call."""
        return self._places and sparse_array(self._places)

    @pattern.setter
    def pattern(self, pattern: Any) -> None:
        self._places = None if pattern is None else compressed(pattern)
        self._is_given = pattern is not None
        self._release()

    @property
    def varying(self) -> Any:
        """The entries that have been seen to change. None before there is a pattern."""
        return self._places and sparse_array(self._ask("varying"))

    def _revive(self) -> None:
        handle = ask("track", pattern=self._places, rows=self._rows, options=self._options)
        self._hold(handle, engine())

    def __getstate__(self) -> dict[str, Any]:
        # An executor and a progress bar belong to their process, and a value to the moment.
        gone = dict.fromkeys(["_executor", "_workers", "_on_progress", "_last"])
        return {**super().__getstate__(), **gone, "_locks": {}}

    @property
    def _turn(self) -> Any:
        """The lock of this process. A forked child would wait for ever on that of its parent."""
        return self._locks.setdefault(os.getpid(), threading.RLock())

    def f(self, *args: Any, **keywords: Any) -> Any:
        """The function, which remembers its last value. A solver that calls it spares that one."""
        if "f" not in self._functions:
            raise TypeError("This derivative has products alone, and no function f")
        x, rest = split(args, keywords, self._argnums)
        x = np.array(x)
        points = x.shape[1] if x.ndim == 2 and self._functions["f"].is_vectorized else 1
        key = _snapshot([x.reshape(-1), rest.before, rest.after, keywords])
        self.evaluations += points
        value = self._functions["f"].function(*args, **keywords)
        self._last = (key, np.array(value)) if points == 1 else None
        # The function may write its next value into the same array.
        return copy.copy(value) if isinstance(value, (np.ndarray, list)) else value

    def _round(self, name: str, rest: Arguments, *given: Any) -> list[np.ndarray]:
        """The values for a list of vectors, which may come after a point."""
        *point, vectors = given
        first = self.evaluations - self._before
        self.evaluations += len(vectors)

        def report(done: int) -> None:
            if self._on_progress:
                self._on_progress(first + done, first + len(vectors))

        if self._workers:
            calls = [(rest, *[x.copy() for x in point], vector) for vector in vectors]
            return self._workers.run_all(name, calls, self._concurrency, report)
        # The engine takes other steps where the function is not finite.
        with np.errstate(all="ignore"):
            values = self._functions[name].at_all(rest, *point, vectors)
        report(len(vectors))
        return values

    def _split(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[np.ndarray, Any]:
        """The variables of a call, and what the functions need besides."""
        given, rest = split(args, keywords, self._argnums)
        return point_of(given), rest

    def _request(self, call: str, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        self._before = self.evaluations
        (x, rest), last = self._split(args, keywords), self._last
        if self._workers:
            self._workers.refresh()
        elif self._executor is not None:
            self._workers = Workers(self._executor, self._functions)
        fields: dict[str, Any] = {"x": x, "functions": list(self._functions)}
        # Ipopt wants this format, and takes the structure of the first matrix for good.
        fields["isLasting"] = self._format == "coo"
        if last and _is_same(last[0], _snapshot([x, rest.before, rest.after, keywords])):
            fields |= {"value": Evaluation.real(last[1]), "isRemembered": True}
        elif "jvp" not in self._functions and "f" in self._functions:
            fields["value"] = self._round("f", rest, [x.copy()])[0]
        job = Job({name: partial(self._round, name, rest) for name in self._functions})
        with self._turn:
            entries = len(self._places["columns"]) if self._places else None
            answer = self._ask(call, job, entries=entries, **fields)
            self._places = answer.get("pattern", self._places)
            if "value" in fields and "isRemembered" not in fields and "totalQueries" in answer:
                answer["totalQueries"] += 1
            return answer, self._places, rest

    def find_pattern(self, *args: Any, **keywords: Any) -> Any:
        """Searches for entries around a point now, adds them, and returns the whole pattern.

        This is for a solver that wants the pattern before its first call. Give arguments at which
        no term vanishes, such as multipliers that are not zero.
        """
        return sparse_array(self._request("trackPattern", args, keywords)[1])

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if self._argnums is None and _is_curve_fit(sys._getframe(1)):
            raise TypeError(
                "curve_fit wants the derivative in the parameters, and not in the data. "
                'Give jacobian() argnums=slice(1, None) and format="dense"'
            )
        with collected() as issued:
            if self._format in ("csr", "csc") and _is_ipopt(sys._getframe(1)):
                advice = 'Give jacobian() format="coo", or "dense"'
                warn(Diagnostic("ipopt-format", f"Ipopt takes no compressed matrix. {advice}"))
            answer, places, rest = self._request("trackAt", args, keywords)
        self._assess(answer, issued)
        self.suspect_rows = tuple(answer["suspectRows"].tolist())
        warn(*self.diagnostics[len(issued):])
        return self._formatted(sparse_array({"values": answer["values"]}, places), rest)

    def _formatted(self, matrix: Any, rest: Any) -> Any:
        return FORMATS[self._format](matrix)


def _is_ipopt(caller: Any) -> bool:
    """Its SciPy interface fails on other sparse formats, with an error that does not say why."""
    return str(caller.f_globals.get("__name__")) == "cyipopt.scipy_interface"


def _is_curve_fit(caller: Any) -> bool:
    """Its first vector is the data, and a derivative in that would give a wrong fit in silence."""
    module = caller.f_globals.get("__name__", "")
    return module == "scipy.optimize._minpack_py" and caller.f_code.co_name == "jac_wrapped"
