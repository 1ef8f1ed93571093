"""What the trackers of JAX and PyTorch share. Each framework flattens, and makes the products."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._calls import Vectors
from ._diagnostics import Diagnostic, warn
from ._frozen import Frozen
from ._modes import Modes
from ._options import either_case
from ._tracker import FORMATS, Tracker

Function = Callable[..., Any]

OPTIONS = (
    "pattern format argnums symmetric mend check bounds typical precision tolerance seed "
    "memory_limit"
).split()


# One mode is worth a warning where a line that it cannot read whole is so many times a usual one.
FULL_LINE = 4


@dataclass
class Signature:
    """A function, and which of its arguments hold the variables. Each framework has its own."""

    function: Function
    is_cost: bool
    argnums: int | tuple[int, ...]
    is_symmetric: bool

    def ways(self) -> dict[str, list[str]]:
        """For each side, the names of the ways to take its products, the fastest first."""
        raise NotImplementedError

    def bind(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """The arguments of a call, which may be traced."""
        raise NotImplementedError


@dataclass
class _Side:
    """The jvp or the vjp, which the point of a call knows how to make."""

    way: str

    def at_all(self, point: Any, x: np.ndarray, vectors: Vectors) -> Vectors:
        return list(point.run(self.way, x, np.stack(vectors))[1])


def places_of(argnums: int | tuple[int, ...], args: tuple[Any, ...]) -> tuple[int, ...]:
    """Which of the arguments hold the variables."""
    places = (argnums,) if isinstance(argnums, int) else tuple(argnums)
    if not places or not all(-len(args) <= k < len(args) for k in places):
        raise TypeError(f"argnums is {argnums}, but the call has {len(args)} arguments")
    return tuple(k % len(args) for k in places)


def check_types(names: set[str], what: str) -> None:
    if not names:
        raise TypeError(f"{what} hold no arrays")
    if others := sorted(names - {"float32", "float64"}):
        raise TypeError(f"{what} must be float32 or float64, but some are {', '.join(others)}")


class FrameworkTracker(Tracker):
    """A tracker whose products come from automatic differentiation."""

    _FORMATS = [*FORMATS, "native"]
    _SIGNATURE: type[Signature]

    @either_case
    def __init__(self, function: Function, is_cost: bool, **options: Any):
        if not callable(function):
            raise TypeError(f"A derivative needs a function, but got {type(function).__name__}")
        if unknown := sorted(options.keys() - set(OPTIONS)):
            raise TypeError(f"Unknown option {unknown[0]}. The options are {', '.join(OPTIONS)}")
        options |= {"symmetric": True} if is_cost else {}
        argnums, is_symmetric = options.pop("argnums", 0), bool(options.get("symmetric"))
        self._signature = self._SIGNATURE(function, is_cost, argnums, is_symmetric)
        self._lacking: dict[str, str] = {}
        super().__init__({}, options)

    def _point(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """The arguments of a call, with `x`, `value()` and `run(way, x, vectors)` in NumPy."""
        raise NotImplementedError

    def _split(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[np.ndarray, Any]:
        point = self._point(args, keywords)
        if not self._functions:
            with np.errstate(all="ignore"):
                modes = Modes(point, self._signature.ways())
            self._functions = {side: _Side(way) for side, way in modes.ways.items()}
            self._lacking = {} if self._signature.is_symmetric else modes.lacking
            self._rows = self._rows or len(point.value()) if "jvp" not in modes.ways else None
            self.evaluations += modes.spent
        return point.x, point

    def _request(self, call: str, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        before = self.evaluations
        answer, places, point = super()._request(call, args, keywords)
        answer["totalQueries"] = self.evaluations - before
        for side, fault in self._lacking.items():
            rows, columns = np.diff(places["starts"]), np.bincount(places["columns"], minlength=1)
            widths, others = (rows, columns) if side == "vjp" else (columns, rows)
            if widths.max() > FULL_LINE * max(1, min(widths.mean(), others.max())):
                mode, lines = ("Reverse", "rows") if side == "vjp" else ("Forward", "columns")
                warn(Diagnostic("one-mode", (
                    f"{mode} mode does not serve this function ({fault}). Only one mode is used, "
                    f"so its full {lines} take a product for each entry"
                )))
        self._lacking = {}
        return answer, places, point

    def _formatted(self, matrix: Any, point: Any) -> Any:
        if self._format == "native":
            return point.sparse(point.table(matrix.data), matrix)
        return super()._formatted(matrix, point)

    def f(self, *args: Any, **keywords: Any) -> Any:
        """The function, or for a Hessian the gradient, as a flat NumPy array for a solver."""
        return np.array(self._point(args, keywords).value(), float)

    def freeze(self, *args: Any, **keywords: Any) -> Frozen:
        """This derivative as a pure function, for arguments of these shapes and this precision.

        Unless a pattern was given, it is searched for here and far from here. The result works
        under the framework's transformations, and never calls the engine.
        """
        tracker = copy.copy(self)
        vars(tracker).update(vars(self), _handle=None, _finalizer=None, _format="csr")
        if not self._is_given:
            tracker.find_pattern(*args, **keywords)
        tracker._options = {**self._options, "mend": not self._is_given}
        tracker._release()
        matrix = tracker(*args, **keywords)
        self.evaluations, self._functions = tracker.evaluations, tracker._functions
        self._rows, self._lacking = tracker._rows, {}
        ways = {side: each.way for side, each in tracker._functions.items()}
        point = tracker._point(args, keywords)
        return Frozen(self._signature, point, ways, matrix, self._options.get("seed", 0))
