"""Jacobians and Hessians: at one point as operators, or at any point as SciPy's solvers want."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._api import recover
from ._engine import Job, engine
from ._errors import EngineError, PatternMismatchError
from ._operators import Derivative, Product, engine_options
from ._results import Plan, Result, ask


def _point(x: Any) -> np.ndarray:
    if np.iscomplexobj(x):
        raise TypeError("Derivatives cannot take complex variables")
    if np.ndim(x) != 1:
        raise ValueError(f"x must be a vector, but its shape is {np.shape(x)}")
    return np.array(x, float)


def sparsity(f: Callable[..., Any], x: Any, **options: Any) -> Result:
    """The pattern of f's Jacobian around x. The result has `pattern` and `evaluations`."""
    job = Job({"f": Product(f)})
    if options.get("points") is not None:
        options["points"] = [_point(point) for point in options["points"]]
    # Long steps may leave the function's domain, and are then cut.
    with np.errstate(all="ignore"):
        fields = ask("sparsity", job, x=_point(x), options=engine_options(options, job))
    return Result(fields, engine())


@dataclass
class _Bound:
    """A function of one of its arguments."""

    f: Callable[..., Any]
    args: tuple[Any, ...]
    keywords: dict[str, Any]
    place: int

    def __call__(self, x: np.ndarray) -> Any:
        args = list(self.args)
        args[self.place] = x
        return self.f(*args, **self.keywords)


class Differentiator:
    """Takes the arguments of f, and returns its sparse Jacobian in the first that is a vector.

    The first call finds the pattern, and later ones reuse its plan. Where that fails, the pattern
    is mended or the steps adapted. `evaluations` counts all the calls of f.
    """

    def __init__(self, f: Callable[..., Any], options: dict[str, Any]):
        self.f, self.pattern = f, options.pop("pattern", None)
        names = {"executor", "seed", "accuracy", "tolerance"} & options.keys()
        self.solving = {name: options.pop(name) for name in names}
        self.options = options
        self.evaluations = 0
        self._plan: Plan | None = None

    def _counted(self, work: Callable[..., Result], *args: Any, **options: Any) -> Result:
        before = engine().callbacks
        try:
            return work(*args, **options)
        finally:
            self.evaluations += max(0, engine().callbacks - before)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        place = next((k for k, arg in enumerate(args) if np.ndim(arg) > 0), None)
        if place is None:
            raise TypeError("One of the arguments must be the vector of the variables")
        f, x = _Bound(self.f, args, keywords, place), _point(args[place])
        executor = self.solving.get("executor")
        if self.pattern is None:
            shared = {name: self.options.get(name) for name in ("bounds", "typical", "symmetric")}
            self.pattern = self._counted(sparsity, f, x, executor=executor, **shared).pattern
        J = Derivative("jacobian", {"f": f}, x, self.options)
        try:
            result = self._plan and self._counted(self._plan.run, J, executor=executor)
        except (PatternMismatchError, EngineError):
            result = None
        if not (result and result.accurate):
            result = self._counted(recover, J, self.pattern, mend=True, **self.solving)
            self._plan = result.plan
            self.pattern = self._plan.pattern
        if not result.accurate:
            warnings.warn(result.warnings[0], RuntimeWarning, stacklevel=2)
        return result.matrix


def jacobian(f: Callable[..., Any] | None = None, x: Any = None, **options: Any) -> Any:
    """The Jacobian of f. With x, it is an operator for `recover`, `discover` or `approximate`,
    and `jvp(x, v)` and `vjp(x, w)` may be given. Without x, it is a function for SciPy's `jac=`.
    """
    if x is None:
        if not callable(f):
            raise TypeError("Without a point, jacobian needs the function f")
        return Differentiator(f, options)
    given = {"f": f, "jvp": options.pop("jvp", None), "vjp": options.pop("vjp", None)}
    functions = {name: function for name, function in given.items() if function}
    return Derivative("jacobian", functions, _point(x), options)


def hessian(gradient: Callable[..., Any] | None = None, x: Any = None, **options: Any) -> Any:
    """The same for a Hessian, from its gradient or from `hvp(x, v)`."""
    hvp = options.pop("hvp", None)
    if hvp is None:
        return jacobian(gradient, x, symmetric=True, **options)
    return Derivative("hessian", {"hvp": hvp}, _point(x), options)
