"""Jacobians and Hessians: at one point as operators, or at any point as SciPy's solvers want."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._calls import Arguments, ComplexStep, Evaluation, LinearMap, point_of
from ._engine import Job, engine
from ._held import ask
from ._operators import Derivative
from ._options import Progress, either_case, engine_options, given_keywords
from ._results import Result, announced
from ._tracker import Tracker

Function = Callable[..., Any]

FOR_SOLVERS = {
    "pattern", "format", "argnums", "mend", "check", "tolerance", "accuracy", "seed", "executor",
    "memory_limit", "concurrency", "on_progress",
}


@either_case
def sparsity(
    f: Function,
    x: ArrayLike,
    *,
    bounds: Any = None,
    typical: ArrayLike | None = None,
    points: Sequence[ArrayLike] | None = None,
    symmetric: bool | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    on_progress: Progress | None = None,
) -> Result:
    """The pattern of f's Jacobian around x, from values of f alone.

    Parameters
    ----------
    bounds, typical
        As for `jacobian`.
    points : list of vectors
        Further points, for branches that no move from x reaches.
    symmetric : bool
        f is a gradient. A dense row then costs one evaluation.
    memory_limit : float, default 8 GiB
        The bytes that the pattern may take. A larger one is refused.

    The result has `pattern` and `evaluations`. Where rounding spreads between the outputs, as
    behind an FFT, `floor` is the relative change below which none was counted.
    """
    options = given_keywords(locals(), "f", "x")
    job = Job({"f": partial(Evaluation(f), Arguments())})
    if points is not None:
        options["points"] = [point_of(point) for point in points]
    # Long moves may leave the function's domain, and are then cut.
    with np.errstate(all="ignore"):
        fields = ask("sparsity", job, x=point_of(x), options=engine_options(options, job))
    return announced(Result(fields, engine()))


def _derivative(given: dict[str, Any], x: Any, options: dict[str, Any]) -> Any:
    given = {name: function for name, function in given.items() if function is not None}
    if not given or not all(map(callable, given.values())):
        raise TypeError("A derivative needs a function, or a function for its products")
    is_vectorized = options.pop("vectorized", False)
    functions: dict[str, Any] = {
        name: (Evaluation if name == "f" else LinearMap)(each, is_vectorized)
        for name, each in given.items()
    }
    if options.get("scheme") == "complex":
        if "f" not in given or "jvp" in given:
            raise TypeError('scheme="complex" makes the products from f, so give f and no others')
        functions["jvp"] = ComplexStep(given["f"], is_vectorized)
        del options["scheme"]
    if x is not None:
        if misplaced := sorted(FOR_SOLVERS & options.keys()):
            raise TypeError(f"With a point, a derivative takes no {', '.join(misplaced)}")
        functions = {name: partial(each, Arguments()) for name, each in functions.items()}
        return Derivative(functions, point_of(x), copy.deepcopy(options))
    if "value" in options:
        raise TypeError(
            "`value` belongs to one point, but this derivative is for any point. "
            "To spare the evaluation at x, let the solver call its `f`"
        )
    # Differences read each entry alone, which meets every accuracy.
    accuracy = options.pop("accuracy", "rows")
    if accuracy not in ("rows", "matrix") and (accuracy != "entries" or "jvp" in functions):
        raise ValueError('accuracy must be "rows", "matrix" or, with differences, "entries"')
    return Tracker(functions, options)


def jacobian(
    f: Function | None = None,
    x: ArrayLike | None = None,
    *,
    jvp: Function | None = None,
    vjp: Function | None = None,
    symmetric: bool | None = None,
    pattern: Any = None,
    format: Literal["csr", "csc", "coo", "dense"] | None = None,
    argnums: int | slice | None = None,
    vectorized: bool | None = None,
    mend: bool | None = None,
    check: bool | None = None,
    scheme: Literal["forward", "central", "complex"] | None = None,
    bounds: Any = None,
    typical: ArrayLike | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    accuracy: Literal["rows", "matrix", "entries"] | None = None,
    value: ArrayLike | None = None,
    rows: int | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    on_progress: Progress | None = None,
) -> Any:
    """The Jacobian of f. Without x, it is a `Tracker`: a function for a solver's `jac=`.

    With x, it is an operator for `recover`, `discover` or `approximate`.

    Parameters
    ----------
    jvp, vjp : functions
        The products Jv and Jᵀw. They take the arguments of f, with the vector after the variables.
    pattern : sparse or dense matrix
        Without it, the first call finds it.
    format : default "csr"
        What the solver wants. Most of SciPy's older solvers want "dense".
    argnums : int or slice
        The argument that holds the variables, or several scalar ones, as `slice(1, None)` for
        `curve_fit`. By default the first that is a vector.
    vectorized : bool, default False
        f takes a column for each point, and returns a column for each. So do `jvp`, `vjp` and `hvp`
        for their vectors, while x stays a vector. A round is then one call.
    mend : bool, default True
        Adds the entries that the pattern lacks. With False, the pattern never changes.
    check : bool, default True
        Spends one evaluation a call on a check. Without it, no entry is taken as constant.
    scheme : default "forward"
        "central" takes twice the evaluations. "complex" is exact, if f is analytic.
    bounds : (lower, upper) or Bounds
        No step leaves them. Without them, no step crosses zero.
    typical : float or vector, default 1
        The usual size of the variables.
    precision : float
        The relative error of f's values. By default it is measured where differences fail.
    tolerance : float, default 1e-5
        The error that a row may have, against its own norm.
    value : vector
        With x: f(x), if it is at hand.
    rows : int
        The number of outputs, where there is neither f nor a pattern to show it.
    memory_limit : float, default 8 GiB
        The bytes that a pattern which is found may take. A larger one is refused.
    executor : concurrent.futures executor or Dask client
        Evaluates a round in parallel. Calls of f must then share nothing that they change.
    concurrency : int, default 256
        With an executor, the most evaluations that are under way at once.
    on_progress : function of (done, total)
        Follows the evaluations of a call. The total grows with each round.

    Examples
    --------
    >>> from scipy.optimize import least_squares
    >>> jac = jacobian(lambda u: u**3 + np.roll(u, 1) - 2)
    >>> bool(least_squares(jac.f, np.full(100, 2.0), jac).cost < 1e-15)
    True
    """
    options = given_keywords(locals(), "f", "x", "jvp", "vjp")
    return _derivative({"f": f, "jvp": jvp, "vjp": vjp}, x, options)


def hessian(
    gradient: Function | None = None,
    x: ArrayLike | None = None,
    *,
    hvp: Function | None = None,
    pattern: Any = None,
    format: Literal["csr", "csc", "coo", "dense"] | None = None,
    argnums: int | slice | None = None,
    vectorized: bool | None = None,
    mend: bool | None = None,
    check: bool | None = None,
    scheme: Literal["forward", "central", "complex"] | None = None,
    bounds: Any = None,
    typical: ArrayLike | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    accuracy: Literal["rows", "matrix", "entries"] | None = None,
    value: ArrayLike | None = None,
    rows: int | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    on_progress: Progress | None = None,
) -> Any:
    """The Hessian, from the gradient or from `hvp(x, v, *args)`. All else is as for `jacobian`.

    Without x, the pattern may be one triangle. The matrix always has both.
    """
    options = given_keywords(locals(), "gradient", "x", "hvp") | {"symmetric": True}
    return _derivative({"f": gradient, "jvp": hvp}, x, options)
