"""The three ways from products to a matrix.

A is a LinearOperator, a dense or sparse matrix, what `jacobian` or `hessian` returns, or a plain
function. A function may come with `shape`, `rmatvec` and `dtype`. A complex A may be `hermitian`.
With an `executor`, the products of a round are made in parallel.
"""

from typing import Any

from ._engine import Job, engine
from ._operators import compressed, describe, engine_options
from ._results import Result, ask


def _solve(call: str, A: Any, pattern: Any, options: dict[str, Any]) -> Result:
    job = Job()
    operator = describe(A, options, job, pattern and pattern["shape"])
    sent = engine_options(options, job)
    via = engine()
    fields = ask(call, job, via, operator=operator, pattern=pattern, options=sent)
    return Result(fields, via, pattern)


def recover(A: Any, pattern: Any, **options: Any) -> Result:
    """The matrix behind A, which has the pattern. With `mend=True` the pattern may lack entries."""
    return _solve("recover", A, compressed(pattern), options)


def discover(A: Any, **options: Any) -> Result:
    """The sparse matrix behind A, with no pattern given."""
    return _solve("discover", A, None, options)


def approximate(A: Any, pattern: Any, **options: Any) -> Result:
    """The entries of any A on the pattern, to a `tolerance`, a `budget` or an `epsilon`."""
    return _solve("approximate", A, compressed(pattern), options)
