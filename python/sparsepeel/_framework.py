"""What the trackers of JAX and PyTorch share. Each framework flattens, and makes the products."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._calls import Vectors
from ._options import either_case
from ._tracker import FORMATS, Tracker

Function = Callable[..., Any]

OPTIONS = (
    "pattern format argnums symmetric mend check bounds typical precision tolerance seed "
    "memory_limit"
).split()


@dataclass
class _Side:
    """The jvp or the vjp, which the point of a call knows how to make."""

    name: str

    def at_all(self, point: Any, x: np.ndarray, vectors: Vectors) -> Vectors:
        return list(point.products(self.name, x, np.stack(vectors)))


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

    @either_case
    def __init__(self, function: Function, is_cost: bool, **options: Any):
        if not callable(function):
            raise TypeError(f"A derivative needs a function, but got {type(function).__name__}")
        if unknown := sorted(options.keys() - set(OPTIONS)):
            raise TypeError(f"Unknown option {unknown[0]}. The options are {', '.join(OPTIONS)}")
        self._function, self._is_cost = function, is_cost
        self._variables = options.pop("argnums", 0)
        sides = ["jvp"] if is_cost else ["jvp", "vjp"]
        options |= {"symmetric": True} if is_cost else {}
        super().__init__({name: _Side(name) for name in sides}, options)

    def _point(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """The arguments of a call, with `x`, `value()`, `products(…)` and `native(matrix)`."""
        raise NotImplementedError

    def _split(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[np.ndarray, Any]:
        point = self._point(args, keywords)
        return point.x, point

    def _formatted(self, matrix: Any, point: Any) -> Any:
        is_native = self._format == "native"
        return point.native(matrix) if is_native else super()._formatted(matrix, point)

    def f(self, *args: Any, **keywords: Any) -> Any:
        """The function, or for a Hessian the gradient, as a flat NumPy array for a solver."""
        return np.array(self._point(args, keywords).value(), float)
